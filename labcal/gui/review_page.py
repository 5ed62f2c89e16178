"""Review: any run's result, what lies behind it, reprocessing, and export."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QPlainTextEdit, QTabWidget, QWidget

from labcal import api
from labcal.api import Plot, Recipe, Result, flag_lines, lay_out, title
from labcal.gui import work
from labcal.gui.background import Tasks
from labcal.gui.declared_plot import DeclaredPlot, ResultPlot
from labcal.gui.point_views import BudgetView, HistoryView, RecordsView
from labcal.gui.recipe_forms import RecipeForms
from labcal.gui.result_tables import ResultTables
from labcal.gui.widgets import button, column, label, panel, row, splitter

_RUNS = "Runs (*.h5)"
_TABLES = "Workbook (*.xlsx);;CSV (*.csv);;Digital Calibration Certificate (*.xml);;JSON (*.json)"


class ReviewPage(QWidget):
    opened = Signal(Path)
    told = Signal(str)

    def __init__(self, tasks: Tasks, workspace: Path) -> None:
        super().__init__()
        self._tasks, self.workspace = tasks, workspace
        self.run: Path | None = None
        self._found: work.Review | None = None
        self._as_stored: dict[str, Any] = {}
        self._bench_file = ""  # from which the bench's rows and adopted values are taken anew
        self._applied: dict[str, Any] = {}  # what was last reprocessed, beyond the run's revision
        self._overlays: list[tuple[str, Result]] = []
        self.heading, self.results, self.response = (
            label("No run is open", "large", wraps=False),
            ResultTables(),
            ResultPlot(),
        )
        self.heading.setMinimumWidth(1)
        self.budget, self.records, self.history = BudgetView(), RecordsView(tasks), HistoryView()
        self.plots: list[DeclaredPlot] = []  # the method's own
        self.forms = RecipeForms(afterwards=True)
        self.notes, self.more = QPlainTextEdit(readOnly=True), QTabWidget()
        self.reprocess = button(
            "Reprocess", lambda: self._analyse(self.result.excluded), primary=True
        )
        self.overlay, self.tables = (
            button("Overlay...", self._overlay),
            button("Export tables...", lambda: self._export(".xlsx", _TABLES)),
        )
        self.certificate = button(
            "Certificate...", lambda: self._export(".pdf", "Certificate (*.pdf)"), primary=True
        )
        self.bench = button("Use bench file...", self._use_bench_file)
        self.bench.setToolTip("Reprocess with the budget rows and adopted values that it states.")
        self.copy = button("Copy table", lambda: self.results.table.copy(everything=True))
        self._lay_out()
        self._enable(False)
        self.results.chosen.connect(self._show_item)
        self.response.chosen.connect(self.results.choose_point)
        self.more.currentChanged.connect(lambda: self._fill_forms())
        self.records.excluded.connect(self._exclude)

    def _lay_out(self) -> None:
        hint = label("The run file stays as it is. Exports use what was last reprocessed.", "help")
        pages: dict[str, QWidget] = {
            "Budget": self.budget,
            "Records": self.records,
            "History": self.history,
            "Change": panel(column(self.forms, row(hint, self.bench, self.reprocess, grows=hint))),
            "Notes": self.notes,
        }
        for name, page in pages.items():
            self.more.addTab(page, name)
        left = splitter("results", {self.response: 3, self.results: 2}, vertical=True)
        both = splitter("review", {left: 1, self.more: 1})
        top = row(
            button("Open run...", self.browse),
            self.heading,
            self.overlay,
            self.copy,
            self.tables,
            self.certificate,
            grows=self.heading,
        )
        self.setLayout(column(top, both, grows=both))

    def _enable(self, enabled: bool) -> None:
        parts = self.overlay, self.copy, self.tables, self.certificate, self.bench, self.reprocess
        for part in parts:
            part.setEnabled(enabled)

    @property
    def result(self) -> Result:
        assert self._found
        return self._found.result

    def browse(self) -> None:
        if path := QFileDialog.getOpenFileName(
            self, "Open a run", str(self.workspace / "runs"), _RUNS
        )[0]:
            self.open(Path(path))

    def open(self, run: Path) -> None:
        def show(found: work.Review) -> None:
            self.run, self._overlays = run, []
            self._as_stored, self._bench_file, self._applied = {}, "", {}
            self._show(found)
            self._fill_forms()
            self.opened.emit(run)
            serial = self.result.sensor["serial"]
            self._tasks.submit(
                api.history,
                run.parent,
                serial,
                then=self.history.show_history,
                otherwise=self.history.show_nothing,
                slot="history",
            )

        self._enable(False)
        self._tasks.submit(
            work.review, run, {}, {}, then=show, otherwise=self._refused, slot="review"
        )

    def _fill_forms(self) -> None:
        """Only once they are looked at, since making them takes longer than all the rest."""
        if self._found and not self._as_stored and self.more.currentWidget() is self.forms.parent():
            self.forms.put(self._found.stored_recipe)
            self._as_stored = self.forms.get()

    def _overrides(self) -> dict[str, Any]:
        """What the forms now say otherwise than the run's own recipe."""
        now, changed = self.forms.get(), dict[str, Any]()
        for table in Recipe.model_fields if self._as_stored else ():
            before, after = self._as_stored.get(table), now.get(table)
            if isinstance(before, dict) and isinstance(after, dict):
                defaults = self.forms.defaults(table)
                changed |= {
                    f"{table}.{key}": after.get(key, defaults[key])
                    for key in before | after
                    if before.get(key) != after.get(key)
                }
            elif before != after:
                changed[table] = [] if table == "budget" and after is None else after
        return changed | ({"bench": self._bench_file} if self._bench_file else {})

    def _use_bench_file(self) -> None:
        """Cancelling the dialog goes back to what the run itself holds."""
        self._bench_file = QFileDialog.getOpenFileName(
            self, "Choose the bench file", str(self.workspace), "Bench files (*.toml)"
        )[0]
        self._analyse(self.result.excluded)

    def _exclude(self, key: str, reason: str) -> None:
        self._analyse({k: why for k, why in (self.result.excluded | {key: reason}).items() if why})

    def _analyse(self, excluded: dict[str, str]) -> None:
        def show(found: work.Review) -> None:
            self._applied = overrides
            self._show(found)

        self._enable(False)
        self._tasks.submit(
            work.review,
            self.run,
            overrides := self._overrides(),
            excluded,
            then=show,
            otherwise=self._refused,
            slot="review",
        )

    def _refused(self, message: str) -> None:
        self._enable(bool(self._found))
        self.forms.show_problems(message)
        self.told.emit(message)

    def _show(self, found: work.Review) -> None:
        self._found = found
        result, layout = self.result, lay_out(self.result)
        self._enable(True)
        self.forms.show_problems("")
        is_revised = result.overrides or result.excluded
        self.heading.setText(f"{title(result)} - reprocessed" if is_revised else title(result))
        self._draw()
        self._show_own_plots(result.plots)
        warnings = [f"Warning: {warning}" for warning in result.warnings]
        notes = [*warnings, *flag_lines(result), *result.remarks]
        self.notes.setPlainText("\n".join([*notes, "", "Log", *found.log.splitlines()[-500:]]))
        self.more.setTabText(self.more.indexOf(self.notes), "⚠ Notes" if warnings else "Notes")
        self.results.show_result(result, layout)

    def _show_own_plots(self, plots: Sequence[Plot]) -> None:
        while len(self.plots) < len(plots):
            self.plots.append(view := DeclaredPlot())
            view.set_theme(self.response.theme)
            self.more.insertTab(self.more.indexOf(self.history), view, "")
        for at, view in enumerate(self.plots):
            self.more.setTabVisible(self.more.indexOf(view), at < len(plots))
            if at < len(plots):
                self.more.setTabText(self.more.indexOf(view), plots[at].title.replace("&", "&&"))
                view.show_plot(plots[at])

    def _draw(self) -> None:
        self.response.show_results(
            [(self.run.stem if self.run else "", self.result), *self._overlays],
        )
        self.overlay.setText("Remove overlays" if self._overlays else "Overlay...")

    def _show_item(self) -> None:
        if self.run and self._found and (item := self.results.item):
            self.budget.show_item(self.result, item)
            self.records.show_item(self.run, item, self._found.records, self.result.excluded)
            self.history.show_item(item)

    def _overlay(self) -> None:
        def add(name: str, other: Result) -> None:
            if other.unit != self.result.unit or not other.measures_like(self.result):
                self.told.emit(
                    f"{name} measures something else: {other.subject} {other.unit}".strip()
                    + ". Choose a run like this one."
                )
                return
            self._overlays = [
                *self._overlays[-2:],
                (f"{name} (SIMULATED)" if other.simulated else name, other),
            ]
            self._draw()

        if self._overlays:
            self._overlays = []
            self._draw()
            return
        for path in map(
            Path,
            QFileDialog.getOpenFileNames(self, "Overlay runs", str(self.workspace / "runs"), _RUNS)[
                0
            ],
        ):
            self._tasks.submit(api.analyse, path, then=partial(add, path.stem))

    def _export(self, suffix: str, kinds: str) -> None:
        assert self.run
        chosen, kind = QFileDialog.getSaveFileName(
            self, "Export", str(self.run.with_suffix(suffix)), kinds
        )
        if not chosen:
            return
        out = Path(
            chosen
            if Path(chosen).suffix
            else chosen + (kind.rpartition("*")[2].rstrip(")") or suffix)
        )

        def done(missing: list[str]) -> None:
            lacks = (
                f" It is a DRAFT, and lacks: {'; '.join(missing)}. Add that under Change, or "
                "File > Laboratory."
            )
            self.told.emit(f"Wrote {out}.{lacks if missing else ''}")
            if out.suffix == ".pdf":
                QDesktopServices.openUrl(QUrl.fromLocalFile(out))

        self._tasks.submit(
            work.export, self.run, out, self._applied, self.result.excluded, then=done
        )
