"""Which lines and columns of a text table hold the samples."""

import re
import warnings
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from labcal.errors import InputError, InputWarning, SettingError
from labcal.readers import numbers
from labcal.readers.clock_times import is_clock_time
from labcal.readers.table import Grid, Line, Table

_SURE_RUN = 5  # so many lines of numbers in a row are samples, and no settings
_COMMENT = re.compile(r"#(?![A-Z/]+\d?[!?]?$)|%|//")  # but not a spreadsheet's #N/A


class Block(NamedTuple):
    columns: list[int]
    clocks: list[int]  # those of them that hold times of day
    above: list[Line]
    rows: list[Line]
    below: list[Line]


def _kind(cell: str) -> str:
    return "number" if numbers.looks_numeric(cell) else "clock" if is_clock_time(cell) else ""


def _kinds_of_columns(grid: Grid, lines: list[Line]) -> dict[int, str]:
    later = lines[len(lines) // 4 :]
    counts, labelled = Counter[tuple[int, str]](), Counter[int]()
    for line in later[:: 1 + len(later) // 100]:
        kinds = list(map(_kind, line.cells))
        counts.update((at, kind) for at, kind in enumerate(kinds) if kind)
        labelled.update(
            at for at in range(1, len(kinds)) if line.cells[at - 1] and not kinds[at - 1]
        )
    if not counts:
        raise InputError(f"{grid.path} holds no columns of numbers. Export the samples as a table.")
    most = max(counts.values())
    # The values of settings stand behind their labels, and do not go on to the end.
    return {
        at: kind
        for (at, kind), count in sorted(counts.items())
        if count > 0.9 * most or (count >= 0.4 * most and 2 * labelled[at] < count)
    }


def find_block(grid: Grid, header_line: int | None, first_data_line: int | None) -> Block:
    after = first_data_line or (header_line or 0) + 1
    lines = [line for line in grid.lines if line.number >= after]
    if not lines or (first_data_line and header_line and header_line >= first_data_line):
        raise SettingError(
            "first_data_line" if first_data_line else "header_line",
            f"{grid.path} has no samples from line {after} on, under its header. Correct it.",
        )
    kinds = _kinds_of_columns(grid, lines)
    columns = list(kinds)

    def values(line: Line) -> list[bool]:
        return [_kind(line.cell(at)) == kind for at, kind in kinds.items()]

    def is_text(line: Line) -> bool:
        found = values(line)
        return not any(found) or (not found[0] and bool(line.cell(columns[0])))

    first = 0
    if not first_data_line:
        first = _first_row([all(values(line)) for line in lines[:5000]], lines)
        while first and not is_text(lines[first - 1]) and _is_sample(lines[first - 1], columns):
            first -= 1  # a sample with a cell missing, which reading will then name
    end = len(lines)
    while end > first + 1 and is_text(lines[end - 1]):
        end -= 1
    for line in [line for line in lines[end:] if not _COMMENT.match(line.cells[0])][:1]:
        warnings.warn(
            f"{grid.path}: line {line.number} holds no samples, and was taken for a footer.",
            InputWarning,
            stacklevel=1,
        )
    rows = [line for line in lines[first:end] if not _COMMENT.match(line.cells[0])]
    above = grid.lines[: len(grid.lines) - len(lines) + first]
    clocks = [at for at, kind in kinds.items() if kind == "clock"]
    return Block(columns, clocks, above, rows or lines[first:end], lines[end:])


def _first_row(is_whole: list[bool], lines: list[Line]) -> int:
    starts = [at for at, whole in enumerate(is_whole) if whole and not (at and is_whole[at - 1])]
    for start, following in pairwise([*starts, len(is_whole)]):
        between = [at for at in range(start, following) if not is_whole[at]]
        # A few lines of numbers are settings if words follow them, and then more numbers.
        has_words = any(re.match(r"[#%]?\s*[^\W\d]", lines[at].cells[0]) for at in between)
        is_error = any(re.match(r"#[A-Z/]{3}", lines[at].cells[0]) for at in between)
        is_short = sum(is_whole[start:following]) < _SURE_RUN
        if not (has_words and is_short and sum(is_whole[following:]) >= _SURE_RUN) or is_error:
            return start
    return 0


def _is_sample(line: Line, columns: list[int]) -> bool:
    """And not titles such as 1, 2, 3, or a lone number among the settings."""
    cells = [line.cell(at) for at in columns]
    numbered = [cells[1:] == [str(n + first) for n in range(len(cells) - 1)] for first in (0, 1)]
    if not cells[0]:
        return not any(numbered) and len(line.cells) > columns[0]
    return not any(re.search(r"[^\W\d]{2}", cell) for cell in cells if not cell.startswith("#"))


def has_decimal_commas(grid: Grid, titles: list[str] | None, rows: list[Line]) -> bool:
    """Whether lines like 1,25 are one number each, not two."""
    if not all(
        re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?|[+-]?\d+", ",".join(r.cells)) for r in rows
    ):
        return False
    if titles:
        return len(titles) == 1
    if any(re.match(r"0\d|\d+[eE]", row.cell(1)) or row.cells[0] == "-0" for row in rows):
        return True
    if all(int(b.cells[0]) > int(a.cells[0]) for a, b in pairwise(rows)):
        return False
    raise grid.error(
        rows[0],
        f"'{','.join(rows[0].cells)}' could be two numbers, or one with a decimal comma. "
        "Add a line of column titles.",
    )


def check_shape(table: Table, width: int, has_axis: bool) -> None:
    grid, rows = table.grid, table.rows
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows:
        extra = row.cells[max(usual, width) :]
        if extra and all(map(numbers.looks_numeric, extra)):  # settings beside it have labels
            raise grid.error(
                row, "more numbers than the other lines have. Correct or remove the line."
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
