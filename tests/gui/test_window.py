import cmath
import json
import os
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QInputDialog, QMessageBox

import labcal
from labcal.gui.profile_dialog import ProfileDialog
from labcal.gui.typed import from_text, third_octaves

SHAKEN = {"frequencies_hz": "20", "acceleration_m_s2": "1,5", "records": "2", "record_s": "0,2"}
# What is typed over each example, and the simulated sensor's sensitivity there.
METHODS = {
    "rotation": ({"frequencies_hz": "0,5", "records": "2", "turns": "2"}, 0.081774),
    "interferometry": (SHAKEN | {"linearity_hz": "", "linearity_m_s2": ""}, 0.137084),
    "back-to-back": (SHAKEN, 1.012e-12),
    "coil": ({"frequencies_hz": "10", "records": "2", "record_s": "1"}, 2.12102e-3),
    "tachometer": ({"speeds_rpm": "300"}, 299.7),
}


def pixels_of(widget, colour):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    rgb = np.array(image.constBits()).view(np.uint32).reshape(image.height(), -1) & 0xFFFFFF
    return rgb == int(colour[1:], 16)


@pytest.mark.parametrize("method", METHODS)
def test_from_an_empty_window_to_a_certificate(technician, method):
    window, (typed, true) = technician.launch(), METHODS[method]
    setup = window.setup
    setup.method.setCurrentIndex(setup.method.findData(method))
    technician.until(setup.start.isEnabled)
    assert window.simulated.isVisible()
    technician.type(setup.forms, "Measuring", **typed)
    technician.type(setup.forms, "Certificate", customer="<b>Smith & Sons</b>")
    technician.press("Start")
    technician.see_through()
    (point,) = window.review.result.points
    assert point.magnitude == pytest.approx(true, rel=point.U_magnitude_rel, abs=0)
    technician.press("Certificate...", out := technician.folder / "certificate.pdf")
    technician.rest()
    text = " ".join(page.extract_text() for page in PdfReader(out).pages)
    assert "SIMULATED" in text
    assert "<b>Smith & Sons</b>" in text
    assert window.review.results.table.item(0, 2).text() in text


def test_pause_stop_close_and_resume(technician, lab, qtbot, monkeypatch):
    bench = lab().short(records=6)
    bench.truth["speed"] = 20
    for meter in bench.bench["digitiser"].values():
        meter["acal"] = "never"
    window, events = technician.launch(), []
    window.measurement.happened.connect(lambda event: events.append(event["event"]))
    technician.set_up(bench)
    technician.press("Start")
    technician.until(lambda: "record" in events)
    technician.press("Pause")
    technician.until(lambda: "Paused" in window.measure.status.text())
    records = events.count("record")
    qtbot.wait(400)
    assert events.count("record") == records
    technician.press("Continue")
    technician.until(lambda: events.count("record") > records)
    window.activateWindow()
    technician.until(window.isActiveWindow)
    qtbot.keyClick(window, Qt.Key.Key_F12)
    technician.until(window.offer.isVisible)
    assert "The bench is safe" in window.message.text.text()

    technician.press("Resume")
    technician.until(lambda: events.count("started") == 2)
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.No)
    assert not window.close()
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Yes)
    window.close()
    technician.until(lambda: not window.isVisible())
    assert events.count("stopped") == 2

    window = technician.launch()
    technician.until(window.offer.isVisible)
    technician.press("Resume")
    technician.see_through()
    assert window.review.result.complete
    with labcal.open_run(window.review.run) as run:
        assert len({record.key for record in run}) == len(run) == 12


def test_faults_are_told_in_their_place(technician, lab):
    bench = lab().short().fault("GPIB0::1::INSTR", "interlock", on=":Mode:Rate")
    window = technician.launch()
    setup, address = window.setup, bench.bench["climate"]["address"]
    technician.set_up(bench)
    technician.type(setup.forms, "Measuring", turns="many")
    technician.until(lambda: not setup.forms.forms["Measuring"][1].problems["turns"].isHidden())
    assert "Not ready" in setup.verdict.text()
    assert not setup.start.isEnabled()
    technician.type(setup.forms, "Measuring", turns="3", frequencies_hz="0,5; 1")
    technician.press("Save recipe...", saved := technician.folder / "saved.toml")
    technician.rest()
    wanted = bench.settings | {"turns": 3, "frequencies_hz": [0.5, 1]}
    assert tomllib.loads(saved.read_text())["settings"] == wanted

    for typed, sign in (("COM9", "⚠"), (address, "✓ All 7")):
        (item,) = setup.bench.table.findItems("COM", Qt.MatchFlag.MatchStartsWith)
        item.setText(typed)
        technician.rest()
        technician.press("Test connections")
        technician.rest()
        assert setup.bench.found.text().startswith(sign)

    technician.press("Start")
    technician.until(window.message.isVisible)
    assert "interlock" in window.message.text.text().lower()
    assert "Traceback" not in window.message.text.text()
    assert window.measure.status.text() == "⚠ Failed"


def test_review_reprocesses_and_draws(technician, lab, monkeypatch):
    bench = lab().short(frequencies_hz=[0.25, 0.5], records=3)
    stored = bench.run()
    before, window = bench.out.read_bytes(), technician.launch()
    review = window.review
    window.pages.setCurrentWidget(review)
    technician.press("Open run...", bench.out)
    technician.rest()

    window.set_theme("dark")
    curve, other = review.response.theme.curves[:2]
    across = np.flatnonzero(pixels_of(review.response, curve)[30:].any(axis=0))  # below the legend
    assert np.count_nonzero(np.diff(across) > 20) == 1  # two points, well apart
    assert pixels_of(review.budget.plot, curve).sum() > 2000
    review.more.setCurrentWidget(review.records)
    assert pixels_of(review.records.plots, curve).any(axis=0).mean() > 0.6
    assert not pixels_of(review.response, other).any()
    technician.press("Overlay...", bench.out)
    technician.until(lambda: pixels_of(review.response, other)[30:].any())

    technician.press("Copy table")
    assert [line.split("\t")[0] for line in QApplication.clipboard().text().splitlines()] == [
        "Frequency Hz",
        "0.25",
        "0.5",
    ]

    monkeypatch.setattr(QInputDialog, "getText", lambda *_: ("a door slammed", True))
    review.more.setCurrentWidget(review.forms.parent())
    technician.type(review.forms, "Analysis", local_gravity_m_s2="9,70101")
    technician.press("Reprocess")
    technician.rest()
    change = review.result.points[1].sensitivity / stored.points[1].sensitivity
    assert cmath.isclose(change, 9.80101 / 9.70101)
    review.more.setCurrentWidget(review.records)
    technician.press("Exclude...")
    technician.rest()
    technician.press("Export tables...", out := technician.folder / "result.json")
    technician.rest()
    assert "a door slammed" in json.dumps(json.loads(out.read_text("utf-8")))
    assert review.result.overrides == {"settings.local_gravity_m_s2": 9.70101}
    assert bench.out.read_bytes() == before


def test_an_operator_types_readings(technician, lab):
    bench = lab("tachometer").brief()
    bench.settings.update(readings=2, readings_from="operator")
    window = technician.launch()
    technician.set_up(bench)
    technician.press("Start")
    assert len(technician.see_through("301,5")) >= 2
    assert window.review.result.points[0].magnitude == pytest.approx(301.5, rel=1e-5)


def test_the_laboratory_profile_is_saved(technician):
    window = technician.launch()
    dialog = ProfileDialog(window, window.tasks, technician.folder)
    technician.rest()
    dialog.save.click()
    technician.rest()
    assert not dialog.form.problems["name"].isHidden()
    profile = {"name": "Vibration", "address": "Here", "country_code": "XX", "traceability": "SI"}
    dialog.form.put(profile)
    dialog.save.click()
    technician.rest()
    assert tomllib.loads((technician.folder / "laboratory.toml").read_text()) == profile


@pytest.mark.parametrize("text", ["0,5; 1,25", "0.5, 1.25", "0,5 1,25", " 0,5 ;1.25; "])
def test_lists_take_either_decimal_mark(text):
    assert from_text(text, list[float]) == [0.5, 1.25]


def test_third_octaves_are_those_of_iso_266():
    assert third_octaves(0.63, 3.15) == [0.63, 0.8, 1, 1.25, 1.6, 2, 2.5, 3.15]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a desktop")
@pytest.mark.parametrize("lacking", ["display", "libraries"])
def test_without_a_desktop_it_says_what_to_install(lacking, tmp_path):
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    if lacking == "libraries":
        (tmp_path / "PySide6.py").write_text("raise ImportError('libEGL.so.1: cannot open')")
        folders = [str(tmp_path), *filter(None, [environment.get("PYTHONPATH")])]
        environment["PYTHONPATH"] = os.pathsep.join(folders)

    def labcal_command(*arguments):
        command = [sys.executable, "-m", "labcal", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    refused = labcal_command("gui")
    assert refused.returncode == 1
    assert "apt-get install" in refused.stderr
    assert "Traceback" not in refused.stderr
    assert labcal_command("init", "rotation", tmp_path / "first").returncode == 0
