"""The results of a Digital Calibration Certificate: points, values, further tables and budgets."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from labcal.model.measurand import FREQUENCY, Measurand
from labcal.model.presentation import Column
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.reports.budget_tables import ASSUMED_SHARE, ShownBudget, budgets_of, origin_text
from labcal.reports.certificate import Certificate
from labcal.reports.dcc_elements import SI, D, Expanded, Number, real, real_list, ref_type, text
from labcal.reports.grid import Grid, Row
from labcal.reports.point_table import DISTORTION, magnitude_name
from labcal.reports.probability import stated_probability

_DECISIONS = {"pass": "pass", "fail": "fail", "undecided": "noPass"}


def results(certificate: Certificate) -> Iterator[Any]:
    result, layout = certificate.result, certificate.layout
    if layout.points and result.measurand:
        for channel in result.channels:
            yield _channel(result, result.measurand, layout.points, channel)
    if layout.values:
        yield D.result(text("name", "Values"), D.data(*_values(result, layout.values)))
    if not result.items:
        yield D.result(text("name", "Result"), D.data(text("text", "Nothing has a value.")))
    for grid in layout.tables:
        yield D.result(text("name", grid.title), D.data(_table(grid)), refType="labcal_table")
    if budgets := list(_budgets(certificate.unrounded)):
        yield D.result(
            text("name", "Uncertainty budgets"), D.data(*budgets), refType="labcal_budget"
        )


def _channel(result: Result, measurand: Measurand, table: Grid, channel: str) -> Any:
    name = text("name", channel)
    rows = [
        {**row, "point": point}
        for row, point in zip(table.rows, result.points, strict=True)
        if row["channel"] == channel and "magnitude" in row
    ]
    if not rows:
        return D.result(name, D.data(text("text", "No point has a value.")))
    # The columns of a list have one length, so points without a phase get a list of their own.
    kinds = ([row for row in rows if ("phase_deg" in row) == phased] for phased in (True, False))
    return D.result(
        name,
        text("description", measurand.label),
        D.data(*(_points(result, measurand, some) for some in kinds if some)),
        **ref_type(measurand.dcc_result_type),
    )


def _points(result: Result, measurand: Measurand, rows: Sequence[Row]) -> Any:
    def column(key: str) -> list[Any]:
        return [row.get(key) for row in rows]

    relative, axis = column("U_magnitude_percent"), result.axis
    absolute = [
        Expanded(
            abs(row["magnitude"] * row["U_magnitude_percent"] / 100).normalize(),
            row["k"],
            stated_probability(row["point"].probability("magnitude")),
        )
        for row in rows
    ]
    magnitude = D.quantity(
        text("name", magnitude_name(measurand)),
        real_list(column("magnitude"), measurand.shown[1], absolute),
        D.relativeUncertainty(
            D.relativeUncertaintyXmlList(
                SI.valueXMLList(" ".join(f"{each:f}" for each in relative)),
                SI.unitXMLList(r"\percent"),
            )
        ),
        **ref_type(measurand.dcc_type),
    )
    if all(column("conformity")):
        decisions = D.conformityXMLList(" ".join(_DECISIONS[each] for each in column("conformity")))
        magnitude.append(D.measurementMetaData(D.metaData(decisions, refType="basic_conformity")))
    elif decided := [row for row in rows if row["conformity"]]:  # a list could have no gaps
        words = "; ".join(f"{row['at']:f} {axis.unit}: {row['conformity']}" for row in decided)
        statement = D.metaData(text("declaration", words), refType="basic_conformity")
        magnitude.append(D.measurementMetaData(statement))
    index = ref_type(axis.dcc_type, "basic_nominalValue basic_tableIndex0")
    quantities = [
        D.quantity(text("name", axis.name), real_list(column("at"), axis.unit), **index),
        magnitude,
    ]
    if result.has_frequency_apart:
        frequencies = real_list(column("frequency_hz"), FREQUENCY.unit)
        quantities.append(
            D.quantity(text("name", FREQUENCY.name), frequencies, refType=FREQUENCY.dcc_type)
        )
    if "phase_deg" in rows[0]:
        expanded = [
            Expanded(
                row["U_phase_deg"],
                row["k_phase"],
                stated_probability(row["point"].probability("phase")),
            )
            for row in rows
        ]
        phases = real_list(column("phase_deg"), "deg", expanded)
        name = text("name", "Phase, output minus input")
        quantities.append(D.quantity(name, phases, **ref_type(measurand.dcc_phase_type)))
    quantities += [
        D.quantity(
            text("name", c.heading), real_list(column(c.key), c.unit), **ref_type(c.dcc_type)
        )
        for c in measurand.details
        if all(isinstance(cell, Decimal) for cell in column(c.key))
    ]
    if any(DISTORTION.key in row for row in rows):
        name, cells = text("name", DISTORTION.heading), column(DISTORTION.key)
        quantities.append(
            D.quantity(name, real_list(cells, DISTORTION.unit), refType=DISTORTION.dcc_type)
        )
    return D.list(*quantities, refType="basic_1IndexTable")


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
        quantities.append(D.quantity(name, content, **ref_type(column.dcc_type)))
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
                        text("name", name), real(Decimal(f"{shown.scale * u:.3g}"), shown.unit)
                    )
                    for name, u in [*rows, ("Combined", budget.u)]
                ),
                D.quantity(
                    text("name", ASSUMED_SHARE),
                    real(Decimal(f"{100 * budget.assumed_share:.3g}"), "%"),
                    refType="labcal_assumedShare",
                ),
            )


def _subject(result: Result, shown: ShownBudget) -> str:
    name = result.name_of(shown.item)
    return name if isinstance(shown.item, Value) else f"the {shown.quantity.lower()} at {name}"
