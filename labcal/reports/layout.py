"""A result laid out once. Terminal, window, PDF, workbook, CSV and DCC render this."""

from typing import NamedTuple

from labcal.model.presentation import Column, Plot
from labcal.model.result import Result
from labcal.model.truth import Truth
from labcal.reports import point_table, value_tables
from labcal.reports.grid import Grid
from labcal.reports.result_plot import result_plot
from labcal.reports.stated import as_stated
from labcal.reports.stated_tables import stated_correction, stated_table


class Layout(NamedTuple):
    points: Grid | None
    values: Grid | None
    tables: list[Grid]  # matrices, correlations, and the method's own
    corrections: Grid | None
    plots: list[Plot]


def lay_out(result: Result, truth: Truth | None = None) -> Layout:
    """For the terminal and the window."""
    layout = lay_out_stated(as_stated(result), per_g=False, for_certificate=False)
    if truth and layout.points:
        layout = layout._replace(
            points=point_table.beside_truth(layout.points, result, truth.points)
        )
    if truth and layout.values:
        layout = layout._replace(
            values=value_tables.beside_truth(layout.values, result, truth.values)
        )
    return layout


def lay_out_stated(stated: Result, *, per_g: bool, for_certificate: bool) -> Layout:
    own = [
        Grid.of(table.title, table.columns, stated.tables[table.title])
        for table in stated.table_layouts
        if stated.tables.get(table.title) and (table.in_certificate or not for_certificate)
    ]
    if for_certificate:
        own = [stated_table(grid, stated) for grid in own]
    plots = [result_plot(stated), *stated.plots]
    return Layout(
        point_table.point_table(stated, per_g=per_g),
        value_tables.value_table(stated),
        [*value_tables.matrices(stated), *value_tables.correlations(stated), *own],
        _largest_corrections(stated, to_u=for_certificate),
        [plot for plot in plots if plot.in_certificate or not for_certificate],
    )


def _largest_corrections(result: Result, *, to_u: bool) -> Grid | None:
    """Each kind of correction that does anything, where it does most."""
    found = [
        (abs(c.factor - 1), result.position(p), c, p) for p in result.points for c in p.corrections
    ]
    largest = {
        c.name: (at, c, p) for size, at, c, p in sorted(found, key=lambda f: f[:2]) if size > 1e-9
    }
    columns = [
        Column("name", "Correction"),
        Column("at", "At", result.axis.unit),
        Column.percent("magnitude_rel", "Magnitude"),
        Column.degrees("phase_deg", "Phase"),
        Column.percent("u_magnitude_rel", "u magnitude", 2),
        Column.degrees("u_phase_deg", "u phase", 2),
    ]
    rows = [
        correction.model_dump()
        | {"at": at}
        | (stated_correction(correction, point) if to_u else {})
        for at, correction, point in largest.values()
    ]
    return Grid("Largest correction of each kind", columns, rows) if rows else None


def title(result: Result) -> str:
    parts = [f"{result.sensor['model']}, serial {result.sensor['serial']}: {result.method}"]
    if result.simulated:
        parts.append("SIMULATED")
    if result.revision:
        parts.append(f"revision {result.revision.number}")
    if not result.complete:
        parts.append("INCOMPLETE")
    return " - ".join(parts)


def flag_lines(result: Result) -> list[str]:
    lines = [f"{result.name_of(point)}: {flag}" for point in result.points for flag in point.flags]
    return lines + _value_flag_lines(result)


def _value_flag_lines(result: Result) -> list[str]:
    """A flag that all of several values share is told once."""
    values = result.values
    common = [f for f in values[0].flags if all(f in v.flags for v in values)] if values[1:] else []
    own = [f"{result.name_of(v)}: {f}" for v in values for f in v.flags if f not in common]
    return [f"All values: {flag}" for flag in common] + own
