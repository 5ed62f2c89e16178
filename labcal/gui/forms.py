"""Forms made from the settings models."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal

from pydantic.fields import FieldInfo
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFrame,
    QGridLayout,
    QInputDialog,
    QLabel,
    QLineEdit,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from labcal.api import FRACTION, Settings, in_key, pretty, types_in, unit_of
from labcal.gui.typed import from_text, third_octaves, to_text
from labcal.gui.widgets import button, column, label, panel, row


def title_of(key: str, field: FieldInfo) -> tuple[str, str]:
    """Its label and its unit. Forms take fractions, where tables show percent."""
    unit = unit_of(field)
    words = (key.removesuffix(f"_{in_key(unit)}") if unit else key).replace("_", " ")
    words = re.sub(" u$", " uncertainty", words)
    if len(words.partition(" ")[0]) > 1:  # a symbol keeps its case
        words = words[0].upper() + words[1:]
    return field.title or words, "relative" if unit == FRACTION else pretty(unit)


class Rows(QWidget):
    """A list of models, as a table with a row for each."""

    changed = Signal()

    def __init__(self, model: type[Settings]) -> None:
        super().__init__()
        self._fields = model.model_fields
        self.table = QTableWidget(0, len(self._fields))
        self.table.setFixedHeight(130)
        for at, (key, field) in enumerate(self._fields.items()):
            header = QTableWidgetItem("\n".join(title_of(key, field)).strip())
            header.setToolTip(field.description or "")
            self.table.setHorizontalHeaderItem(at, header)
        self.table.resizeColumnsToContents()
        self.table.itemChanged.connect(lambda: self.changed.emit())
        buttons = row(
            button("Add row", lambda: self.table.insertRow(self.table.rowCount())),
            button("Remove row", self._remove),
            None,
        )
        self.setLayout(layout := column(self.table, buttons))
        layout.setContentsMargins(0, 0, 0, 0)

    def _remove(self) -> None:
        chosen = self.table.currentRow()
        self.table.removeRow(chosen if chosen >= 0 else self.table.rowCount() - 1)
        self.changed.emit()

    def put(self, values: list[Mapping[str, Any]] | None) -> None:
        self.table.setRowCount(len(values or []))
        for down, each in enumerate(values or []):
            for at, key in enumerate(self._fields):
                self.table.setItem(down, at, QTableWidgetItem(to_text(each.get(key))))

    def get(self) -> list[dict[str, Any]] | None:
        rows = [
            {
                key: from_text(item.text(), field.annotation)
                for at, (key, field) in enumerate(self._fields.items())
                if (item := self.table.item(down, at)) and item.text().strip()
            }
            for down in range(self.table.rowCount())
        ]
        return [each for each in rows if each] or None


class Form(QScrollArea):
    """What is left empty keeps its default, which shows in grey."""

    changed = Signal()

    def __init__(self, fields: Mapping[str, FieldInfo]) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.fields = fields
        self.editors: dict[str, Any] = {}
        self.problems: dict[str, QLabel] = {}
        grid = QGridLayout()
        grid.setVerticalSpacing(1)
        grid.setColumnStretch(1, 1)
        for place, (key, field) in enumerate(fields.items()):
            words, unit = title_of(key, field)
            name = label(f"{words} *" if field.is_required() else words, wraps=False)
            self.editors[key], extra = self._editor(key, field)
            self.editors[key].setAccessibleName(words)
            self.problems[key] = label(kind="problem")
            self.problems[key].hide()
            grid.addWidget(
                name,
                4 * place,
                0,
                Qt.AlignmentFlag.AlignTop
                if isinstance(self.editors[key], Rows)
                else Qt.AlignmentFlag.AlignVCenter,
            )
            grid.addLayout(row(self.editors[key], *extra, grows=self.editors[key]), 4 * place, 1)
            grid.addWidget(label(unit, wraps=False), 4 * place, 2)
            grid.addWidget(self.problems[key], 4 * place + 1, 1, 1, 2)
            grid.addWidget(label(field.description or "", "help"), 4 * place + 2, 1, 1, 2)
            grid.setRowMinimumHeight(4 * place + 3, 6)
        grid.setRowStretch(4 * len(fields), 1)
        self.setWidget(panel(grid, margin=12))

    def _editor(self, key: str, field: FieldInfo) -> tuple[QWidget, list[QWidget]]:
        kinds, tell = types_in(field.annotation), lambda *_: self.changed.emit()
        if model := next(
            (k for k in kinds if isinstance(k, type) and issubclass(k, Settings)), None
        ):
            (rows := Rows(model)).changed.connect(tell)
            return rows, []
        if bool in kinds:
            (box := QCheckBox("no")).toggled.connect(tell)
            box.toggled.connect(lambda ticked: box.setText(to_text(ticked)))
            return box, []
        if Literal in kinds:
            choice = QComboBox()
            if type(None) in kinds:
                choice.addItem("left out", None)
            for word in kinds[kinds.index(Literal) + 1 :]:
                if word is not type(None):
                    choice.addItem(str(word), word)
            choice.currentIndexChanged.connect(tell)
            return choice, []
        (line := QLineEdit()).textChanged.connect(tell)
        line.setPlaceholderText("" if field.is_required() else to_text(field.default))
        helps: dict[str, Callable[[], None]] = {}
        if Path in kinds:
            helps["Browse..."] = partial(self._browse, line, list in kinds)
        if key == "frequencies_hz":
            helps["Third octaves..."] = partial(self._third_octaves, line)
        return line, [button(text, action) for text, action in helps.items()]

    def _browse(self, line: QLineEdit, several: bool) -> None:
        if path := QFileDialog.getOpenFileName(self)[0]:
            line.setText(f"{line.text()}; {path}" if several and line.text() else path)

    def _third_octaves(self, line: QLineEdit) -> None:
        text, accepted = QInputDialog.getText(
            self, "Third octaves", "Lowest and highest frequency, in Hz:", text="0.1; 40"
        )
        ends = from_text(text, list[float])
        if (
            accepted
            and len(ends) == 2
            and all(isinstance(end, float) and 1e-6 < end < 1e9 for end in ends)
        ):
            line.setText(to_text(third_octaves(min(ends), max(ends))))
        elif accepted:
            self.show_problems(
                {"frequencies_hz": "Give two frequencies above zero, such as 0.1; 40."}
            )

    def put(self, values: Mapping[str, Any]) -> None:
        self.blockSignals(True)
        for key, editor in self.editors.items():
            value, default = values.get(key), self.fields[key].default
            if isinstance(editor, Rows):
                editor.put(value)
            elif isinstance(editor, QCheckBox):
                editor.setChecked(default if value is None else value)
            elif isinstance(editor, QComboBox):
                editor.setCurrentIndex(max(editor.findData(default if value is None else value), 0))
            else:
                editor.setText(to_text(value))
                editor.setCursorPosition(0)
        self.blockSignals(False)
        self.changed.emit()

    def get(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for key, editor in self.editors.items():
            field = self.fields[key]
            if isinstance(editor, QLineEdit):
                value = (
                    from_text(editor.text(), field.annotation) if editor.text().strip() else None
                )
            elif isinstance(editor, Rows):
                value = editor.get()
            else:
                value = (
                    editor.isChecked() if isinstance(editor, QCheckBox) else editor.currentData()
                )
                value = None if value == field.default else value
            values |= {} if value is None else {key: value}
        return values

    def show_problems(self, problems: Mapping[str, str]) -> bool:
        """Whether any of them is this form's."""
        for key, shown in self.problems.items():
            shown.setText(f"⚠ {problems.get(key, '')}")
            shown.setVisible(key in problems)
        return not self.problems.keys().isdisjoint(problems)
