"""Points that leave a smooth curve, as when a gain or a lead is changed during a sweep."""

import math
from collections.abc import Sequence
from itertools import pairwise

from labcal.analysis.checks.curves import curves, log_ratio
from labcal.model.flags import Flag
from labcal.model.measurand import Deviation
from labcal.model.point import Point
from labcal.model.result import Result

_LEAST_JUMP = 0.05  # a transverse resonance may move a single point by a few percent
_SMOOTH = 0.05
_GROWTH = 8


def check_jumps(result: Result) -> None:
    if not (result.measurand and result.axis.per_hz):
        return
    if result.measurand.deviation is Deviation.READING:
        return
    for curve in curves(result):
        points = [point for point in curve if point.frequency_hz > 0 and not point.has_warning]
        cuts = [at + 1 for at in range(len(points) - 1) if _is_jump(points, at)]
        parts = [points[start:stop] for start, stop in pairwise([0, *cuts, len(points)])]
        if not cuts:
            continue
        main = max(parts, key=len)
        # Nothing tells which side of a lasting jump is right.
        lone = [part for part in parts if len(part) == 1 and part is not main]
        suspect = lone if len(cuts) <= 2 * len(lone) else parts
        before, after = points[cuts[0] - 1], points[cuts[0]]
        step = log_ratio(after, before)
        text = (
            f"the result jumps by a factor of {math.exp(step.real):.3g} and by "
            f"{math.degrees(step.imag):.0f} degrees between {result.where(before)} and "
            f"{result.where(after)}: check the gain, the polarity and the mounting, and measure "
            "again"
        )
        for point in (point for part in suspect for point in part):
            point.flags.append(Flag("jump", text))


def _is_jump(points: Sequence[Point], at: int) -> bool:
    """Whether the step after a point is far larger than the steps on both sides of it."""
    steps = [abs(log_ratio(second, first)) for first, second in pairwise(points)]
    # The smaller of two steps, since the nearer one may be the way back from a lone point.
    sides = [side for side in (steps[max(at - 2, 0) : at], steps[at + 1 : at + 3]) if side]
    whole = [side for side in sides if len(side) == 2]
    if not sides or (usual := max(map(min, whole or sides))) > _SMOOTH:
        return False
    pair = points[at : at + 2]
    usual += max(point.U_magnitude_rel or 0 for point in pair) / 2
    # Towards a resonance or a corner, the steps grow with the square of the frequency.
    spacing = (pair[1].frequency_hz / pair[0].frequency_hz) ** 2
    return steps[at] > _LEAST_JUMP + _GROWTH * usual * spacing
