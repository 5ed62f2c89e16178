"""What lies behind one point or value: its budget, its raw records, and its past."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QInputDialog, QWidget

from labcal import api
from labcal.api import (
    History,
    Point,
    Preview,
    Result,
    ShownBudget,
    Value,
    assumed_text,
    budget_table,
    budgets_of,
    pretty,
    trend_of,
    trend_tables,
)
from labcal.gui.background import Tasks
from labcal.gui.plots import BudgetPlot, HistoryPlot, WaveformPlots
from labcal.gui.widgets import Table, button, column, label, row, splitter


class BudgetView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._budgets: list[ShownBudget] = []
        self.quantity, self.total = QComboBox(), label()
        self.quantity.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.table, self.plot = Table(), BudgetPlot()
        self.quantity.currentIndexChanged.connect(lambda: self._show())
        both = splitter("budget", {self.table: 5, self.plot: 4}, vertical=True)
        self.setLayout(column(row(self.quantity, self.total, grows=self.total), both, grows=both))

    def show_item(self, result: Result, item: Point | Value) -> None:
        self._budgets, before = budgets_of(result, item), self.quantity.currentText()
        self.quantity.blockSignals(True)
        self.quantity.clear()
        self.quantity.addItems([shown.quantity for shown in self._budgets])
        self.quantity.setCurrentText(before)
        self.quantity.blockSignals(False)
        self.total.setText("; ".join(item.flags))
        self._show()

    def _show(self) -> None:
        self.quantity.setVisible(bool(self._budgets))
        if not self._budgets:
            self.table.show_grid(None)
            self.plot.redraw()
            return
        shown = self._budgets[self.quantity.currentIndex()]
        budget, scale, unit = shown.budget, shown.scale, pretty(shown.unit)
        self.total.setText(
            f"u = {scale * budget.u:.2g} {unit};  k = {budget.k:.3g};  "
            f"U = {scale * budget.U:.3g} {unit}\n{assumed_text(budget)}".strip()
        )
        self.table.show_grid(budget_table(budget, scale, shown.unit).without("u", "sensitivity"))
        self.plot.show_budget(shown)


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

    def show_item(
        self,
        run: Path,
        item: Point | Value,
        records: Sequence[api.ListedRecord],
        reasons: dict[str, str],
    ) -> None:
        self._run, self._reasons = run, reasons
        self._shown = [
            (index, record.key)
            for index, record in enumerate(records)
            if isinstance(item, Value) or record.frequency_hz == item.nominal_hz
        ]
        self.choice.blockSignals(True)
        self.choice.clear()
        for index, key in self._shown:
            state = (
                f"rejected: {records[index].rejected}"
                if records[index].rejected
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
        self._history: History | None = None
        self._item: Point | Value | None = None
        self.table, self.plot, self.about = Table(), HistoryPlot(), label(kind="help")
        both = splitter("history", {self.plot: 1, self.table: 1}, vertical=True)
        self.setLayout(column(self.about, both, grows=both))

    def show_history(self, history: History) -> None:
        self._history = history
        runs = len(history["runs"])
        self.about.setText(f"Finished runs of this sensor in the run's folder: {runs}.")
        self._show()

    def show_nothing(self, why: str) -> None:
        self._history = None
        self.about.setText(why)
        self._show()

    def show_item(self, item: Point | Value) -> None:
        self._item = item
        self._show()

    def _show(self) -> None:
        tables = trend_tables(self._history) if self._history else []
        self.table.show_grid(tables[-1 if isinstance(self._item, Value) else 0] if tables else None)
        if self._history and self._item and (trend := trend_of(self._history, self._item)):
            self.plot.show_trend(trend)
        else:
            self.plot.redraw()
