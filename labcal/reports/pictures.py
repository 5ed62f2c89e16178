"""Writing plots to files. matplotlib takes a second to load, so only a call loads it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from labcal.model.result import Result
from labcal.model.truth import Truth
from labcal.reports.history_layout import History, history_title, main_trends
from labcal.reports.layout import title
from labcal.reports.result_plot import flag_marks, result_plot


def save_plot(result: Result, path: Path, truth: Truth | None = None) -> None:
    from labcal.reports.figures import plot_figure, save_figure

    plot = result_plot(result, truth=truth.points if truth else ())
    save_figure(plot_figure(plot, title(result), flag_marks(result)), path)


def save_history_plot(history: History, path: Path) -> None:
    from labcal.reports.figures import history_figure, save_figure

    save_figure(history_figure(history_title(history), main_trends(history)), path)


def save_bias_plot(gravimeters: Sequence[dict[str, Any]], path: Path) -> None:
    from labcal.reports.figures import bias_figure, save_figure

    save_figure(bias_figure(gravimeters), path)


def save_control_chart(chart: Mapping[str, Any], path: Path) -> None:
    from labcal.reports.control_figure import control_figure
    from labcal.reports.figures import save_figure

    save_figure(control_figure(chart), path)
