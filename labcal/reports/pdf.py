"""The certificate as PDF/A. The template is fixed, and users' text reaches it only as data."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
import typst

from labcal.errors import InputError
from labcal.model.point import Point
from labcal.model.presentation import Column
from labcal.model.value import Value
from labcal.reports import wording
from labcal.reports.budget_tables import budget_summaries
from labcal.reports.certificate import Certificate
from labcal.reports.figures import plot_figure, save_figure
from labcal.reports.grid import Grid
from labcal.units import pretty

_MOST_HEADLINES = 3  # the signature needs its place on the first page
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
        for number, plot in enumerate(certificate.layout.plots):
            save_figure(plot_figure(plot), folder / f"plot-{number}.svg")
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


def _table(grid: Grid) -> dict[str, Any]:
    words, units = grid.word_columns(), [at for at, c in enumerate(grid.columns) if c.holds_units]

    def typeset(at: int, text: str) -> str:
        if at in words:
            return pretty(text) if at in units else text
        return "∞" if text == "inf" else _signed(text)

    return {
        "title": grid.title.replace("^2", "²"),
        "headings": [[column.heading, pretty(column.unit)] for column in grid.columns],
        "rows": [[typeset(*cell) for cell in enumerate(row)] for row in grid.texts()],
        "words": words,
    }


def _with_validity(grid: Grid, items: Sequence[Point | Value]) -> Grid:
    if not any(item.doubtful for item in items):
        return grid
    marks = ["NO" if item.doubtful else "yes" for item in items]
    return grid.with_column(Column("validity", "Valid"), marks)


def _signed(number: str) -> str:
    return number.replace("-", "\u2212")


def _document(certificate: Certificate) -> dict[str, Any]:
    result, laboratory, layout = certificate.result, certificate.laboratory, certificate.layout
    conditions = {
        column.heading: f"{' to '.join(dict.fromkeys(map(column.text, ends)))} {column.unit}"
        for column, *ends in certificate.conditions()
    }
    equipment = Grid(
        "",
        [
            Column("name", "Instrument"),
            Column("serial", "Serial number"),
            Column("due", "Calibration due"),
        ],
        [
            {"name": e.name, "serial": e.serial, "due": str(e.calibration_due or "not stated")}
            for e in certificate.equipment
        ],
    )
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
        "equipment": _table(equipment),
        "conditions": conditions | wording.mounting(certificate),
        "conventions": wording.conventions(certificate),
        "results": [
            _table(_with_validity(grid, items))
            for grid, items in ((layout.points, result.points), (layout.values, result.values))
            if grid
        ],
        "plots": [plot.title for plot in layout.plots],
        "first_plot_is_main": layout.points is not None,
        "tables": [_table(grid) for grid in layout.tables],
        "corrections": layout.corrections and _table(layout.corrections),
        "notes": wording.notes(certificate),
        "provenance": {"Raw data, SHA-256": result.raw_sha256, "Software": result.software},
        "budgets": [_table(grid) for grid in budget_summaries(certificate.unrounded)],
    }


def _uncertainties(row: dict[str, str], *, has_phase: bool) -> str:
    magnitude = f"U = {row['U_magnitude_percent']} %"
    if not has_phase:
        return f"{magnitude}.  k = {row['k']}."
    phase = f"Phase {row['phase_deg']}°, U = {row['U_phase_deg']}°"
    if "k_phase" in row:
        return f"{magnitude}, k = {row['k']}.  {phase}, k = {row['k_phase']}."
    return f"{magnitude}.  {phase}.  k = {row['k']}."


def _headline(certificate: Certificate) -> Iterator[list[str]]:
    """What the first page shows: the reference point, or the values if they are few."""
    result, points, values = (
        certificate.result,
        certificate.layout.points,
        certificate.layout.values,
    )
    if points and result.measurand:
        for point in wording.reference_points(result):
            cells = points.rows[result.points.index(point)]
            row = {c.key: _signed(c.text(cells.get(c.key))) for c in points.columns}
            name = result.measurand.name
            if len(result.channels) > 1:
                name += f" of {point.channel}"
            magnitudes = filter(None, map(points.column, ("magnitude", "magnitude_per_g")))
            yield [
                f"{name} at {pretty(result.where(point))}",
                " = ".join(f"{row[c.key]} {pretty(c.unit)}" for c in magnitudes),
                _uncertainties(row, has_phase=point.phase_deg is not None),
            ]
    if values and len(values.rows) + len(wording.reference_points(result)) <= _MOST_HEADLINES:
        for value, cells in zip(result.values, values.rows, strict=True):
            if "value" in cells:
                unit = pretty(cells["unit"])
                yield [
                    value.measurand.label,
                    f"{_signed(format(cells['value'], 'f'))} {unit}",
                    f"U = {cells['U']:f} {unit}".strip() + f".  k = {cells['k']:f}.",
                ]
