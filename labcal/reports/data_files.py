"""The certificate as data: JSON, CSV, a workbook, and the sheet for a comparison."""

import json
from decimal import Decimal
from pathlib import Path
from typing import Any

from labcal.errors import InputError
from labcal.model.result import CHANGES
from labcal.reports import spreadsheets, wording
from labcal.reports.certificate import Certificate
from labcal.reports.units import abscissa, shown_unit


def _result_rows(certificate: Certificate) -> list[dict[str, Any]]:
    columns, result = certificate.columns(), certificate.result
    names = {"at": abscissa(result).key}
    return [
        {names.get(key, key): row[key] for key in columns}
        | {"unit": shown_unit(result)[1], "flags": "; ".join(point.flags) if point.doubtful else ""}
        for point in result.points
        for row in [certificate.row(point)]
    ]


def write_json(certificate: Certificate, path: Path) -> None:
    """The keys of `labcal analyse --json`, with the values as stated."""
    content = certificate.result.model_dump(mode="json")
    numbers = {"magnitude", "phase_deg", "U_magnitude_rel", "U_phase_deg", "k"}
    for stated, point in zip(content["points"], certificate.unrounded.points, strict=True):
        stated["unrounded"] = point.model_dump(include=numbers)
    content["certificate"] = certificate.particulars.model_dump(mode="json") | {
        "marks": certificate.marks,
        "missing": certificate.missing(),
        "issued": str(certificate.issued),
        "laboratory": certificate.laboratory
        and certificate.laboratory.model_dump(mode="json", exclude={"logo", "fonts"}),
        "equipment": [each.model_dump(mode="json") for each in certificate.equipment],
        "decision": wording.decision(certificate),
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
    spreadsheets.write_csv(
        spreadsheets.keyed([row | about for row in _result_rows(certificate)]), path
    )


def write_workbook(certificate: Certificate, path: Path) -> None:
    result, laboratory = certificate.unrounded, certificate.laboratory
    facts: list[tuple[str, Any]] = [("Laboratory", laboratory.name if laboratory else "")]
    facts += [*wording.identification(certificate).items(), *wording.mounting(certificate).items()]
    facts += [("Lacks", each) for each in certificate.missing()]
    facts += [
        ("Traceability", laboratory and laboratory.traceability),
        ("Uncertainty", wording.uncertainty(certificate)),
    ]
    facts += [
        ("Conventions", wording.conventions(certificate)),
        ("Conformity", wording.decision(certificate)),
    ]
    facts += [
        *(("Note", note) for note in wording.notes(certificate)),
        ("Raw data, SHA-256", result.raw_sha256),
    ]
    about = {"serial": certificate.recipe.sensor.serial, "status": " ".join(certificate.marks)}
    places = [({"channel": p.channel, "frequency_hz": p.frequency_hz}, p) for p in result.points]
    tables: dict[str, list[dict[str, Any]]] = {
        "Results": [row | about for row in _result_rows(certificate)],
        "Certificate": [{"subject": name, "text": text} for name, text in facts if text],
        "Conditions": [
            {"condition": name, "lowest": low, "highest": high, "unit": unit}
            for name, ((low, high), unit) in certificate.conditions().items()
        ],
        "Instruments": [each.model_dump() for each in certificate.equipment],
        "Budgets": [
            place
            | {"quantity": quantity, "unit": "degree" if quantity == "phase" else "relative"}
            | c.model_dump(exclude={"parts"})
            for place, point in places
            for quantity, budget in point.budget.items()
            for c in budget.components
        ],
        "Corrections": [
            place | c.model_dump() for place, point in places for c in point.corrections
        ],
    } | {title: rows for title, rows in result.tables.items() if title != CHANGES}
    sheets = {title: spreadsheets.keyed(rows) for title, rows in tables.items() if rows}
    spreadsheets.write_workbook(sheets, path, certificate.marks)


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
    if "channel" in certificate.columns():
        raise InputError(
            f"{path}: a comparison sheet holds one channel. Use --set sensor.channels=[...]."
        )
    value, expanded = (
        ("phase_deg", "U_phase_deg")
        if quantity == "phase"
        else ("magnitude", "U_magnitude_percent")
    )
    rows = [
        {"point": row["at"], "lab": laboratory.short_name or laboratory.name, "value": row[value]}
        | {"U" if quantity == "phase" else "U_percent": row[expanded], "k": row["k"]}
        | {"unit": certificate.columns()[value][1], "status": " ".join(certificate.marks)}
        for row in (
            certificate.row(point) for point in certificate.result.points if not point.doubtful
        )
        if isinstance(row.get(value), Decimal)
    ]
    if not rows:
        raise InputError(f"{path}: the run has no sound {quantity} to report.")
    if suffix == ".csv":
        spreadsheets.write_csv(spreadsheets.keyed(rows), path)
    else:
        spreadsheets.write_workbook({quantity: spreadsheets.keyed(rows)}, path, certificate.marks)
