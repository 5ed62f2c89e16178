"""The plot of a result's points, or of its values."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from labcal.model.conformity import tolerance_limits
from labcal.model.measurand import Deviation, Measurand
from labcal.model.point import Point
from labcal.model.presentation import Panel, Plot, Series
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.reports.budget_tables import in_unit
from labcal.reports.point_table import magnitude_name
from labcal.reports.value_tables import symbol_of
from labcal.signals.angles import phase_deg
from labcal.units import pretty

_MOST_PANELS = 3


def result_plot(
    result: Result,
    truth: Sequence[complex | None] = (),
    overlays: Sequence[tuple[str, Result]] = (),
    name: str = "",
) -> Plot:
    """`overlays` are other results in the same unit, and `name` tells this one from them."""
    measurand = result.measurand
    if measurand is None or (result.values and not result.points):
        return _value_plot([(name, result), *overlays])
    upper: list[Series] = []
    lower: list[Series] = []
    for run, each in [(name, result), *overlays]:
        for curve, places in each.curves().items():
            label = ", ".join(filter(None, [run if overlays else "", curve]))
            magnitudes, phases = _measured(
                label, each, measurand, [each.points[at] for at in places]
            )
            upper.append(magnitudes)
            lower.append(phases)
    for magnitudes, phases in _lines(result, measurand, truth):
        upper.append(magnitudes)
        lower.append(phases)
    sizes = [point.magnitude for point in result.points if point.magnitude is not None]
    if measurand.deviation is Deviation.READING:
        panels = [Panel(label="Error in %", series=_drawn(upper))]
    else:
        label = magnitude_name(measurand) + in_unit(pretty(measurand.shown[1]))
        is_wide = bool(sizes) and max(sizes) > 20 * min(sizes) > 0
        panels = [Panel(label=label, series=_drawn(upper), logarithmic=is_wide)]
    if measurand.has_phase:
        panels.append(Panel(label="Phase in degrees", series=_drawn(lower)))
    return Plot(
        title=measurand.label,
        label=result.axis.name + in_unit(pretty(result.axis.unit)),
        panels=tuple(panels),
        logarithmic=result.axis.per_hz is not None,
    )


def flag_marks(result: Result) -> list[list[Series]]:
    """For each panel of the points' plot: those that are not certified, and those with a note."""
    if result.measurand is None or not result.points:
        return []
    flagged = [point for point in result.points if point.flags and point.magnitude is not None]
    kinds = [
        _measured(name, result, result.measurand, [p for p in flagged if p.doubtful == doubtful])
        for name, doubtful in (("not certified", True), ("see the remarks", False))
    ]
    return [list(panel) for panel in zip(*kinds, strict=True)]


def _drawn(series: Sequence[Series]) -> tuple[Series, ...]:
    return tuple(s for s in series if s.style == "points" or any(y is not None for y in s.y))


def _height(measurand: Measurand, point: Point, magnitude: float | None) -> float | None:
    if magnitude is None:
        return None
    if measurand.deviation is Deviation.READING:
        return 100 * (magnitude / point.nominal_magnitude - 1) if point.nominal_magnitude else None
    return magnitude / measurand.shown[0]


def _measured(
    name: str, result: Result, measurand: Measurand, points: Sequence[Point]
) -> tuple[Series, Series]:
    def error(point: Point) -> float | None:
        height = _height(measurand, point, point.magnitude)
        if height is None:
            return None
        whole = height + 100 if measurand.deviation is Deviation.READING else height
        return abs(whole) * (point.U_magnitude_rel or 0)

    x = tuple(map(result.position, points))
    heights = tuple(_height(measurand, point, point.magnitude) for point in points)
    return (
        Series(name=name or "result with U", x=x, y=heights, error=tuple(map(error, points))),
        Series(
            x=x,
            y=tuple(point.phase_deg for point in points),
            error=tuple(point.U_phase_deg for point in points),
        ),
    )


def _lines(
    result: Result,
    measurand: Measurand,
    truth: Sequence[complex | None],
) -> Iterator[tuple[Series, Series]]:
    """The simulator's truth, and the limits of the tolerance."""
    trues = dict(enumerate(truth))
    for places in result.curves().values():
        own = [(result.points[at], trues.get(at)) for at in places]
        x = tuple(result.position(point) for point, _ in own)
        heights = tuple(_height(measurand, p, abs(true) if true else None) for p, true in own)
        yield (
            Series(name="simulated truth", x=x, y=heights, style="line"),
            Series(x=x, y=tuple(phase_deg(t) if t else None for _, t in own), style="line"),
        )
        limits = [(point, tolerance_limits(point, result, result.tolerances)) for point, _ in own]
        for side in (0, 1):
            heights = tuple(_height(measurand, point, ends[side]) for point, ends in limits)
            phases = tuple(ends[2 + side] for _, ends in limits)
            yield (
                Series(name="tolerance", x=x, y=heights, style="limit"),
                Series(name="tolerance", x=x, y=phases, style="limit"),
            )


def _value_plot(results: Sequence[tuple[str, Result]]) -> Plot:
    """A panel for each unit. On a certificate the table says all that it would."""
    values = results[0][1].values
    by_unit: dict[str, list[tuple[int, Value]]] = defaultdict(list)
    for at, value in enumerate(values):
        by_unit[value.measurand.shown[1]].append((at, value))

    def series(name: str, result: Result, wanted: Sequence[tuple[int, Value]]) -> Series:
        own = {(value.name, value.unit): value for value in result.values}
        x, y, error = [], [], []
        for at, first in wanted:
            value, factor = own.get((first.name, first.unit)), first.measurand.shown[0]
            if value and value.value is not None:
                x.append(at)
                y.append(value.value / factor)
                error.append((value.U or 0) / factor)
        name = name if len(results) > 1 else "result with U"
        return Series(name=name, x=tuple(x), y=tuple(y), error=tuple(error))

    panels = [
        Panel(
            label="Value" + in_unit(pretty(unit)),
            series=tuple(series(name, result, wanted) for name, result in results),
        )
        for unit, wanted in list(by_unit.items())[:_MOST_PANELS]
    ]
    return Plot(
        title="Values",
        label="",
        panels=tuple(panels) or (Panel(label="Value", series=()),),
        logarithmic=False,
        names=tuple(map(symbol_of, values)),
        in_certificate=False,
    )
