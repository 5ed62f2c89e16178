"""The chart of a bench's daily checks."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from itertools import cycle
from typing import Any

from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from labcal.reports.figures import STYLES

_ALARM = "#b3261e"


def control_figure(chart: Mapping[str, Any]) -> Figure:
    """A panel for each unit. Each point has its colour, for its values and its limits."""
    panels: dict[str, dict[str, list[tuple[datetime, float, float]]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for check in chart["checks"]:
        time = datetime.fromisoformat(check["time_utc"]).astimezone().replace(tzinfo=None)
        for each in check["readings"]:
            panels[each["unit"]][each["name"]].append((time, each["deviation"], each["limit"]))
    figure = Figure(figsize=(8, 1.4 + 2.4 * max(len(panels), 1)), layout="constrained")
    every: Any = figure.subplots(max(len(panels), 1), sharex=True, squeeze=False)[:, 0]
    for axes, (unit, series) in zip(every, panels.items(), strict=False):
        for (name, rows), (colour, marker) in zip(series.items(), cycle(STYLES)):
            times, deviations, limits = zip(*rows, strict=True)
            axes.plot(times, deviations, f"{marker}-", color=colour, linewidth=1, label=name)
            for sign in (1, -1):
                ends = [sign * limit for limit in limits]
                axes.plot(times, ends, "_--", color=colour, linewidth=0.8, drawstyle="steps-mid")
            if out := [row[:2] for row in rows if abs(row[1]) > row[2]]:
                axes.plot(*zip(*out, strict=True), "o", ms=13, mfc="none", mec=_ALARM, mew=1.5)
        axes.set_ylabel(f"Deviation in {unit}")
        axes.grid(color="0.88")
    concise: Any = ConciseDateFormatter
    if panels:
        every[-1].xaxis.set_major_formatter(concise(every[-1].xaxis.get_major_locator()))
        figure.legend(
            *every[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=5,
            frameon=False,
        )
    every[-1].set_xlabel("Local time. Dashed: the limits. Ringed: out of control.")
    mark = " - SIMULATED" if chart["simulated"] else ""
    every[0].set_title(f"Daily check: {chart['bench']}{mark}", parse_math=False)
    return figure
