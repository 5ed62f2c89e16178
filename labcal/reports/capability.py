"""The laboratory's best capability, as a floor on U and on a guard band."""

from collections.abc import Sequence

from labcal.model.conformity import decide
from labcal.model.point import Point
from labcal.model.result import Result
from labcal.reports.laboratory import Capability

_WIDENED = (
    "The guard band is the laboratory's best capability where that is larger than the budget's U."
)


def floors_of(point: Point, method: str, capabilities: Sequence[Capability]) -> tuple[float, float]:
    """The least U of the magnitude, as a fraction, and of the phase."""
    own = [c for c in capabilities if c.holds(point.table_hz) and c.method in ("", method)]
    return (
        max((c.U_magnitude_rel for c in own), default=0),
        max((c.U_phase_deg for c in own), default=0),
    )


def is_floored(result: Result, capabilities: Sequence[Capability]) -> bool:
    """Whether the capability raises any U."""
    return any(
        own is not None and floor > own
        for point in result.points
        for own, floor in zip(
            (point.U_magnitude_rel, point.U_phase_deg),
            floors_of(point, result.method, capabilities),
            strict=True,
        )
    )


def has_guard_band(result: Result) -> bool:
    return result.tolerances is not None and result.tolerances.rule == "guard-band"


def with_capability(result: Result, capabilities: Sequence[Capability]) -> Result:
    """The result with the decisions that its certificate states. Its numbers stay as they are."""
    if not (has_guard_band(result) and is_floored(result, capabilities)):
        return result
    points = [point.model_copy() for point in result.points]
    remarks = list(dict.fromkeys([*result.remarks, _WIDENED]))
    decided = result.model_copy(update={"points": points, "remarks": remarks})
    decide(decided, lambda point: floors_of(point, result.method, capabilities))
    return decided
