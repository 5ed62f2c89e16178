"""A made-up recorder with one input of 10 V, which sends its counts as a line of text."""

from pathlib import Path

import numpy as np

from labcal.plugin import (
    Channel,
    Digitiser,
    Entry,
    LimitError,
    Ports,
    Sampling,
    TransientError,
    setting,
)

_RANGE_V, _FULL_SCALE, _FASTEST_HZ = 10, 2**23, 50e3


class RecorderEntry(Entry):
    memory_samples: int = setting("How many samples it holds.", 4000, ge=100)


class Recorder(Digitiser[RecorderEntry]):
    entry_model = RecorderEntry
    externally_clocked = False

    @property
    def signals(self) -> list[str]:
        return [self.key.removeprefix("digitiser.")]

    def connect(self, ports: Ports) -> str:
        self.link = ports.visa(ends_commands="\n")
        identity = self.identify("*IDN?", "REC-1")
        self.check_serial(identity)
        return identity

    def most_samples(self, aperture_s: float) -> int:
        return self.entry.memory_samples

    def fastest_rate_hz(self, aperture_s: float) -> float:
        return _FASTEST_HZ

    def check(self, sampling: Sampling) -> None:
        for quantity, wanted, most in (
            ("count", sampling.count, self.entry.memory_samples),
            ("sample_rate", sampling.rate_hz, _FASTEST_HZ),
            ("range", max(sampling.ranges_v.values()), _RANGE_V),
        ):
            if wanted > most:
                problem = f"{self.key} allows a {quantity} of {most:g}, not {wanted:g}. Lower it."
                raise LimitError(quantity, problem)

    def arm(self, sampling: Sampling) -> float:
        self.check(sampling)
        self.link.write(f"START {sampling.rate_hz:.0f},{sampling.count}")
        return self.confirm("the rate", self.link.number("RATE?"), sampling.rate_hz, 1)

    def collect(self, sampling: Sampling, scratch: Path | None) -> dict[str, Channel]:
        self.clock.sleep(sampling.duration_s)
        counts = np.array(self.link.numbers("DATA?"), "<i4")
        if len(counts) != sampling.count:
            raise TransientError(f"{self.key}: the record came back short. Check the cable.")
        return {self.signals[0]: Channel(counts, _RANGE_V / _FULL_SCALE, "V", _FULL_SCALE - 1)}

    def read_dc(self, signal: str, range_v: float) -> float:
        sampling = Sampling({signal: range_v}, 1000, 100, 0)
        self.arm(sampling)
        return float(self.collect(sampling, None)[signal].values().mean())
