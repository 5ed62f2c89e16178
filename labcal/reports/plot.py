"""Magnitude and phase against frequency."""

import textwrap
import warnings
from collections.abc import Sequence
from datetime import datetime
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from labcal.errors import InputError
from labcal.model.conformity import tolerance_limits
from labcal.model.paperwork import Conformity
from labcal.model.result import Result, is_reading
from labcal.reports.units import abscissa, abscissa_of, pretty, shown_unit, title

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


def response_figure(
    result: Result, truth: Sequence[complex | None] = (), conformity: Conformity | None = None
) -> Figure:
    axis, (factor, unit) = abscissa(result), shown_unit(result)
    # What has a nominal value at each point, as a tachometer has, is shown as its error.
    as_error = any(is_reading(point) for point in result.points)
    figure = Figure(figsize=(8, 3.6 if as_error else 5.6), layout="constrained")
    panels = figure.subplots(1 if as_error else 2, sharex=True, squeeze=False)[:, 0]
    channels = list(dict.fromkeys(point.channel for point in result.points))
    true_values = dict(zip(map(id, result.points), truth, strict=False))
    for channel, (colour, marker) in zip(channels, cycle(STYLES)):
        points = [point for point in result.points if point.channel == channel]
        rows = [
            (
                p.frequency_hz * axis.factor,
                p.magnitude,
                p.U_magnitude_rel,
                p.phase_deg,
                p.U_phase_deg,
            )
            for p in points
        ]
        at, magnitude, magnitude_u, phase, phase_u = np.array(rows, dtype=float).T
        nominal = np.array([point.details.get("nominal_magnitude", np.nan) for point in points])
        scale, zero = (100 / nominal, 100) if as_error else (1 / factor, 0)
        first = channel == channels[0]
        style: dict[str, Any] = {"fmt": marker, "color": colour, "markersize": 4, "capsize": 2}
        label = channel if len(channels) > 1 else "result with expanded uncertainty"
        panels[0].errorbar(
            at, magnitude * scale - zero, magnitude * magnitude_u * scale, label=label, **style
        )
        true = np.array([true_values.get(id(point)) or np.nan for point in points], complex)
        line = {"color": "black", "linestyle": "--", "linewidth": 1}
        panels[0].plot(
            at, np.abs(true) * scale - zero, label="simulated truth" * first * any(truth), **line
        )
        limits = np.array(
            [tolerance_limits(point, result, conformity) for point in points], dtype=float
        ).T
        bound = {"color": "#b3261e", "linestyle": ":", "linewidth": 1.2, "drawstyle": "steps-mid"}
        if len(points) == 1:  # a line needs two
            bound |= {"marker": "_", "markersize": 24}
        for side in (0, 1):
            label = "tolerance" * (first and side == 0 and bool(np.isfinite(limits).any()))
            panels[0].plot(at, limits[side] * scale - zero, label=label, **bound)
            panels[-1].plot(at, limits[2 + side], **bound)
        if not as_error:
            panels[1].errorbar(at, phase, phase_u, **style)
            panels[1].plot(at, np.angle(true, deg=True), **line)
    for axes in panels:
        frequency_axis(axes, [point.frequency_hz * axis.factor for point in result.points])
        axes.ticklabel_format(axis="y", useOffset=False)
    magnitudes = [point.magnitude for point in result.points if point.magnitude]
    if not as_error and magnitudes and max(magnitudes) > 20 * min(magnitudes):
        panels[0].set_yscale("log")
    panels[-1].set(xlabel=f"{axis.name} in {axis.unit}", ylabel="Phase in degrees")
    panels[0].set_ylabel("Error in %" if as_error else f"Magnitude in {pretty(unit)}")
    if channels:
        panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    figure.align_ylabels()
    return figure


def history_figure(history: dict[str, Any], points: Sequence[dict[str, Any]]) -> Figure:
    """Each of these points' magnitude over time, against its first."""
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes: Any = figure.subplots()
    axis = abscissa_of(history["unit"])
    for (place, point), (colour, marker) in zip(enumerate(points), cycle(STYLES)):
        times = [datetime.fromisoformat(each["time_utc"]) for each in point["results"]]
        magnitude, relative = np.array(
            [(r["magnitude"], r["U_magnitude_rel"]) for r in point["results"]]
        ).T
        label = f"{point['frequency_hz'] * axis.factor:g} {axis.unit}" + f", {point['channel']}" * (
            point["channel"] != "sensor"
        )
        change = 100 * (magnitude / magnitude[0] - 1)
        drawn = axes.errorbar(
            times,
            change,
            100 * relative,
            fmt=f"{marker}-",
            color=colour,
            capsize=3,
            linewidth=1,
            label=label,
        )
        # Side by side, since points of one run would hide one another.
        aside = ScaledTranslation(0.07 * (place - (len(points) - 1) / 2), 0, figure.dpi_scale_trans)
        for artist in drawn.get_children():
            artist.set_transform(axes.transData + aside)
    concise: Any = ConciseDateFormatter
    axes.xaxis.set_major_formatter(concise(axes.xaxis.get_major_locator()))
    axes.set(xlabel="Date of calibration (UTC)", ylabel="Change of magnitude in %, with U")
    axes.set_title(
        f"Serial {history['serial']}{' - SIMULATED' * history['simulated']}", parse_math=False
    )
    axes.grid(color="0.88")
    if points:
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
        rotation=90,
        parse_math=False,
    )
    axes.axhline(0, color="0.3", linewidth=0.8)
    axes.set_ylabel("Bias in µGal, with U (k = 2)")
    axes.set(xlabel="Gravimeter", xlim=(-0.5, len(gravimeters) - 0.5))
    axes.grid(axis="y", color="0.9")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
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
