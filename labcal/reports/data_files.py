"""The certificate as data: JSON, CSV, and the sheet for a comparison."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from labcal.errors import InputError
from labcal.model.point import Point
from labcal.model.value import Value
from labcal.reports import spreadsheets, wording
from labcal.reports.budget_tables import budgets_of, in_unit
from labcal.reports.certificate import Certificate
from labcal.reports.data_rows import (
    decision_rows,
    judged_rows,
    last_columns,
    point_rows,
    value_rows,
)
from labcal.reports.notes import notes


def _approval(certificate: Certificate) -> dict[str, str]:
    if not (approval := certificate.approval):
        return {}
    return {
        "calibrated": wording.days(certificate),
        "issued": str(certificate.issued),
        "approved_by": approval.by,
        "supersedes": approval.supersedes and f"No. {approval.supersedes}",
    }


def write_json(certificate: Certificate, path: Path) -> None:
    """The keys of `labcal analyse --json`, with the values as stated."""
    content = certificate.result.model_dump(mode="json")
    numbers = {"magnitude", "phase_deg", "U_magnitude_rel", "U_phase_deg", "k", "k_phase"}
    for stated, point in zip(content["points"], certificate.unrounded.points, strict=True):
        stated["unrounded"] = point.model_dump(include=numbers)
    for stated, value in zip(content["values"], certificate.unrounded.values, strict=True):
        stated["unrounded"] = value.model_dump(include={"value", "U", "k"})
    content["certificate"] = certificate.particulars.model_dump(mode="json") | {
        "marks": certificate.marks,
        "missing": certificate.missing(),
        "issued": str(certificate.issued),
        "laboratory": certificate.laboratory
        and certificate.laboratory.model_dump(
            mode="json", exclude={"logo", "fonts", "signing_key"}
        ),
        "equipment": [each.model_dump(mode="json") for each in certificate.equipment],
        "decision": wording.decision(certificate),
        "conventions": wording.conventions(certificate),
        "uncertainty": wording.uncertainty(certificate),
        "calibrated": to_jsonable_python(certificate.calibrated),
        "approval": certificate.approval and to_jsonable_python(asdict(certificate.approval)),
        "waived": [each._asdict() for each in certificate.waived],
        "notes": notes(certificate),
    }
    path.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def write_csv(certificate: Certificate, path: Path) -> None:
    sensor = certificate.recipe.sensor
    # Behind a word of ours, no spreadsheet takes a user's text for a formula or a number.
    about = {
        "serial": f"S/N {sensor.serial}",
        "item": f"Type {sensor.model}",
        "certificate": f"No. {certificate.particulars.number}",
        "status": " ".join(certificate.marks),
    }
    result = certificate.unrounded
    stated = point_rows(certificate) + value_rows(certificate)
    rows = [
        row | about | judged | _measurand_and_budget(certificate, item)
        for row, judged, item in zip(stated, judged_rows(certificate), result.items, strict=True)
    ]
    shares = [
        {
            f"assumed share of {shown.key} in %": float(f"{100 * shown.budget.assumed_share:.4g}")
            for shown in budgets_of(result, item)
        }
        | {
            f"dof_{shown.key}": shown.budget.dof and float(f"{shown.budget.dof:.4g}")
            for shown in budgets_of(result, item)
        }
        for item in result.items
    ]
    last = [row | _approval(certificate) for row in decision_rows(result)]
    spreadsheets.write_csv(
        spreadsheets.side_by_side(rows, shares, last_columns(certificate), last), path
    )


def _measurand_and_budget(certificate: Certificate, item: Point | Value) -> dict[str, Any]:
    """A column for each standard uncertainty, so that the file stays one table."""
    result = certificate.unrounded
    measurand = item.measurand if isinstance(item, Value) else result.measurand
    cells: dict[str, Any] = {"measurand": measurand and measurand.label}
    for shown in budgets_of(result, item):
        of = "value" if isinstance(item, Value) else shown.key + in_unit(shown.unit)
        for row in shown.budget.components:
            title = f"budget of {of}: {row.source}, {row.origin}"
            size = math.hypot(cells.get(title, 0), shown.scale * row.contribution)
            cells[title] = float(f"{size:.4g}")
        cells[f"budget of {of}: combined"] = float(f"{shown.scale * shown.budget.u:.4g}")
    return cells


def write_comparison_sheet(certificate: Certificate, quantity: str, path: Path) -> None:
    laboratory, suffix = certificate.laboratory, path.suffix.lower()
    if (
        laboratory is None
        or suffix not in (".csv", ".xlsx")
        or quantity not in ("magnitude", "phase")
    ):
        raise InputError(
            f"{path}: a comparison sheet is of magnitude or phase, is .csv or .xlsx, and "
            "needs the laboratory's profile."
        )
    result, table = certificate.result, certificate.layout.points
    if len(result.channels) > 1:
        raise InputError(
            f"{path}: a comparison sheet holds one channel. Use --set sensor.channels=[...]."
        )
    value, expanded, title, k = "magnitude", "U_magnitude_percent", "U_percent", "k"
    if quantity == "phase":
        value, expanded, title, k = "phase_deg", "U_phase_deg", "U", "k_phase"
    lab, status = laboratory.short_name or laboratory.name, " ".join(certificate.marks)
    rows = []
    if table and (column := table.column(value)):
        rows = [
            {
                "point": row["at"] if result.axis.per_hz else result.where(point),
                "lab": lab,
                "value": row[value],
                title: row[expanded],
            }
            | {"k": row[k], "unit": column.unit, "status": status}
            for point, row in zip(result.points, table.rows, strict=True)
            if value in row and not point.doubtful
        ]
    elif table is None and quantity == "magnitude":
        rows = [
            {"point": row["name"], "lab": lab}
            | {key: row[key] for key in ("value", "U", "k", "unit")}
            | {"status": status}
            for row in value_rows(certificate)
            if not row["flags"] and row["value"] is not None
        ]
    if not rows:
        raise InputError(f"{path}: the run has no valid {quantity} to report.")
    if suffix == ".csv":
        spreadsheets.write_csv(spreadsheets.keyed(rows), path)
    else:
        spreadsheets.write_workbook({quantity: spreadsheets.keyed(rows)}, path, certificate.marks)
