"""Points that leave a smooth curve, as when a gain or a lead is changed during a sweep."""

import math
from collections.abc import Sequence
from itertools import pairwise

from labcal.analysis.checks.curves import curves, log_ratio
from labcal.model.flags import Flag
from labcal.model.measurand import Deviation
from labcal.model.point import Point
from labcal.model.result import Result

_SMOOTH = 0.05
_GROWTH = 8
_NOTICED = 0.3  # of what is allowed; a transverse resonance may move a point that far
_LEAST_STEP = 3e-4
_SPARSE_JUMP = 0.1


def check_jumps(result: Result, allowed_rel: float) -> None:
    if not (result.measurand and result.axis.per_hz):
        return
    if result.measurand.deviation is Deviation.READING:
        return
    for curve in curves(result):
        points = [point for point in curve if point.frequency_hz > 0 and not point.has_warning]
        if cuts := _cuts(points, allowed_rel):
            flag = Flag("jump", _in_words(result, points, cuts[0]))
            for point in _suspects(points, cuts):
                point.flags.append(flag)
        elif cuts := _cuts(points, _NOTICED * allowed_rel):
            result.warnings.append(f"T{_in_words(result, points, cuts[0])[1:]}.")


def _cuts(points: Sequence[Point], allowed_rel: float) -> list[int]:
    return [at + 1 for at in range(len(points) - 1) if _is_jump(points, at, allowed_rel)]


def _suspects(points: Sequence[Point], cuts: list[int]) -> list[Point]:
    parts = [points[start:stop] for start, stop in pairwise([0, *cuts, len(points)])]
    lone = [part for part in parts if len(part) == 1 and part is not max(parts, key=len)]
    if len(points) == len(parts) == 3:
        lone = [parts[1]]
    # Nothing tells which side of a lasting jump is right.
    return [point for part in (lone if len(cuts) <= 2 * len(lone) else parts) for point in part]


def _in_words(result: Result, points: Sequence[Point], cut: int) -> str:
    before, after = points[cut - 1], points[cut]
    step = log_ratio(after, before)
    return (
        f"the result jumps by a factor of {math.exp(step.real):.3g} and by "
        f"{round(math.degrees(step.imag))} degrees between {result.where(before)} and "
        f"{result.where(after)}: check the gain, the polarity and the mounting. If it is the "
        "sensor's own response, raise allowed_jump_rel"
    )


def _own_u(point: Point) -> float:
    """The part of its uncertainty that its neighbours do not share."""
    rows = point.budget["magnitude"].components if point.budget else []
    return math.hypot(*(row.contribution for row in rows if not row.correlated))


def _stands_out(points: Sequence[Point], at: int, least: float) -> bool:
    """Whether its two neighbours agree, as those of a resonance do not, and it does not."""
    if not 0 < at < len(points) - 1:
        return False
    before, point, after = points[at - 1 : at + 2]
    away = min(abs(log_ratio(point, other)) for other in (before, after))
    noise = max(map(_own_u, (before, point, after)))
    return away > least + 5 * (abs(log_ratio(after, before)) + noise)


def _is_jump(points: Sequence[Point], at: int, allowed_rel: float) -> bool:
    """Whether the step after a point is far larger than the steps on both sides of it."""
    # Far apart, two points may agree by chance on either side of a broad hump.
    is_sparse = points[at + 1].frequency_hz > 2.6 * points[at].frequency_hz
    least = max(allowed_rel, _SPARSE_JUMP) if is_sparse else allowed_rel
    if _stands_out(points, at, least) or _stands_out(points, at + 1, least):
        return True
    steps = [abs(log_ratio(second, first)) for first, second in pairwise(points)]
    # The smaller of two steps, since the nearer one may be the way back from a lone point.
    sides = [side for side in (steps[max(at - 2, 0) : at], steps[at + 1 : at + 3]) if side]
    whole = [side for side in sides if len(side) == 2]
    if not sides or (usual := max(map(min, whole or sides))) > _SMOOTH:
        return False
    pair = points[at : at + 2]
    usual += max(*map(_own_u, pair), _LEAST_STEP)
    # Towards a resonance or a corner, the steps grow with the square of the frequency.
    spacing = (pair[1].frequency_hz / pair[0].frequency_hz) ** 2
    return steps[at] > allowed_rel + _GROWTH * usual * spacing
