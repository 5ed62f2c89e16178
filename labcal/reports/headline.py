"""The few results that a certificate's first page shows."""

from collections.abc import Iterator
from typing import NamedTuple

from labcal.model.measurand import Deviation
from labcal.model.point import Point
from labcal.model.result import Result
from labcal.reports.certificate import Certificate
from labcal.reports.grid import Grid
from labcal.reports.places import headline_point, where
from labcal.units import pretty

_MOST = 3  # the signature needs its place on the first page
_NOT_CERTIFIED = " (not certified)"


class Headline(NamedTuple):
    subject: str
    value: str
    uncertainty: str


def signed(number: str) -> str:
    """With a true minus sign."""
    return number.replace("-", "\u2212")


def headlines(certificate: Certificate) -> list[Headline]:
    """One point of each curve, and the values if they are few."""
    result, points, values = (
        certificate.result,
        certificate.layout.points,
        certificate.layout.values,
    )
    found = list(_of_points(result, points)) if points else []
    if values and len(values.rows) + len(found) <= _MOST:
        for value, cells in zip(result.values, values.rows, strict=True):
            if "value" in cells:
                unit = pretty(cells["unit"])
                found.append(
                    Headline(
                        value.measurand.label + (_NOT_CERTIFIED if value.doubtful else ""),
                        f"{signed(format(cells['value'], 'f'))} {unit}",
                        f"U = {cells['U']:f} {unit}".strip() + f".  k = {cells['k']:f}.",
                    )
                )
    return found


def _of_points(result: Result, table: Grid) -> Iterator[Headline]:
    assert result.measurand
    is_reading = result.measurand.deviation is Deviation.READING
    for places in result.curves().values():
        curve = [result.points[at] for at in places]
        point = _largest_error(curve) if is_reading else headline_point(result, curve)
        if point is None:
            continue
        cells = table.rows[result.points.index(point)]
        row = {c.key: signed(c.text(cells.get(c.key))) for c in table.columns}
        name, keys = result.measurand.name, ["magnitude", "magnitude_per_g"]
        if is_reading:
            name, keys = "Largest error" if curve[1:] else "Error", ["deviation_percent"]
        if len(result.channels) > 1:
            name += f" of {point.channel}"
        yield Headline(
            f"{name} at {where(result, point)}{_NOT_CERTIFIED if point.doubtful else ''}",
            " = ".join(f"{row[c.key]} {pretty(c.unit)}" for c in map(table.column, keys) if c),
            _uncertainties(row, has_phase=point.phase_deg is not None),
        )


def _largest_error(curve: list[Point]) -> Point | None:
    return max(
        (point for point in curve if point.magnitude and point.nominal_magnitude),
        key=lambda point: abs((point.magnitude or 0) / (point.nominal_magnitude or 1) - 1),
        default=None,
    )


def _uncertainties(row: dict[str, str], *, has_phase: bool) -> str:
    magnitude = f"U = {row['U_magnitude_percent']} %"
    if not has_phase:
        return f"{magnitude}.  k = {row['k']}."
    phase = f"Phase {row['phase_deg']}°, U = {row['U_phase_deg']}°"
    if "k_phase" in row:
        return f"{magnitude}, k = {row['k']}.  {phase}, k = {row['k_phase']}."
    return f"{magnitude}.  {phase}.  k = {row['k']}."
