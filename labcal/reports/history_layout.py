"""A sensor's history, as tables and as series to plot."""

from datetime import datetime
from typing import Any, NamedTuple

from labcal.model.measurand import FREQUENCY, Axis
from labcal.model.point import Point
from labcal.model.presentation import Column
from labcal.model.value import Value
from labcal.reports.budget_tables import in_unit
from labcal.reports.grid import Grid
from labcal.units import factor_between_declared, pretty

History = dict[str, Any]  # as `labcal.history` gives it


class Trend(NamedTuple):
    name: str
    label: str  # of the axis of `changes`
    times: list[datetime]
    changes: list[float]  # from the first result
    expanded: list[float]


def history_title(history: History) -> str:
    title = f"Serial {history['serial']}"
    return f"{title} - SIMULATED" if history["simulated"] else title


def _axis(history: History) -> Axis:
    return Axis(**history["measurand"]["axis"]) if history["measurand"] else FREQUENCY


def _position(axis: Axis, point: dict[str, Any]) -> float:
    return float(point["level"] if axis.per_hz is None else point["frequency_hz"] * axis.per_hz)


def run_table(history: History) -> Grid:
    columns = [Column("run", "Run"), Column("time_utc", "Time (UTC)"), Column("method", "Method")]
    if any(run["revision"] for run in history["runs"]):
        columns.append(Column("revision", "Revision"))
    return Grid("Runs", columns, history["runs"])


def trend_tables(history: History) -> list[Grid]:
    axis = _axis(history)
    several = len({point["channel"] for point in history["points"]}) > 1
    points = Grid(
        "Points",
        [
            *([Column("channel", "Channel")] if several else []),
            Column("at", axis.name, axis.unit),
            *([Column("frequency_hz", "Frequency", "Hz")] if axis.per_hz is None else []),
            Column("runs", "Runs"),
            Column("magnitude", "Last", history["unit"]),
            Column.percent("drift_rel_per_year", "Drift a year"),
            Column.percent("U_drift_rel_per_year", "U", 2),
            Column.fixed("En_magnitude", "En", "magnitude", 2),
            Column.fixed("En_phase", "En", "phase", 2),
        ],
        [_row(point) | {"at": _position(axis, point)} for point in history["points"]],
    )
    values = Grid(
        "Values",
        [
            Column("name", "Value"),
            Column("runs", "Runs"),
            Column("value", "Last"),
            Column("unit", "Unit", holds_units=True),
            Column("drift_per_year", "Drift a year", digits=3),
            Column("U_drift_per_year", "U", digits=2),
            Column.fixed("En", "En", "", 2),
        ],
        [_row(_as_shown(value)) for value in history["values"]],
    )
    return [table for table in (points, values) if table.rows]


def _row(found: dict[str, Any]) -> dict[str, Any]:
    return {**found, **found["results"][-1], "runs": len(found["results"])}


def _times(found: dict[str, Any]) -> list[datetime]:
    return [datetime.fromisoformat(result["time_utc"]) for result in found["results"]]


def _point_trend(history: History, point: dict[str, Any]) -> Trend:
    axis, results = _axis(history), point["results"]
    name = f"{_position(axis, point):g} {axis.unit}"
    if axis.per_hz is None and point["frequency_hz"]:
        name += f" and {point['frequency_hz']:g} Hz"
    return Trend(
        name if point["channel"] == "sensor" else f"{name}, {point['channel']}",
        "Change in %, with U",
        _times(point),
        [100 * (each["magnitude"] / results[0]["magnitude"] - 1) for each in results],
        [100 * each["U_magnitude_rel"] for each in results],
    )


def _as_shown(value: dict[str, Any]) -> dict[str, Any]:
    factor = factor_between_declared(value["unit"], value["shown_unit"]) or 1

    def scaled(found: dict[str, Any], *keys: str) -> dict[str, Any]:
        return found | {key: found[key] and found[key] * factor for key in keys}

    results = [scaled(result, "value", "U") for result in value["results"]]
    shown = scaled(value, "drift_per_year", "U_drift_per_year")
    return shown | {"unit": value["shown_unit"], "results": results}


def _value_trend(value: dict[str, Any]) -> Trend:
    value = _as_shown(value)
    results = value["results"]
    return Trend(
        value["name"],
        f"Change{in_unit(pretty(value['unit']))}, with U",
        _times(value),
        [each["value"] - results[0]["value"] for each in results],
        [each["U"] for each in results],
    )


def main_trends(history: History) -> list[Trend]:
    """The lowest, the highest and the reference point; or else the first few values."""
    points, values = history["points"], history["values"]
    if not points:
        return [_value_trend(each) for each in values if each["unit"] == values[0]["unit"]][:4]
    along_frequency = _axis(history).per_hz is not None
    return [
        _point_trend(history, point)
        for point in points
        if (along_frequency and point["frequency_hz"] == history["reference_hz"])
        or point in (points[0], points[-1])
    ]


def trend_of(history: History, item: Point | Value) -> Trend | None:
    if isinstance(item, Value):
        own = (v for v in history["values"] if (v["name"], v["unit"]) == (item.name, item.unit))
        return next(map(_value_trend, own), None)
    for point in history["points"]:
        if (point["channel"], point["frequency_hz"], point["level"] or 0) == item.place:
            return _point_trend(history, point)
    return None
