"""How a certificate names a point, and which point it puts first."""

import math

from labcal.model.conformity import reference_point
from labcal.model.point import Point
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.units import pretty

_CUSTOMARY_HZ = (1000, 160, 100, 80, 40, 16, 10, 1, 0.1, 0.01)
_CLOCK_ERROR_REL = 5e-4
_NEAR_REL = 0.01


def _customary_hz(hz: float, within_rel: float) -> float | None:
    return next((each for each in _CUSTOMARY_HZ if abs(hz / each - 1) <= within_rel), None)


def where(result: Result, point: Point) -> str:
    """By its nominal frequency, unless the measured one differs by more than a clock's error."""
    if result.axis.per_hz is None:
        return pretty(result.where(point))
    is_nominal = math.isclose(point.frequency_hz, point.nominal_hz, rel_tol=_CLOCK_ERROR_REL)
    hz = point.nominal_hz if is_nominal else float(f"{point.frequency_hz:.4g}")
    if result.axis.per_hz == 1:  # an import may give the measured frequency as the nominal one
        hz = _customary_hz(hz, _CLOCK_ERROR_REL) or hz
    return f"{hz * result.axis.per_hz:g} {pretty(result.axis.unit)}"


def name_of(result: Result, item: Point | Value) -> str:
    """As `Result.name_of`, for a customer."""
    if isinstance(item, Value):
        is_unique = sum(v.measurand.label == item.measurand.label for v in result.values) == 1
        return item.measurand.label if is_unique else result.name_of(item)
    return where(result, item) + (f", {item.channel}" if len(result.channels) > 1 else "")


def headline_point(result: Result, curve: list[Point]) -> Point | None:
    """That at the reference frequency, or else at the customary frequency nearest to it."""
    valued = [point for point in curve if point.magnitude]
    points = [point for point in valued if not point.doubtful] or valued
    reference, stated_hz = reference_point(result, curve[0]), result.sensor.get("reference_hz")
    if not points or result.axis.per_hz is None:
        return reference
    if stated_hz is not None and reference in points:
        return reference
    aim_hz = reference.nominal_hz if reference else stated_hz

    def distance(point: Point) -> float:
        if not aim_hz or point.nominal_hz <= 0:
            return math.inf if aim_hz else abs(point.nominal_hz)
        return abs(math.log(point.nominal_hz / aim_hz))

    customary = [point for point in points if _customary_hz(point.nominal_hz, _NEAR_REL)]
    return min(customary if customary and aim_hz else points, key=distance)
