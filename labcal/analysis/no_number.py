"""Points and values that have no number, whatever their method left in them."""

import math
from typing import Any

from labcal.model.flags import Flag, Severity
from labcal.model.point import Point
from labcal.model.result import Result
from labcal.model.value import Value

_NOT_FINITE = Flag("not-finite", "its equation gives no number. Check the records", Severity.ERROR)


def clear_missing_numbers(result: Result) -> None:
    """In place. JSON and certificates have no way to state what is not a finite number."""
    for point in result.points:
        numbers = point.magnitude, point.U_magnitude_rel, point.phase_deg, point.U_phase_deg
        if _has_none(point, *numbers):
            point.magnitude = point.U_magnitude_rel = point.phase_deg = point.U_phase_deg = None
            point.k = point.k_phase = None
            point.budget, point.corrections = {}, []
        point.details, point.distortion_rel = _finite(point.details), _finite(point.distortion_rel)
    for value in result.values:
        if _has_none(value, value.value, value.U):
            value.value = value.U = value.k = value.budget = None
    result.details, result.tables = _finite(result.details), _finite(result.tables)


def _has_none(item: Point | Value, *numbers: float | None) -> bool:
    if not all(number is None or math.isfinite(number) for number in numbers):
        item.flags.append(_NOT_FINITE)
    return any(flag.severity is Severity.ERROR for flag in item.findings)


def _finite(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _finite(each) for key, each in content.items()}
    if isinstance(content, list):
        return [_finite(each) for each in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
