"""Bringing the rows of a budget table to one unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from labcal.readers.column_titles import is_unit
from labcal.readers.named_table import Entry, conversion
from labcal.uncertainty.budget import LabRow
from labcal.units import FRACTION, known_unit


class WrittenRow(NamedTuple):
    """A row with its numbers as the table has them."""

    entry: Entry
    column: str  # that gave the value
    row: LabRow

    @property
    def cell_unit(self) -> str:
        return self.entry.unit_of_cell(self.column)

    @property
    def title_unit(self) -> str:
        unit = self.entry.unit(self.column)
        return unit if is_unit(unit) else ""

    @property
    def unit(self) -> str:
        """Beside a title with a unit, the column `unit` is that of the input's estimate."""
        beside = self.entry.text("unit") if self.entry.has("unit") else ""
        if self.title_unit and conversion(beside, self.title_unit) not in (None, 1):
            raise self.entry.error(f"the row is in {self.title_unit} and {beside}. Give one unit.")
        return self.cell_unit or self.title_unit or beside

    @property
    def has_sensitivity(self) -> bool:
        return abs(self.row.sensitivity) != 1


def in_one_unit(rows: Sequence[WrittenRow], *, for_a_run: bool) -> list[LabRow]:
    """In fractions and degrees for a run, and else in the unit of the table."""
    converted = []
    for each in rows:
        budget = [other for other in rows if other.row.quantity == each.row.quantity]
        if each.row.value_name:
            converted.append(_of_a_value(each, for_a_run))
        else:
            of_run = "deg" if each.row.quantity == "phase" else FRACTION
            wanted = of_run if for_a_run else _table_unit(budget)
            converted.append(_converted(each, wanted, budget, for_a_run))
    return converted


def _table_unit(rows: Sequence[WrittenRow]) -> str:
    if all(conversion(each.cell_unit, FRACTION) for each in rows):
        return FRACTION
    if titled := next((each.title_unit for each in rows if each.title_unit), ""):
        return titled
    direct = [each for each in rows if each.unit and not each.has_sensitivity]
    direct = direct or [each for each in rows if conversion(each.unit, FRACTION)]
    if not direct:
        return ""
    is_one_unit = all(each.unit == direct[0].unit and not each.cell_unit for each in direct)
    return FRACTION if conversion(direct[0].unit, FRACTION) and not is_one_unit else direct[0].unit


def _own_unit(entry: Entry, name: str) -> str:
    return (entry.unit_of_cell(name) or entry.unit(name)) if entry.has(name) else ""


def _of_a_value(written: WrittenRow, for_a_run: bool) -> LabRow:
    """The analysis converts it from its `value_unit`."""
    entry, _, row = written
    if for_a_run:
        _refuse_scaled_sensitivity(entry)
    if (unit := _own_unit(entry, "correction")) not in ("", row.value_unit):
        raise entry.error(f"correction: it is in {unit}. Give it in {row.value_unit}.")
    return row


def _refuse_scaled_sensitivity(entry: Entry) -> None:
    if re.match(r"%|ppm|dB|[mu\u00b5\u03bc]?rad", unit := _own_unit(entry, "sensitivity")):
        raise entry.error(
            f"sensitivity: {unit} does not fit the value's unit. Give the value the unit that "
            "it is divided by, or give fractions or degrees."
        )


def _converted(
    written: WrittenRow, wanted: str, budget: Sequence[WrittenRow], for_a_run: bool
) -> LabRow:
    entry, _, row = written
    _refuse_sensors_sensitivity(written, wanted)
    over, _, under = _own_unit(entry, "sensitivity").partition("/")
    to_result, to_input = conversion(over, wanted), conversion(written.unit, under)
    if to_result and to_input:
        of_value, of_sensitivity = to_input, to_result
    else:
        if for_a_run or wanted == FRACTION:
            _refuse_scaled_sensitivity(entry)
        of_value, of_sensitivity = _value_factor(written, wanted, budget, for_a_run), 1.0
    # A correction without a unit is in that of its row, if that is a unit of the result.
    unit = _own_unit(entry, "correction")
    if row.correction and is_unit(unit) and wanted:
        of_correction = conversion(unit, wanted)
        if not for_a_run and written.has_sensitivity:
            of_correction = 1  # the table's unit is then that of an input
        if of_correction is None or (not for_a_run and of_correction != 1):
            raise entry.error(f"correction: it is in {unit}. Give it {_in_words(wanted)}.")
    elif to_result and to_input:
        of_correction = to_result
    elif written.cell_unit:
        of_correction = conversion(written.title_unit, wanted) or 1
    else:
        of_correction = of_value
    return row.model_copy(
        update={
            "value": row.value * of_value,
            "sensitivity": row.sensitivity * of_sensitivity,
            "correction": row.correction * of_correction,
        }
    )


def _value_factor(
    written: WrittenRow, wanted: str, budget: Sequence[WrittenRow], for_a_run: bool
) -> float:
    entry, unit = written.entry, written.unit
    factor = conversion(unit, wanted)
    is_relative = conversion(unit, FRACTION)
    if written.has_sensitivity and _own_unit(entry, "sensitivity"):
        return (is_relative or 1) if written.cell_unit else 1  # the sensitivity converts it
    if factor and (factor == 1 or not written.has_sensitivity):
        return factor
    if factor and is_relative:
        for other in budget:
            between = conversion(unit, other.unit) or 1
            if between != 1 and 0.1 < abs(written.row.sensitivity) / between < 10:
                raise entry.error(
                    f"sensitivity: it may or may not convert {unit} to {other.unit}. Give all "
                    "rows in one unit."
                )
        return factor
    # In a table on its own, a coefficient of 1 may well be one of mV per kelvin.
    converts = written.has_sensitivity or (entry.has("sensitivity") and not for_a_run)
    if unit and ((factor and for_a_run) or not converts):
        raise entry.error(f"value: it is in {unit}. Give this row {_in_words(wanted)}.")
    if is_relative and written.cell_unit:
        return is_relative
    if unit or "unit" in entry.columns:
        _refuse_unknown_scale(written, wanted, budget)
    return 1


def _refuse_unknown_scale(written: WrittenRow, wanted: str, budget: Sequence[WrittenRow]) -> None:
    """Beside rows in %, a coefficient of 0.02 may be 0.02 % or 2 % for each kelvin."""
    for other in budget:
        is_scaled = conversion(other.unit, wanted) not in (None, 1)
        if is_scaled and (conversion(other.unit, FRACTION) or not other.has_sensitivity):
            remedy = "Fill in its unit, or 1 for a fraction."
            if written.unit:
                remedy = (
                    f"Write the sensitivity with its unit, such as {other.unit}/{written.unit}."
                )
            raise written.entry.error(
                f"this row may give its result in {other.unit}, as line {other.entry.line.number} "
                f"does, or {_in_words(wanted)}. {remedy}"
            )


def _refuse_sensors_sensitivity(written: WrittenRow, wanted: str) -> None:
    unit = _own_unit(written.entry, "sensitivity")
    known = known_unit(unit) if is_unit(unit) else None
    is_of_sensor = known and re.match(r"[VCA]/\(?(m|rad)", known.si)
    if is_of_sensor and (conversion(wanted, FRACTION) or conversion(written.unit, FRACTION)):
        raise written.entry.error(
            f"sensitivity: in {unit}, it may be the sensor's sensitivity or a sensitivity "
            "coefficient. Rename the column, or give coefficients for a relative result."
        )


def _in_words(unit: str) -> str:
    return {FRACTION: "as a fraction", "deg": "in degrees"}.get(unit, f"in {unit}")
