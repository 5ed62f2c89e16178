"""Which named array holds the times of which other, and the time axis that it gives."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError, InputWarning
from labcal.readers.attributes import TIME_UNIT_KEYS, Level, factor_to, key_of, unit_in
from labcal.readers.rates import Rate
from labcal.readers.waveform import Piece, even_axis
from labcal.units import signal_unit

_TIME_WORD = re.compile(r"(?i)(?<![^\W_])(t|times?|time_?stamps?|zeit)(?![^\W\d_])")


@dataclass(frozen=True)
class Vector:
    samples: NDArray[Any]
    group: str  # with a slash at its end, or empty
    name: str  # without group and unit
    unit_in_name: str
    levels: list[Level]  # its own attributes, and then those of each group around it

    @property
    def own_unit(self) -> str:
        return unit_in(self.levels[:1]) or self.unit_in_name


def find_times(vectors: Mapping[str, Vector]) -> dict[str, list[str]]:
    """Each array of times, with the channels that it is named after; none if it serves all."""
    named: dict[tuple[str, str, int], list[str]] = defaultdict(list)
    for title, vector in vectors.items():
        if not _TIME_WORD.search(vector.name):
            key = key_of(vector.name)
            for part in {key, *re.findall(r"\d+$", key)}:
                named[vector.group, part, len(vector.samples)].append(title)
    times = {}
    for title, vector in vectors.items():
        unit = signal_unit(vector.own_unit) if vector.own_unit else None
        if unit and unit.si not in ("s", "count"):
            continue  # such as a temperature T
        rest = key_of(_TIME_WORD.sub("", vector.name, count=1))
        has_word = bool(_TIME_WORD.search(vector.name))
        channels = named.get((vector.group, rest, len(vector.samples)), []) if has_word else []
        # T1 beside ch1 may be a temperature.
        if channels and (np.diff(vector.samples.astype(float)) >= 0).mean() > 0.9:
            times[title] = channels
        elif (has_word and not rest) or (unit and unit.si == "s"):
            times[title] = []
    return times


def times_for(title: str, vectors: Mapping[str, Vector], times: dict[str, list[str]]) -> list[str]:
    """Those named after the channel, or else those in the innermost group around it."""
    if own := [time for time, channels in times.items() if title in channels]:
        return own
    channel = vectors[title]
    around = [
        time
        for time, channels in times.items()
        if not channels
        and channel.group.startswith(vectors[time].group)
        and len(vectors[time].samples) == len(channel.samples)
    ]
    innermost = max((vectors[time].group for time in around), key=len, default="")
    return [time for time in around if vectors[time].group == innermost]


def axis_of(title: str, vector: Vector, stated_unit: str | None, path: Path) -> Piece:
    unit = stated_unit or vector.own_unit or unit_in(vector.levels, TIME_UNIT_KEYS)
    factor = factor_to("s", unit.partition(" since ")[0]) if unit else 1.0
    if factor is None:
        raise InputError(
            f"{path}: the unit '{unit}' of '{title}' is not a known unit of time. State "
            "time_unit as s, ms, us or ns."
        )
    stamps = vector.samples
    resolution = float(np.spacing(np.abs(stamps).max())) if stamps.dtype.kind == "f" else 1
    return replace(
        even_axis(stamps.astype(float), resolution, factor, path, "sample {}".format),
        rate_source=f"the times in '{title}'",
        time_column=title,
        time_unit_is_guessed=not unit,
    )


def one_axis(axes: list[Piece], rate: Rate | None, where: str) -> Piece:
    """Checks the arrays of times against one another, and against a rate that the file states."""
    usable = [axis for axis in axes if axis.rate_hz]
    if not usable:
        return axes[0]
    axis = min(usable, key=lambda each: each.time_unit_is_guessed)
    found = _rate_of(axis)
    if not all(found.agrees_with(_rate_of(other)) for other in usable):
        names = " and ".join(f"'{other.time_column}'" for other in usable)
        raise InputError(f"{where}: {names} could each be its times. Choose with time_column.")
    if rate is None:
        return axis
    if found.agrees_with(rate):
        better = rate if rate.known_to < found.known_to else None
        return replace(axis, time_unit_is_guessed=False).at_rate(better)
    both = f"{found.source} give {found.hz:.9g} Hz, but {rate.source} gives {rate.hz:.9g} Hz"
    in_other_unit = any(
        math.isclose(found.hz * ratio, rate.hz, rel_tol=0.01) for ratio in (1e3, 1e6, 1e9, rate.hz)
    )
    if axis.time_unit_is_guessed and in_other_unit:
        raise InputError(
            f"{where}: taken as seconds, {both}. State time_unit, or time_column = 0 to use the "
            "attribute."
        )
    warnings.warn(f"{where}: {both}. The times are used.", InputWarning, stacklevel=1)
    return axis


def _rate_of(axis: Piece) -> Rate:
    return Rate(axis.rate_hz or math.nan, axis.rate_known_to, axis.rate_source)
