"""Budget tables."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from labcal.readers import numbers
from labcal.readers.budget_divisors import EXPANDED, HALF_WIDTH, spread
from labcal.readers.budget_totals import check_total, has_name_of_total, is_plainly_no_source
from labcal.readers.budget_units import WrittenRow, in_one_unit
from labcal.readers.column_titles import COVERAGE_FACTOR, NU, UNCERTAINTY, Title, Vocabulary
from labcal.readers.named_table import Entry, conversion, read_entries
from labcal.settings import validate
from labcal.uncertainty.budget import LabRow
from labcal.units import FRACTION

_OF_VALUES = ("value_name", "value_unit")
_BESIDE_VALUE = ("uncertainty", "standard")
_INFINITE = ("infinite", "infty", "inf.", "oo")


def _settle(titles: Sequence[Title], names: list[str]) -> None:
    if "source" not in names and "quantity" in names:  # as the GUM titles its inputs
        names[names.index("quantity")] = "source"
    for name in _BESIDE_VALUE:
        if "value" not in names:
            names[:] = ["value" if each == name else each for each in names]
        while names.count(name) > 1:  # one is enough to check the value
            names[names.index(name, names.index(name) + 1)] = ""


_VOCABULARY = Vocabulary(
    {
        "source": (
            "sources?of(uncertainty|error)|(uncertainty|error)(source|component)s?|sources",
            "components?|(input|influence)quantity(xi)?|quantityxi",
            "description|name",
        ),
        "standard": (f"(relative|rel)?(standard|std){UNCERTAINTY}(u(xi?)?)?", "(?-i:u)(xi?)?"),
        "uncertainty": (f"{HALF_WIDTH}|{EXPANDED}|(relative|rel)?{UNCERTAINTY}(value)?",),
        "distribution": ("(probability|prob|assumed)?(distribution|distr?)(type)?|pdf",),
        "divisor": ("div|divider",),
        "k": (COVERAGE_FACTOR,),
        "sensitivity": ("(sensitivity|sens)(coefficient|coeff?|factor)?(ci?)?|ci?",),
        "dof": (
            f"(effective)?(deg(rees?)?(of)?freedom|dof|df)([v{NU}](i|eff)?)?",
            f"([v{NU}]|nu)(i|eff)?",
        ),
        "type": ("evaluationtype|typeofevaluation|typeab",),
        "unit": ("units",),
    },
    _settle,
    not_read=".*contribution.*|estimate.*|description|comments?",
)


def read_budget(path: Path, *, for_a_run: bool = False) -> list[LabRow]:
    """`for_a_run` gives the rows of points as fractions and degrees, whatever the titles say."""
    text = ("distribution", "type", "correlated", "quantity")
    entries = read_entries(
        path,
        required=("source", "value"),
        optional=(*text, "k", "sensitivity", "correction", "from_hz", "to_hz", "dof"),
        text=("source", *text, "unit", *_OF_VALUES),
        rare=(*_OF_VALUES, *_BESIDE_VALUE, "divisor", "unit"),
        vocabulary=_VOCABULARY,
    )
    written, after_total = [], False
    for entry in entries:
        if is_plainly_no_source(entry, after_total=after_total):
            after_total = True
        else:
            written.append(_written(entry))
            after_total = has_name_of_total(entry) and len(written) > 1
    if not written:
        raise entries[0].error("the table has totals and no sources. Add them.")
    sources: list[LabRow] = []
    for each, row in zip(written, in_one_unit(written, for_a_run=for_a_run), strict=True):
        if sources and has_name_of_total(each.entry):
            check_total(each.entry, row, sources)
        else:
            sources.append(row)
    return sources


def _written(entry: Entry) -> WrittenRow:
    column = "standard" if entry.has("standard") and not entry.has("value") else "value"
    source, value = entry.text("source"), entry.as_written(column)
    distribution, k, factor = spread(entry, column)
    given: dict[str, Any] = {
        "source": source,
        "value": value * factor,
        "distribution": distribution,
        "k": k,
        "correlated": entry.yes("correlated", default=True),
        "quantity": entry.text("quantity").lower() if entry.has("quantity") else "magnitude",
    }
    given |= {name: entry.number(name) for name in ("from_hz", "to_hz") if entry.has(name)}
    given |= {n: entry.as_written(n) for n in ("sensitivity", "correction") if entry.has(n)}
    if entry.has("value_name") or entry.has("value_unit"):
        given["value_name"] = entry.text("value_name")
        given["quantity"] = given["quantity"] if entry.has("quantity") else "value"
        given["value_unit"] = _value_unit(entry, column)
    if entry.has("type"):
        given["type"] = entry.text("type").upper().removeprefix("TYPE ")
    is_finite = entry.has("dof") and entry.text("dof").lower() not in _INFINITE
    if is_finite and (dof := entry.number("dof", finite=False)) != math.inf:
        given["dof"] = dof
    row = validate(LabRow, given, f"{entry.table.grid.path}: line {entry.line.number}")
    written = WrittenRow(entry, column, row)
    for name in _BESIDE_VALUE:
        if name != column and entry.has(name) and numbers.looks_numeric(_bare(entry, name)):
            _check_value_against(written, name)
    return written


def _bare(entry: Entry, name: str) -> str:
    return entry.line.cell(entry.columns[name])


def _value_unit(entry: Entry, column: str) -> str:
    written = {entry.unit(column), entry.unit_of_cell(column)}
    if entry.has("value_unit"):
        written.add(entry.text("value_unit"))
    elif entry.has("unit") and not any(written):
        written.add(entry.text("unit"))
    if len(written - {""}) > 1:
        raise entry.error(f"the row is in {' and '.join(sorted(written - {''}))}. Give one unit.")
    return max(written)


def _check_value_against(written: WrittenRow, name: str) -> None:
    """In the GUM's layout, "value" is the input's estimate, and its uncertainty is beside it."""
    entry, column, row = written
    stated, unit = entry.as_written(name), entry.unit_of_cell(name) or entry.unit(name)
    sizes = [row.u] if name == "standard" else [row.u, 2 * row.u, entry.as_written(column)]
    sizes += [size * abs(row.sensitivity) for size in sizes]
    scales = {1.0, conversion(written.unit or FRACTION, unit or FRACTION) or 1}
    scales.add(conversion(FRACTION, unit) or 1)
    rounding = numbers.last_digit(_bare(entry, name), entry.table.decimal_mark)
    if stated:
        rounding = min(rounding, stated / 2)
    if not any(abs(a * b - stated) <= rounding + 0.05 * stated for a in sizes for b in scales):
        value, other = entry.title(column).written, entry.title(name).written
        raise entry.error(
            f"'{value}' and '{other}' do not agree. If '{value}' is the input's estimate, title "
            f"it 'estimate'. If it is the uncertainty, correct or remove '{other}'."
        )
