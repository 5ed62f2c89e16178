"""Tables whose columns are known by name, such as budgets."""

import math
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from difflib import get_close_matches
from pathlib import Path

from labcal.errors import InputError, InputWarning
from labcal.readers import numbers
from labcal.readers.column_titles import Title, Vocabulary, is_unit, own_names, parse_title
from labcal.readers.table import Grid, Line, Table, folded, read_grid
from labcal.readers.workbook import read_sheets
from labcal.units import FRACTION, factor_between, is_listed

_NO_SYNONYMS = Vocabulary()
_UNITS_OF_NAMES = {
    "_hz": "Hz", "_deg": "deg", "_rel": FRACTION, "_percent": "%", "_ugal": "uGal",
    "_hpa": "hPa", "_m": "m", "_m_s2": "m/s^2", "_v": "V",
}  # fmt: skip
_ROOT = re.compile(r"(?i)(?:(\d+)\s*[*·\u00d7]?\s*)?(?:√|sqrt|root)\s*(?:(\d+)|\((\d+)\))")


def conversion(written: str, wanted: str) -> float | None:
    """The factor between two units of a table. None if either is missing or they do not fit."""
    units = [
        FRACTION if unit.lower() in ("relative", "rel") else unit for unit in (written, wanted)
    ]
    return factor_between(*units) if written and wanted else None


@dataclass(frozen=True)
class Entry:
    """One row."""

    table: Table
    line: Line
    columns: Mapping[str, int]
    cell_units: Mapping[int, str]  # by column, where a unit followed the number
    written: Line  # with those units

    def error(self, problem: str) -> InputError:
        return self.table.grid.error(self.line, problem)

    def has(self, name: str) -> bool:
        return name in self.columns and self.line.cell(self.columns[name]) not in ("", "-")

    def text(self, name: str) -> str:
        if not self.has(name):
            raise self.error(f"{name}: the cell is empty. Fill it in, or remove the line.")
        text = " ".join(self.written.cell(self.columns[name]).split())
        text = unicodedata.normalize("NFC", text).translate(numbers.FULL_WIDTH)
        return re.sub(r"^'(?=[=+@-])", "", text)  # the mark that keeps it from being a formula

    def title(self, name: str) -> Title:
        return parse_title(self.table.titles[self.columns[name]])

    def has_own_title(self, name: str) -> bool:
        """Whether the column is titled by its name, and not by a synonym."""
        title = self.title(name)
        return folded(title.name) == folded(name) or own_names([title.written], [name]) == [name]

    def unit(self, name: str) -> str:
        """The unit in the title."""
        return self.title(name).unit

    def unit_of_cell(self, name: str) -> str:
        return self.cell_units.get(self.columns[name], "")

    def as_written(self, name: str, *, finite: bool = True) -> float:
        """The number alone. The caller must honour its unit."""
        value = self.table.number(self.line, self.columns[name])
        if math.isnan(value) or (finite and math.isinf(value)):
            raise self.error(f"{name}: {value} is not a usable number. Fill in the value.")
        return value

    def number(self, name: str, *, finite: bool = True, default_unit: str = "") -> float:
        """In the unit that `name` ends in. `default_unit` holds if title and cell have none."""
        value, in_cell = self.as_written(name, finite=finite), self.unit_of_cell(name)
        title = self.title(name)
        wanted = next((unit for end, unit in _UNITS_OF_NAMES.items() if name.endswith(end)), "")
        if not wanted:
            if in_cell and conversion(in_cell, title.unit) != 1:
                kind = "a percentage" if in_cell == "%" else "a number with a unit"
                raise self.error(
                    f"{name}: {value:g} {in_cell} is {kind}, and this column takes none. Write "
                    "the number alone, or put the unit in the title."
                )
            return value
        unit = in_cell or title.unit
        if not is_unit(unit) and self.has_own_title(name):
            return value  # the name gives the unit, and any brackets hold a remark
        unit = unit or default_unit or ("Hz" if wanted == "Hz" else "")
        if not unit:
            units = "degrees or in radians" if wanted == "deg" else f"{wanted} or in another unit"
            raise self.error(f"'{title.written}' may be in {units}. Put the unit in its title.")
        if (factor := conversion(unit, wanted)) is None:
            raise self.error(f"{title.written}: it is in {unit}. Give it in {wanted}.")
        # 0.007 kHz must be the same frequency as 7 Hz.
        return value if factor == 1 else float(f"{value * factor:.15g}")

    def root(self, name: str) -> float:
        """A number that may be written like sqrt(3) or 2√3."""
        found = _ROOT.fullmatch(self.text(name))
        if found is None:
            return self.number(name)
        return int(found[1] or 1) * math.sqrt(int(found[2] or found[3]))

    def moment(self, name: str) -> datetime:
        text = self.text(name)
        try:
            moment = datetime.fromisoformat(re.sub(r" ?(UTC|Z)$", "Z", text.upper()))
        except ValueError:
            moment = None
        if moment is None or not re.search(r"[Tt ]\d", text):  # a date alone is not midnight
            raise self.error(
                f"{name}: '{text}' is no ISO date with a time. Write it like 2024-05-31T14:00:00Z."
            )
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)

    def yes(self, name: str, default: bool = False) -> bool:
        word = self.text(name).casefold() if self.has(name) else None
        if word in ("yes", "y", "true", "1", "x", "no", "n", "false", "0"):
            return word in ("yes", "y", "true", "1", "x")
        if word is not None:
            raise self.error(f"{name}: '{word}' is neither yes nor no. Write one of them.")
        return default


def read_entries(
    path: Path,
    required: Collection[str],
    optional: Collection[str],
    text: Collection[str],
    *,
    several_sheets: bool = False,
    rare: Collection[str] = (),  # optional too, but no other title is taken for a slip of these
    vocabulary: Vocabulary = _NO_SYNONYMS,
) -> list[Entry]:
    """`text` names the columns that hold no numbers. One warning names unused numeric columns."""
    known = [*required, *optional, *rare]

    def found(line: Line) -> tuple[int, int, int]:
        """How many required columns it has, how many by their own name, and how many in all."""
        names, own = set(vocabulary.names(line.cells, known)), set(own_names(line.cells, known))
        return len(names & set(required)), len(own & set(required)), len(names - {""})

    grids = (
        list(read_sheets(path, percent_signs=True).values())
        if path.suffix.lower() in (".xlsx", ".xlsm")
        else [read_grid(path)]
    )
    headers = [(grid, max(grid.lines[:200], key=found)) for grid in grids]
    # Every sheet that has the columns; or else the nearest miss, for its message.
    fitting = [pair for pair in headers if found(pair[1])[0] == len(required)]
    if any(found(header)[1] == len(required) for _, header in fitting):
        # Beside such a sheet, one that only synonyms make fit may be a summary.
        fitting = [
            (grid, header)
            for grid, header in fitting
            if found(header)[1] == len(required)
            or (several_sheets and found(header)[2] > len(required))
        ]
    pairs = fitting or [max(headers, key=lambda pair: found(pair[1]))]
    if len(pairs) > 1 and not several_sheets:
        sheets = " and ".join(grid.sheet for grid, _ in pairs)
        raise InputError(f"{path}: the sheets {sheets} each hold such a table. Hide all but one.")
    sheets_entries = [
        _entries(*pair, required, optional, text, known, vocabulary) for pair in pairs
    ]
    unused = [title for each in sheets_entries for title in _unused(each[0], vocabulary)]
    if unused:
        message = (
            f"{path}: these columns hold numbers and were not used: "
            f"{', '.join(dict.fromkeys(unused))}. If one should count, give it a title that "
            "labcal knows."
        )
        warnings.warn(message, InputWarning, stacklevel=1)
    return [entry for each in sheets_entries for entry in each]


def refuse_two_spellings(entries: Sequence[Entry], name: str) -> None:
    """FG5-1 and fg5 1 would silently count as two."""
    seen: dict[str, Entry] = {}
    for entry in entries:
        first = seen.setdefault(spelling_key(entry.text(name)), entry)
        if first.text(name) != entry.text(name):
            raise entry.error(
                f"{name}: '{entry.text(name)}' is '{first.text(name)}' on line "
                f"{first.line.number}. Spell it one way, or give the two clearly different names."
            )


def spelling_key(name: str) -> str:
    return re.sub(r"[\s_\u2010-\u2015-]+", "_", name.casefold())


def warn_of_copies(entries: Sequence[Entry]) -> None:
    seen: dict[tuple[str, ...], Entry] = {}
    for entry in entries:
        if (first := seen.setdefault(tuple(entry.written.cells), entry)) is not entry:
            problem = (
                f"it repeats line {first.line.number}, and counts again. If a copy, remove it."
            )
            warnings.warn(str(entry.error(problem)), InputWarning, stacklevel=1)
            return


def _entries(
    grid: Grid,
    header: Line,
    required: Collection[str],
    optional: Collection[str],
    text: Collection[str],
    known: Collection[str],
    vocabulary: Vocabulary,
) -> list[Entry]:
    at = grid.lines.index(header)
    if grid.lines[at + 1 :] and (titled := _with_units(grid, header, grid.lines[at + 1])):
        header, grid = titled, replace(grid, lines=[titled, *grid.lines[at + 2 :]])
    names = vocabulary.names(header.cells, known)
    if missing := [name for name in required if name not in names]:
        raise InputError(
            f"{grid.path} has no column '{missing[0]}'. Its header must name: "
            f"{', '.join(required)}."
        )
    if twice := [name for name in known if names.count(name) > 1]:
        both = [cell for cell, name in zip(header.cells, names, strict=True) if name == twice[0]]
        raise grid.error(
            header,
            f"two columns, '{both[0]}' and '{both[1]}', may each be '{twice[0]}'. Rename or "
            "remove one.",
        )
    rows = list(_rows_under(header, grid))
    is_labcals = vocabulary.is_labcals(header.cells)
    absent = [] if is_labcals else [name for name in optional if name not in names]
    for at, title in enumerate(map(parse_title, header.cells)):
        if not (names[at] or vocabulary.knows(title)):
            # A numeric column is named in a warning anyway, so it must be more alike.
            likeness = 0.7 if _holds_numbers(rows, at) else 0.6
            if close := get_close_matches(folded(title.written), absent, 1, likeness):
                raise grid.error(
                    header,
                    f"unknown column '{title.written}'. Did you mean '{close[0]}'? If not, "
                    "rename it.",
                )
    if not rows:
        raise InputError(f"{grid.path} has a header and no rows. Add them.")
    columns = {name: names.index(name) for name in known if name in names}
    numeric = [at for name, at in columns.items() if name not in text]
    bare = [_without_units(row, numeric) for row in rows]
    table = Table(grid, header.cells, [line for line, _ in bare], numeric)
    return [
        Entry(table, line, columns, units, row)
        for (line, units), row in zip(bare, rows, strict=True)
    ]


def _unused(entry: Entry, vocabulary: Vocabulary) -> list[str]:
    """The titles of the numeric columns that are not read, in the table of this entry."""
    table = entry.table
    if vocabulary.is_labcals(table.titles):
        return []
    return [
        f"'{title}'" if title else f"column {at + 1}"
        for at, title in enumerate(table.titles)
        if at not in entry.columns.values() and _holds_numbers(table.rows, at)
    ]


def _holds_numbers(rows: Sequence[Line], at: int) -> bool:
    cells = [_split_cell(row.cell(at))[0] for row in rows if row.cell(at) not in ("", "-")]
    count = sum(bool(numbers.looks_numeric(cell) or _ROOT.fullmatch(cell)) for cell in cells)
    return count > 0 and 2 * count >= len(cells)


def _with_units(grid: Grid, header: Line, row: Line) -> Line | None:
    """The header with the units in its titles, if the row under it holds nothing but units."""
    units = [re.sub(r"^\((.*)\)$|^\[(.*)\]$|^-$", r"\1\2", cell) for cell in row.cells]
    if len(units) > len(header.cells) or not all(is_listed(unit) for unit in units if unit):
        return None
    titles = list(header.cells)
    for at, unit in enumerate(units):
        title = parse_title(titles[at])
        if not unit or conversion(title.unit, unit) == 1:
            continue
        if is_listed(title.unit) and titles[at].endswith((")", "]")):
            raise grid.error(row, f"'{titles[at]}' has {unit} under it. Give one unit.")
        titles[at] += f" [{unit}]"
    return Line(header.number, titles)


def _split_cell(cell: str) -> tuple[str, str]:
    """The number and the unit of a cell like "±500 ppm"."""
    cell = re.sub(r"^(±|\+/-)\s*", "", cell)
    parts = re.fullmatch(r"([^a-df-zA-DF-Z%°]*\d)\s*((?:[%°]|[^\W\d]).*)", cell)
    if parts and numbers.looks_numeric(parts[1]) and is_unit(parts[2]):
        return parts[1], parts[2]
    return cell, ""


def _without_units(row: Line, numeric: Sequence[int]) -> tuple[Line, dict[int, str]]:
    cells, units = list(row.cells), {}
    for at in numeric:
        if row.cell(at):
            cells[at], units[at] = _split_cell(cells[at])
    return Line(row.number, cells), units


def _rows_under(header: Line, grid: Grid) -> Iterator[Line]:
    for line in grid.lines[grid.lines.index(header) + 1 :]:
        if (
            line.cells == header.cells
            or set(line.cells) <= {"", "-"}
            or (len(line.cells) == 1 and line.cells[0].startswith("#"))
        ):
            continue
        if len(line.cells) > len(header.cells):
            raise grid.error(
                line,
                "more cells than the header has titles. Put quotes round any cell that holds "
                f"'{grid.delimiter}'.",
            )
        yield line
