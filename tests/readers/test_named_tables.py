"""Tables of named columns, through the commands that read them."""

import unicodedata

import openpyxl
import pytest

from labcal.errors import InputError
from labcal.plugin import read_calibration
from labcal.readers.budget_table import read_budget
from labcal.reports.laboratory import example_profile, read_laboratory
from support.lab import write_toml

RESULTS = "point,lab,value,U_percent,k\n500,Süd,100,0.2,2\n500,B,100.1,0.2,2\n1000,Süd,100,0.2,2\n"
NETWORK = (
    "gravimeter,station,g_ugal,u_ugal\nFG5-1,Süd,980101502,2\nFG5-1,Q,980101532,2\n"
    "FG5-2,Süd,980101500,2\nFG5-2,Q,980101530,2\n"
)
DROPS = "time_utc,g_ugal\n2024-05-31T14:00:00Z,981012345\n2024-05-31T15:00:00Z,981012347\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return tmp_path / "table.csv"

    return save


def workbook(path, header, row, formats):
    book = openpyxl.Workbook()
    book.active.append(header.split(","))
    book.active.append(row)
    for cell, form in formats.items():
        book.active[cell].number_format = form
    book.save(path)
    return path


@pytest.mark.parametrize(
    "text",
    [
        RESULTS,
        RESULTS.replace("0.2,", "0.2%,"),
        RESULTS.replace(",", ";").replace(".", ",").replace("0,2", "0,2 %"),
        RESULTS.replace("k\n", "k\nHz,,,%,-\n"),
        RESULTS.replace("U_percent,k\n", "U,k\n[Hz],,,[%]\n"),
        RESULTS.replace("point", "point (kHz)").replace("500", "0.5").replace("1000", "1"),
        RESULTS.replace("500,B", "\uff15\uff10\uff10,\uff22"),
        RESULTS.replace("Süd", unicodedata.normalize("NFD", "Süd"), 1),
    ],
)
def test_comparison_however_written(cli, saved, text):
    low, high = cli("compare", saved(text), "--json").json["points"]
    assert (low["point"], high["point"]) == (500, 1000)
    assert [lab["lab"] for lab in low["labs"] + high["labs"]] == ["Süd", "B", "Süd"]
    assert [lab["U_value"] for lab in low["labs"]] == pytest.approx([0.2, 0.2002])


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (RESULTS.replace("500,B", "#DIV/0!,B"), "line 3: point: '#DIV/0!' is not a number"),
        (RESULTS.replace("500,B", "500 Hz,B"), "Write the number alone"),
        (RESULTS.replace("1000,Süd", "1000,SÜD"), "Spell it one way"),
        (RESULTS.replace("U_percent", "U (dB)"), "U is in dB"),
        (RESULTS.replace(",2\n", ",2%\n"), "is a percentage"),
        (RESULTS.replace("lab", "town"), "a column 'lab'"),
    ],
)
def test_comparison_refused(cli, saved, text, told):
    outcome = cli("compare", saved(text))
    assert outcome.status == 2
    assert told in outcome.err


@pytest.mark.parametrize(("held", "form"), [(0.002, "0.00%"), (0.2, '0.0" %"'), (0.2, r"0.0\%")])
def test_a_workbooks_percentage_is_what_it_shows(cli, tmp_path, held, form):
    row = [1, "A", 100, held, 2]
    path = workbook(tmp_path / "t.xlsx", "point,lab,value,U (%),k", row, {"D2": form})
    assert cli("compare", path, "--json").json["points"][0]["U"] == pytest.approx(0.2)


@pytest.mark.parametrize("title", ["U_magnitude_percent", "U_magnitude_rel", "U_magnitude_rel (%)"])
def test_a_references_percentage_in_a_workbook(tmp_path, title):
    header = f"frequency_hz,magnitude,phase_deg,{title},U_phase_deg"
    path = workbook(tmp_path / "t.xlsx", header, [10, 1, 0, 0.002, 1], {"D2": "0.0%"})
    assert read_calibration(path, "key").values[0].u_rel == pytest.approx(0.001)


def test_a_budgets_percentage_is_a_fraction(tmp_path):
    row = ["gain", 0.002, "normal"]
    path = workbook(tmp_path / "t.xlsx", "source,value,distribution", row, {"B2": "0.0%"})
    assert read_budget(path)[0].value == pytest.approx(0.002)


@pytest.mark.parametrize(
    "text",
    [
        "frequency,magnitude,phase,U magnitude,U phase\nkHz,mV/(m/s^2),°,%,°\n0.01,13,-1,0.2,0.4",
        "frequency_hz,magnitude,phase_deg,U_magnitude_percent,U_phase_deg\n"
        "10 Hz,0.013,-1°,0.2%,0.4",
    ],
)
def test_a_references_units_under_the_titles_or_in_the_cells(saved, text):
    (value,) = read_calibration(saved(text), "key").values
    assert value[:5] == pytest.approx((10, 0.013, -1, 0.001, 0.2))


@pytest.mark.parametrize(
    "text",
    [
        NETWORK.replace("g_ugal,u_ugal", "g (µGal),u (µGal)"),
        NETWORK.replace("Süd", unicodedata.normalize("NFD", "Süd"), 1),
        NETWORK.replace("980101", ""),
    ],
)
def test_network_however_written(cli, saved, text):
    outcome = cli("gravity", "adjust", saved(text), "--json")
    assert [each["bias_ugal"] for each in outcome.json["gravimeters"]] == pytest.approx([1, -1])
    assert (len(outcome.json["stations"]), outcome.err) == (2, "")


@pytest.mark.parametrize(
    ("text", "status", "told"),
    [
        (NETWORK.replace("FG5-2,Q", "fg5 2,Q"), 2, "'fg5 2' is 'FG5-2' on line 4"),
        (NETWORK.replace("FG5-2,Q", "FG5-2,q"), 2, "Spell it one way"),
        (NETWORK.replace("980101530", "98010153"), 2, "line 5: g_ugal"),
        (NETWORK.replace("u_ugal", "u_ugal,height_m").replace(",2\n", ",2,121\n"), 2, "metres"),
        (NETWORK.replace("980101", "980101."), 0, "looks like gravity in mGal"),
        (NETWORK + "FG5-2,Q,980101530,2\n", 0, "repeats line 5"),
    ],
)
def test_network_refused_or_doubted(cli, saved, text, status, told):
    outcome = cli("gravity", "adjust", saved(text))
    assert outcome.status == status
    assert told in outcome.err


@pytest.fixture
def reduced(cli, saved, tmp_path):
    def reduce(text, **changes):
        site = {"latitude_deg": 50, "longitude_deg": 57, "height_m": 199}
        measurement = {"readings": saved(text).name, "height_m": 1.21, "u_ugal": 2}
        measurement |= dict.fromkeys(("pressure", "polar_motion", "tide"), False) | changes
        path = write_toml(tmp_path / "g.toml", {"site": site, "measurement": measurement})
        return cli("gravity", "reduce", path, "--json")

    return reduce


def test_times_marked_as_utc(reduced):
    found = reduced(DROPS.replace("31T", "31 ").replace("Z", " UTC")).json
    assert (found["readings"][0]["time_utc"], found["g_ugal"]) == (
        "2024-05-31T14:00:00Z",
        981012346,
    )


@pytest.mark.parametrize(
    ("text", "changes", "told"),
    [
        (DROPS.replace("T15:00:00Z", ""), {}, "line 3: time_utc: '2024-05-31' is no ISO date with"),
        (DROPS, {"pole_arcsec": [252, 481]}, "Divide milliarcseconds"),
        (DROPS, {"height_m": 121}, "measurement.height_m"),
    ],
)
def test_reduction_refused(reduced, text, changes, told):
    outcome = reduced(text, **changes)
    assert outcome.status == 2
    assert told in outcome.err


def test_a_capability_for_a_mistyped_method_is_refused(tmp_path):
    path = tmp_path / "laboratory.toml"
    path.write_text(example_profile() + '[[capability]]\nmethod = "Back to back"', "utf-8")
    with pytest.raises(InputError, match=r"capability\[1\].method.*Did you mean 'back-to-back'"):
        read_laboratory(path)
