"""Deviations, and decisions on whether they are within tolerance."""

from typing import Any

from labcal.model.paperwork import Conformity, Tolerance
from labcal.model.recipe import Recipe
from labcal.model.result import Decision, Point, Result, is_reading
from labcal.signals.angles import wrap_deg

_CUSTOMARY_REFERENCES_HZ = (160, 100, 80, 16, 10, 1)
_FROM_WORST: tuple[Decision, ...] = ("fail", "undecided", "pass")


def reference_point(result: Result, channel: str) -> Point | None:
    """The one at the sensor's reference frequency; or at a customary one; or the middle one."""
    points = [point for point in result.points if point.channel == channel and point.magnitude]
    stated_hz = result.sensor.get("reference_hz")
    for hz in [stated_hz] if stated_hz else _CUSTOMARY_REFERENCES_HZ:
        if found := [point for point in points if abs(point.nominal_hz / hz - 1) < 0.01]:
            return found[0]
    return points[len(points) // 2] if points and not stated_hz else None


def basis_of(point: Point, result: Result, against: str) -> float | None:
    """The magnitude from which a point's deviation counts."""
    if is_reading(point):
        return float(point.details["nominal_magnitude"])
    if against == "nominal":
        return result.sensor.get("nominal_sensitivity")
    reference = reference_point(result, point.channel)
    return reference.magnitude if reference else None


def tolerances_at(conformity: Conformity | None, point: Point) -> list[Tolerance]:
    return (
        [each for each in conformity.tolerance if each.holds(point.nominal_hz)]
        if conformity
        else []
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
    conformity = recipe.conformity
    for point in result.points if conformity else ():
        assert conformity
        basis, found = basis_of(point, result, conformity.against), set[Decision]()
        magnitude = point.magnitude / basis - 1 if point.magnitude and basis else None
        for each in tolerances_at(conformity, point):
            if each.magnitude_rel:
                expanded = (point.U_magnitude_rel or 0) * (1 + (magnitude or 0))
                found.add(_decide(magnitude, expanded, each.magnitude_rel, conformity.rule))
            if each.phase_deg:
                phase = (
                    None
                    if point.phase_deg is None
                    else wrap_deg(point.phase_deg - each.nominal_phase_deg)
                )
                found.add(_decide(phase, point.U_phase_deg or 0, each.phase_deg, conformity.rule))
        found = {"undecided"} if found and point.doubtful else found
        point.conformity = next((decision for decision in _FROM_WORST if decision in found), None)


def _decide(deviation: float | None, expanded: float, limit: float, rule: str) -> Decision:
    if deviation is None:
        return "undecided"
    guard = expanded if rule == "guard-band" else 0
    return (
        "pass"
        if abs(deviation) <= limit - guard
        else "fail"
        if abs(deviation) > limit + guard
        else "undecided"
    )
