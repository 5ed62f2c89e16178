"""The certificate as data: JSON, CSV, a workbook, and the sheet for a comparison."""

import json
import math
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from labcal.errors import InputError
from labcal.model.point import Point
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.reports import spreadsheets, wording
from labcal.reports.budget_tables import budgets_of, in_unit
from labcal.reports.certificate import Certificate
from labcal.reports.flag_wording import flag_sentences
from labcal.reports.grid import Grid
from labcal.reports.notes import notes
from labcal.reports.point_table import DISTORTION, JUDGED
from labcal.reports.stated_tables import stated_correction

Rows = list[dict[str, Any]]


def _flags(item: Point | Value) -> str:
    return "; ".join(flag_sentences(item)) if item.doubtful else ""


def _point_rows(certificate: Certificate) -> Rows:
    result, table = certificate.result, certificate.layout.points
    if table is None or result.measurand is None:
        return []
    names = {"at": result.axis.key}
    keys = [column.key for column in table.without(JUDGED, DISTORTION.key).columns]
    if "k_phase" in keys:  # scripts find k behind the phase, whether or not the phase has its own
        keys = ["k" if key == "k_phase" else key for key in keys if key != "k"]
    return [
        {names.get(key, key): row.get(key) for key in keys}
        | {"unit": result.measurand.shown[1], "flags": _flags(point)}
        for point, row in zip(result.points, table.rows, strict=True)
    ]


def _judged(certificate: Certificate) -> Rows:
    """For each point and value. It stands behind the columns that a script knows by their place."""
    table = certificate.layout.points
    rows = [{JUDGED: row[JUDGED]} if JUDGED in row else {} for row in table.rows] if table else []
    return rows + [{} for _ in certificate.result.values]


def _last_columns(certificate: Certificate) -> Rows:
    """For each point and value."""
    table = certificate.layout.points
    keys = [DISTORTION.key, "k_phase"] if table and table.column(DISTORTION.key) else ["k_phase"]
    rows = [{key: row.get(key) for key in keys} for row in table.rows] if table else []
    return rows + [dict.fromkeys(keys) for _ in certificate.result.values]


def _decisions(result: Result) -> Rows:
    """For each point and value, if any phase is judged. Else `conformity` is the magnitude's."""
    keys = ("conformity_magnitude", "conformity_phase")
    is_apart = any(point.conformity_phase for point in result.points)
    return [{key: getattr(each, key, None) for key in keys if is_apart} for each in result.items]


def _approval(certificate: Certificate) -> dict[str, str]:
    if not (approval := certificate.approval):
        return {}
    return {
        "calibrated": wording.days(certificate),
        "issued": str(certificate.issued),
        "approved_by": approval.by,
        "supersedes": approval.supersedes and f"No. {approval.supersedes}",
    }


def _value_rows(certificate: Certificate) -> Rows:
    table = certificate.layout.values
    if table is None:
        return []
    return [
        {"name": value.name}
        | {column.key: row.get(column.key) for column in table.columns}
        | {"flags": _flags(value)}
        for value, row in zip(certificate.result.values, table.rows, strict=True)
    ]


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
    stated = _point_rows(certificate) + _value_rows(certificate)
    rows = [
        row | about | judged | _measurand_and_budget(certificate, item)
        for row, judged, item in zip(stated, _judged(certificate), result.items, strict=True)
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
    last = [row | _approval(certificate) for row in _decisions(result)]
    spreadsheets.write_csv(
        spreadsheets.side_by_side(rows, shares, _last_columns(certificate), last), path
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
            for row, judged in zip(_point_rows(certificate), _judged(certificate), strict=False)
        ],
        "Values": [row | about for row in _value_rows(certificate)],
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
            for row, more in zip(_last_columns(certificate), _decisions(result), strict=True)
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
            for row in _value_rows(certificate)
            if not row["flags"] and row["value"] is not None
        ]
    if not rows:
        raise InputError(f"{path}: the run has no valid {quantity} to report.")
    if suffix == ".csv":
        spreadsheets.write_csv(spreadsheets.keyed(rows), path)
    else:
        spreadsheets.write_workbook({quantity: spreadsheets.keyed(rows)}, path, certificate.marks)
