"""A result against the sensor's last calibration."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from labcal.model.flags import Flag
from labcal.model.point import Point
from labcal.model.presentation import Column, Panel, Plot, Series, Table
from labcal.model.provenance import LAST_CALIBRATION
from labcal.model.record import Record
from labcal.model.result import Result
from labcal.signals.angles import wrap_deg
from labcal.store.last_calibration import TABLE, EarlierPoint
from labcal.units import pretty

_SAME_FREQUENCY_REL = 0.012


def check_against_last(result: Result, last: Record, allowed_rel: float) -> None:
    source, unit = last.about["source"], last.about["unit"]
    measured = last.about.get("measured", "")
    if unit not in (None, result.unit):
        result.warnings.append(
            f"The last calibration, {source}, is in {unit} and not in {result.unit}, so it is not "
            "compared. Name another."
        )
        return
    if provenance := last.about.get("provenance"):
        result.details[LAST_CALIBRATION] = provenance
    earlier, rows = [EarlierPoint(*each) for each in last.about["points"]], []
    pairs = [(p, then) for p in result.points if p.magnitude and (then := _same(p, earlier))]
    for point, then in pairs:
        change_rel = (point.magnitude or 0) / then.magnitude - 1
        expanded_rel = math.hypot(point.U_magnitude_rel or 0, then.U_rel)
        row = {"channel": point.channel, "at": result.position(point)}
        row |= {"change_rel": change_rel, "U_change_rel": expanded_rel, "last_measured": measured}
        changes = (
            [f"{100 * change_rel:+.3g} %"]
            if _is_beyond(change_rel, allowed_rel, expanded_rel)
            else []
        )
        if point.phase_deg is not None and then.phase_deg is not None:
            change_deg = wrap_deg(point.phase_deg - then.phase_deg)
            expanded_deg = math.hypot(point.U_phase_deg or 0, then.U_deg or 0)
            row |= {"phase_change_deg": change_deg, "U_phase_change_deg": expanded_deg}
            if _is_beyond(change_deg, math.degrees(allowed_rel), expanded_deg):
                changes.append(f"{change_deg:+.3g} degrees")
        rows.append(row)
        if changes:
            text = (
                f"it has changed by {' and '.join(changes)} since the last calibration, {source}: "
                "check the gain, the units and the polarity. If the sensor itself has changed, "
                "raise allowed_change_rel"
            )
            point.flags.append(Flag("changed", text))
    result.add_table(_table(result), rows)
    if len({row["at"] for row in rows}) > 1:
        result.plots.append(_plot(result, rows))
    if others := [
        result.name_of(p) for p in result.points if p.magnitude and not _same(p, earlier)
    ]:
        result.warnings.append(
            f"The last calibration, {source}, has no value at {', '.join(others)}, so nothing is "
            "compared there."
        )


def _is_beyond(change: float, allowed: float, expanded: float) -> bool:
    return abs(change) > math.hypot(allowed, 1.5 * expanded)  # chance alone seldom gives 3 u


def _same(point: Point, earlier: list[EarlierPoint]) -> EarlierPoint | None:
    alike = [
        then
        for then in earlier
        if then.channel in (None, point.channel)
        and then.level == point.level
        and math.isclose(then.frequency_hz, point.table_hz, rel_tol=_SAME_FREQUENCY_REL)
    ]
    return min(alike, key=lambda then: abs(then.frequency_hz - point.table_hz), default=None)


def _table(result: Result) -> Table:
    columns = [Column("channel", "Channel")] if len(result.channels) > 1 else []
    columns += [
        Column("at", result.axis.name, result.axis.unit),
        Column.percent("change_rel", "Change"),
        Column.percent("U_change_rel", "U", 2),
    ]
    if result.measurand and result.measurand.has_phase:
        columns += [
            Column.degrees("phase_change_deg", "Phase change"),
            Column.degrees("U_phase_change_deg", "U", 2),
        ]
    return Table(TABLE, columns)


def _plot(result: Result, rows: Sequence[Mapping[str, Any]]) -> Plot:
    panels = []
    for key, scale, label in (
        ("change_rel", 100, "Change in %"),
        ("phase_change_deg", 1, "Phase change in degrees"),
    ):
        series = [
            Series(
                name=f"{channel}, with U" if len(result.channels) > 1 else "change with U",
                x=tuple(row["at"] for row in own),
                y=tuple(scale * row[key] for row in own),
                error=tuple(scale * row[f"U_{key}"] for row in own),
            )
            for channel in result.channels
            if (own := [row for row in rows if row["channel"] == channel and key in row])
        ]
        if series:
            x = tuple(sorted(row["at"] for row in rows))
            none = Series(name="last calibration", x=x, y=(0,) * len(x), style="line")
            panels.append(Panel(label=label, series=(*series, none)))
    return Plot(
        title=TABLE,
        label=f"{result.axis.name} in {pretty(result.axis.unit)}",
        panels=tuple(panels),
        logarithmic=result.axis.per_hz is not None,
    )
