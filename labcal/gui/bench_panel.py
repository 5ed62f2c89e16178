"""Choosing a bench, and seeing that its instruments answer."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QFileDialog, QGroupBox, QTableWidgetItem

from labcal import api
from labcal.gui import work
from labcal.gui.background import Tasks
from labcal.gui.widgets import Table, button, column, label, row

_ADDRESS = 1


class BenchPanel(QGroupBox):
    chosen = Signal()  # the operator has picked another
    described = Signal(dict)

    def __init__(self, tasks: Tasks, recent: list[str]) -> None:
        super().__init__("Bench")
        self._tasks = tasks
        self.path: Path | None = None
        self._about: dict[str, Any] = {"instruments": {}}
        self.choice, self.table = QComboBox(), Table()
        self.choice.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        for path in recent:
            self.choice.addItem(path, path)
        self.choice.addItem("SIMULATED bench, for practice", None)
        self.choice.currentIndexChanged.connect(lambda: self.chosen.emit())
        self.table.setEditTriggers(
            Table.EditTrigger.DoubleClicked | Table.EditTrigger.EditKeyPressed
        )
        self.table.itemChanged.connect(self._address_edited)
        self.test = button("Test connections", self._test)
        self.found = label()
        hint = label("Double-click an address to change it. The test moves nothing.", "help")
        top = row(self.choice, button("Open...", self._browse), grows=self.choice)
        self.setLayout(
            column(top, self.table, self.found, row(self.test, hint, grows=hint), grows=self.table)
        )

    @property
    def wanted(self) -> Path | None:
        """None stands for the method's simulated bench."""
        return self.choice.currentData() and Path(self.choice.currentData())

    def recent(self) -> list[str]:
        paths = [self.choice.currentData(), *map(self.choice.itemData, range(self.choice.count()))]
        return list(dict.fromkeys(filter(None, paths)))[:8]

    def _browse(self) -> None:
        if path := QFileDialog.getOpenFileName(
            self, "Open a bench file", filter="Bench files (*.toml)"
        )[0]:
            self.open(Path(path))

    def open(self, path: Path) -> None:
        if self.choice.findData(str(path)) < 0:
            self.choice.addItem(str(path), str(path))
        self.choice.setCurrentIndex(self.choice.findData(str(path)))

    def use(self, path: Path) -> None:
        self.path = path
        self._tasks.submit(
            work.describe_bench, path, then=self._describe, otherwise=self._unusable, slot="bench"
        )

    def _unusable(self, message: str) -> None:
        self._describe({"name": "No usable bench", "simulated": False, "instruments": {}})
        self.found.setText(f"⚠ {message}")

    def _describe(self, about: dict[str, Any]) -> None:
        self._about = about
        self.found.clear()
        self._fill({})
        self.described.emit(about)

    def _fill(self, identities: dict[str, str]) -> None:
        today = datetime.now(UTC).date()
        rows = [
            [
                key.replace("_", " ").replace(".", ": "),
                entry["address"],
                f"{due}{' ⚠ overdue' * (due < today)}"
                if (due := entry["calibration_due"])
                else "not stated",
                identities.get(key, entry["driver"]),
            ]
            for key, entry in self._about["instruments"].items()
        ]
        self.table.blockSignals(True)
        self.table.fill(["Role", "Address", "Due", "Identity"], rows, range(4))
        for item in (
            self.table.item(down, at)
            for down in range(len(rows))
            for at in range(4)
            if at != _ADDRESS
        ):
            if item:
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        self.table.blockSignals(False)

    def _address_edited(self, item: QTableWidgetItem) -> None:
        key, path = list(self._about["instruments"])[item.row()], self.path
        if path and item.text().strip():
            self._tasks.submit(
                work.set_address, path, key, item.text().strip(), then=lambda _: self.use(path)
            )

    def _test(self) -> None:
        self.found.setText("Asking each instrument...")
        self._tasks.submit(
            api.identify, self.path, then=self._tested, otherwise=self.found.setText, slot="test"
        )

    def _tested(self, answers: dict[str, tuple[bool, str]]) -> None:
        self._fill(
            {
                key: f"✓ {text}" if answered else "✗ no good answer"
                for key, (answered, text) in answers.items()
            }
        )
        problems = [f"⚠ {text}" for answered, text in answers.values() if not answered]
        self.found.setText(
            "\n".join(problems[:3]) or f"✓ All {len(answers)} instruments answer as they should."
        )
