"""Waveforms in text tables: first their layout is found, and then they are read by it."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from labcal.errors import InputError, InputWarning, SettingError
from labcal.readers import file_settings, time_columns
from labcal.readers.file_settings import Note
from labcal.readers.header import Header, find_header
from labcal.readers.layout import NOTHING_STATED, Layout, StatedLayout
from labcal.readers.sample_block import Block, check_shape, find_block, has_decimal_commas
from labcal.readers.table import Grid, Line, Table, folded, read_grid
from labcal.readers.titles import (
    is_index_title,
    is_time_title,
    loose_unit,
    name_and_unit,
    seconds_in,
)
from labcal.readers.waveform import Piece, Trace, even_axis, find_trace
from labcal.readers.workbook import read_sheets
from labcal.units import signal_unit

_MOST_NOTES = 100


class _Axes(NamedTuple):
    times: list[int]
    indexes: list[int]
    by_values: list[int]  # those of `times` that no title or unit calls times
    unused: tuple[int, ...] = ()  # times and sample numbers that the user has ruled out


def read_tabular(
    path: Path, stated: StatedLayout = NOTHING_STATED, wanted: Collection[str] = ()
) -> list[Trace]:
    return traces_in(read_grid(path, of_samples=True), stated, wanted)


def read_workbook(
    path: Path, stated: StatedLayout = NOTHING_STATED, wanted: Collection[str] = ()
) -> list[Trace]:
    grids = list(read_sheets(path).values())
    longest = max((len(grid.lines) for grid in grids), default=0)
    traces, refusals, notes = list[Trace](), [], list[str]()
    for grid in grids:
        texts = ["\t".join(line.cells) for line in grid.lines[:_MOST_NOTES]]
        if 4 * len(grid.lines) < min(longest, 4 * _MOST_NOTES) and _is_of_settings(grid):
            notes += texts
            continue
        try:
            prefix = f"{grid.sheet}/" if grid.sheet else ""
            traces += [
                replace(trace, name=prefix + trace.name)
                for trace in traces_in(grid, stated, wanted)
            ]
        except InputError as error:
            refusals.append((grid.sheet, error))
            notes += texts
    if not traces:
        raise refusals[0][1]
    for sheet, refusal in refusals:
        warnings.warn(f"A sheet was passed over, '{sheet}': {refusal}", InputWarning, stacklevel=1)
    return [replace(trace, loose_unit=trace.loose_unit or loose_unit(notes)) for trace in traces]


def _is_of_settings(grid: Grid) -> bool:
    """Each of its lines has a label."""
    return all(any(cell[:1].isalpha() for cell in line.cells) for line in grid.lines)


def traces_in(grid: Grid, stated: StatedLayout, wanted: Collection[str]) -> list[Trace]:
    block = find_block(grid, stated.header_line, stated.first_data_line)
    if grid.delimiter == "," and block.columns in ([0], [0, 1]) and _is_one_column(grid, block):
        joined = [Line(line.number, [",".join(line.cells)]) for line in grid.lines]
        return traces_in(replace(grid, lines=joined, delimiter=";"), stated, wanted)
    width, first = max(block.columns) + 1, block.columns[0]
    numeric = [at for at in block.columns if at not in block.clocks]
    table = Table(grid, [f"column {at + 1}" for at in range(width)], block.rows, numeric)
    header = find_header(grid, block, stated.header_line, wanted, time_columns.counts(table, first))
    notes = file_settings.notes_in(grid, block, (header.line, header.units_line))
    units = {at: _unit(grid, header, at) for at in block.columns}
    axes = _axes(table, block, header, units)
    table.titles = _titles(header, notes, axes, block.columns)
    if stated.time_column is not None:
        axes = _stated_axes(table, block, axes, stated.time_column)
    for at in block.columns:
        if at in axes.times:
            found = file_settings.unit_for(notes, at, of_time=True)
            units[at] = stated.time_unit or units[at] or found
        elif at not in axes.indexes:
            units[at] = units[at] or file_settings.unit_for(
                notes, at, of_time=False, name=table.titles[at]
            )
    check_shape(table, width, has_axis=bool(axes.times or axes.indexes))
    time_unit = file_settings.unit_for(notes, first, of_time=True)
    rates = list(file_settings.rates(notes, table.decimal_mark, time_unit))

    @cache
    def axis(time: int | None) -> Piece:
        for at in axes.indexes:
            place = time_columns.line_of(table)
            if (counted := even_axis(table.column(at), 0, 1, grid.path, place)).uneven:
                return counted
        if time is None:
            return time_columns.with_stated_rates(Piece(np.empty(0)), rates, table, True)
        piece = time_columns.time_axis(time_columns.filled_part(table, time), time, units[time])
        has_unit = bool(units[time]) or time in block.clocks
        piece = replace(piece, time_unit_is_guessed=time in axes.by_values and not has_unit)
        return time_columns.with_stated_rates(piece, rates, table, has_unit)

    def read(at: int) -> list[Piece]:
        time = _time_of(at, axes, block, units)
        own = table if time is None else time_columns.filled_part(table, time)
        samples = own.column(at)
        if not np.isfinite(samples).all():
            row = own.rows[int(np.isfinite(samples).argmin())]
            problem = f"{table.titles[at]} is {row.cell(at)}. Export a part that is whole."
            raise grid.error(row, problem)
        return [replace(axis(time), samples=samples)]

    layout = Layout(
        "",
        grid.encoding,
        grid.delimiter if grid.encoding else None,
        header.line,
        header.units_line,
        block.rows[0].number,
        header.others,
        file_settings.date_in([*notes, *_stamps(block)]),
    )
    per_count = file_settings.volts_per_count(notes, table.decimal_mark)
    traces = []
    for at in block.columns:
        is_axis, unit, scale = (
            at in (*axes.times, *axes.indexes, *axes.unused, *block.clocks),
            units[at],
            1.0,
        )
        if per_count and not is_axis and _is_in_counts(table, at, unit):
            unit, scale = "V", per_count
        title = table.titles[at]
        trace = Trace(title, partial(read, at), unit, scale, None, is_axis, 0, at + 1, layout)
        traces.append(replace(trace, loose_unit=loose_unit([title, *(n.text for n in notes)])))
    return traces


def _is_one_column(grid: Grid, block: Block) -> bool:
    if all(len(row.cells) == 1 for row in block.rows):
        return False
    return has_decimal_commas(grid, block.above[-1].cells if block.above else None, block.rows)


def _is_in_counts(table: Table, column: int, unit: str) -> bool:
    if found := signal_unit(unit):
        return found.si == "count"
    return not unit and all(row.cell(column).lstrip("+-").isdigit() for row in table.rows[:200])


def _stamps(block: Block) -> list[Note]:
    first = block.rows[0]
    return [Note(first.number, at, first.cell(at)) for at in block.clocks]


def _cell(cells: list[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""


def _unit(grid: Grid, header: Header, at: int) -> str:
    in_row, in_title = _cell(header.units, at), name_and_unit(_cell(header.titles, at))[1]
    known = signal_unit(in_title) if in_row and in_title else None
    if known and known != signal_unit(in_row) and signal_unit(in_row):
        raise InputError(
            f"{grid.path}: column {at + 1} is in {in_title} by its title in line {header.line}, "
            f"and in {in_row} by line {header.units_line}. Correct one, or state header_line = 0 "
            "to go by the row of units."
        )
    return in_title if known else in_row or in_title


def _titles(header: Header, notes: list[Note], axes: _Axes, columns: list[int]) -> list[str]:
    titles = []
    for at in range(max(columns) + 1):
        is_channel = at in columns and at not in axes.times
        beside = file_settings.name_for(notes, at) if is_channel else ""
        titles.append(_cell(header.titles, at) or beside or f"column {at + 1}")
    return [
        f"{title} #{titles[: at + 1].count(title)}" if title in titles[:at] else title
        for at, title in enumerate(titles)
    ]


def _axes(table: Table, block: Block, header: Header, units: dict[int, str]) -> _Axes:
    axes = _Axes([], [], [])
    for place, at in enumerate(block.columns):
        title, unit = _cell(header.titles, at), units[at]
        is_counter = is_index_title(title) or folded(unit) in ("sequence", "samples", "rn")
        # A channel's times stand before it, so the last column is known only by its title.
        may_be_axis = not unit and at != block.columns[-1]
        is_first = place == len(axes.indexes) and not axes.times
        if at in block.clocks or (seconds_in(unit) and not is_counter):
            axes.times.append(at)
        elif is_counter and time_columns.counts(table, at):
            axes.indexes.append(at)
        elif is_time_title(title):
            axes.times.append(at)
        elif may_be_axis and is_first and time_columns.counts(table, at):
            axes.indexes.append(at)
        elif may_be_axis and (is_first or axes.times) and time_columns.rises(table, at):
            axes.times.append(at)
            axes.by_values.append(at)
    if len(axes.by_values) < len(axes.times):  # beside a column that says so, others are not times
        return _Axes([at for at in axes.times if at not in axes.by_values], axes.indexes, [])
    return axes


def _stated_axes(table: Table, block: Block, found: _Axes, name: int | str) -> _Axes:
    if name in (0, "0"):
        return _Axes([], [], [], (*found.times, *found.indexes))
    columns = [Trace(table.titles[at], list, column=at + 1) for at in block.columns]
    try:
        at = (find_trace(columns, name, table.grid.path).column or 1) - 1
    except InputError as error:
        raise SettingError("time_column", str(error)) from None
    return _Axes([at], [index for index in found.indexes if index != at], [])


def _time_of(column: int, axes: _Axes, block: Block, units: dict[int, str]) -> int | None:
    """The nearest to its left. Of several side by side, one that has a unit."""
    if not axes.times:
        return None
    last = max((at for at in axes.times if at < column), default=axes.times[0])
    group = [last]
    for at in reversed(block.columns[: block.columns.index(last)]):
        if at not in axes.times:
            break
        group.append(at)
    return max(group, key=lambda at: (bool(seconds_in(units[at])), -at))
