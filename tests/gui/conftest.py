import pytest
from PySide6.QtCore import QSettings
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog

from labcal.gui.window import Window


class Technician:
    """Works the window as a person would, and answers its file dialogs."""

    def __init__(self, qtbot, monkeypatch, folder):
        self._qtbot, self.folder, self.window = qtbot, folder, None
        for dialog in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_, **__: (str(self._file), ""))
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(self._file)], ""))
        monkeypatch.setattr(QDesktopServices, "openUrl", lambda _: True)

    def launch(self):
        memory = QSettings(str(self.folder / "window.ini"), QSettings.Format.IniFormat)
        memory.setValue("workspace", str(self.folder))
        self.window = Window(memory)
        self.window.show()
        return self.window

    def until(self, condition):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=90_000)

    def rest(self):
        self.until(lambda: self.window.tasks.idle)

    def press(self, text, file=None):
        self._file = file
        (found,) = (
            each
            for each in self.window.findChildren(type(self.window.stop))
            if each.text() == text and each.isVisible()
        )
        self.until(found.isEnabled)
        found.click()

    def type(self, forms, title, **texts):
        for key, text in texts.items():
            editor = forms.forms[title][1].editors[key]
            editor.clear()
            self._qtbot.keyClicks(editor, text)

    def set_up(self, lab):
        recipe, bench = lab.files()
        self.press("Open...", bench)
        self.press("Open recipe...", recipe)
        self.rest()

    def see_through(self, reading=""):
        """Answers every prompt until the result is shown. Returns what was asked."""
        measure, asked = self.window.measure, []

        def shown():
            if measure.prompt.isVisible():
                asked.append(measure.prompt.text.text())
                measure.answer.setText(reading)
                measure.done.click()
            assert not self.window.message.text.text()
            return self.window.review.run and not self.window.measurement.running

        self.until(shown)
        self.rest()
        self.window.pages.setCurrentWidget(self.window.review)
        return asked


@pytest.fixture
def technician(qtbot, monkeypatch, tmp_path):
    yield (person := Technician(qtbot, monkeypatch, tmp_path))
    if person.window:
        person.window.measurement.send("stop")
        person.until(lambda: not person.window.measurement.running)
        person.window.close()
