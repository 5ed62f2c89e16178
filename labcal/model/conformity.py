"""Deviations, and decisions on whether they are within tolerance."""

from collections.abc import Callable
from typing import Any

from labcal.model.measurand import Deviation
from labcal.model.paperwork import Conformity, Tolerance
from labcal.model.point import Decision, Point
from labcal.model.recipe import Recipe
from labcal.model.result import Result
from labcal.signals.angles import wrap_deg

_CUSTOMARY_REFERENCES_HZ = (160, 100, 80, 16, 10, 1)
_FROM_WORST: tuple[Decision, ...] = ("fail", "undecided", "pass")
_FLOAT_ERROR_REL = 1e-9  # of a limit; 0.98 - 1 must count as within 0.02

# The least U of a point's magnitude, as a fraction, and of its phase.
Floors = Callable[[Point], tuple[float, float]]


def reference_point(result: Result, of: Point) -> Point | None:
    """On the curve of a point: that at the reference frequency; a customary one; the middle one."""
    points = [point for point in result.points if point.channel == of.channel and point.magnitude]
    if result.axis.per_hz is None:
        level = result.measurand.reference_level if result.measurand else None
        curve = (point for point in points if point.nominal_hz == of.nominal_hz)
        return next((point for point in curve if level in (None, point.level)), None)
    stated_hz = result.sensor.get("reference_hz")
    for hz in _CUSTOMARY_REFERENCES_HZ if stated_hz is None else [stated_hz]:
        if found := [point for point in points if abs(point.nominal_hz - hz) <= 0.01 * hz]:
            return found[0]
    return points[len(points) // 2] if points and stated_hz is None else None


def basis_of(point: Point, result: Result, against: str) -> float | None:
    """The magnitude from which a point's deviation counts, against "nominal" or "reference"."""
    if result.measurand and result.measurand.deviation is Deviation.READING:
        return point.nominal_magnitude
    if against == "nominal":
        nominal: float | None = result.sensor.get("nominal_sensitivity")
        is_signed = (point.magnitude or 0) < 0 and result.sensor.get("inverting")
        return -nominal if nominal and is_signed else nominal
    reference = reference_point(result, point)
    return reference.magnitude if reference else None


def tolerances_at(conformity: Conformity | None, point: Point) -> list[Tolerance]:
    return (
        [each for each in conformity.tolerance if each.holds(point.table_hz)] if conformity else []
    )


def tolerance_limits(
    point: Point, result: Result, conformity: Conformity | None
) -> list[float | None]:
    """The lowest and highest magnitude allowed, and the same for the phase."""
    tolerances = tolerances_at(conformity, point)
    basis = basis_of(point, result, conformity.against) if conformity else None
    relative = min((each.magnitude_rel for each in tolerances if each.magnitude_rel), default=None)
    phases = [(each.nominal_phase_deg, each.phase_deg) for each in tolerances if each.phase_deg]
    return [
        *(basis * (1 + side * relative) if basis and relative else None for side in (-1, 1)),
        max((middle - limit for middle, limit in phases), default=None),
        min((middle + limit for middle, limit in phases), default=None),
    ]


def judge(result: Result, recipe: Recipe[Any]) -> None:
    """Gives each point that has a tolerance its decision."""
    result.tolerances = recipe.conformity
    decide(result)


def decide(result: Result, floors: Floors = lambda point: (0, 0)) -> None:
    """By the result's own tolerances, and on its unrounded numbers. `floors` widen a guard band."""
    if (conformity := result.tolerances) is None:
        return
    for point in result.points:
        least_rel, least_deg = floors(point)
        basis = basis_of(point, result, conformity.against)
        of_magnitude, of_phase = set[Decision](), set[Decision]()
        magnitude = point.magnitude / basis - 1 if point.magnitude and basis else None
        for each in tolerances_at(conformity, point):
            if each.magnitude_rel:
                expanded = max(point.U_magnitude_rel or 0, least_rel) * abs(1 + (magnitude or 0))
                of_magnitude.add(_decide(magnitude, expanded, each.magnitude_rel, conformity.rule))
            is_static = point.frequency_hz == 0 and point.phase_deg is None
            if each.phase_deg and not is_static:
                phase = (
                    None
                    if point.phase_deg is None
                    else wrap_deg(point.phase_deg - each.nominal_phase_deg)
                )
                expanded = max(point.U_phase_deg or 0, least_deg)
                of_phase.add(_decide(phase, expanded, each.phase_deg, conformity.rule))
        point.conformity_magnitude = _worst(of_magnitude, point)
        point.conformity_phase = _worst(of_phase, point)
        point.conformity = _worst(of_magnitude | of_phase, point)


def _worst(found: set[Decision], point: Point) -> Decision | None:
    if found and point.doubtful:
        return "undecided"
    return next((decision for decision in _FROM_WORST if decision in found), None)


def _decide(deviation: float | None, expanded: float, limit: float, rule: str) -> Decision:
    if deviation is None:
        return "undecided"
    guard = expanded if rule == "guard-band" else 0
    excess = abs(deviation) - limit * (1 + _FLOAT_ERROR_REL)
    if excess <= -guard:
        return "pass"
    return "fail" if excess > guard else "undecided"
