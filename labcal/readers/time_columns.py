"""The columns of a text table that hold times or sample numbers, and the rate that they give."""

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError, InputWarning
from labcal.readers import numbers
from labcal.readers.clock_times import clock_time, is_clock_time
from labcal.readers.rates import Rate
from labcal.readers.table import Table
from labcal.readers.titles import seconds_in
from labcal.readers.waveform import Piece, even_axis

_DAY_S = 86400
_FEWEST_TO_TELL = 8


def line_of(table: Table) -> Callable[[int], str]:
    return lambda index: f"line {table.rows[index].number}"


def filled_part(table: Table, column: int) -> Table:
    """Without the last rows, if this column has ended before them."""
    end = len(table.rows)
    while end > 1 and not table.rows[end - 1].cell(column):
        end -= 1
    return table if end == len(table.rows) else replace(table, rows=table.rows[:end])


def _first_values(table: Table, column: int) -> NDArray[np.float64]:
    """Enough to tell a column's kind; empty if they cannot be read."""
    with suppress(InputError):
        return np.array(
            [table.number(row, column) for row in filled_part(table, column).rows[:300]]
        )
    return np.empty(0)


def counts(table: Table, column: int) -> bool:
    """Whether it holds sample numbers."""
    steps = np.diff(_first_values(table, column))
    # Times that are rounded to whole numbers repeat.
    return len(steps) > 0 and bool(np.median(steps) == 1 and np.count_nonzero(steps == 0) <= 2)


def rises(table: Table, column: int) -> bool:
    """Whether it goes up along a straight line, but for rounding and a few gaps."""
    values = _first_values(table, column)
    if len(values) < 2 or (np.diff(values) < 0).any():
        return False
    with suppress(InputError):
        values = filled_part(table, column).column(column)
        straight = np.linspace(values[0], values[-1], len(values))
        is_rising = (np.diff(values) >= 0).all() and values[-1] > values[0]
        allowed = 0.2 if len(values) >= _FEWEST_TO_TELL else 1e-3
        return bool(is_rising and np.abs(values - straight).max() < allowed * np.ptp(values))
    return False


def _resolution(table: Table, column: int, times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of each stamp, whether they are written to fixed decimals or to significant digits."""
    rows = table.rows[:20] + table.rows[-20:] + table.rows[:: 1 + len(table.rows) // 50]
    # A spreadsheet drops trailing zeros, so the finest digit and the longest number count.
    written = [
        (numbers.last_digit(row.cell(column), table.decimal_mark), abs(table.number(row, column)))
        for row in rows
    ]
    finest = min(digit for digit, _ in written)
    while finest >= 1 and times.any() and not (times % (10 * finest)).any():
        finest *= 10  # whole numbers may be rounded to tens, or more
    longest = max((math.floor(math.log10(v / d) + 1e-9) for d, v in written if v), default=0)
    decades = np.floor(np.log10(np.maximum(np.abs(times), 1e-300)) + 1e-9)
    resolution: NDArray[np.float64] = np.maximum(finest, 10.0 ** (decades - longest))
    return np.maximum(resolution, np.spacing(np.abs(times)))


def _clock_seconds(table: Table, column: int) -> tuple[NDArray[np.float64], datetime | None]:
    stamps = []
    for row in table.rows:
        try:
            day, of_day = clock_time(row.cell(column))
        except ValueError:
            raise table.grid.error(row, "the time is not like 2024-05-31T14:00:00.25Z.") from None
        stamps.append(datetime.combine(day or date(2000, 1, 1), of_day))
    seconds = np.array([(stamp - stamps[0]).total_seconds() for stamp in stamps])
    if day:
        return seconds, stamps[0]
    since_midnight = stamps[0] - stamps[0].replace(hour=0, minute=0, second=0, microsecond=0)
    return np.unwrap(seconds, period=_DAY_S) + since_midnight.total_seconds(), None


def time_axis(table: Table, column: int, unit: str) -> Piece:
    """A piece without samples. With no unit, the times are taken for seconds."""
    origin, path = None, table.grid.path
    resolution: float | NDArray[np.float64]
    if is_clock_time(table.rows[0].cell(column)):
        (times, origin), factor = _clock_seconds(table, column), 1.0
        fits = (n for n in range(7) if np.allclose(times, times.round(n), 0, 1e-7))
        resolution = 10.0 ** -next(fits, 6)
    elif known := seconds_in(unit or "s"):
        times, factor = table.column(column), known
        resolution = _resolution(table, column, times) if np.isfinite(times).all() else 0
    else:
        raise InputError(f"{path}: the time unit '{unit}' is not known. State time_unit, as ms.")
    axis, title = even_axis(times, resolution, factor, path, line_of(table)), table.titles[column]
    return replace(axis, origin=origin, time_column=title, rate_source=f"the times in '{title}'")


def with_stated_rates(axis: Piece, stated: Sequence[Rate], table: Table, has_unit: bool) -> Piece:
    """A rate that the file states wins, if its times agree with that within their rounding."""
    path = table.grid.path
    best = min(stated, key=lambda rate: rate.known_to, default=None)
    if best is None or axis.uneven:
        return axis
    if axis.rate_hz is None:
        if other := next((rate for rate in stated if not rate.agrees_with(best)), None):
            problem = (
                f"{path} states two rates: {best.hz:.9g} Hz in {best.source}, and {other.hz:.9g} "
                f"Hz in {other.source}. Give the one that holds."
            )
            return replace(axis, rates_disagree=problem)
        return axis.at_rate(best)
    for per_second in (1,) if has_unit else (1, 1e3, 1e6, 1e9):  # the rate tells the times' unit
        own = Rate(axis.rate_hz * per_second, axis.rate_known_to, axis.rate_source)
        if agreeing := [rate for rate in stated if rate.agrees_with(own)]:
            best = min(agreeing, key=lambda rate: rate.known_to)
            if abs(best.hz / own.hz - 1) <= own.known_to or best.known_to < own.known_to:
                own = best._replace(known_to=min(best.known_to, own.known_to))
            axis = replace(axis, start_s=axis.start_s / per_second, time_unit_is_guessed=False)
            return axis.at_rate(own)
    warnings.warn(
        f"{path}: {best.source} states a rate of {best.hz:.9g} Hz, but {axis.rate_source} give "
        f"{axis.rate_hz:.9g} Hz. The times are used. To use the stated rate, state "
        "time_column = 0.",
        InputWarning,
        stacklevel=1,
    )
    return axis
