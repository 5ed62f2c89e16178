"""The certificate as PDF/A. The template is fixed, and users' text reaches it only as data."""

import json
import re
import shutil
import tempfile
from collections.abc import Sequence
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
from labcal.reports.budget_plot import budget_plots
from labcal.reports.budget_tables import budget_summaries
from labcal.reports.certificate import Certificate
from labcal.reports.figures import budget_figure, plot_figure, save_figure
from labcal.reports.grid import Grid
from labcal.reports.headline import headlines, signed
from labcal.reports.notes import notes
from labcal.reports.result_plot import flag_marks
from labcal.units import pretty

_DENSITIES = (1, 0.88, 0.76, 1.1)  # of plots and spacing, in the order in which they are tried
_LEAST_FILL = 0.3  # of the last page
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
        document = _document(certificate) | _draw_plots(certificate, folder)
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
            data = _typeset(template, fonts, document)
        except typst.TypstError as error:
            raise InputError(_explained(str(error))) from None
    path.write_bytes(data)


def _typeset(template: Path, fonts: list[str], document: dict[str, Any]) -> bytes:
    """More tightly or more loosely, if the last page would be nearly empty."""
    fills = {}
    for density in _DENSITIES:
        inputs = {"document": json.dumps(document), "density": str(density)}
        compiler = typst.Compiler(str(template), font_paths=fonts, sys_inputs=inputs)
        fills[compiler] = float(compiler.query("<fill>", field="value", one=True))
        if fills[compiler] >= _LEAST_FILL:
            break
    data = max(fills, key=fills.__getitem__).compile(format="pdf", pdf_standards="a-3b")
    assert isinstance(data, bytes)
    return data


def _draw_plots(certificate: Certificate, folder: Path) -> dict[str, Any]:
    """Returns the document's keys for them."""
    layout, plots = certificate.layout, list(certificate.layout.plots)
    main = [plots.pop(0)] if layout.points else []
    if len(certificate.result.points) < 2:  # the table says all that it would
        main = []
    marks = flag_marks(certificate.result)
    figures = {
        "main_plots": [(plot, plot_figure(plot, marks=marks)) for plot in main],
        "plots": [(plot, plot_figure(plot)) for plot in plots],
        "budget_plots": [(p, budget_figure(p)) for p in budget_plots(certificate.unrounded)],
    }
    found: dict[str, Any] = {key: [] for key in figures}
    for key, some in figures.items():
        for number, (plot, figure) in enumerate(some):
            save_figure(figure, folder / (name := f"{key}-{number}.svg"))
            found[key].append({"title": plot.title, "file": name})
    return found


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
        return "∞" if text == "inf" else signed(text)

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


def _with_both_decisions(grid: Grid, points: Sequence[Point]) -> Grid:
    """Where one decision would not tell which quantity it is of."""
    pairs = [(point.conformity_magnitude, point.conformity_phase) for point in points]
    if all(len(set(pair)) == 1 for pair in pairs) or not any(phase for _, phase in pairs):
        return grid
    grid = grid.without("conformity")
    for quantity, cells in zip(("magnitude", "phase"), zip(*pairs, strict=True), strict=True):
        if any(cells):
            grid = grid.with_column(Column(f"{quantity} decision", "Decision", quantity), cells)
    return grid


def _equipment(certificate: Certificate) -> dict[str, Any]:
    rows = [
        {
            "Instrument": each.name,
            "Serial number": each.serial,
            "Certificate": "\n".join(filter(None, [each.certificate_number, each.calibrated_by])),
            "Calibrated": str(each.calibration_date or ""),
            "Calibration due": str(each.calibration_due or "not stated"),
        }
        for each in certificate.equipment
    ]
    keys = [key for key in (rows[0] if rows else ()) if any(row[key] for row in rows)]
    return _table(Grid("", [Column(key, key) for key in keys], rows))


def _document(certificate: Certificate) -> dict[str, Any]:
    result, laboratory, layout = certificate.result, certificate.laboratory, certificate.layout
    conditions = {
        column.heading: f"{' to '.join(dict.fromkeys(map(column.text, ends)))} {column.unit}"
        for column, *ends in certificate.conditions()
    }
    points = layout.points and _with_both_decisions(layout.points, result.points)
    return {
        "paper": laboratory.paper if laboratory else "a4",
        "laboratory": laboratory.name if laboratory else "",
        "address": "\n".join(filter(None, [laboratory.address, laboratory.accreditation]))
        if laboratory
        else "",
        "signatory": laboratory.signatory if laboratory else "",
        "approver": certificate.approval and certificate.approval.by,
        "is_signed": bool(certificate.approval and certificate.approval.is_signed),
        "issued": str(certificate.issued),
        "amendment": wording.amendment(certificate),
        "logo": None,
        "number": certificate.particulars.number,
        "marks": certificate.marks,
        "simulated": wording.SIMULATED if result.simulated else None,
        "missing": certificate.missing(),
        "identification": wording.identification(certificate),
        "headline": headlines(certificate),
        "decision": wording.decision(certificate),
        "statements": [
            *([laboratory.traceability] if laboratory else []),
            wording.uncertainty(certificate),
            wording.validity(certificate),
        ],
        "equipment": _equipment(certificate),
        "waivers": wording.waivers(certificate),
        "conditions": conditions | wording.mounting(certificate),
        "conventions": wording.conventions(certificate),
        "results": [
            _table(_with_validity(grid, items))
            for grid, items in ((points, result.points), (layout.values, result.values))
            if grid
        ],
        "tables": [_table(grid) for grid in layout.tables],
        "corrections": layout.corrections and _table(layout.corrections),
        "notes": notes(certificate),
        "about_corrections": wording.CORRECTIONS,
        "about_budgets": wording.ORIGINS,
        "provenance": {"Raw data, SHA-256": result.raw_sha256, "Software": result.software},
        "budgets": [_table(grid) for grid in budget_summaries(certificate.unrounded)],
    }
