"""Plots as pictures."""

import textwrap
import warnings
from collections.abc import Sequence
from decimal import Decimal
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from labcal.errors import InputError
from labcal.model.presentation import Panel, Plot, Series
from labcal.reports.history_layout import Trend
from labcal.reports.scales import Scale, decade_ticks

# Told apart by shape too, and by colours that colour-blind readers can separate.
STYLES = (("#0b5cad", "o"), ("#d55e00", "s"), ("#009e73", "^"), ("#8c4a9e", "D"))
_LINES: dict[str, dict[str, Any]] = {
    "line": {"color": "black", "linestyle": "--", "linewidth": 1},
    "limit": {"color": "#b3261e", "linestyle": ":", "linewidth": 1.2, "drawstyle": "steps-mid"},
}
_MARKS = (("#b3261e", "s"), ("0.25", "o"))  # around points that are not certified, or have a note
_ROW_COLOURS = ("#0b5cad", "#d55e00", "#009e73", "#8c4a9e", "#c99700", "#56b4e9", "#777777")
_ROW_MARKERS = "os^Dvx+<>*"


def plot_figure(plot: Plot, title: str = "", marks: Sequence[Sequence[Series]] = ()) -> Figure:
    """`marks` are those of `flag_marks`."""
    figure = Figure(figsize=(8, 1.6 + 2 * len(plot.panels)), layout="constrained")
    panels = figure.subplots(len(plot.panels), sharex=True, squeeze=False)[:, 0]
    scale, legend = Scale.of(plot), dict[str, Any]()
    for axes, panel in zip(panels, plot.panels, strict=True):
        legend |= _draw(axes, panel, scale)
    for axes, kinds in zip(panels, marks, strict=False):
        for series, (colour, marker) in zip(kinds, _MARKS, strict=True):
            x, y = list(map(scale.place, series.x)), np.array(series.y, dtype=float)
            (drawn,) = axes.plot(x, y, marker, color=colour, markersize=11, fillstyle="none")
            if series.name and x:
                legend[series.name] = drawn
    _horizontal_axis(panels[-1], plot, scale, 12)
    if legend:
        shown = panels[0].legend(
            legend.values(),
            legend,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=4,
            frameon=False,
        )
        for text in shown.get_texts():
            text.set_parse_math(False)
    if title:
        figure.suptitle(textwrap.fill(title, 75), parse_math=False)
    figure.align_ylabels()
    return figure


def _horizontal_axis(axes: Any, plot: Plot, scale: Scale, most_ticks: int) -> None:
    low, high = (-0.5, len(plot.names) - 0.5) if plot.names else axes.get_xlim()
    ticks = scale.ticks(low, high, most_ticks)
    own = {float(f"{x:.4g}") for panel in plot.panels for each in panel.series for x in each.x}
    if scale.logarithmic and 0 < len(own) <= 2:  # round numbers may all lie beside so few points
        ticks = [(scale.place(x), f"{x:g}") for x in sorted(own)]
    if ticks is not None:
        axes.set_xticks([at for at, _ in ticks], [t for _, t in ticks], parse_math=False)
    if scale.logarithmic:
        start = low if scale.break_at is None else scale.break_at
        axes.set_xticks(decade_ticks(start, high, range(1, 10)), minor=True)
    if len(plot.names) > 10:
        axes.tick_params("x", labelrotation=90)
    if high > low:
        axes.set_xlim(low, high)
    axes.set_xlabel(plot.label, parse_math=False)


def budget_figure(plot: Plot) -> Figure:
    """Of one of `budget_plots`. Each panel has its own legend, with the largest row first."""
    figure = Figure(figsize=(8.6, height := 0.6 + 2.7 * len(plot.panels)))
    figure.subplots_adjust(0.115, 0.5 / height, 0.68, 1 - 0.1 / height, hspace=0.06)
    panels = figure.subplots(len(plot.panels), sharex=True, squeeze=False)[:, 0]
    scale = Scale.of(plot)
    names = list(dict.fromkeys(each.name for panel in plot.panels for each in panel.series[1:]))
    for axes, panel in zip(panels, plot.panels, strict=True):
        combined, *rows = panel.series
        x, heights = list(map(scale.place, combined.x)), np.array(combined.y, dtype=float)
        lines = axes.plot(x, heights, color="black", linewidth=2.2)
        for row in rows:
            at = names.index(row.name)  # so that a row looks the same in both panels
            lines += axes.plot(
                x,
                np.array(row.y, dtype=float),
                color=_ROW_COLOURS[at % len(_ROW_COLOURS)],
                marker=_ROW_MARKERS[at % len(_ROW_MARKERS)],
                linestyle=("-", "--", ":")[at // len(_ROW_COLOURS) % 3],
                linewidth=1,
                markersize=5,
                fillstyle="none",
            )
        _draw(axes, panel.model_copy(update={"series": ()}), scale)
        lowest = np.clip(axes.get_ylim()[0], heights.min() / 200, heights.min() / 12)
        axes.set_ylim(lowest, 1.5 * heights.max())
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{Decimal(f'{y:.1g}'):f}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        labels = [each.name[:38] + ("…" if each.name[38:] else "") for each in panel.series]
        legend = axes.legend(
            lines,
            labels,
            loc="upper left",
            bbox_to_anchor=(1, 1.02),
            frameon=False,
            fontsize=8.5,
            labelspacing=0.35,
            handlelength=3,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    _horizontal_axis(panels[-1], plot, scale, 8)
    figure.align_ylabels()
    return figure


def _draw(axes: Any, panel: Panel, scale: Scale) -> dict[str, Any]:
    """Returns the entries for the legend."""
    styles, legend = cycle(STYLES), {}
    for series in panel.series:
        x, y = [scale.place(at) for at in series.x], np.array(series.y, dtype=float)
        if series.style == "points":
            colour, marker = next(styles)
            error = np.array(series.error, dtype=float) if series.error else None
            drawn = axes.errorbar(x, y, error, fmt=marker, color=colour, markersize=4, capsize=2)
        else:
            lone = {"marker": "_", "markersize": 24} if len(x) == 1 else {}  # a line needs two
            (drawn,) = axes.plot(x, y, **_LINES[series.style], **lone)
        if series.name:
            legend[series.name] = drawn
    if scale.break_at is not None:
        axes.axvline(scale.break_at, color="0.4", linewidth=0.8, linestyle=(0, (6, 4)))
    axes.ticklabel_format(axis="y", useOffset=False)
    if panel.logarithmic:
        axes.set_yscale("log")
    else:  # steps of 2.5 would take one more digit
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axes.set_ylabel(textwrap.fill(panel.label, 32), parse_math=False)
    axes.grid(which="major", color="0.85")
    axes.grid(which="minor", color="0.94")
    axes.set_axisbelow(True)
    return legend


def history_figure(title: str, trends: Sequence[Trend]) -> Figure:
    """Each of these over time, against its first result. They share one unit."""
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes: Any = figure.subplots()
    for (place, trend), (colour, marker) in zip(enumerate(trends), cycle(STYLES)):
        drawn = axes.errorbar(
            trend.times,
            trend.changes,
            trend.expanded,
            fmt=f"{marker}-",
            color=colour,
            capsize=3,
            linewidth=1,
            label=trend.name,
        )
        # Side by side, since points of one run would hide one another.
        aside = ScaledTranslation(0.07 * (place - (len(trends) - 1) / 2), 0, figure.dpi_scale_trans)
        for artist in drawn.get_children():
            artist.set_transform(axes.transData + aside)
    concise: Any = ConciseDateFormatter
    axes.xaxis.set_major_formatter(concise(axes.xaxis.get_major_locator()))
    axes.set(xlabel="Date of calibration (UTC)", ylabel=trends[0].label if trends else "")
    axes.set_title(title, parse_math=False)
    axes.grid(color="0.88")
    if trends:
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def bias_figure(gravimeters: Sequence[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(max(6, 0.28 * len(gravimeters)), 4.5), layout="constrained")
    axes = figure.subplots()
    for reference, (colour, marker) in zip((True, False), STYLES, strict=False):
        some = [
            (at, g["bias_ugal"], 2 * g["u_ugal"])
            for at, g in enumerate(gravimeters)
            if g["reference"] == reference
        ]
        if some:
            at, bias, expanded = np.array(some).T
            axes.errorbar(
                at,
                bias,
                expanded,
                fmt=marker,
                color=colour,
                capsize=3,
                label="reference" if reference else "other",
            )
    axes.set_xticks(
        range(len(gravimeters)),
        [g["gravimeter"] for g in gravimeters],
        parse_math=False,
    )
    axes.tick_params("x", labelrotation=90)
    axes.axhline(0, color="0.3", linewidth=0.8)
    axes.set_ylabel("Bias in µGal, with U (k = 2)")
    axes.set(xlabel="Gravimeter", xlim=(-0.5, len(gravimeters) - 0.5))
    axes.grid(axis="y", color="0.9")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf.")
    # Without the salt, an SVG file's own names are random.
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "labcal"}):
        warnings.filterwarnings("ignore", "Data has no positive values")  # no point has a value
        figure.savefig(path, dpi=130)
