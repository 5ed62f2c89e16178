"""The results of a Digital Calibration Certificate: points, values, further tables and budgets."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from labcal.model.measurand import FREQUENCY, Measurand
from labcal.model.presentation import Column
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.reports import wording
from labcal.reports.budget_tables import (
    ASSUMED_SHARE,
    MOST_DOF,
    ShownBudget,
    budgets_of,
    origin_text,
    rounded_size,
)
from labcal.reports.certificate import Certificate
from labcal.reports.dcc_conformity import decisions
from labcal.reports.dcc_elements import SI, D, Expanded, Number, real, real_list, ref_type, text
from labcal.reports.grid import Grid
from labcal.reports.places import name_of
from labcal.reports.point_table import DISTORTION, JUDGED, magnitude_name
from labcal.reports.probability import stated_probability
from labcal.reports.stated_tables import uncertainty_of


def results(certificate: Certificate) -> Iterator[Any]:
    result, layout = certificate.result, certificate.layout
    if layout.points and result.measurand:
        for channel in result.channels:
            yield _channel(certificate, result.measurand, layout.points, channel)
    if layout.values:
        yield D.result(text("name", "Values"), D.data(*_values(result, layout.values)))
    if not result.items:
        yield D.result(text("name", "Result"), D.data(text("text", "Nothing has a value.")))
    for grid in layout.tables:
        yield D.result(text("name", grid.title), D.data(_table(grid)), refType="labcal_table")
    if corrections := layout.corrections:
        yield D.result(
            text("name", corrections.title),
            text("description", wording.CORRECTIONS),
            D.data(_table(corrections)),
            refType="labcal_corrections",
        )
    if budgets := list(_budgets(certificate.unrounded)):
        yield D.result(
            text("name", "Uncertainty budgets"),
            text("description", wording.ORIGINS),
            D.data(*budgets),
            refType="labcal_budget",
        )


def _channel(certificate: Certificate, measurand: Measurand, table: Grid, channel: str) -> Any:
    name = text("name", channel if len(certificate.result.channels) > 1 else measurand.label)
    rows = {
        at: row
        for at, row in enumerate(table.rows)
        if row["channel"] == channel and "magnitude" in row
    }
    if not rows:
        return D.result(name, D.data(text("text", "No point has a value.")))
    # The columns of a list have one length, so points without a phase get a list of their own.
    kinds = ([at for at in rows if ("phase_deg" in rows[at]) == phased] for phased in (True, False))
    return D.result(
        name,
        text("description", measurand.label),
        D.data(*(_points(certificate, measurand, table, some) for some in kinds if some)),
        **ref_type(measurand.dcc_result_type),
    )


def _relative(percent: Sequence[Number]) -> Any:
    return D.relativeUncertainty(
        D.relativeUncertaintyXmlList(
            SI.valueXMLList(" ".join("NaN" if each is None else f"{each:f}" for each in percent)),
            SI.unitXMLList(r"\percent"),
        )
    )


def _points(
    certificate: Certificate, measurand: Measurand, table: Grid, places: Sequence[int]
) -> Any:
    result, axis = certificate.result, certificate.result.axis
    rows, points = [table.rows[at] for at in places], [result.points[at] for at in places]

    def column(key: str) -> list[Any]:
        return [row.get(key) for row in rows]

    def plain(c: Column) -> Any:
        numbers = real_list(column(c.key), c.unit)
        return D.quantity(text("name", c.heading), numbers, **ref_type(c.dcc_type))

    absolute = [
        Expanded(
            abs(row["magnitude"] * row["U_magnitude_percent"] / 100).normalize(),
            row["k"],
            stated_probability(point.probability("magnitude")),
        )
        for row, point in zip(rows, points, strict=True)
    ]
    index = ref_type(axis.dcc_type, "basic_nominalValue basic_tableIndex0")
    quantities = [
        D.quantity(text("name", axis.name), real_list(column("at"), axis.unit), **index),
        D.quantity(
            text("name", magnitude_name(measurand)),
            real_list(column("magnitude"), measurand.shown[1], absolute),
            _relative(column("U_magnitude_percent")),
            *decisions(certificate, places, "magnitude"),
            **ref_type(measurand.dcc_type),
        ),
    ]
    if result.has_frequency_apart:
        frequencies = real_list(column("frequency_hz"), FREQUENCY.unit)
        quantities.append(
            D.quantity(text("name", FREQUENCY.name), frequencies, refType=FREQUENCY.dcc_type)
        )
    if "phase_deg" in rows[0]:
        expanded = [
            Expanded(row["U_phase_deg"], row["k_phase"], stated_probability(p.probability("phase")))
            for row, p in zip(rows, points, strict=True)
        ]
        quantities.append(
            D.quantity(
                text("name", "Phase, output minus input"),
                real_list(column("phase_deg"), "deg", expanded),
                *decisions(certificate, places, "phase"),
                **ref_type(measurand.dcc_phase_type),
            )
        )
    details = [c for c in measurand.details if table.column(c.key)]
    whole = [c for c in details if all(isinstance(cell, Decimal) for cell in column(c.key))]
    quantities += map(plain, whole)
    if any(DISTORTION.key in row for row in rows):
        quantities.append(plain(DISTORTION))
    about = []
    derived = [plain(c) for c in map(table.column, ("deviation_percent", JUDGED)) if c]
    # With words or gaps, they are no columns that a program could rely on.
    if others := [c.model_copy(update={"dcc_type": ""}) for c in details if c not in whole]:
        derived.append(_table(Grid("", others, rows)))
    if derived:
        about.append(D.metaData(text("name", "Additional information"), D.data(*derived)))
    if any(point.doubtful for point in points):
        valid = D.validXMLList(" ".join("false" if p.doubtful else "true" for p in points))
        about.append(D.metaData(text("name", "Valid"), valid, refType="labcal_validPoints"))
    more = [D.measurementMetaData(*about)] if about else []
    return D.list(*quantities, *more, refType="basic_1IndexTable")


def _values(result: Result, table: Grid) -> Iterator[Any]:
    for value, row in zip(result.values, table.rows, strict=True):
        content = text("noQuantity", "It has no value.")
        if "value" in row:
            expanded = Expanded(row["U"], row["k"], stated_probability(value.probability()))
            content = real(row["value"], row["unit"], expanded)
        name = text("name", f"{row['quantity']} {row['symbol']}")
        yield D.quantity(name, content, **ref_type(value.measurand.dcc_type))


def _number(column: Column, cell: object) -> Number:
    shown = column.text(cell)
    return None if shown == column.text(None) else Decimal(shown)


def _table(grid: Grid) -> Any:
    quantities = []
    for column in grid.columns:
        cells = [row.get(column.key) for row in grid.rows]
        if all(
            c is None or (isinstance(c, int | float | Decimal) and not isinstance(c, bool))
            for c in cells
        ):
            content = real_list([_number(column, cell) for cell in cells], column.unit)
        else:
            content = D.noQuantity(
                *(D.content(column.text(cell) or "-", lang="en") for cell in cells)
            )
        name = text("name", column.heading or "Row")
        of_it, is_relative = uncertainty_of(grid, column) or (column, False)
        more = []
        if is_relative and of_it.unit == "%":
            more.append(_relative([_number(of_it, row.get(of_it.key)) for row in grid.rows]))
        quantities.append(D.quantity(name, content, *more, **ref_type(column.dcc_type)))
    return D.list(*quantities)


def _budgets(result: Result) -> Iterator[Any]:
    """Each row's contribution, as a standard uncertainty."""
    for item in result.items:
        for shown in budgets_of(result, item):
            budget = shown.budget
            rows = [
                (
                    f"{c.source} (Type {c.type}, {c.distribution}, {origin_text(c)})",
                    abs(c.contribution),
                )
                for c in budget.components
            ]
            yield D.list(
                text("name", f"Standard uncertainties of {_subject(result, shown)}"),
                *(
                    D.quantity(
                        text("name", name),
                        real(rounded_size(shown.scale * u, shown.scale * budget.u), shown.unit),
                    )
                    for name, u in [*rows, ("Combined", budget.u)]
                ),
                D.quantity(
                    text("name", "Degrees of freedom"),
                    real(Decimal(round(budget.dof)), "1")
                    if budget.dof and budget.dof < MOST_DOF
                    else text("noQuantity", "infinite"),
                ),
                D.quantity(
                    text("name", ASSUMED_SHARE),
                    real(Decimal(f"{100 * budget.assumed_share:.1f}"), "%"),
                    refType="labcal_assumedShare",
                ),
            )


def _subject(result: Result, shown: ShownBudget) -> str:
    name = name_of(result, shown.item)
    return name if isinstance(shown.item, Value) else f"the {shown.quantity.lower()} at {name}"
