"""What lies behind one point: its budget, its raw records, and its past."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QInputDialog, QWidget

from labcal import api
from labcal.gui.background import Tasks
from labcal.gui.plots import BudgetPlot, HistoryPlot, WaveformPlots
from labcal.gui.widgets import Table, button, column, label, row, splitter
from labcal.model.result import Point
from labcal.reports.history import history_rows
from labcal.reports.preview import Preview
from labcal.reports.units import pretty


class BudgetView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._point: Point | None = None
        self.quantity, self.total, self.table, self.plot = (
            QComboBox(),
            label(),
            Table(),
            BudgetPlot(),
        )
        self.quantity.addItems(["magnitude", "phase"])
        self.quantity.currentIndexChanged.connect(
            lambda: self._point and self.show_point(self._point)
        )
        both = splitter("budget", {self.table: 5, self.plot: 4}, vertical=True)
        self.setLayout(column(row(self.quantity, self.total, grows=self.total), both, grows=both))

    def show_point(self, point: Point) -> None:
        self._point, of_phase = point, self.quantity.currentText() == "phase"
        budget = point.budget.get("phase" if of_phase else "magnitude")
        if budget is None:
            self.total.setText("; ".join(point.flags) or "It has no phase.")
            self.table.fill([], [])
            self.plot.redraw()
            return
        scale, unit = (1, "degrees") if of_phase else (100, "%")
        self.total.setText(
            f"u = {scale * budget.u:.2g} {unit};  k = {budget.k:.3g};  U = "
            f"{scale * budget.U:.3g} {unit}"
        )
        rows = [
            [
                c.source,
                c.type,
                c.distribution,
                f"{scale * abs(c.contribution):.5f}",
                f"{100 * (c.contribution / (budget.u or 1)) ** 2:.0f}",
                f"{c.dof:.0f}" if c.dof else "∞",
            ]
            for c in budget.components
        ]
        self.table.fill(
            ["Source", "Type", "Distribution", f"u in {unit}", "Share in %", "Freedom"],
            rows,
            range(3),
        )
        self.plot.show_budget(budget, scale, unit)


class RecordsView(QWidget):
    excluded = Signal(str, str)  # a key with the reason, which is empty to take it back in

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self._tasks = tasks
        self._run: Path | None = None
        self._shown: list[tuple[int, str]] = []
        self._reasons: dict[str, str] = {}
        self.choice, self.channel, self.plots = QComboBox(), QComboBox(), WaveformPlots()
        self.choice.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.exclude, self.about = button("Exclude...", self._exclude), label(kind="help")
        self.choice.currentIndexChanged.connect(lambda: self._load(None))
        self.channel.activated.connect(lambda: self._load(self.channel.currentText()))
        self.setLayout(
            column(
                row(self.choice, self.channel, self.exclude, grows=self.choice),
                self.about,
                self.plots,
                grows=self.plots,
            )
        )

    def show_point(
        self,
        run: Path,
        point: Point,
        records: Sequence[tuple[str, float | None, str | None]],
        reasons: dict[str, str],
    ) -> None:
        self._run, self._reasons = run, reasons
        self._shown = [
            (index, key) for index, (key, hz, _) in enumerate(records) if hz == point.nominal_hz
        ]
        self.choice.blockSignals(True)
        self.choice.clear()
        for index, key in self._shown:
            state = (
                f"rejected: {records[index][2]}"
                if records[index][2]
                else reasons.get(key) and f"excluded: {reasons[key]}"
            )
            self.choice.addItem(f"{key}   ({state[:80]})" if state else key)
        self.choice.blockSignals(False)
        self._load(None)

    def _load(self, channel: str | None) -> None:
        self.exclude.setEnabled(bool(self._shown))
        if not self._shown:
            self._show(Preview())
            return
        index, key = self._shown[self.choice.currentIndex()]
        self.exclude.setText("Take back in" if key in self._reasons else "Exclude...")
        self._tasks.submit(api.preview, self._run, index, channel, then=self._show, slot="record")

    def _show(self, preview: Preview) -> None:
        self.channel.clear()
        self.channel.addItems(preview.channels)
        self.channel.setCurrentText(preview.channel)
        self.about.setText(preview.about)
        self.plots.show_preview(preview)

    def _exclude(self) -> None:
        key = self._shown[self.choice.currentIndex()][1]
        if key in self._reasons:
            self.excluded.emit(key, "")
            return
        reason, accepted = QInputDialog.getText(
            self, "Exclude a record", "The reason, which the certificate will state:"
        )
        if accepted and reason.strip():
            self.excluded.emit(key, reason.strip())


class HistoryView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._history: dict[str, Any] = {"points": []}
        self._point: Point | None = None
        self.table, self.plot, self.about = Table(), HistoryPlot(), label(kind="help")
        both = splitter("history", {self.plot: 1, self.table: 1}, vertical=True)
        self.setLayout(column(self.about, both, grows=both))

    def show_history(self, history: dict[str, Any]) -> None:
        self._history = history
        self.about.setText(
            f"Finished runs of this sensor in the run's folder: {len(history['runs'])}. "
            f"Magnitudes are in {pretty(history['unit'])}."
        )
        self.table.fill_keyed(
            [
                {k: v for k, v in each.items() if k != "channel" or v != "sensor"}
                for each in history_rows(history)
            ]
        )
        if self._point:
            self.show_point(self._point)

    def show_nothing(self, why: str) -> None:
        self._history = {"points": []}
        self.about.setText(why)
        self.table.fill([], [])
        self.plot.redraw()

    def show_point(self, point: Point) -> None:
        self._point = point
        for each in self._history["points"]:
            if (each["channel"], each["frequency_hz"]) == (point.channel, point.nominal_hz):
                times_s = [
                    datetime.fromisoformat(result["time_utc"]).timestamp()
                    for result in each["results"]
                ]
                self.plot.show_series(f"{point.nominal_hz:g} Hz", times_s, each["results"])
