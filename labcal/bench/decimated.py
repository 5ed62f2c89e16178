"""Recording with a digitiser that cannot sample as slowly as the method asks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from labcal.bench.digitiser import Sampling
from labcal.model.record import Channel
from labcal.model.samples import BLOCK, Spool
from labcal.signals.decimation import Decimator

SAMPLE_TYPE = np.dtype("<f4")
_SAME_RATE_REL = 1e-3  # so near that the count can stay as it was asked for


@dataclass(frozen=True)
class Acquisition:
    """What the digitiser takes, and what is kept of that."""

    taken: Sampling
    kept: Sampling
    factor: int = 1

    @classmethod
    def at(cls, rate_hz: float, wanted: Sampling) -> "Acquisition":
        """With the digitiser at this rate: as long as `wanted`, and at least as dense."""
        factor = max(1, math.floor(rate_hz / wanted.rate_hz + 1e-9))
        kept = replace(wanted, rate_hz=rate_hz / factor)
        if not math.isclose(kept.rate_hz, wanted.rate_hz, rel_tol=_SAME_RATE_REL):
            kept = replace(kept, count=math.ceil(wanted.duration_s * kept.rate_hz - 1e-6))
        if factor == 1:
            return cls(kept, kept)
        count = (kept.count - 1) * factor + 2 * Decimator.lead_of(factor)
        return cls(replace(wanted, rate_hz=rate_hz, count=count), kept, factor)

    @property
    def lead_s(self) -> float:
        """From the first sample that is taken to the first that is kept."""
        return Decimator.lead_of(self.factor) / self.taken.rate_hz if self.factor > 1 else 0.0


@dataclass
class _Peak:
    """The largest value so far, and how many samples have it."""

    value: float = -math.inf
    samples: int = 0

    def add(self, values: np.ndarray) -> None:
        if (largest := float(values.max())) > self.value:
            self.value, self.samples = largest, 0
        self.samples += int(np.count_nonzero(values == self.value))


class _Decimated:
    """One channel. The filter would hide an overload or a flat top, so those are noted first."""

    def __init__(self, factor: int, first: Channel, scratch: Path | None) -> None:
        self._factor, self._first, self._filter = factor, first, Decimator(factor)
        self._spool = Spool(SAMPLE_TYPE, scratch)
        self._top, self._bottom, self._count, self._overloaded = _Peak(), _Peak(), 0, False

    def add(self, part: Channel) -> None:
        self._overloaded |= part.overloaded()
        for start in range(0, len(part.samples), BLOCK):
            values = np.nan_to_num(part[start : start + BLOCK]).clip(-1e30, 1e30)
            self._top.add(values)
            self._bottom.add(-values)
            self._count += len(values)
            self._spool.append(self._filter.feed(values))

    def channel(self, rate_hz: float) -> Channel:
        first = self._first
        decimation = {
            "factor": self._factor,
            "from_rate_hz": rate_hz,
            "filter": "kaiser-sinc",
            "taps": 2 * self._filter.lead + 1,
            "samples": self._count,
            "step": abs(first.scale) if first.samples.dtype.kind != "f" else 0.0,
            "lowest": -self._bottom.value,
            "highest": self._top.value,
            "samples_at_lowest": self._bottom.samples,
            "samples_at_highest": self._top.samples,
        }
        return Channel(
            self._spool,
            unit=first.unit,
            full_scale=0 if self._overloaded else None,
            start_s=first.start_s,
            about=first.about | {"decimation": decimation},
        )


def decimated(
    parts: Iterable[dict[str, Channel]], factor: int, rate_hz: float, scratch: Path | None
) -> dict[str, Channel]:
    """The channels of a record that arrives in parts at `rate_hz`, all filtered alike."""
    channels: dict[str, _Decimated] = {}
    for part in parts:
        for signal, channel in part.items():
            if signal not in channels:
                channels[signal] = _Decimated(factor, channel, scratch)
            channels[signal].add(channel)
    return {signal: each.channel(rate_hz) for signal, each in channels.items()}
