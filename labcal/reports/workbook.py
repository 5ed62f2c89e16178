"""The certificate as a workbook."""

from decimal import Decimal
from pathlib import Path
from typing import Any

from labcal.model.point import Point
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.reports import spreadsheets, wording
from labcal.reports.budget_tables import budgets_of
from labcal.reports.certificate import Certificate
from labcal.reports.data_rows import (
    Rows,
    decision_rows,
    judged_rows,
    last_columns,
    point_rows,
    value_rows,
)
from labcal.reports.grid import Grid
from labcal.reports.notes import notes
from labcal.reports.stated_tables import stated_correction


def _budget_rows(certificate: Certificate) -> Rows:
    """Columns are only ever added at the end, since formulas refer to them by their place."""
    result, rows = certificate.unrounded, []
    for item in result.items:
        for shown in budgets_of(result, item):
            if isinstance(item, Value):
                first, last = {"name": item.name, "quantity": shown.key, "unit": item.unit}, {}
            else:
                unit = "degree" if shown.key == "phase" else "relative"
                first = _place(item) | {"quantity": shown.key, "unit": unit}
                last = {result.axis.key: result.position(item)}
            left_out = {"origin", "parts", "part_origins", "by_input"}
            rows += [
                first | row.model_dump(exclude=left_out) | {"origin": row.origin} | last
                for row in shown.budget.components
            ]
    return rows


def _share_rows(result: Result) -> Rows:
    """For each of the budgets' rows, as fractions of its budget's variance."""
    return [
        {
            "share": budget.share(row.contribution**2),
            "assumed_share": budget.share(row.assumed_variance),
            "assumed_share_of_budget": budget.assumed_share,
        }
        for budget in result.budgets
        for row in budget.components
    ]


def _place(point: Point) -> dict[str, Any]:
    return {"channel": point.channel, "frequency_hz": point.frequency_hz}


def _sheet(grid: Grid) -> list[list[Any]]:
    """Under the rows' own keys, and in their own units."""
    rows = [[_unscaled(row.get(c.key), c.scale) for c in grid.columns] for row in grid.rows]
    return [[column.key for column in grid.columns], *rows]


def _unscaled(cell: Any, scale: float) -> Any:
    """A rounded number is in the unit in which it is shown."""
    return cell / Decimal(repr(scale)).normalize() if isinstance(cell, Decimal) else cell


def _correction_rows(stated: Result) -> Rows:
    return [
        _place(point)
        | correction.model_dump()
        | {
            key: size.scaleb(-2) if key == "magnitude_rel" else size
            for key, size in stated_correction(correction, point).items()
        }
        | {stated.axis.key: stated.position(point)}
        for point in stated.points
        for correction in point.corrections
    ]


def _facts(certificate: Certificate) -> Rows:
    result, laboratory = certificate.result, certificate.laboratory
    facts: list[tuple[str, Any]] = [("Laboratory", laboratory.name if laboratory else "")]
    facts += [*wording.identification(certificate).items(), *wording.mounting(certificate).items()]
    facts += [("Measurand", result.measurand and result.measurand.label)]
    facts += [("Lacks", each) for each in certificate.missing()]
    facts += [
        ("Traceability", laboratory and laboratory.traceability),
        ("Uncertainty", wording.uncertainty(certificate)),
        ("Conventions", wording.conventions(certificate)),
        ("Conformity", wording.decision(certificate)),
        *(("Note", note) for note in notes(certificate)),
        ("Raw data, SHA-256", result.raw_sha256),
        ("Laboratory's address", laboratory and laboratory.address),
        ("Accreditation", laboratory and laboratory.accreditation),
        *(("Waived", each) for each in wording.waivers(certificate)),
        ("Amendment", wording.amendment(certificate)),
        ("Approved by", certificate.approval and certificate.approval.by),
    ]
    if certificate.approval and certificate.approval.is_signed:
        facts.append(("Signature", "The PDF and the DCC are signed electronically."))
    return [{"subject": name, "text": text} for name, text in facts if text]


def write_workbook(certificate: Certificate, path: Path) -> None:
    result = certificate.unrounded
    about = {"serial": certificate.recipe.sensor.serial, "status": " ".join(certificate.marks)}
    tables: dict[str, Rows] = {
        "Results": [
            row | about | judged
            for row, judged in zip(point_rows(certificate), judged_rows(certificate), strict=False)
        ],
        "Values": [row | about for row in value_rows(certificate)],
        "Certificate": _facts(certificate),
        "Conditions": [
            {
                "condition": c.heading,
                "lowest": low * c.scale,
                "highest": high * c.scale,
                "unit": c.unit,
            }
            for c, low, high in certificate.conditions()
        ],
        "Instruments": [each.model_dump() for each in certificate.equipment],
        "Budgets": _budget_rows(certificate),
        "Corrections": _correction_rows(certificate.result),
    }
    last = {
        "Results": [
            row | more
            for row, more in zip(last_columns(certificate), decision_rows(result), strict=True)
        ][: len(result.points)],
        "Budgets": _share_rows(result),
    }
    sheets = {
        title: spreadsheets.side_by_side(rows, last.get(title, [{}] * len(rows)))
        for title, rows in tables.items()
        if rows
    }
    for grid in certificate.layout.tables:
        sheets[f"{grid.title} (table)" if grid.title in sheets else grid.title] = _sheet(grid)
    spreadsheets.write_workbook(sheets, path, certificate.marks, certificate.issued)
