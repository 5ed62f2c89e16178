"""What every waveform reader returns, and the checks on its time axis."""

import math
import re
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
from labcal.readers.time_stamps import even_rate
from labcal.readers.titles import name_and_unit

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
    rates_disagree: str | None = None  # why it has no rate, although the file states some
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
    loose_unit: str = ""  # one that the file mentions, without saying that it is this channel's
    file: str = ""  # how its file is named, where a record has several


def find_trace(traces: Sequence[Trace], name: str | int, where: object) -> Trace:
    """By its title or its column's number, either of which may follow its file's name and ":"."""
    file, colon, rest = str(name).rpartition(":")
    own = [trace for trace in traces if trace.file and folded(trace.file) == folded(file)]
    found = _named(own, rest) if colon and own else _named(traces, name)
    if len(found) == 1:
        return found[0]
    several_files = len({trace.file for trace in traces}) > 1
    names = ", ".join(
        f"'{trace.file}:{trace.name}'" if several_files else f"'{trace.name}'"
        for trace in (found or traces)[:40]
    )
    if found:
        raise InputError(f"{where} has several channels named '{name}'. Name one of: {names}.")
    raise InputError(
        f"{where} has no channel '{name}'. It has: {names}. A column's number will do too. If the "
        "titles are in another line, state header_line."
    )


def _named(traces: Sequence[Trace], name: str | int) -> list[Trace]:
    def last_part(title: str) -> str:
        return title.replace(".", "/").rsplit("/", 1)[-1]

    forms: list[Callable[[str], str]] = [
        folded,
        lambda title: folded(split_unit(title)[0]),
        lambda title: folded(name_and_unit(title)[0]),
        lambda title: folded(split_unit(last_part(title))[0]),
        lambda title: folded(name_and_unit(title.partition("/")[2])[0]),
    ]
    if isinstance(name, str):
        if found := [trace for trace in traces if trace.name == name]:
            return found
        for form in forms:
            if found := [trace for trace in traces if form(trace.name) == folded(name)]:
                return found
    number = re.fullmatch(r"(?:column_)?(\d+)", folded(str(name)))
    return [trace for trace in traces if number and trace.column == int(number[1])]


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
    resolution: float | NDArray[np.float64],
    unit_s: float,
    path: Path,
    place: Callable[[int], str],
) -> Piece:
    """A piece without samples, from time stamps that are rounded to `resolution`."""
    try:
        rate, known_to, start = even_rate(times, resolution, path, place)
    except InputError as error:
        return Piece(np.empty(0), uneven=str(error))
    return Piece(np.empty(0), rate / unit_s, start * unit_s, rate_known_to=known_to)
