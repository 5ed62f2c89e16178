"""A result's numbers as they are stated: U rounded up, and each value to match."""

from collections.abc import Sequence

from labcal.model.point import Point
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.reports.capability import floors_of
from labcal.reports.laboratory import Capability
from labcal.uncertainty.rounding import round_up, to_match


def as_stated(result: Result, capabilities: Sequence[Capability] = ()) -> Result:
    """A copy, in which no U is below the laboratory's best capability."""
    factor = result.measurand.shown[0] if result.measurand else 1
    points = [_point(p, factor, floors_of(p, result.method, capabilities)) for p in result.points]
    return result.model_copy(update={"points": points, "values": list(map(_value, result.values))})


def _point(point: Point, factor: float, floors: tuple[float, float]) -> Point:
    point = point.model_copy()
    if point.magnitude is not None and point.U_magnitude_rel is not None:
        point.U_magnitude_rel = relative = float(round_up(max(point.U_magnitude_rel, floors[0])))
        point.magnitude = _to_match(point.magnitude, abs(point.magnitude) * relative, factor)
        point.k = point.k and float(f"{point.k:.3g}")
    if point.phase_deg is not None and point.U_phase_deg is not None:
        point.U_phase_deg = float(round_up(max(point.U_phase_deg, floors[1])))
        point.phase_deg = float(to_match(point.phase_deg, point.U_phase_deg))
        point.k_phase = point.k_phase and float(f"{point.k_phase:.3g}")
    return point


def _value(value: Value) -> Value:
    if value.value is None or value.U is None:
        return value
    factor = value.measurand.shown[0]
    numbers = {
        "value": _to_match(value.value, value.U, factor),
        "U": _in_si(float(round_up(value.U / factor)), factor),
        "k": float(f"{value.k:.3g}"),
    }
    return value.model_copy(update=numbers)


def _to_match(value: float, expanded: float, factor: float) -> float:
    """Rounded in the unit that people read, which need not differ from SI by a power of ten."""
    return _in_si(float(to_match(value / factor, expanded / factor)), factor)


def _in_si(shown: float, factor: float) -> float:
    return float(f"{shown * factor:.15g}")
