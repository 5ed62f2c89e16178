"""The columns of a comparison's tables, and the result in one row."""

from collections.abc import Sequence
from pathlib import Path

from labcal.readers.column_titles import (
    ANY_UNCERTAINTY,
    COVERAGE_FACTOR,
    FREQUENCY,
    MAGNITUDE,
    PHASE,
    Title,
    Vocabulary,
    is_unit,
)
from labcal.readers.coverage import coverage_factor
from labcal.readers.named_table import Entry, conversion, read_entries
from labcal.readers.table import folded
from labcal.units import FRACTION

_TEXT = ("lab", "exclude", "unit", "status")
_SYNONYMS = {
    "point": (FREQUENCY,),
    "value": (f"result|(measured|reported)value|{MAGNITUDE}{{1,2}}|{PHASE}{{1,2}}",),
}


def _settle(titles: Sequence[Title], names: list[str]) -> None:
    """Keeps one column of uncertainties where a table has several kinds."""
    own = [at for at, name in enumerate(names) if name in ("U", "U_percent")]
    if any(titles[at].words == "U" for at in own):
        for at in own:
            if titles[at].words == "u":
                names[at] = ""
    if not own:
        others = [at for at, title in enumerate(titles) if title.matches(ANY_UNCERTAINTY)]
        for at in [at for at in others if not titles[at].is_standard] or others:
            names[at] = "U"


_RESULTS = Vocabulary(
    {
        **_SYNONYMS,
        "lab": ("(laboratory|lab)(name|code|id)?", "nmi", "participant", "institute"),
        "k": (COVERAGE_FACTOR,),
        "unit": ("units",),
        "exclude": ("excluded",),
    },
    _settle,
    not_read=ANY_UNCERTAINTY,
)


def read_results(path: Path) -> list[Entry]:
    optional = ("U", "U_percent", "k", *_TEXT)
    return read_entries(
        path, ("point", "value"), optional, _TEXT, several_sheets=True, vocabulary=_RESULTS
    )


def read_stability(path: Path) -> list[Entry]:
    required = ("point", "date", "value")
    return read_entries(path, required, (), ("date",), vocabulary=Vocabulary(_SYNONYMS))


def stability_value(entry: Entry, default_unit: str, wanted: str) -> float:
    """The pilot's value in the comparison's unit. `default_unit` holds if it states none."""
    unit = entry.unit_of_cell("value") or entry.unit("value")
    if not (is_unit(unit) and wanted):
        return entry.as_written("value") * (conversion(default_unit, wanted) or 1)
    if (factor := conversion(unit, wanted)) is None:
        raise entry.error(f"value: it is in {unit}. Give it in {wanted}, as the results are.")
    return entry.as_written("value") * factor


def result_of(entry: Entry) -> tuple[float, float, str]:
    """The value, its standard uncertainty, and the unit of both."""
    if entry.has("U") == entry.has("U_percent"):
        raise entry.error("give either U or U_percent.")
    name = "U" if entry.has("U") else "U_percent"
    k = coverage_factor(entry, name, entry.number("k") if entry.has("k") else None)
    if k is None:
        raise entry.error("k: missing. Give the coverage factor of U.")
    unit, in_cell = entry.unit("value"), entry.unit_of_cell("value")
    unit = entry.text("unit") if entry.has("unit") else unit or in_cell
    if in_cell and conversion(in_cell, unit) != 1:
        raise entry.error(f"the value is in {in_cell} and in {unit}. Give one unit.")
    if not unit and (title := entry.title("value")).matches(f"{PHASE}{{1,2}}"):
        raise entry.error(
            f"'{title.written}' may be in degrees or in radians. Put the unit in its title."
        )
    value = entry.as_written("value")
    expanded = _in_unit_of_value(entry, name, value, unit)
    if min(expanded, k) <= 0:
        raise entry.error("U and k must be above zero. Correct them.")
    return value, expanded / k, unit


def _in_unit_of_value(entry: Entry, name: str, value: float, unit: str) -> float:
    title = entry.title(name)
    if name == "U_percent" and folded(title.written).startswith("u_percent"):
        return abs(value) * entry.number(name) / 100
    written, own = entry.as_written(name), entry.unit_of_cell(name) or title.unit
    if not own and title.matches("rel.*"):
        raise entry.error(f"'{title.written}' may be a fraction or in %. Put that in its title.")
    if own == "%" == unit:
        raise entry.error(
            f"'{title.written}' may be in the value's unit, %, or a percentage of the value. "
            "Title it U for the first, or U_percent for the second."
        )
    if not own or own.lower() == unit.lower():
        return written * (conversion(own, unit) or 1)
    if relative := conversion(own, FRACTION):
        if own != "relative" and unit != FRACTION and conversion(unit, FRACTION):
            raise entry.error(f"U is in {own}, and the value in {unit}. Give both one unit.")
        return abs(value) * written * relative
    factor = conversion(own, unit or "deg")
    if factor is None or (not unit and factor != 1):
        raise entry.error(
            f"U is in {own}, and the value is not said to be. Give both one unit, or use U_percent."
        )
    return written * factor
