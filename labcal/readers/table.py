"""One reader for every table: waveforms, budgets and comparisons."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError
from labcal.readers import numbers
from labcal.readers.text import read_text_and_encoding
from labcal.units import without_prefix

MOST_COLUMNS = 4096
_START_BYTES, _END_BYTES = 100_000, 10_000
_ONLY_NUMBERS = re.compile(r"(?=.*\d)[-+\d\s.,;|:/eETZx']+")


class Line(NamedTuple):
    number: int
    cells: list[str]  # stripped, and without the empty ones at the end

    @classmethod
    def of(cls, number: int, texts: Iterable[str]) -> "Line":
        cells = [text.strip() for text in texts]
        while cells and not cells[-1]:
            cells.pop()
        return cls(number, cells)

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Grid:
    """The cells of a file's lines that are not empty."""

    path: Path
    lines: list[Line]
    delimiter: str
    ends_cleanly: bool = True  # not in the middle of a line
    sheet: str = ""  # if it is one of several in a workbook
    encoding: str | None = None
    texts: dict[int, str] = field(default_factory=dict)  # of the first and last lines, by number

    def error(self, line: Line, problem: str) -> InputError:
        sheet = f"sheet {self.sheet}: " if self.sheet else ""
        return InputError(f"{self.path}: {sheet}line {line.number}: {problem}")


def read_grid(path: Path, delimiter: str = "", *, of_samples: bool = False) -> Grid:
    text, encoding = read_text_and_encoding(path)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = delimiter or _delimiter(text, of_samples)
    grid = Grid(path, [], delimiter, ends_cleanly=text.endswith("\n"), encoding=encoding)
    last = text[-_END_BYTES:].split("\n")[1:]
    grid.texts = dict(enumerate(last, text.count("\n") + 2 - len(last)))
    grid.texts |= enumerate(text[:_START_BYTES].split("\n")[:-1], 1)
    try:
        grid.lines = list(_split(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table: {error}. Check its quotes.") from None
    if not grid.lines:
        raise InputError(f"{path} holds no table. Save or export it again.")
    if (widest := max(grid.lines, key=lambda line: len(line.cells))).cell(MOST_COLUMNS):
        raise grid.error(widest, f"more than {MOST_COLUMNS} columns. Put each channel in a column.")
    return grid


def _split(text: str, delimiter: str) -> Iterator[Line]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    # A quote that never closes would swallow the lines after it.
    quoting: Any = csv.QUOTE_NONE if text.count('"') % 2 else csv.QUOTE_MINIMAL
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, quoting=quoting
    )
    for row in reader:
        if (line := Line.of(reader.line_num, row)).cells:
            yield line


def _delimiter(text: str, of_samples: bool) -> str:
    """The first candidate that parts most lines. The end of the file is free of titles."""
    sample = text[-20_000:].partition("\n")[2] if len(text) > 20_000 else text
    lines = [line for line in re.sub(r'"[^"]*"', "x", sample).split("\n") if line.strip()]
    lines = [line for line in lines if not line.startswith("#")]
    if of_samples:  # settings may be written with another separator
        samples = [line for line in lines[-300:] if _ONLY_NUMBERS.fullmatch(line)]
        lines = samples if len(samples) > 2 else lines
    lines = lines[-60:]
    for candidate in "\t;|":
        if 2 * sum(candidate in line for line in lines) >= max(len(lines), 1):
            return candidate
    words = [re.sub(r"[\d./-]+[T ]\d+:[\d:.]+Z?|\d+:[\d:.]+", "0", line).split() for line in lines]
    numeric = [cells for cells in words if all(map(numbers.looks_numeric, cells))]
    if 2 * sum(len(cells) > 1 for cells in numeric) > len(lines):
        spaced = Counter(cell[-1] == "," for cells in numeric for cell in cells[:-1])
        if spaced[False] > spaced[True]:
            return " "
    return ","


def split_unit(title: str) -> tuple[str, str]:
    """The name and the unit in titles like "CH1 (mV)", "t [ms]", "t / ms" and "time_ms"."""
    if marked := re.fullmatch(r"(.+?)\s*(?:\((.*)\)|\[(.*)\])", title):
        return marked[1], (marked[2] or marked[3] or "").strip()
    loose = re.fullmatch(r"(.+?)(?:\s*/\s*|_| in |,? )(\w+)", title)
    if loose and without_prefix(loose[2])[1] in ("V", "s", "Hz"):
        return loose[1], loose[2]
    return title, ""


def folded(name: str) -> str:
    """A name without the differences that people do not mean."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


@dataclass
class Table:
    """Lines of a grid under column titles."""

    grid: Grid
    titles: list[str]
    rows: list[Line]
    numeric: Sequence[int]  # the columns that tell how the file writes its numbers

    @cached_property
    def decimal_mark(self) -> str:
        some = self.rows[:: 1 + len(self.rows) // 2000]
        marks = numbers.decimal_marks(row.cell(column) for row in some for column in self.numeric)
        # Where semicolons part the columns, it is because the comma is the decimal mark.
        semicolons = self.grid.delimiter == ";"
        if "." in marks and "," in marks:
            raise InputError(
                f"{self.grid.path} has both decimal points ({marks['.']}) and decimal commas "
                f"({marks[',']}). Write all numbers one way."
            )
        if "." in marks or "," in marks:
            return "." if "." in marks else ","
        if doubtful := marks.get(".?" if semicolons else ",?"):
            raise InputError(
                f"{self.grid.path}: {doubtful} could hold a decimal mark or a thousands separator. "
                "Save it with commas between the columns, decimal points, and no such separators."
            )
        return "," if ",?" in marks else "."

    def number(self, row: Line, column: int) -> float:
        cell = row.cell(column)
        try:
            return numbers.to_float(cell, self.decimal_mark)
        except InputError:
            raise
        except ValueError:
            what = f"'{cell[:40]}' is not a number" if cell else "the cell is empty"
            raise self.grid.error(
                row, f"{self.titles[column]}: {what}. Fill in the value, or remove the line."
            ) from None

    def column(self, column: int) -> NDArray[np.float64]:
        cells = [row.cell(column) for row in self.rows]
        joined = "".join(cells)
        if "_" not in joined and (self.decimal_mark == "." or "." not in joined):
            try:
                if self.decimal_mark == ",":
                    cells = [cell.replace(",", ".") for cell in cells]
                return np.array(cells, dtype=float)
            except ValueError:
                pass  # the slow way reads more forms, and names the line of what it cannot
        return np.array([self.number(row, column) for row in self.rows])
