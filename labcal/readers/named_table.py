"""Tables whose columns are known by name, such as budgets."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from labcal.errors import InputError, choices
from labcal.readers import numbers
from labcal.readers.table import Grid, Line, Table, folded, read_grid, split_unit
from labcal.readers.workbook import read_sheets


@dataclass(frozen=True)
class Entry:
    """One row."""

    table: Table
    line: Line
    columns: Mapping[str, int]

    def error(self, problem: str) -> InputError:
        return self.table.grid.error(self.line, problem)

    def has(self, name: str) -> bool:
        return name in self.columns and self.line.cell(self.columns[name]) not in ("", "-")

    def text(self, name: str) -> str:
        if not self.has(name):
            raise self.error(f"{name}: the cell is empty. Fill it in, or remove the line.")
        text = " ".join(self.line.cell(self.columns[name]).split())
        return re.sub(r"^'(?=[=+@-])", "", text)  # the mark that keeps it from being a formula

    def unit(self, name: str) -> str:
        return split_unit(self.table.titles[self.columns[name]])[1]

    def number(self, name: str, *, finite: bool = True) -> float:
        value = self.table.number(self.line, self.columns[name])
        if math.isnan(value) or (finite and math.isinf(value)):
            raise self.error(f"{name}: {value} is not a usable number. Fill in the value.")
        return value * numbers.si_unit(self.unit(name))[0] if name.endswith("_hz") else value

    def moment(self, name: str) -> datetime:
        try:
            moment = datetime.fromisoformat(self.text(name))
        except ValueError:
            raise self.error(f"{name}: write it like 2024-05-31T14:00:00Z.") from None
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
) -> list[Entry]:
    """`text` names the columns that hold no numbers. Columns not named at all are left alone."""
    known = [*required, *optional]

    def found(line: Line) -> int:
        return len(set(required) & set(_names(line, known)))

    grids = (
        list(read_sheets(path).values())
        if path.suffix.lower() in (".xlsx", ".xlsm")
        else [read_grid(path)]
    )
    headers = [(grid, max(grid.lines[:200], key=found)) for grid in grids]
    # Every sheet that has the columns; or else the nearest miss, for its message.
    fitting = [pair for pair in headers if found(pair[1]) == len(required)]
    pairs = fitting or [max(headers, key=lambda pair: found(pair[1]))]
    if len(pairs) > 1 and not several_sheets:
        sheets = " and ".join(grid.sheet for grid, _ in pairs)
        raise InputError(f"{path}: the sheets {sheets} each hold such a table. Hide all but one.")
    return [entry for pair in pairs for entry in _entries(*pair, required, optional, text)]


def _entries(
    grid: Grid,
    header: Line,
    required: Collection[str],
    optional: Collection[str],
    text: Collection[str],
) -> list[Entry]:
    path, known = grid.path, [*required, *optional]
    names = _names(header, known)
    if missing := [name for name in required if name not in names]:
        raise InputError(
            f"{path} has no column '{missing[0]}'. Its header must name: {', '.join(required)}."
        )
    if twice := [name for name in known if names.count(name) > 1]:
        raise grid.error(header, f"two columns are titled '{twice[0]}'. Rename or remove one.")
    absent = [name for name in optional if name not in names]
    for name in names:
        if name and name not in known and (hint := choices(name, absent)).startswith("Did"):
            raise grid.error(header, f"unknown column '{name}'. {hint} If not, rename it.")
    columns = {name: names.index(name) for name in known if name in names}
    rows = list(_rows_under(header, grid))
    if not rows:
        raise InputError(f"{path} has a header and no rows. Add them.")
    table = Table(grid, header.cells, rows, [at for n, at in columns.items() if n not in text])
    return [Entry(table, row, columns) for row in rows]


def _names(line: Line, known: Collection[str]) -> list[str]:
    spellings = {folded(name): name for name in known}
    names = []
    for cell in line.cells:
        title = cell.lstrip("#").strip()
        name, unit = split_unit(title)
        with_unit = f"{name}_{numbers.si_unit(unit)[1]}".replace("%", "percent")
        forms = [folded(form) for form in (title.replace("%", "_percent"), with_unit, name)]
        names.append(next((spellings[form] for form in forms if form in spellings), forms[0]))
    return names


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
