"""The table of a result's points."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from labcal import units
from labcal.model.conformity import basis_of, tolerances_at
from labcal.model.measurand import Deviation, Measurand
from labcal.model.point import Point
from labcal.model.presentation import Column
from labcal.model.result import Result
from labcal.reports.grid import Grid
from labcal.signals.angles import phase_deg, wrap_deg
from labcal.uncertainty.rounding import round_up, to_match

JUDGED = "judged_deviation_percent"
DISTORTION = Column("distortion_percent", "Distortion", "%", dcc_type="labcal_distortion")
_DISTORTION_DIGITS = Column("", "", scale=100, digits=2, decimals=3)


def magnitude_name(measurand: Measurand) -> str:
    return "Magnitude" if measurand.has_phase else measurand.name


def point_table(stated: Result, *, per_g: bool) -> Grid | None:
    """Each number has exactly the digits that are stated."""
    measurand, points, conformity = stated.measurand, stated.points, stated.tolerances
    if measurand is None or (stated.values and not points):
        return None
    rows = [_row(stated, measurand, point) for point in points]
    name, unit = magnitude_name(measurand), measurand.shown[1]
    columns = [Column("channel", "Channel")] if len(stated.channels) > 1 else []
    columns.append(Column("at", stated.axis.name, stated.axis.unit))
    if stated.has_frequency_apart:
        columns.append(Column("frequency_hz", "Frequency", "Hz"))
    columns += [c for c in measurand.details if any(c.key in point.details for point in points)]
    columns.append(Column("magnitude", name, unit))
    if per_g and (unit_per_g := units.per_gravity(unit)):
        columns.append(Column("magnitude_per_g", name, unit_per_g))
    columns.append(Column("U_magnitude_percent", "U", "%"))
    has_two_k = any("k_phase" in row and row["k_phase"] != row.get("k") for row in rows)
    if has_two_k:
        columns.append(Column("k", "k"))
    if measurand.deviation is not Deviation.NONE:
        is_reading = measurand.deviation is Deviation.READING
        columns.append(Column("deviation_percent", "Error" if is_reading else "Deviation", "%"))
    if any(point.phase_deg is not None for point in points):
        columns += [Column("phase_deg", "Phase", "deg"), Column("U_phase_deg", "U", "deg")]
    columns.append(Column("k_phase" if has_two_k else "k", "k"))
    if any(DISTORTION.key in row for row in rows):
        columns.append(DISTORTION)
    if conformity and measurand.deviation not in (Deviation.READING, conformity.against):
        # The decision counts from another value than the deviation does.
        for row, point in zip(rows, points, strict=True):
            if any(each.magnitude_rel for each in tolerances_at(conformity, point)):
                row[JUDGED] = _deviation_percent(stated, point, conformity.against)
        if any(JUDGED in row for row in rows):
            columns.append(Column(JUDGED, f"From {conformity.against}", "%"))
    if any(point.conformity for point in points):
        columns.append(Column("conformity", "Decision"))
    return Grid(measurand.label, columns, rows)


def _row(stated: Result, measurand: Measurand, point: Point) -> dict[str, Any]:
    row: dict[str, Any] = {"channel": point.channel, "conformity": point.conformity}
    row["at"] = Decimal(f"{stated.position(point):.7g}")
    row["frequency_hz"] = Decimal(f"{point.frequency_hz:.7g}")
    for column in measurand.details:
        detail = point.details.get(column.key)
        is_number = isinstance(detail, float) and column.text(detail) != column.text(None)
        row[column.key] = Decimal(column.text(detail)) if is_number else detail
    if point.magnitude is not None and point.U_magnitude_rel is not None:
        shown, relative = point.magnitude / measurand.shown[0], point.U_magnitude_rel
        per_g = shown * units.STANDARD_GRAVITY_M_S2
        row["magnitude"] = Decimal(to_match(shown, abs(shown) * relative))
        row["magnitude_per_g"] = Decimal(to_match(per_g, abs(per_g) * relative))
        row["U_magnitude_percent"] = round_up(100 * relative)
        row["k"] = point.k and Decimal(f"{point.k:.3g}")
        row["deviation_percent"] = _deviation_percent(stated, point, measurand.deviation.value)
    if point.phase_deg is not None and point.U_phase_deg is not None:
        row["phase_deg"] = Decimal(to_match(point.phase_deg, point.U_phase_deg))
        row["U_phase_deg"] = round_up(point.U_phase_deg)
        row["k_phase"] = point.k_phase and Decimal(f"{point.k_phase:.3g}")
    if point.distortion_rel is not None:
        row[DISTORTION.key] = Decimal(_DISTORTION_DIGITS.text(float(point.distortion_rel)))
    return row


def _deviation_percent(stated: Result, point: Point, against: str) -> Decimal | None:
    if point.magnitude is None or not (basis := basis_of(point, stated, against)):
        return None
    ratio = point.magnitude / basis
    expanded = (point.U_magnitude_rel or 0) * max(1, abs(ratio))
    return Decimal(to_match(100 * (ratio - 1), 100 * expanded))


def beside_truth(table: Grid, result: Result, truth: Sequence[complex | None]) -> Grid:
    """With the simulator's true values, in place of the columns that a terminal has no room for."""
    measurand = result.measurand
    if measurand is None or not any(truth):
        return table
    dropped = ["deviation_percent", DISTORTION.key, *(column.key for column in measurand.details)]
    columns = list(table.without(*dropped).columns)
    columns += [Column("true", "True", "value"), Column("true_phase", "True", "phase")]
    rows = [
        {**row, **_truth(point, true, measurand.shown[0])}
        for row, point, true in zip(table.rows, result.points, truth, strict=True)
    ]
    return Grid.of(table.title, [*columns, Column("covered", "Within", "U")], rows)


def _truth(point: Point, true: complex | None, factor: float) -> dict[str, Any]:
    if true is None or point.magnitude is None:
        return {}
    expanded = abs(point.magnitude) * (point.U_magnitude_rel or 0)
    covered = abs(abs(point.magnitude) - abs(true)) <= expanded
    cells: dict[str, Any] = {"true": Decimal(to_match(abs(true) / factor, expanded / factor))}
    if point.phase_deg is not None:
        covered &= abs(wrap_deg(point.phase_deg - phase_deg(true))) <= (point.U_phase_deg or 0)
        cells["true_phase"] = Decimal(to_match(phase_deg(true), point.U_phase_deg or 0))
    return cells | {"covered": "yes" if covered else "NO"}
