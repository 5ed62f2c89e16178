"""A conditioner on the wrong setting in one of its bands."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from labcal.plugin import Flag, Point, Recipe
from labcal_sequences.shaker.settings import ConditionerBand

_GROSS_STEP = 1.25
_LEAST_STEP = 0.01  # relative, and in radians


def flags(recipe: Recipe[Any], points: Sequence[Point]) -> Iterator[tuple[Sequence[Point], Flag]]:
    """Each flag with the points to which it applies. All of `points` have values, by frequency."""
    bands: dict[ConditionerBand | None, list[Point]] = defaultdict(list)
    for point in points:
        bands[recipe.settings.band(point.table_hz)].append(point)
    nominal, allowed = recipe.sensor.nominal_sensitivity, 1 + recipe.sensor.nominal_tolerance_rel
    off = [
        band
        for band in bands.values()
        if nominal
        and len(bands) > 1
        and all(abs(math.log((p.magnitude or 0) / nominal)) > math.log(allowed) for p in band)
    ]
    for band in off:
        text = "far from the nominal sensitivity: check the conditioner's setting"
        yield band, Flag("far-from-nominal", text)
    for lower, upper in () if off else pairwise(bands.values()):
        if _steps(lower[-2:], upper[0]) and _steps(upper[1::-1], lower[-1]):
            text = (
                f"the result jumps between {lower[-1].frequency_hz:g} Hz and "
                f"{upper[0].frequency_hz:g} Hz: check the conditioner's setting in both bands"
            )
            yield lower + upper, Flag("step-between-bands", text)


def _steps(side: Sequence[Point], across: Point) -> bool:
    """Whether a point lies off the trend of the one or two before it."""

    def log_ratio(first: Point, second: Point) -> complex:
        return cmath.log((first.sensitivity or 1) / (second.sensitivity or 1))

    step, trend = log_ratio(across, side[-1]), 0j
    if len(side) > 1:
        reach = (across.frequency_hz - side[-1].frequency_hz) / (
            side[-1].frequency_hz - side[0].frequency_hz
        )
        trend = log_ratio(side[-1], side[0]) * reach
    allowed = max(_LEAST_STEP, 2 * (across.U_magnitude_rel or 0)) + abs(trend) / 2
    # One point gives no trend, and then only a gross step tells.
    return abs(step - trend) > allowed if len(side) > 1 else abs(step.real) > math.log(_GROSS_STEP)
