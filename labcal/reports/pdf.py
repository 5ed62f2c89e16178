"""The certificate as PDF/A. The template is fixed, and users' text reaches it only as data."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
import typst

from labcal.errors import InputError
from labcal.model.result import CHANGES, Point
from labcal.reports import wording
from labcal.reports.certificate import Certificate
from labcal.reports.plot import response_figure, save_figure
from labcal.reports.units import abscissa, cell, heading, largest_corrections, pretty
from labcal.uncertainty.budget import Quantity

_BUDGET_COLUMNS = 8
_LOGOS = (".png", ".jpg", ".jpeg", ".svg")


def write_pdf(certificate: Certificate, path: Path) -> None:
    laboratory = certificate.laboratory
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (template := folder / "certificate.typ").write_bytes(
            (files("labcal.reports") / "certificate.typ").read_bytes()
        )
        # Not matplotlib's whole folder, whose last-resort font has a box for every character.
        for name in ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf"):
            shutil.copy(Path(matplotlib.get_data_path(), "fonts/ttf", name), folder)
        save_figure(
            response_figure(certificate.result, conformity=certificate.recipe.conformity),
            folder / "plot.svg",
        )
        document = _document(certificate)
        if laboratory and laboratory.logo:
            if laboratory.logo.suffix.lower() not in _LOGOS or not laboratory.logo.is_file():
                raise InputError(
                    f"{laboratory.logo}: the logo must be a PNG, JPEG or SVG file. Check it."
                )
            document["logo"] = Path(
                shutil.copy(laboratory.logo, folder / f"logo{laboratory.logo.suffix.lower()}")
            ).name
        fonts = [scratch, *([str(laboratory.fonts)] if laboratory and laboratory.fonts else [])]
        try:
            data = typst.compile(
                str(template),
                font_paths=fonts,
                sys_inputs={"document": json.dumps(document)},
                pdf_standards="a-3b",
            )
        except typst.TypstError as error:
            raise InputError(_explained(str(error))) from None
    path.write_bytes(data)


def _explained(error: str) -> str:
    if "could not be displayed" in error:
        text = re.search(r'text `?"(.*?)"', error)
        return (
            f"No font has a character of the text '{text[1] if text else ''}'. Put a font that has "
            "it, such as one of the Noto family, in a folder, and name that folder under `fonts` "
            "in laboratory.toml."
        )
    return f"The certificate cannot be typeset: {error}. Check the logo and the texts."


def _table(
    headings: Sequence[tuple[str, str]], rows: Sequence[Sequence[str]], words: Sequence[int] = ()
) -> dict[str, Any]:
    signed = [
        [text if at in words else text.replace("-", "\u2212") for at, text in enumerate(row)]
        for row in rows
    ]
    return {
        "headings": [[name, pretty(unit)] for name, unit in headings],
        "rows": signed,
        "words": list(words),
    }


def _keyed_table(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    words = [
        at for at, key in enumerate(keys) if any(isinstance(row.get(key), str) for row in rows)
    ]
    return _table(
        [heading(key) for key in keys],
        [[cell(key, row.get(key)) for key in keys] for row in rows],
        words,
    )


def _document(certificate: Certificate) -> dict[str, Any]:
    result, laboratory, columns = certificate.result, certificate.laboratory, certificate.columns()
    stated = [certificate.row(point) for point in result.points]
    words = [at for at, key in enumerate(columns) if key in ("channel", "conformity")]
    conditions = {
        name: " to ".join(
            dict.fromkeys(f"{end:.2g}" if unit == "µm/s" else f"{end:.1f}" for end in ends)
        )
        + f" {unit}"
        for name, (ends, unit) in certificate.conditions().items()
    }
    equipment = [
        [each.name, each.serial, str(each.calibration_due or "not stated")]
        for each in certificate.equipment
    ]
    corrections = largest_corrections(result)
    return {
        "paper": laboratory.paper if laboratory else "a4",
        "laboratory": laboratory.name if laboratory else "",
        "address": "\n".join(filter(None, [laboratory.address, laboratory.accreditation]))
        if laboratory
        else "",
        "signatory": laboratory.signatory if laboratory else "",
        "logo": None,
        "number": certificate.particulars.number,
        "marks": certificate.marks,
        "simulated": wording.SIMULATED if result.simulated else None,
        "missing": certificate.missing(),
        "identification": wording.identification(certificate),
        "headline": list(_headline(certificate)),
        "decision": wording.decision(certificate),
        "statements": [
            *([laboratory.traceability] if laboratory else []),
            wording.uncertainty(certificate),
        ],
        "equipment": _table(
            [("Instrument", ""), ("Serial number", ""), ("Calibration due", "")],
            equipment,
            (0, 1, 2),
        ),
        "conditions": conditions | wording.mounting(certificate),
        "conventions": wording.conventions(certificate),
        "results": _table(
            list(columns.values()), [[_text(row[key]) for key in columns] for row in stated], words
        ),
        "tables": [
            [pretty(title), _keyed_table(rows)]
            for title, rows in result.tables.items()
            if title != CHANGES
        ],
        "corrections": _keyed_table(corrections) if corrections else None,
        "notes": wording.notes(certificate),
        "provenance": {"Raw data, SHA-256": result.raw_sha256, "Software": result.software},
        "budgets": [
            table
            for quantity in ("magnitude", "phase")
            for table in _budgets(certificate, quantity)
        ],
    }


def _text(value: object) -> str:
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def _headline(certificate: Certificate) -> Iterator[list[str]]:
    columns = certificate.columns()
    for point in certificate.reference_points():
        row = {
            key: _text(value).replace("-", "\u2212")
            for key, value in certificate.row(point).items()
        }
        what = "Coil coefficient" if certificate.is_coefficient else "Sensitivity"
        channel = f" of {point.channel}" * ("channel" in columns)
        phase = (
            f"Phase {row['phase_deg']}°, U = {row['U_phase_deg']}°.  " if "phase_deg" in row else ""
        )
        yield [
            f"{what}{channel} at {row['at']} Hz",
            " = ".join(
                f"{row[key]} {pretty(columns[key][1])}"
                for key in columns
                if key.startswith("magnitude")
            ),
            f"U = {row['U_magnitude_percent']} %.  {phase}k = {row['k']}.",
        ]


def _budgets(certificate: Certificate, quantity: Quantity) -> Iterator[list[Any]]:
    """Sources down and points across, a few points to a table."""
    axis, (unit, scale) = (
        abscissa(certificate.result),
        ("%", 100) if quantity == "magnitude" else ("degrees", 1),
    )
    by_channel: dict[str, list[Point]] = {}
    for point in certificate.unrounded.points:
        if quantity in point.budget:
            by_channel.setdefault(point.channel, []).append(point)
    for channel, points in by_channel.items():
        tables = -(-len(points) // _BUDGET_COLUMNS)
        size = -(-len(points) // tables)
        for some in (points[at : at + size] for at in range(0, len(points), size)):
            budgets = [point.budget[quantity] for point in some]
            shares = [
                {c.source: abs(c.contribution) for c in budget.components} for budget in budgets
            ]
            kinds = {c.source: c.type for budget in budgets for c in budget.components}
            rows = [
                [source, kind, *(_share(scale * each.get(source, 0)) for each in shares)]
                for source, kind in kinds.items()
            ]
            rows.append(
                [
                    "Combined standard uncertainty",
                    "",
                    *(_share(scale * budget.u) for budget in budgets),
                ]
            )
            rows.append(
                [
                    "Degrees of freedom",
                    "",
                    *(f"{b.dof:.0f}" if b.dof and b.dof < 999 else "> 999" for b in budgets),
                ]
            )
            headings = [
                ("Source", ""),
                ("Type", ""),
                *((f"{p.frequency_hz * axis.factor:.6g}", axis.unit) for p in some),
            ]
            title = (
                f"{quantity.capitalize()}{f' of {channel}' * (len(by_channel) > 1)}: standard "
                f"uncertainties in {unit}"
            )
            yield [title, _table(headings, rows, (0, 1))]


def _share(value: float) -> str:
    return (
        "0" if value < 5e-6 else f"{Decimal(f'{value:.1e}'):f}" if value >= 1e-4 else f"{value:.5f}"
    )
