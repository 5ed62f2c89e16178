"""A whole recipe as tabs of forms."""

import re
from collections import defaultdict
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget

from labcal.api import (
    Conformity,
    FitSettings,
    MethodSettings,
    Particulars,
    Recipe,
    Sensor,
    find_method,
    is_bench_only,
)
from labcal.gui.forms import Form

Content = dict[str, Any]


def problems_by_table(message: str) -> dict[str, dict[str, str]]:
    """From lines like "file: settings.turns: text". A top-level key's table is ""."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for table, key, place, text in re.findall(
        r"^.*?: (?:(\w+)\.)?(\w+)([\w.\[\]]*): (.*)", message, re.MULTILINE
    ):
        found[table].setdefault(key, f"{place} {text[:1].upper()}{text[1:]}".strip())
    return found


class RecipeForms(QTabWidget):
    changed = Signal()

    def __init__(self, *, afterwards: bool = False) -> None:
        """`afterwards` leaves out what only steers the measuring."""
        super().__init__()
        self._afterwards, self.method = afterwards, ""
        self.forms: dict[str, tuple[str, Form]] = {}  # by title: the recipe's table, and its form
        self._bench: Content | str | None = None  # no form shows it, and it must not get lost
        self._add("Sensor", "sensor", Form(Sensor.model_fields))
        self._add("Certificate", "certificate", Form(Particulars.model_fields))
        self._add("Tolerances", "conformity", Form(Conformity.model_fields))
        self._add("Own budget", "", Form({"budget": Recipe.model_fields["budget"]}))

    def _add(self, title: str, table: str, form: Form, place: int = -1) -> None:
        self.forms[title] = table, form
        form.changed.connect(self.changed)
        self.insertTab(place, form, title)

    def _set_method(self, method: str) -> None:
        for title in ("Measuring", "Analysis"):
            if old := self.forms.pop(title, None):
                self.removeTab(self.indexOf(old[1]))
                old[1].deleteLater()
        self.method, fields = method, find_method(method).settings.model_fields
        # The method's own settings first, and those that all share last.
        keys = sorted(
            fields,
            key=lambda key: key in MethodSettings.model_fields or key in FitSettings.model_fields,
        )
        first = [k for k in keys if is_bench_only(fields[k]) or fields[k].is_required()]
        self._add(
            "Analysis",
            "settings",
            Form(
                {
                    k: fields[k]
                    for k in keys
                    if not is_bench_only(fields[k]) and (self._afterwards or k not in first)
                }
            ),
            1,
        )
        if not self._afterwards:
            self._add("Measuring", "settings", Form({key: fields[key] for key in first}), 1)

    def put(self, content: Content) -> None:
        self._bench = content.get("bench")
        if content["method"] != self.method:
            self._set_method(content["method"])
        for table, form in self.forms.values():
            form.put((content.get(table) or {}) if table else content)

    def get(self) -> Content:
        content: Content = {"method": self.method}
        for table, form in self.forms.values():
            (content.setdefault(table, {}) if table else content).update(form.get())
        if "tolerance" not in content["conformity"]:
            del content["conformity"]
        if self._bench:
            content["bench"] = self._bench
        return content

    def defaults(self, table: str) -> Content:
        """What a field means when it is left empty."""
        fields = {
            k: f
            for own, form in self.forms.values()
            if own == table
            for k, f in form.fields.items()
        }
        return {
            key: None if field.is_required() else field.default for key, field in fields.items()
        }

    def show_problems(self, message: str) -> bool:
        """Each in its place, and marked on its tab. Returns whether any has found one."""
        found, placed = problems_by_table(message), False
        for title, (table, form) in self.forms.items():
            has_some = form.show_problems(found[table])
            self.setTabText(self.indexOf(form), f"⚠ {title}" if has_some else title)
            placed |= has_some
        return placed
