"""The points of a result as curves along frequency."""

import cmath
import math
from collections.abc import Sequence

from labcal.model.point import Point
from labcal.model.result import Result

_WEAK = 0.1  # of the strongest channel: such a channel sees only cross motion


def curves(result: Result) -> list[list[Point]]:
    """The points that have a value, of each channel that is being calibrated."""
    found = [
        [point for at in places if (point := result.points[at]).magnitude]
        for places in result.curves().values()
    ]
    levels = [max((abs(p.magnitude or 0) for p in curve), default=0) for curve in found]
    return [c for c, level in zip(found, levels, strict=True) if level > _WEAK * max(levels)]


def log_ratio(point: Point, other: Point) -> complex:
    """Relative magnitude in the real part, and radians in the imaginary part."""
    if point.sensitivity and other.sensitivity:
        return cmath.log(point.sensitivity / other.sensitivity)
    return complex(math.log(abs((point.magnitude or 1) / (other.magnitude or 1))))


def slope(point: Point, other: Point) -> float:
    """The power of frequency with which the magnitude goes from one point to another."""
    if point.frequency_hz * other.frequency_hz <= 0 or point.frequency_hz == other.frequency_hz:
        return 0
    return log_ratio(point, other).real / math.log(point.frequency_hz / other.frequency_hz)


def steepness(curve: Sequence[Point], at: int) -> float:
    """The steepest slope beside a point. A lone point has the slope that its phase suggests."""
    if len(curve) == 1:
        return abs(math.remainder(curve[0].phase_deg or 0, 180)) / 90
    return max(abs(slope(curve[at], other)) for other in curve[max(at - 1, 0) : at + 2])
