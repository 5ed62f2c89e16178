"""The plots. Series differ in symbol or line as well as in colour."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from labcal.gui.theme import LIGHT, Theme
from labcal.model.conformity import tolerance_limits
from labcal.model.paperwork import Conformity
from labcal.model.result import Result, is_reading
from labcal.reports.preview import Preview
from labcal.reports.units import abscissa, pretty, shown_unit
from labcal.uncertainty.budget import Budget

_SYMBOLS = ("o", "s", "t1", "d")


class _LogAxis(pg.AxisItem):  # type: ignore[misc]
    """For data that are given as their logarithms, since error bars know no log mode."""

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        per_decade = size / max(high - low, 1e-9)
        steps = (1,) if per_decade < 130 else (1, 2, 5) if per_decade < 900 else tuple(range(1, 10))
        decades = range(int(np.floor(max(low, -12))), int(np.ceil(min(high, 12))) + 1)
        return [
            (
                1,
                [
                    at
                    for decade in decades
                    for step in steps
                    if low <= (at := decade + np.log10(step)) <= high
                ],
            )
        ]

    def tickStrings(self, values: Sequence[float], *_: Any) -> list[str]:
        return [f"{10**at:.6g}" if at < 2.99 else f"{10 ** (at - 3):.6g}k" for at in values]


class Plots(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    """Panels that are drawn afresh from their data, so that nothing piles up."""

    def __init__(self) -> None:
        super().__init__()
        self.theme = LIGHT
        self._panels: list[Any] = []
        self._draw: Callable[[], None] = lambda: None
        self.setMinimumSize(200, 150)

    def add_panel(self, down: int, across: int, *, log_x: bool = False, span: int = 1) -> Any:
        made = self.addPlot(
            down,
            across,
            colspan=span,
            axisItems={"bottom": _LogAxis("bottom")} if log_x else {},
            enableMenu=False,
        )
        made.showGrid(x=True, y=True, alpha=0.18)
        # In the title's place, where it covers no data.
        made.legend = pg.LegendItem(colCount=4, verSpacing=-6)
        made.legend.setParentItem(made)
        made.legend.anchor((1, 0), (1, 0), (0, -8))
        made.layout.setContentsMargins(0, 0 if down else 20, 4, 0)
        made.getAxis("left").setWidth(90)
        for side in ("left", "bottom"):
            made.getAxis(side).enableAutoSIPrefix(False)
            made.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=1)
        self._panels.append(made)
        return made

    def set_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.setBackground(theme.base)
        for each in self._panels:
            each.legend.setLabelTextColor(theme.text)
            for side in ("left", "bottom"):
                each.getAxis(side).setPen(theme.faint)
                each.getAxis(side).setTextPen(theme.text)
        self.redraw(self._draw)

    def redraw(self, draw: Callable[[], None] = lambda: None) -> None:
        self._draw = draw
        for each in self._panels:
            each.clear()
            each.legend.clear()
            each.enableAutoRange()
        draw()

    def points(
        self, on: Any, number: int, x: Any, y: Any, error: Any = None, name: str | None = None
    ) -> Any:
        colour, known = self.theme.curves[number % 4], np.isfinite(y)
        if error is not None and known.any():
            on.addItem(
                pg.ErrorBarItem(
                    x=x[known], y=y[known], height=2 * error[known], pen=pg.mkPen(colour, width=1.4)
                )
            )
        dots = pg.ScatterPlotItem(
            x[known],
            y[known],
            data=np.flatnonzero(known),
            symbol=_SYMBOLS[number % 4],
            size=8,
            brush=colour,
            pen=None,
            name=plain(name),
        )
        on.addItem(dots)
        return dots


def plain(text: str | None) -> str | None:
    """pyqtgraph's labels are HTML."""
    return text and text.replace("&", "&amp;").replace("<", "&lt;")


class ResponsePlots(Plots):
    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.upper, self.lower = (self.add_panel(down, 0, log_x=True) for down in (0, 1))
        self.lower.setXLink(self.upper)
        self._name_axes("Magnitude", "Frequency in Hz", phased=True)

    def _name_axes(self, upper: str, bottom: str, phased: bool) -> None:
        self.upper.setLabels(left=upper.replace(" in ", "<br>in "), bottom="" if phased else bottom)
        self.upper.getAxis("bottom").showLabel(not phased)
        self.lower.setLabels(left="Phase<br>in degrees", bottom=bottom)
        self.lower.setVisible(phased)
        self.ci.layout.setRowMaximumHeight(1, 1e6 if phased else 0)

    def show_results(
        self, results: Sequence[tuple[str, Result]], conformity: Conformity | None = None
    ) -> None:
        """The first is the run's own; the others are laid over it."""
        self.redraw(lambda: self._results(results, conformity))

    def _results(
        self, results: Sequence[tuple[str, Result]], conformity: Conformity | None
    ) -> None:
        first = results[0][1]
        axis, (factor, unit) = abscissa(first), shown_unit(first)
        as_error = any(is_reading(point) for point in first.points)
        self._name_axes(
            "Error in %" if as_error else f"Magnitude in {pretty(unit)}",
            f"{axis.name} in {axis.unit}",
            not as_error,
        )
        series = [
            (name, r, channel)
            for name, r in results
            for channel in dict.fromkeys(p.channel for p in r.points)
        ]
        for number, (name, result, channel) in enumerate(series):
            places = [at for at, point in enumerate(result.points) if point.channel == channel]
            points = [result.points[at] for at in places]
            rows = [
                (p.frequency_hz, p.magnitude, p.U_magnitude_rel, p.phase_deg, p.U_phase_deg)
                for p in points
            ]
            hz, magnitude, relative, phase, phase_u = np.array(rows, dtype=float).T
            x, nominal = (
                np.log10(hz * axis.factor),
                np.array([p.details.get("nominal_magnitude", 1) for p in points]),
            )
            scale, zero = (100 / nominal, 100) if as_error else (1 / factor, 0)
            title = (name if len(results) > 1 else channel) if len(series) > 1 else "result ± U"
            both = (
                self.points(
                    self.upper,
                    number,
                    x,
                    magnitude * scale - zero,
                    magnitude * relative * scale,
                    title,
                ),
                self.points(self.lower, number, x, phase, phase_u),
            )
            if result is first:
                for dots in both:
                    dots.sigClicked.connect(
                        lambda _, hit, *__, places=places: self.chosen.emit(places[hit[0].data()])
                    )
                limits = np.array(
                    [tolerance_limits(p, result, conformity) for p in points], dtype=float
                ).T
                self._band(
                    self.upper, x, limits[:2] * scale - zero, "tolerance" if number == 0 else None
                )
                self._band(self.lower, x, limits[2:], None)

    def _band(self, on: Any, x: Any, limits: Any, name: str | None) -> None:
        pen = pg.mkPen(self.theme.alarm, style=Qt.PenStyle.DashLine)
        for side, limit in enumerate(limits):
            if np.isfinite(limit).any():
                on.plot(
                    x,
                    limit,
                    pen=pen,
                    connect="finite",
                    symbol="_" if len(x) == 1 else None,
                    name=name if side else None,
                )

    def show_directions(self, result: Result) -> None:
        def draw() -> None:
            self._name_axes("Amplitude in V", "Frequency in Hz", phased=True)
            for number, (sign, name) in enumerate(
                (("+", "angle increasing"), ("-", "angle decreasing"))
            ):
                ways = [
                    (p.frequency_hz, way)
                    for p in result.points
                    if (way := p.details.get("directions", {}).get(sign))
                ]
                rows = [
                    (
                        np.log10(hz),
                        w["amplitude_v"],
                        w["amplitude_sd_v"],
                        w["phase_deg"],
                        w["phase_sd_deg"],
                    )
                    for hz, w in ways
                ]
                x, volts, volts_sd, phase, phase_sd = np.array(rows, dtype=float).reshape(-1, 5).T
                self.points(self.upper, number, x, volts, volts_sd, f"{name} ± s")
                self.points(self.lower, number, x, phase, phase_sd)

        self.redraw(draw)


class WaveformPlots(Plots):
    def __init__(self) -> None:
        super().__init__()
        self.wave, self.residual = self.add_panel(0, 0, span=2), self.add_panel(1, 0, span=2)
        self.spectrum, self.figure = self.add_panel(2, 0, log_x=True), self.add_panel(2, 1)
        self.spectrum.setLabels(left="Level in dB", bottom="Frequency in Hz")
        self.figure.setLabels(left="Q in V", bottom="I in V")
        self.figure.setAspectLocked()
        self.show_preview(Preview())

    def show_preview(self, preview: Preview) -> None:
        self.redraw(lambda: self._preview(preview))

    def _preview(self, preview: Preview) -> None:
        curves, unit = self.theme.curves, f" in {plain(preview.unit)}" if preview.unit else ""
        self.wave.setLabels(left=f"Signal{unit}")
        self.residual.setLabels(left=f"Residual{unit}", bottom=preview.along)
        self.figure.setVisible(preview.lissajous is not None)
        self.ci.layout.setColumnMaximumWidth(1, 1e6 if preview.lissajous is not None else 0)
        if preview.samples is not None:
            dots = (
                {"symbol": "o", "symbolSize": 4, "symbolPen": None, "symbolBrush": curves[0]}
                if preview.samples.shape[1] < 200
                else {}
            )
            self.wave.plot(*preview.samples, pen=curves[0], name=plain(preview.channel), **dots)
        if (
            preview.fit is not None
            and preview.residual is not None
            and preview.spectrum is not None
        ):
            self.wave.plot(
                *preview.fit, pen=pg.mkPen(curves[1], style=Qt.PenStyle.DashLine), name="fit"
            )
            self.residual.plot(*preview.residual, pen=curves[2])
            self.spectrum.plot(*preview.spectrum, pen=curves[0])
        if preview.lissajous is not None:
            self.figure.plot(
                *preview.lissajous,
                pen=None,
                symbol="o",
                symbolSize=2,
                symbolPen=None,
                symbolBrush=curves[0],
            )


class BudgetPlot(Plots):
    def __init__(self) -> None:
        super().__init__()
        self.bars = self.add_panel(0, 0)
        self.bars.invertY()
        self.bars.showGrid(y=False)
        self.bars.getAxis("left").setWidth(None)

    def show_budget(self, budget: Budget, scale: float, unit: str) -> None:
        def draw() -> None:
            rows = sorted(
                ((abs(c.contribution) * scale, c.source) for c in budget.components), reverse=True
            )[:8]
            sizes, names = zip(*rows, strict=True)
            self.bars.addItem(
                pg.BarGraphItem(
                    x0=0,
                    y=range(len(rows)),
                    height=0.65,
                    width=sizes,
                    brush=self.theme.curves[0],
                    pen=None,
                )
            )
            self.bars.getAxis("left").setTicks([list(enumerate(names))])
            self.bars.setLabels(bottom=f"Largest standard uncertainties, in {unit}")

        self.redraw(draw)


class HistoryPlot(Plots):
    def __init__(self) -> None:
        super().__init__()
        self.trend = self.add_panel(0, 0)
        self.trend.setAxisItems({"bottom": pg.DateAxisItem(utcOffset=0)})
        self.trend.setLimits(minXRange=10 * 86_400)  # so that its ticks are dates
        self.trend.setLabels(left="Change in %, ± U", bottom="Date of calibration (UTC)")

    def show_series(
        self, name: str, times_s: Sequence[float], results: Sequence[dict[str, Any]]
    ) -> None:
        magnitude, relative = np.array([(r["magnitude"], r["U_magnitude_rel"]) for r in results]).T
        self.redraw(
            lambda: self.points(
                self.trend,
                0,
                np.array(times_s),
                100 * (magnitude / magnitude[0] - 1),
                100 * relative,
                name,
            )
        )
