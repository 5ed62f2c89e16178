"""Each U has its own k, and the probability that this k gives."""

import csv
import json
import math

import openpyxl
import pypdf
import pytest
from lxml import etree

import labcal
from labcal.model.point import Point
from labcal.reports.layout import lay_out
from labcal.reports.probability import stated_probability
from labcal.uncertainty.budget import coverage_probability

# These rows outweigh all others. For 2 degrees of freedom, P = k / sqrt(2 + k^2).
K_OF_TWO = 0.95 * math.sqrt(2 / (1 - 0.95**2))
MAGNITUDE = {"quantity": "magnitude", "source": "own", "value": 0.2}
PHASE = {"quantity": "phase", "source": "own", "value": 20, "dof": 2}


def reported(tmp_path, name, *settings, **options):
    labcal.report(tmp_path / "run.h5", path := tmp_path / name, *settings, **options)
    return path


def csv_rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def listed(path, tag):
    return [element.text for element in etree.parse(path).iter(f"{{*}}{tag}XMLList")]


def pdf_text(path):
    return " ".join(" ".join(page.extract_text() for page in pypdf.PdfReader(path).pages).split())


@pytest.mark.parametrize("k", [1, 2, 3])
def test_probability_of_k(k):
    assert coverage_probability(k, None) == pytest.approx(math.erf(k / math.sqrt(2)))
    assert coverage_probability(k, 1) == pytest.approx(2 * math.atan(k) / math.pi)
    assert coverage_probability(k, 2) == pytest.approx(k / math.sqrt(2 + k**2))


@pytest.mark.parametrize(
    ("k", "stated"), [(1, "0.68"), (1.96, "0.95"), (2, "0.95"), (3, "0.997"), (9, "0.9999")]
)
def test_stated_probability(k, stated):
    assert str(stated_probability(math.erf(k / math.sqrt(2)))) == stated


def test_every_format_gives_the_phase_its_own_k(imported, own_profile, tmp_path):
    own_profile()
    (point,) = imported(budget=[MAGNITUDE, PHASE]).json["points"]
    assert (point["k"], point["k_phase"]) == pytest.approx((2, K_OF_TWO), rel=1e-3)
    assert (point["U_magnitude_rel"], point["U_phase_deg"]) == pytest.approx(
        (0.4, 20 * K_OF_TWO), rel=1e-3
    )
    (row,) = csv_rows(reported(tmp_path, "c.csv"))
    keys = list(row)
    assert (row["k"], row["k_phase"]) == ("2", "4.3")
    assert (keys[keys.index("U_phase_deg") + 1], keys[-1]) == ("k", "k_phase")
    *_, heading, cells = openpyxl.load_workbook(reported(tmp_path, "c.xlsx"))["Results"].values
    assert (cells[heading.index("k")], heading[-1], cells[-1]) == (2, "k_phase", 4.3)
    xml = reported(tmp_path, "c.xml")
    assert listed(xml, "coverageFactor") == ["2", "4.3"]
    assert listed(xml, "coverageProbability") == ["0.95", "0.95"]
    (stated,) = json.loads(reported(tmp_path, "c.json").read_text("utf-8"))["points"]
    assert (stated["k_phase"], stated["unrounded"]["k_phase"]) == (4.3, point["k_phase"])
    text = pdf_text(reported(tmp_path, "c.pdf"))
    assert "%, k = 2. Phase" in text
    assert "°, k = 4.3." in text
    assert "about 95 %" in text
    for quantity, k in (("magnitude", "2"), ("phase", "4.3")):
        assert csv_rows(reported(tmp_path, "sheet.csv", sheet=quantity))[0]["k"] == k


def test_a_comparison_of_phases_divides_by_the_k_of_the_phase(imported, tmp_path):
    from labcal.intercomparison.submissions import _of_result

    imported(budget=[MAGNITUDE, PHASE])
    (found,) = _of_result(tmp_path, labcal.analyse(tmp_path / "run.h5"), of_phase=True)
    assert found.submission.u == pytest.approx(20, rel=1e-3)


@pytest.mark.parametrize(("dof", "columns"), [({}, 1), ({"dof": 2}, 2)])
def test_people_see_one_k_where_both_agree(imported, tmp_path, dof, columns):
    imported(budget=[MAGNITUDE, MAGNITUDE | {"quantity": "phase", "value": 20} | dof])
    table = lay_out(labcal.analyse(tmp_path / "run.h5")).points
    assert [column.heading for column in table.columns].count("k") == columns
    assert list(csv_rows(reported(tmp_path, "c.csv"))[0])[-1] == "k_phase"


def test_a_fixed_k_states_the_probability_of_each_point(imported, tmp_path):
    """k = 2 gives 2 / sqrt(6) with 2 degrees of freedom."""
    rows = [MAGNITUDE, PHASE | {"to_hz": 100}, PHASE | {"from_hz": 100, "dof": 1e9}]
    imported({80: (1, 0), 160: (1, 0)}, {"coverage_factor": 2}, budget=rows)
    xml = reported(tmp_path, "c.xml")
    assert listed(xml, "coverageProbability") == ["0.95 0.95", "0.82 0.95"]
    assert "probability of 82 % to 95 %" in xml.read_text("utf-8")
    other = {"coverage_factor": 1, "budget": [MAGNITUDE, PHASE | {"dof": 1e9}]}
    assert "probability of about 68 %" in pdf_text(reported(tmp_path, "c.pdf", other))


def test_an_old_point_takes_the_k_of_its_phase_budget():
    budget = {"u": 1, "dof": None, "k": 3, "U": 3, "components": []}
    old = {"frequency_hz": 1, "phase_deg": 0, "U_phase_deg": 3, "k": 2}
    assert Point(**old, budget={"phase": budget}).k_phase == 3
    assert Point(**old).k_phase == 2
    assert Point(frequency_hz=0, k=2).k_phase is None


def test_distortion_is_in_every_format(imported, cli, tmp_path, monkeypatch):
    from labcal.analysis import analysis

    def with_distortion(result, recipe):
        result.points[0].distortion_rel, result.points[1].distortion_rel = 0.01234, None

    imported({80: (1, 0), 160: (1, 0)})
    monkeypatch.setattr(analysis, "judge", with_distortion)
    assert "Distortion" in cli("analyse", tmp_path / "run.h5").out
    rows = csv_rows(reported(tmp_path, "c.csv"))
    assert [row["distortion_percent"] for row in rows] == ["1.2", ""]
    assert list(rows[0])[-2:] == ["distortion_percent", "k_phase"]
    *_, heading, first, _ = openpyxl.load_workbook(reported(tmp_path, "c.xlsx"))["Results"].values
    assert first[heading.index("distortion_percent")] == 1.2
    assert "1.2 NaN" in listed(reported(tmp_path, "c.xml"), "value")
    assert "The distortion is the rms" in pdf_text(reported(tmp_path, "c.pdf"))
