"""Budget rows that a point gets only if its records show a mishap."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from labcal.plugin import Flag, Inputs, Point, Quantity, Uncertain

NONLINEARITY, STEADINESS, INTERFERENCE = "nonlinearity", "steadiness", "interference"
UNEVEN_ROTATION = "uneven rotation"
_CAUSES = {
    UNEVEN_ROTATION: "The table's speed varies within a turn. Record its rate error; if you do, "
    "check rate_error_v_per_deg_s and rate_error_reversed",
    NONLINEARITY: "The sensor's harmonics are not those of the stimulus, so the result depends on "
    "the level. Lower the level or the gain. If a resonance raises them, give sensor.resonance_hz",
    STEADINESS: "The result changes within each record. Wait longer before measuring",
    INTERFERENCE: "A tone, such as mains hum, lies at or near this frequency. Remove it, raise the "
    "level, or move the point",
}


class Evidence(NamedTuple):
    """Standard uncertainties. The flag applies if they are far larger than all the other rows."""

    row: str
    u_rel: float
    u_rad: float
    flag: Flag | None = None

    def u(self, quantity: Quantity) -> float:
        return math.degrees(self.u_rad) if quantity == "phase" else self.u_rel


def errors(inputs: Inputs, quantity: Quantity, found: Iterable[Evidence]) -> Uncertain:
    """Their sum, for a measurement equation."""
    return sum(
        inputs.error(each.row, each.u(quantity), correlated=False, origin="measured")
        for each in found
    )


def flags(point: Point, found: Iterable[Evidence]) -> list[Flag]:
    return [
        each.flag
        for each in found
        if each.flag and any(each.u(name) > 2 * _others(point, name) for name in point.budget)
    ]


def _others(point: Point, quantity: Quantity) -> float:
    rows = point.budget[quantity].components
    return math.hypot(*(row.contribution for row in rows if row.source not in _CAUSES))


def warnings(points: Sequence[Point]) -> Iterator[str]:
    """Why U is larger than usual, where no flag tells that."""
    for source, cause in _CAUSES.items():
        raised = dict.fromkeys(
            f"{point.nominal_hz:g}"
            for point in points
            for quantity, budget in point.budget.items()
            for row in budget.components
            if row.source == source
            and row.origin == "measured"
            and not point.has_warning
            and abs(row.contribution) > _others(point, quantity)
        )
        if raised:
            yield f"At {', '.join(raised)} Hz, most of U is from the row '{source}'. {cause}."
