"""LabVIEW's measurement files in text, with their headers."""

import math
import re
import warnings
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from labcal.errors import InputError, InputWarning
from labcal.readers.attributes import known_unit_in, stated_unit
from labcal.readers.layout import Layout
from labcal.readers.rates import written_rate
from labcal.readers.table import Line, Table, read_grid
from labcal.readers.text import read_text_and_encoding
from labcal.readers.time_columns import time_axis
from labcal.readers.waveform import Piece, Trace, joined

_END = "***End_of_Header***"
_COARSEST_ROUNDING_REL = 0.006  # LabVIEW writes six decimals down to 0.000100


def read_lvm(path: Path) -> list[Trace]:
    text, encoding = read_text_and_encoding(path)
    separator = "," if re.search(r"^Separator,Comma", text[:2000], re.MULTILINE) else "\t"
    grid = read_grid(path, separator)
    mark = "," if any(line.cells == ["Decimal_Separator", ","] for line in grid.lines[:20]) else "."
    heads = [at for at, line in enumerate(grid.lines) if line.cells[0] == "X_Value"]
    if not heads:
        raise InputError(
            f"{path} has no line that begins with X_Value. Save it again from LabVIEW."
        )
    if not grid.ends_cleanly:
        raise EOFError("it ends in the middle of a line")
    segments, stated = [], dict[str, Line]()
    for previous, head, end in zip([0, *heads], heads, [*heads[1:], len(grid.lines)], strict=False):
        stated = stated | {
            line.cells[0]: line for line in grid.lines[previous:head] if _is_label(line)
        }
        lines = grid.lines[head + 1 : end]
        ends_at = next(
            (at for at, line in enumerate(lines) if line.cells[0] in ("Channels", _END)), None
        )
        table = Table(grid, grid.lines[head].cells, lines[:ends_at], [])
        table.decimal_mark = mark
        segments += [(table, stated)] if table.rows else []
    if not segments:
        return []
    first, units = segments[0][0], segments[0][1].get("Y_Unit_Label", Line(0, []))
    layout = Layout(
        encoding=encoding,
        separator=separator,
        header_line=grid.lines[heads[0]].number,
        units_line=units.number or None,
        first_data_line=first.rows[0].number,
    )

    def read(column: int) -> list[Piece]:
        return _joined_segments([_piece(table, stated, column) for table, stated in segments], path)

    return [
        Trace(title, partial(read, at), unit, column=at + 1, layout=layout)
        for at, title in enumerate(first.titles)
        if title not in ("X_Value", "Comment")
        for unit in [stated_unit(units.cell(at)) or known_unit_in(title)]
    ]


def _is_label(line: Line) -> bool:
    return line.cells[0][:1].isalpha()


def _piece(table: Table, stated: dict[str, Line], column: int) -> Piece:
    x_column = max(at for at in range(column) if table.titles[at] == "X_Value")
    origin = None
    if "Date" in stated and "Time" in stated and stated["Time"].cell(column):
        hours, minutes, seconds = stated["Time"].cell(column).replace(",", ".").split(":")
        day = datetime.strptime(stated["Date"].cell(column), "%Y/%m/%d").replace(tzinfo=UTC)
        origin = day + timedelta(hours=int(hours), minutes=int(minutes), seconds=float(seconds))
    if table.rows[0].cell(x_column):
        axis = time_axis(table, x_column, "s")
        axis = replace(axis, time_column="X_Value", rate_source="the times in 'X_Value'")
    elif step := stated.get("Delta_X"):
        start_s = table.number(stated["X0"], column) if "X0" in stated else 0
        source = f"Delta_X in line {step.number}"
        rate = written_rate(step.cell(column), 1, source, is_interval=True)
        axis = Piece(np.empty(0), start_s=start_s).at_rate(rate)
    else:
        axis = Piece(np.empty(0))
    return replace(axis, samples=table.column(column), origin=origin)


def _joined_segments(pieces: list[Piece], path: Path) -> list[Piece]:
    """As `joined`, but a rounded interval does not make a gap after each segment."""
    first = pieces[0]
    # Where the segments' clock times and their first X advance alike, they tell the same thing.
    if all(
        math.isclose(_seconds_between(first, p), 2 * (p.start_s - first.start_s), rel_tol=0.01)
        for p in pieces
    ):
        pieces = [replace(piece, origin=first.origin) for piece in pieces]
    exact = joined(pieces)
    runs = [[pieces[0]]]
    for piece in pieces[1:]:
        if _follows(runs[-1], piece):
            runs[-1].append(piece)
        else:
            runs.append([piece])
    if len(runs) >= len(exact):
        return exact
    warnings.warn(
        f"{path}: its segments follow one another only within the rounding of "
        f"{pieces[0].rate_source}. They were joined, so a gap of a few samples would not be seen.",
        InputWarning,
        stacklevel=1,
    )
    return [_one_piece(run) for run in runs]


def _seconds_between(first: Piece, later: Piece) -> float:
    by_clock = (later.origin - first.origin).total_seconds() if later.origin and first.origin else 0
    return by_clock + later.start_s - first.start_s


def _count(run: list[Piece]) -> int:
    return sum(len(piece.samples) for piece in run)


def _follows(run: list[Piece], piece: Piece) -> bool:
    first = run[0]
    if not first.rate_hz or not piece.rate_hz or first.rate_known_to > _COARSEST_ROUNDING_REL:
        return False
    if abs(piece.rate_hz / first.rate_hz - 1) > first.rate_known_to + piece.rate_known_to:
        return False
    count, since_s = _count(run), _seconds_between(first, piece)
    if since_s <= 0 or abs(since_s * first.rate_hz - count) > 0.25 + count * first.rate_known_to:
        return False
    # From the third segment on, those before it tell the rate closely.
    return len(run) == 1 or abs(since_s * _rate_by_starts(run) - count) < 0.25


def _rate_by_starts(run: list[Piece]) -> float:
    return _count(run[:-1]) / _seconds_between(run[0], run[-1])


def _one_piece(run: list[Piece]) -> Piece:
    whole = replace(run[0], samples=np.concatenate([piece.samples for piece in run]))
    if len(run) < 3 or (known_to := 0.25 / _count(run[:-1])) > whole.rate_known_to:
        return whole
    source = "the start times of the segments"
    return replace(whole, rate_hz=_rate_by_starts(run), rate_known_to=known_to, rate_source=source)
