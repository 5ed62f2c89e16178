"""The sheets of an xlsx workbook, as grids. Formulas are never evaluated."""

import re
import warnings
import zipfile
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from labcal.errors import InputError
from labcal.readers.table import MOST_COLUMNS, Grid, Line
from labcal.readers.text import (
    LARGEST_TEXT_BYTES,
    check_file,
    check_unpacked_size,
    damage_explained,
)

_MOST_ROWS = 1 << 20


def read_sheets(path: Path, *, percent_signs: bool = False) -> dict[str, Grid]:
    """Those that are visible and hold anything.

    With `percent_signs`, a cell that holds 0.002 and shows 0.2% is given as it shows.
    """
    import openpyxl

    check_file(path, LARGEST_TEXT_BYTES)
    with damage_explained(path), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of styles and extensions that it drops
        check_unpacked_size(zipfile.ZipFile(file), path, LARGEST_TEXT_BYTES)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = {
            s.title: _lines(s, path, percent_signs)
            for s in book.worksheets
            if s.sheet_state == "visible"
        }
    if not any(sheets.values()):
        raise InputError(f"{path} holds no table. If it has formulas, open it and save it again.")
    several = sum(map(bool, sheets.values())) > 1
    return {
        title: Grid(path, lines, "\t", sheet=title if several else "")
        for title, lines in sheets.items()
        if lines
    }


def _lines(sheet: Any, path: Path, percent_signs: bool) -> list[Line]:
    sheet.reset_dimensions()  # some programs state them wrongly
    lines = []
    for number, row in enumerate(sheet.iter_rows(values_only=not percent_signs), 1):
        line = Line.of(number, map(_as_shown if percent_signs else _text, row))
        if number > _MOST_ROWS or len(line.cells) > MOST_COLUMNS:
            raise InputError(
                f"{path} has more than {_MOST_ROWS} rows or {MOST_COLUMNS} columns. Split it."
            )
        lines += [line] if line.cells else []
    return lines


def _as_shown(cell: Any) -> str:
    # A sign that is quoted or escaped is only a label, and scales nothing.
    if type(cell.value) in (int, float) and "%" in re.sub(
        r'"[^"]*"|[\\_*].', "", cell.number_format
    ):
        return f"{Decimal(str(cell.value)).scaleb(2):f}%"
    return _text(cell.value)


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat()
    return "" if value is None else str(value)
