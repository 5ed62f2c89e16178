"""Magnitude and phase against frequency."""

import textwrap
import warnings
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from labcal.errors import InputError
from labcal.model.result import Result
from labcal.reports.units import shown_unit, title

# Told apart by shape too, and by colours that colour-blind readers can separate.
STYLES = (("#0b5cad", "o"), ("#d55e00", "s"), ("#009e73", "^"), ("#8c4a9e", "D"))


def frequency_axis(axes: Any, frequencies_hz: Sequence[float]) -> None:
    axes.set_xscale("log")
    span = max(frequencies_hz, default=1) / min(frequencies_hz, default=1)
    ticks = (1,) if span > 2000 else (1, 2, 5) if span > 6 else tuple(range(1, 10))
    axes.xaxis.set_major_locator(LogLocator(subs=ticks))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(which="major", color="0.85")
    axes.grid(which="minor", color="0.94")
    axes.set_axisbelow(True)


def response_figure(result: Result, truth: Sequence[complex | None] = ()) -> Figure:
    factor, unit = shown_unit(result)
    figure = Figure(figsize=(8, 6), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    channels = list(dict.fromkeys(point.channel for point in result.points))
    for channel, (colour, marker) in zip(channels, cycle(STYLES)):
        rows = [
            (p.frequency_hz, p.magnitude, p.U_magnitude_rel, p.phase_deg, p.U_phase_deg)
            for p in result.points
            if p.channel == channel
        ]
        hz, magnitude, magnitude_u, phase, phase_u = np.array(rows, dtype=float).T
        style: dict[str, Any] = {"fmt": marker, "color": colour, "markersize": 4, "capsize": 2}
        label = channel if len(channels) > 1 else "result with expanded uncertainty"
        upper.errorbar(
            hz, magnitude / factor, magnitude * magnitude_u / factor, label=label, **style
        )
        lower.errorbar(hz, phase, phase_u, **style)
        pairs = zip(result.points, truth, strict=False)
        if true := [value for point, value in pairs if point.channel == channel and value]:
            label = "simulated truth" if channel == channels[0] else ""
            upper.plot(hz, np.abs(true) / factor, "k--", linewidth=1, label=label)
            lower.plot(hz, np.angle(true, deg=True), "k--", linewidth=1)
    for axes in (upper, lower):
        frequency_axis(axes, [point.frequency_hz for point in result.points])
        axes.ticklabel_format(axis="y", useOffset=False)
    upper.set_ylabel(f"Magnitude in {unit.replace('^2', '²')}")
    lower.set(xlabel="Frequency in Hz", ylabel="Phase in degrees")
    if channels:
        upper.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    figure.align_ylabels()
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Data has no positive values")  # no point has a value
        figure.savefig(path, dpi=130)


def save_plot(result: Result, path: Path, truth: Sequence[complex | None] = ()) -> None:
    figure = response_figure(result, truth)
    figure.suptitle(textwrap.fill(title(result), 75), parse_math=False)
    save_figure(figure, path)
