"""`inspect`, `manifest` and a manifest's keys, on text files made from closed forms."""

import tomllib
from datetime import date

import numpy as np
import pytest
from openpyxl import load_workbook
from pytest import approx

import labcal
from support.closed_forms import phasor, sensitivity
from support.lab import write_toml

HZ, RATE_HZ, TRUE, ACCELERATION = 50, 4000, phasor(0.1, -12), phasor(20, 25)
TITLES = "t (ms),sensor [mV],reference [g]"
BY_NAME = {"sensor": "sensor", "reference": "reference"}


def columns(hz=HZ):
    """Milliseconds, millivolts and g."""
    time_s = np.arange(800) / RATE_HZ
    acceleration = ACCELERATION * np.exp(2j * np.pi * hz * time_s)
    return np.c_[1e3 * time_s, 1e3 * (TRUE * acceleration).real, acceleration.real / 9.80665]


def write(name="a.csv", header=TITLES, values=None):
    values = columns() if values is None else values
    np.savetxt(name, values, "%.9f", ",", header=header, comments="")


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def imported(cli, tmp_path):
    def run(*records, **tables):
        content = {
            "method": "back-to-back",
            "sensor": {"model": "M", "serial": "1"},
            "every_record": {"file": "a.csv", "frequency_hz": HZ, "channels": BY_NAME},
            "record": list(records or [{}]),
        }
        manifest = write_toml(tmp_path / "m.toml", content | tables)
        return cli("import", manifest, "--out", "run.h5", "--json")

    return run


def assert_true(outcome, frequencies_hz=(HZ,)):
    assert "points" in outcome.json, outcome
    points = outcome.json["points"]
    assert [point["frequency_hz"] for point in points] == approx(list(frequencies_hz))
    assert [sensitivity(point) for point in points] == approx([TRUE] * len(points), rel=1e-6)


def test_record_overrules_every_record(imported):
    write()
    write("b.csv", values=columns(80))
    assert_true(imported({}, {"file": "b.csv", "frequency_hz": 80}), (HZ, 80))


def test_unknown_unit_in_a_title_is_refused_until_it_is_stated(imported):
    write(header=TITLES.replace("mV", "blips"))
    outcome = imported()
    assert outcome.status == 2
    assert "not a known unit" in outcome.out + outcome.err
    assert_true(imported({"units": {"sensor": "mV"}}))


def test_columns_by_number(imported):
    write()
    assert_true(imported({"channels": {"sensor": 2, "reference": 3}}))


def test_equal_titles_are_told_apart_by_file(imported):
    write("c1.csv", "t (ms),Ampl [mV]", columns()[:, [0, 1]])
    write("c2.csv", "t (ms),Ampl [g]", columns()[:, [0, 2]])
    channels = {"sensor": "c1.csv:Ampl", "reference": "c2.csv:2"}
    assert_true(imported({"file": ["c1.csv", "c2.csv"], "channels": channels}))


def write_hard_layout():
    """The times stand last, and two other lines lie between the titles and the samples."""
    write(
        header="sensor [mV],reference [g],x\nleft,right,both\n9,9,9",
        values=np.roll(columns(), -1, 1),
    )


def test_stated_layout(imported):
    write_hard_layout()
    layout = {"header_line": 1, "first_data_line": 4, "time_column": "x", "time_unit": "ms"}
    assert_true(imported(layout))


def test_fit_takes_the_layout_as_options(cli):
    write_hard_layout()
    lines = ["--header-line", 1, "--first-data-line", 4]
    found = cli("fit", "a.csv", *lines, "--time-column", 3, "--time-unit", "ms", "--json").json
    assert (found["frequency_hz"], found["samples"]) == (approx(HZ), 800)


def test_run_file_keeps_the_layout(imported):
    write(header=f"Bench 2\n{TITLES}")
    imported()
    with labcal.open_run("run.h5") as run:
        layout = run[0].about["layout"]
    assert layout["sample_rate_hz"] == approx(RATE_HZ)
    expected = {"file": "a.csv", "column": 3, "unit": "g", "time_column": "t (ms)"}
    expected |= {"header_line": 2, "first_data_line": 3}
    assert layout["channels"]["reference"].items() >= expected.items()


def test_inspect_as_json(cli):
    write(header=f"Date,2024-05-31\n{TITLES}")
    found = cli("inspect", "a.csv", "--units", "2=V", "--json").json
    assert (found["format"], found["header_line"], found["first_data_line"]) == ("text", 2, 3)
    assert found["sample_rate_hz"] == approx(RATE_HZ)
    assert found["date"].startswith("2024-05-31")
    assert [(each["column"], each["unit"]) for each in found["channels"]] == [(2, "V"), (3, "g")]
    assert found["channels"][1]["first_values"] == approx(columns()[:5, 2])


def test_inspect_as_text(cli):
    write()
    outcome = cli("inspect", "a.csv")
    assert outcome.status == 0
    for fact in ("titles in line 1", "4000 Hz, from the times in 't (ms)'", "Date: not stated"):
        assert fact in outcome.out
    assert "reference [g]" in outcome.out


def test_drafted_manifest_imports_once_it_is_completed(cli, tmp_path):
    write("r2.csv")
    write("r10.csv", values=columns(80))
    assert cli("manifest", ".", "--method", "back-to-back").status == 0
    path = tmp_path / "manifest.toml"
    draft = path.read_text("utf-8")
    records = [(each["file"], each["frequency_hz"]) for each in tomllib.loads(draft)["record"]]
    assert records == [("r2.csv", HZ), ("r10.csv", 80)]
    assert cli("import", path, "--out", "run.h5").status == 2
    completed = draft.replace('# model = "?"', 'model = "M"')
    path.write_text(completed.replace('# serial = "?"', 'serial = "1"'), "utf-8")
    assert cli("manifest", ".", "--method", "back-to-back").status == 2  # it is not overwritten
    assert_true(cli("import", path, "--out", "run.h5", "--json"), (HZ, 80))


@pytest.mark.parametrize(
    ("in_file", "stated", "expected"),
    [
        ("2024-05-31", None, "2024-05-31"),
        (None, date(2023, 2, 1), "2023-02-01"),
        ("2024-05-31", date(2023, 2, 1), "2023-02-01"),
        (None, None, "Not stated"),
    ],
)
def test_date_of_calibration(cli, imported, in_file, stated, expected):
    write(header=f"Date,{in_file}\n{TITLES}" if in_file else TITLES)
    result = imported(certificate={"calibration_date": stated} if stated else {}).json
    disagree = any("the files are dated 2024-05-31" in text for text in result["warnings"])
    assert disagree == bool(in_file and stated)
    assert cli("report", "run.h5", "--out", "certificate.xlsx").status == 0
    lines = [row for sheet in load_workbook("certificate.xlsx") for row in sheet.values]
    assert ("Date of calibration", expected) in [line[:2] for line in lines]
    assert ("do not say when they were made" in str(lines)) == (expected == "Not stated")
