"""Rows as a workbook or as CSV. Numbers stay numbers, and text stays text."""

import csv
import re
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

Rows = Sequence[Sequence[Any]]


def keyed(rows: Sequence[Mapping[str, Any]]) -> list[list[Any]]:
    """With the keys as the first row."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    return [keys, *([row.get(key) for key in keys] for row in rows)]


def side_by_side(*tables: Sequence[Mapping[str, Any]]) -> list[list[Any]]:
    """As `keyed`, with all columns of a table to the right of those of the tables before it."""
    return [
        [cell for part in parts for cell in part] for parts in zip(*map(keyed, tables), strict=True)
    ]


def write_workbook(
    sheets: Mapping[str, Rows], path: Path, marks: Sequence[str] = (), day: date | None = None
) -> None:
    """The first row of each sheet is its header. `marks` stand above it.

    With `day` as its date, the same sheets give the same file.
    """
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        name = re.sub(r"[\[\]:*?/\\]", " ", title)[:31].strip()
        # openpyxl numbers a name that is taken, which must still fit in 31 characters.
        sheet = book.create_sheet(name[:29] if name in book.sheetnames else name)
        if marks:
            sheet.cell(1, 1, " - ".join(marks)).font = Font(bold=True, color="B3261E")
            sheet.oddHeader.center.text = " - ".join(marks)
        top, widths = 1 + bool(marks), dict[str, int]()
        for down, row in enumerate(rows, top):
            for across, value in enumerate(row, 1):
                cell = sheet.cell(
                    down, across, float(value) if isinstance(value, Decimal) else value
                )
                if isinstance(value, str):
                    cell.data_type, cell.number_format = (
                        "s",
                        "@",
                    )  # or a leading = would be a formula
                    cell.alignment = Alignment(
                        wrap_text=len(value) > 70 or "\n" in value, vertical="top"
                    )
                elif isinstance(value, Decimal) and (places := -int(value.as_tuple().exponent)) > 0:
                    cell.number_format = "0." + "0" * places
                cell.font = Font(bold=down == top)
                length = 12 if isinstance(value, float) else len(str(value))
                widths[cell.column_letter] = max(widths.get(cell.column_letter, 8), min(length, 70))
        for letter, width in widths.items():
            sheet.column_dimensions[letter].width = width + 2
        sheet.freeze_panes = f"A{top + 1}"
    if day:
        _save_as_of(book, path, datetime.combine(day, time()))
    else:
        book.save(path)


def _save_as_of(book: Any, path: Path, when: datetime) -> None:
    """openpyxl's own way puts the time of writing into the properties, and on each part."""
    from openpyxl.writer.excel import ExcelWriter

    book.properties.created = book.properties.modified = when
    ExcelWriter(book, ZipFile(written := BytesIO(), "w")).save()
    with ZipFile(written) as parts, ZipFile(path, "w") as file:
        for name in parts.namelist():
            file.writestr(ZipInfo(name), parts.read(name), ZIP_DEFLATED)


def write_csv(rows: Rows, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([_csv_cell(value) for value in row] for row in rows)


def _csv_cell(value: Any) -> Any:
    # CSV cannot say that a cell is text, so what a spreadsheet would run gets its customary mark.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return f"{value:f}" if isinstance(value, Decimal) else value
