"""Points that leave a smooth curve, as when a gain or a lead is changed during a sweep."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from labcal.analysis.checks.curves import curves
from labcal.model.flags import Flag
from labcal.model.measurand import Deviation
from labcal.model.point import Point
from labcal.model.recipe import Sensor
from labcal.model.result import Result

_SMOOTH = 0.05
_GROWTH = 8
_NOTICED = 0.3  # of what is allowed; a transverse resonance may move a point that far
_LEAST_STEP = 3e-4
_SPARSE_JUMP = 0.1
_WIDE = 2.6  # a ratio of frequencies beyond that of a 1-2-5 series
_BELOW_RESONANCE = 0.45
_FALL_A_DECADE = 0.03  # as a piezoelectric ceramic's
_REVERSED_RAD = 2.5
_GROSS = 0.4
_BEND = 0.35
_STEEP_RAD = 1.5


class _Level(NamedTuple):
    """A point of a curve whose known course has been divided out."""

    point: Point
    value: complex

    @property
    def hz(self) -> float:
        return self.point.frequency_hz

    def over(self, other: "_Level") -> complex:
        """Relative magnitude in the real part, and radians in the imaginary part."""
        return cmath.log(self.value / other.value)


def check_jumps(result: Result, sensor: Sensor, allowed_rel: float) -> None:
    if not (result.measurand and result.axis.per_hz):
        return
    if result.measurand.deviation is Deviation.READING:
        return
    is_low_pass = sensor.measures == "acceleration" and not result.measurand.intermediate
    resonance_hz = sensor.resonance_hz if is_low_pass else None
    for curve in curves(result):
        points = [point for point in curve if point.frequency_hz > 0 and not point.has_warning]
        levels = _levelled(points, result.expected_shape)
        if cuts := _cuts(levels, allowed_rel, resonance_hz):
            flag = Flag("jump", _in_words(result, levels, cuts[0]))
            for level in _suspects(levels, cuts):
                level.point.flags.append(flag)
        elif cuts := _cuts(levels, _NOTICED * allowed_rel, resonance_hz):
            result.warnings.append(f"T{_in_words(result, levels, cuts[0])[1:]}.")


def _steps(levels: Sequence[_Level]) -> list[complex]:
    return [second.over(first) for first, second in pairwise(levels)]


def _levelled(points: Sequence[Point], shape: dict[float, complex]) -> list[_Level]:
    """Over the expected shape, or the power of frequency, that leaves the most small steps."""
    courses = [[p.frequency_hz**power + 0j for p in points] for power in (0, -1, 1, -2, 2)]
    if all(point.frequency_hz in shape for point in points):
        courses.insert(0, [shape[point.frequency_hz] for point in points])
    ways = [
        [
            _Level(point, (point.sensitivity or abs(point.magnitude or 0)) / expected)
            for point, expected in zip(points, course, strict=True)
        ]
        for course in courses
    ]
    return max(ways, key=lambda way: sum(abs(step) < _SMOOTH for step in _steps(way)))


def _cuts(levels: Sequence[_Level], allowed_rel: float, resonance_hz: float | None) -> list[int]:
    reversals = set(_reversals(levels, resonance_hz))
    return [
        at + 1
        for at in range(len(levels) - 1)
        if at in reversals
        or _is_jump(levels, at, allowed_rel)
        or _is_gross(levels, at, resonance_hz)
        or _is_gain_alone(levels, at, allowed_rel)
        or _is_in_flat_band(levels, at, allowed_rel, resonance_hz)
    ]


def _suspects(levels: Sequence[_Level], cuts: list[int]) -> list[_Level]:
    parts = [levels[start:stop] for start, stop in pairwise([0, *cuts, len(levels)])]
    lone = [part for part in parts if len(part) == 1 and part is not max(parts, key=len)]
    if len(levels) == len(parts) == 3:
        lone = [parts[1]]
    if len(levels) == 2:
        lone = []
    # Nothing tells which side of a lasting jump is right.
    return [level for part in (lone if len(cuts) <= 2 * len(lone) else parts) for level in part]


def _in_words(result: Result, levels: Sequence[_Level], cut: int) -> str:
    before, after = levels[cut - 1], levels[cut]
    step = after.over(before)
    return (
        f"the result jumps by a factor of {math.exp(step.real):.3g} and by "
        f"{round(math.degrees(step.imag))} degrees between {result.where(before.point)} and "
        f"{result.where(after.point)}: check the gain, the polarity and the mounting. If it is the "
        "sensor's own response, raise allowed_jump_rel"
    )


def _own_u(level: _Level) -> float:
    """The part of its uncertainty that its neighbours do not share."""
    rows = level.point.budget["magnitude"].components if level.point.budget else []
    return math.hypot(*(row.contribution for row in rows if not row.correlated))


def _is_in_flat_band(
    levels: Sequence[_Level], at: int, allowed_rel: float, resonance_hz: float | None
) -> bool:
    """Whether a step below the declared resonance is one that neither it nor a filter gives."""
    low, high = levels[at : at + 2]
    if not resonance_hz or high.hz > _BELOW_RESONANCE * resonance_hz or low.point.phase_deg is None:
        return False
    step = high.over(low)
    # Near its corner, a filter turns the phase by more than it changes the gain.
    middle = levels[len(levels) // 2]
    turn_rad = max(abs(math.remainder(cmath.phase(e.value), math.pi)) for e in (low, high))
    turn_rad = max(turn_rad, *(abs(end.over(middle).imag) for end in (low, high)))
    usual = turn_rad + 3 * max(_own_u(low), _own_u(high))
    if step.real > 0:  # mounting may lower the resonance to a half
        usual -= math.log(1 - (2 * high.hz / resonance_hz) ** 2)
    else:
        usual += _FALL_A_DECADE * math.log10(high.hz / low.hz)
    return abs(step.real) > allowed_rel + usual and turn_rad < 0.5


def _is_gain_alone(levels: Sequence[_Level], at: int, allowed_rel: float) -> bool:
    """Whether the magnitude leaves its course at an end of the sweep, and the phase does not."""
    if len(levels) < 3 or 0 < at < len(levels) - 2:
        return False
    inner, before, end = levels[-3:] if at else levels[2::-1]
    last, step = before.over(inner), end.over(before)
    spacing = max(end.hz / before.hz, before.hz / end.hz)
    if spacing > _WIDE or abs(last.real) > 0.1 or abs(step.imag - last.imag * spacing) > 0.2:
        return False
    usual = 3 * (abs(last.real) * spacing**2 + _own_u(end)) + abs(step.imag)
    return end.point.phase_deg is not None and abs(step.real) > max(allowed_rel, _SMOOTH) + usual


def _is_gross(levels: Sequence[_Level], at: int, resonance_hz: float | None) -> bool:
    """Whether a curve that bends, as near a filter, jumps by a factor of 1.5."""
    steps = _steps(levels)
    step, low, high = steps[at], levels[at], levels[at + 1]
    # The step beside it may be the way back from a lone point.
    sides = {
        near: min(steps[near], _wrapped(step + steps[near]) / 2, key=abs)
        for near in (at - 1, at + 1)
        if 0 <= near < len(steps)
    }
    is_below = high.hz < _BELOW_RESONANCE * (resonance_hz or 0)
    is_calm = all(abs(s.real) < _BEND and abs(s.imag) < _STEEP_RAD for s in sides.values())
    if high.hz > _WIDE * low.hz or not at or not is_calm or not (len(sides) == 2 or is_below):
        return False
    departure = step - sum(sides.values()) / len(sides)
    if len(sides) == 1:  # a filter may cut off there, but only a resonance rises
        return departure.real > _GROSS - math.log(1 - (2 * high.hz / (resonance_hz or 1)) ** 2)
    return abs(departure.real) > _GROSS and abs(step.imag) < 1.2


def _reversals(levels: Sequence[_Level], resonance_hz: float | None) -> Iterator[int]:
    """Steps whose phase is half a turn from what the delay in the step before would give."""
    steps = _steps(levels)
    for at in range(1, len(steps)):
        before, low, high = (level.hz for level in levels[at - 1 : at + 2])
        if abs(steps[at - 1].imag) > _STEEP_RAD:
            return  # from here on, whole turns may be hidden in a step
        if low == before:
            continue
        expected = steps[at - 1].imag * (high - low) / (low - before)
        # Passing a resonance turns the phase too, but the magnitude then rises and falls.
        is_below = high < _BELOW_RESONANCE * (resonance_hz or 0)
        is_level = high < _WIDE * low and at + 1 < len(steps) and steps[at + 1].real > -_BEND
        is_reversed = abs(_wrapped(steps[at] - 1j * expected).imag) > _REVERSED_RAD
        if is_reversed and abs(steps[at].real) < 2 * _BEND and (is_below or is_level):
            steps[at] = _wrapped(steps[at] + 1j * math.pi)
            yield at


def _wrapped(step: complex) -> complex:
    return complex(step.real, math.remainder(step.imag, 2 * math.pi))


def _stands_out(levels: Sequence[_Level], at: int, least: float) -> bool:
    """Whether its two neighbours agree, as those of a resonance do not, and it does not."""
    if not 0 < at < len(levels) - 1:
        return False
    before, level, after = levels[at - 1 : at + 2]
    away = min(abs(level.over(other)) for other in (before, after))
    noise = max(map(_own_u, (before, level, after)))
    return away > least + 5 * (abs(after.over(before)) + noise)


def _is_jump(levels: Sequence[_Level], at: int, allowed_rel: float) -> bool:
    """Whether the step after a point is far larger than the steps on both sides of it."""
    spacing = levels[at + 1].hz / levels[at].hz
    # Far apart, two points may agree by chance on either side of a broad hump.
    least = max(allowed_rel, _SPARSE_JUMP) if spacing > _WIDE else allowed_rel
    if _stands_out(levels, at, least) or _stands_out(levels, at + 1, least):
        return True
    steps = [abs(step) for step in _steps(levels)]
    # The smaller of two steps, since the nearer one may be the way back from a lone point.
    # The farther one may have grown by then.
    for far, near in ((at - 2, at - 1), (at + 2, at + 1)):
        if 0 <= far < len(steps) and (growth := levels[near + 1].hz / levels[near].hz) > _WIDE:
            steps[far] *= growth**2
    sides = [side for side in (steps[max(at - 2, 0) : at], steps[at + 1 : at + 3]) if side]
    whole = [side for side in sides if len(side) == 2]
    if not sides or (usual := max(map(min, whole or sides))) > _SMOOTH:
        return False
    usual += max(*map(_own_u, levels[at : at + 2]), _LEAST_STEP)
    # Towards a resonance or a corner, the steps grow with the square of the frequency.
    return steps[at] > allowed_rel + _GROWTH * usual * spacing**2
