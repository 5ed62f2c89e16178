"""Waveforms in text tables, as oscilloscopes, loggers and spreadsheets write them."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from labcal.errors import InputError, InputWarning
from labcal.readers import numbers
from labcal.readers.layout import NOTHING_STATED, StatedLayout
from labcal.readers.table import Grid, Line, Table, folded, read_grid, split_unit
from labcal.readers.waveform import Piece, Trace, even_axis
from labcal.readers.workbook import read_sheets
from labcal.units import ACCELERATION, FRACTION, is_listed, known_unit, without_prefix

_TIME = re.compile(r"t|time|times|time_?stamp|(elapsed|relative)_time|seconds?|zeit|temps|tiempo")
_DATE_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d\S*")
_INDEX = re.compile(
    r"#|n|no\.?|nr\.?|index|idx|pt#?|point|sample(_(no\.?|number|index|#))?|sequence"
)
_SIGNAL_UNITS = ("V", "s", "C", "A", "count", "m/s", ACCELERATION, FRACTION)
_RATE = re.compile(r"sampl(e|ing)_?(rate|frequency)(_hz)?|fs")
_INTERVAL = re.compile(r"increment|sampl(e|ing)_?(interval|period)|delta_?[xt]|dt")


def read_tabular(
    path: Path, stated: StatedLayout = NOTHING_STATED, wanted: Collection[str] = ()
) -> list[Trace]:
    return traces_in(read_grid(path))


def read_workbook(
    path: Path, stated: StatedLayout = NOTHING_STATED, wanted: Collection[str] = ()
) -> list[Trace]:
    traces, refusals = [], []
    for grid in read_sheets(path).values():
        try:
            prefix = f"{grid.sheet}/" if grid.sheet else ""
            traces += [replace(trace, name=prefix + trace.name) for trace in traces_in(grid)]
        except InputError as error:
            refusals.append(error)
    if not traces:
        raise refusals[0]
    for refusal in refusals:
        warnings.warn(f"A sheet was passed over: {refusal}", InputWarning, stacklevel=1)
    return traces


def traces_in(grid: Grid) -> list[Trace]:
    columns = _numeric_columns(grid)
    first = next(n for n, line in enumerate(grid.lines) if _is_data(line, columns))
    above, rows = grid.lines[:first], _data_rows(grid, grid.lines[first:], columns)
    header, units = _titles(grid, above, columns)
    if len(columns) == 2 and grid.delimiter == "," and _one_column(grid, header, rows):
        joined = [Line(line.number, [",".join(line.cells)]) for line in grid.lines]
        return traces_in(replace(grid, lines=joined, delimiter=";"))
    width = max(columns) + 1
    titles = [header.cell(at) or f"column {at + 1}" for at in range(width)]
    titles = [
        f"{t} #{titles[: at + 1].count(t)}" if t in titles[:at] else t
        for at, t in enumerate(titles)
    ]
    table = Table(grid, titles, rows, columns)
    unit_of = {at: units.cell(at).strip("()[]-") or split_unit(titles[at])[1] for at in columns}
    name_of = {at: folded(split_unit(titles[at])[0]) for at in columns}
    seconds = [at for at in columns if without_prefix(unit_of[at])[1] == "s"]
    times = seconds + [at for at in columns if _TIME.fullmatch(name_of[at])]
    times += [at for at in columns if _DATE_TIME.fullmatch(rows[0].cell(at))]
    indexes = [at for at in columns if _counts(table, at, name_of[at], unit_of[at])]
    times = sorted(set(times) - set(indexes), key=lambda at: (at not in seconds, at))
    if not above and not times and len(columns) > 1 and _rises(table, columns[0]):
        indexes = columns[:1]  # untitled, so nothing says that it is in seconds
    _check_shape(table, width, has_axis=bool(times or indexes))

    @cache
    def axis() -> Piece:
        for at in indexes:
            if (counted := even_axis(table.column(at), 0, 1, grid.path, _line_of(table))).uneven:
                return counted
        if times:
            return time_axis(table, times[0], unit_of[times[0]])
        return Piece(np.empty(0), _stated_rate(above, table), rate_known_to=1e-5)

    def read(at: int) -> list[Piece]:
        samples = table.column(at)
        if not np.isfinite(samples).all():
            row = rows[int(np.isfinite(samples).argmin())]
            raise grid.error(row, f"{titles[at]} is {row.cell(at)}. Export a part that is whole.")
        return [replace(axis(), samples=samples)]

    return [
        Trace(titles[at], partial(read, at), unit, factor, is_axis=at in (*times, *indexes))
        for at in columns
        for factor, unit in [without_prefix(unit_of[at])]
    ]


def _is_value(cell: str) -> bool:
    return numbers.looks_numeric(cell) or bool(_DATE_TIME.fullmatch(cell))


def _numeric_columns(grid: Grid) -> list[int]:
    later = grid.lines[len(grid.lines) // 2 :]
    some = later[:: 1 + len(later) // 50] + later[-3:]
    shapes = Counter(tuple(at for at, c in enumerate(line.cells) if _is_value(c)) for line in some)
    shapes.pop((), None)
    if not shapes:
        raise InputError(f"{grid.path} holds no columns of numbers. Export the samples as a table.")
    return list(
        max(shapes, key=lambda shape: (len(shape) if shapes[shape] > 2 else 0, shapes[shape]))
    )


def _is_data(line: Line, columns: list[int]) -> bool:
    cells = [line.cell(at) for at in columns]
    if len(columns) > 1 and cells[1:] == [str(n) for n in range(1, len(columns))]:
        return _is_value(cells[0])  # some oscilloscopes title their channels 1, 2, ...
    values = sum(map(_is_value, cells))
    return values == len(cells) or (
        _is_value(cells[0]) and 2 * values >= len(cells) > 1 + (not cells[-1])
    )


def _data_rows(grid: Grid, lines: list[Line], columns: list[int]) -> list[Line]:
    rows = [line for line in lines if not re.match(r"#(?![A-Z/]+\d?[!?]?$)", line.cells[0])]
    while not any(_is_value(rows[-1].cell(at)) for at in columns):
        warnings.warn(
            f"{grid.path}: line {rows.pop().number} holds no numbers, and was taken for a footer.",
            InputWarning,
            stacklevel=1,
        )
    return rows


def _titles(grid: Grid, above: list[Line], columns: list[int]) -> tuple[Line, Line]:
    """The line of titles and the line of units, either of which may be empty."""
    none = Line(0, [])
    if not above:
        return none, none
    last = above[-1]
    if len(above) > 1 and len(above[-2].cells) > max(columns):
        some_values = any(_is_value(last.cell(at)) for at in columns)
        titled_above = not any(map(_is_value, above[-2].cells))
        if some_values and titled_above and last.cell(columns[-1]) != str(len(columns) - 1):
            raise grid.error(
                last, "a cell is empty or not a number. Fill it in, or remove the line."
            )
        cells = [last.cell(at) for at in columns if last.cell(at)]
        if any(_is_unit(cell) for cell in cells) and all(len(cell) < 12 for cell in cells):
            return _uncommented(above[-2]), last
    if len(last.cells) > max(columns) or len(last.cells) >= len(columns) - 1 > 0 or columns == [0]:
        return _uncommented(last), none
    return none, none


def _uncommented(line: Line) -> Line:
    first, *rest = line.cells
    if first in ("#", "%") and len(rest) > 1 and not rest[0].istitle():
        return line._replace(cells=rest)
    return line._replace(cells=[re.sub(r"^[#%;]\s*(?=\S)", "", first), *rest])


def _is_unit(cell: str) -> bool:
    bare = cell.strip("()[]")
    if bare != cell or bare.lower() in ("-", "a.u."):
        return True
    # A column that is titled C is the one after A and B.
    unit = known_unit(bare) if is_listed(bare) and bare.upper() != "C" else None
    return unit is not None and unit.si in _SIGNAL_UNITS


def _one_column(grid: Grid, titles: Line, rows: list[Line]) -> bool:
    """Whether lines like 1,25 are one number each, not two."""
    if not all(
        re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?|[+-]?\d+", ",".join(r.cells)) for r in rows
    ):
        return False
    if titles.cells:
        return len(titles.cells) == 1
    if any(re.match(r"0\d|\d+[eE]", row.cell(1)) or row.cells[0] == "-0" for row in rows):
        return True
    if all(int(b.cells[0]) > int(a.cells[0]) for a, b in pairwise(rows)):
        return False
    raise grid.error(
        rows[0],
        f"'{','.join(rows[0].cells)}' could be two numbers, or one with a decimal comma. "
        "Add a line of column titles.",
    )


def _rises(table: Table, column: int) -> bool:
    with suppress(InputError):
        return bool((np.diff(table.column(column)) > 0).all())
    return False


def _counts(table: Table, column: int, name: str, unit: str) -> bool:
    """Whether a column holds sample numbers."""
    named = _INDEX.fullmatch(name) or folded(unit) in ("sequence", "samples")
    if not named and not (column == 0 and name in ("column_1", "x") and not unit):
        return False
    with suppress(InputError):
        return len(table.rows) > 1 and bool(np.median(np.diff(table.column(column))) == 1)
    return False


def _check_shape(table: Table, width: int, has_axis: bool) -> None:
    grid, rows = table.grid, table.rows
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        if len(row.cells) > max(usual, width) and numbers.looks_numeric(row.cells[-1]):
            raise grid.error(
                row, "more numbers than the other lines have. Mend or remove the line."
            )
    if not grid.ends_cleanly and len(rows) > 20 and rows[-1] is grid.lines[-1]:
        lengths = {len(row.cell(width - 1).lstrip("+-")) for row in rows[-21:-1]}
        if len(lengths) == 1 and len(rows[-1].cell(width - 1).lstrip("+-")) < min(lengths):
            raise grid.error(rows[-1], "the file ends in the middle of a line. Copy it again.")
    gaps = [later for row, later in pairwise(rows) if later.number != row.number + 1]
    if has_axis or not gaps or len({b.number - a.number for a, b in pairwise(rows)}) == 1:
        return
    if len(table.numeric) == 1:
        raise grid.error(
            gaps[0],
            "the line before is empty, so a sample may be missing. Fill it in or remove it.",
        )
    warnings.warn(
        f"{grid.path}: empty lines were passed over, the first before line {gaps[0].number}. "
        "The file has no time column to show that no sample is missing there.",
        InputWarning,
        stacklevel=1,
    )


def _line_of(table: Table) -> Callable[[int], str]:
    return lambda index: f"line {table.rows[index].number}"


def time_axis(table: Table, column: int, unit: str) -> Piece:
    factor, base = without_prefix(unit or "s")
    origin, path = None, table.grid.path
    if _DATE_TIME.fullmatch(table.rows[0].cell(column)):
        stamps = [_date_time(table, row, column) for row in table.rows]
        origin, factor = stamps[0], 1.0
        times = np.array([(stamp - origin).total_seconds() for stamp in stamps])
        resolution = max(10.0**-n for n in range(7) if np.allclose(times, times.round(n), 0, 1e-7))
    elif base == "s":
        times = table.column(column)
        ends = table.rows[:20] + table.rows[-20:]
        # A spreadsheet drops trailing zeros, so the finest digit at each end counts.
        digits = [numbers.last_digit(row.cell(column), table.decimal_mark) for row in ends]
        resolution = max(min(digits[: len(ends) // 2]), min(digits[len(ends) // 2 :]))
    else:
        raise InputError(f"{path}: the time unit '{unit}' is not known. Use s, ms, us or ns.")
    return replace(even_axis(times, resolution, factor, path, _line_of(table)), origin=origin)


def _date_time(table: Table, row: Line, column: int) -> datetime:
    try:
        stamp = datetime.fromisoformat(row.cell(column))
    except ValueError:
        raise table.grid.error(row, "the time is not like 2024-05-31T14:00:00.25Z.") from None
    return stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)


def _stated_rate(above: list[Line], table: Table) -> float | None:
    """From "Sample rate,1e6" or "Sample rate: 1 kHz", or from a value under its label."""
    for line, below in pairwise([*above, Line(0, [])]):
        for at, cell in enumerate(line.cells):
            label, _, inline = cell.lstrip("#;% ").replace("=", ":").partition(":")
            name, unit = split_unit(label.strip())
            is_rate = _RATE.fullmatch(folded(name))
            if not is_rate and not _INTERVAL.fullmatch(folded(name)):
                continue
            for text in filter(None, (inline.strip(), line.cell(at + 1), below.cell(at))):
                stated = re.fullmatch(r"([-+\d.,]+(?:[eE][-+]?\d+)?)\s*(\S*)", text)
                factor, base = without_prefix(stated[2] or unit) if stated else (1, "?")
                if stated and base in ("", "Hz" if is_rate else "s"):
                    with suppress(ValueError, ZeroDivisionError):
                        value = numbers.to_float(stated[1], table.decimal_mark) * factor
                        return value if is_rate else 1 / value
                break
    return None
