"""What every waveform reader returns, and the checks on its time axis."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError
from labcal.readers.layout import Layout
from labcal.readers.rates import Rate
from labcal.readers.table import folded, split_unit

MOST_SAMPLES = 500_000_000


@dataclass(frozen=True)
class Piece:
    """Evenly spaced samples without a gap."""

    samples: NDArray[Any]
    rate_hz: float | None = None
    start_s: float = 0.0  # on the file's own time axis
    origin: datetime | None = None  # the zero of that axis, where the file states it
    rate_known_to: float = 1e-9  # relative; rounded time stamps give only a rough rate
    uneven: str | None = None  # what is wrong with its time stamps, so that it cannot be fitted
    rate_source: str = "the file"  # in words, such as "the attribute XInc"
    time_column: str | None = None  # the name of its time stamps
    time_unit_is_guessed: bool = False  # nothing says that its time stamps are seconds

    def at_rate(self, rate: Rate | None) -> "Piece":
        if rate is None:
            return self
        return replace(self, rate_hz=rate.hz, rate_known_to=rate.known_to, rate_source=rate.source)


@dataclass(frozen=True)
class Trace:
    """One channel of a file. It is read on demand, so a bad column that nobody uses is no harm."""

    name: str
    read: Callable[[], list[Piece]]
    unit: str = ""  # as the file writes it; "count" for a converter's steps that have no scale
    scale: float = 1.0  # the file's own factor, from its numbers to `unit`
    full_scale: float | None = None
    is_axis: bool = False  # a time or a sample number
    offset: float = 0.0  # in `unit`, added after `scale`
    column: int | None = None  # from 1; its place among the traces, if the file has no columns
    layout: Layout = field(default_factory=Layout)
    file: str = ""  # how its file is named, where a record has several


def find_trace(traces: Sequence[Trace], name: str, where: object) -> Trace:
    forms: list[Callable[[str], str]] = [
        str,
        folded,
        lambda title: folded(split_unit(title)[0]),
        lambda title: folded(split_unit(title.replace(".", "/").rsplit("/", 1)[-1])[0]),
    ]
    wanted = [name, folded(name), folded(name), folded(name)]
    for form, key in zip(forms, wanted, strict=True):
        found = [trace for trace in traces if form(trace.name) == key]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{where} has several channels named '{name}'. Give its whole name.")
    names = ", ".join(f"'{trace.name}'" for trace in traces[:40])
    raise InputError(f"{where} has no channel '{name}'. It has: {names}.")


def check_count(samples: int, path: Path) -> None:
    if samples > MOST_SAMPLES:
        raise InputError(f"{path} holds more than {MOST_SAMPLES} samples. Split it.")


def joined(pieces: list[Piece]) -> list[Piece]:
    """Those that follow one another without a gap become one."""
    runs = [[pieces[0]]]
    for piece in pieces[1:]:
        first = runs[-1][0]
        later_s = (
            (piece.origin - first.origin).total_seconds() if piece.origin and first.origin else 0
        )
        place = (later_s + piece.start_s - first.start_s) * (first.rate_hz or 0)
        alike = not piece.uneven and math.isclose(
            piece.rate_hz or 0, first.rate_hz or 1, rel_tol=1e-6
        )
        if alike and abs(place - sum(len(each.samples) for each in runs[-1])) < 0.25:
            runs[-1].append(piece)
        else:
            runs.append([piece])
    return [replace(run[0], samples=np.concatenate([p.samples for p in run])) for run in runs]


def even_axis(
    times: NDArray[np.float64],
    resolution: float,
    unit_s: float,
    path: Path,
    place: Callable[[int], str],
) -> Piece:
    """A piece without samples, from time stamps that are rounded to `resolution`."""
    try:
        rate, doubt, start = _even_rate(times, resolution, path, place)
    except InputError as error:
        return Piece(np.empty(0), uneven=str(error))
    return Piece(np.empty(0), rate / unit_s, start * unit_s, rate_known_to=doubt)


def _even_rate(
    times: NDArray[np.float64], resolution: float, path: Path, place: Callable[[int], str]
) -> tuple[float, float, float]:
    """The rate, its relative doubt, and the first time, from stamps rounded to `resolution`."""
    count = len(times)
    if not np.isfinite(times).all():
        raise InputError(f"{path}: {place(int(np.isfinite(times).argmin()))}: the time is missing.")
    if count < 2 or times[-1] <= times[0]:
        raise InputError(
            f"{path}: its times do not increase. Export at least two samples in order."
        )
    index = np.arange(count) - (count - 1) / 2
    since = times - times[0]
    step = float(index @ since / (index @ index))
    off_line = since - since.mean() - step * index
    # Rounding is allowed for only while it could not hide a missing sample.
    rounding = resolution if resolution <= 0.5 * step else 0
    jumps = np.abs(np.diff(times) - step)
    if jumps.max() > max(0.4 * step, 1.01 * rounding) or np.abs(off_line).max() > max(
        0.2 * step, 0.75 * rounding
    ):
        at = int(jumps.argmax())
        raise InputError(
            f"{path}: {place(at + 1)}: the time steps by {times[at + 1] - times[at]:.6g} where the "
            f"usual step is {np.median(np.diff(times)):.6g}. Export a part that is evenly sampled "
            "and has no gap, with enough digits in its times."
        )
    doubt = 4 * float(np.abs(off_line).max()) / (step * count)
    return 1 / step, max(doubt, 1e-9), float(times[0] + since.mean() + step * index[0])
