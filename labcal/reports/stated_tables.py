"""Further tables and corrections as a certificate states them: with no digits beyond U."""

import math
from decimal import Decimal
from typing import Any

from labcal.model.point import SAME_NAME_REL, Correction, Point
from labcal.model.presentation import Column
from labcal.model.result import Result
from labcal.reports.grid import Grid, Row
from labcal.uncertainty.rounding import round_up, to_match

_DIGITS_OF_AN_UNCERTAINTY = 2


def uncertainty_of(grid: Grid, column: Column) -> tuple[Column, bool] | None:
    """The column with the U of another, and whether that U is relative.

    A table declares it by its key: U_x for the column x, or U_x_rel for a fraction of x.
    """
    if absolute := grid.column(f"U_{column.key}"):
        return absolute, False
    relative = grid.column(f"U_{column.key}_rel")
    return (relative, True) if relative else None


def stated_table(grid: Grid, stated: Result) -> Grid:
    """Each U is rounded up, and each number to its own U or else to that of its row's point."""
    return Grid(grid.title, grid.columns, [_row(grid, row, stated) for row in grid.rows])


def _row(grid: Grid, row: Row, stated: Result) -> Row:
    def number(column: Column) -> float | None:
        cell = row.get(column.key)
        return cell if isinstance(cell, float) and math.isfinite(cell) else None

    cells: dict[str, Any] = {}
    for column in grid.columns:
        pair, value = uncertainty_of(grid, column), number(column)
        if pair and value is not None and (size := number(pair[0])):
            expanded = size * abs(value) if pair[1] else size
            cells[column.key] = _to_match(value * column.scale, expanded * column.scale)
            cells[pair[0].key] = round_up(size * pair[0].scale)
    point = _point_of(row, stated)
    of_point = {"%": 100 * (point.U_magnitude_rel or 0), "deg": point.U_phase_deg} if point else {}
    for column in grid.columns:
        value, limit = number(column), of_point.get(column.unit)
        is_open = column.key not in cells and column.digits > _DIGITS_OF_AN_UNCERTAINTY
        if is_open and value is not None and limit:
            both = [_to_match(value * column.scale, limit)]
            both += [Decimal(column.text(value))] if value else []  # the column may ask for fewer
            cells[column.key] = max(both, key=lambda each: int(each.as_tuple().exponent))
    return {**row, **cells}


def _point_of(row: Row, stated: Result) -> Point | None:
    at = row.get(stated.axis.key)
    if not isinstance(at, int | float):
        return None
    near = [
        point
        for point in stated.points
        if row.get("channel", point.channel) == point.channel
        and math.isclose(stated.position(point), at, rel_tol=SAME_NAME_REL)
    ]
    return min(near, key=lambda point: abs(stated.position(point) - at), default=None)


def stated_correction(correction: Correction, point: Point) -> dict[str, Decimal]:
    """Its size in percent and in degrees, to the last digit of the stated point's U."""
    sizes = {
        "magnitude_rel": (100 * correction.magnitude_rel, 100 * (point.U_magnitude_rel or 0)),
        "phase_deg": (correction.phase_deg, point.U_phase_deg or 0),
    }
    return {key: _to_match(*pair) for key, pair in sizes.items() if pair[1]}


def _to_match(value: float, expanded: float) -> Decimal:
    return Decimal(to_match(value, expanded))
