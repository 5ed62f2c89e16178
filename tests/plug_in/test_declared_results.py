"""Results of kinds that the core has never seen, through every face and format."""

import csv
import json
import math
import shutil

import numpy as np
import openpyxl
import pypdf
import pytest
from lxml import etree

import labcal
from labcal.readers.dcc import NAMESPACES
from support.plug_ins import install, write_method

MATRIX = [[0.1021, 0.0012, -0.0007], [-0.0009, 0.0987, 0.0021], [0.0004, -0.0015, 0.1005]]


def texts_of_all_formats(run):
    texts = {}
    for suffix in (".pdf", ".xml", ".xlsx", ".csv", ".json"):
        path = run.with_suffix(suffix)
        assert labcal.report(run, path).missing == []
        if suffix == ".pdf":
            text = " ".join(page.extract_text() for page in pypdf.PdfReader(path).pages)
        elif suffix == ".xlsx":
            book = openpyxl.load_workbook(path)
            text = " ".join(str(c) for sheet in book for row in sheet.values for c in row)
        else:
            text = path.read_text("utf-8")
        texts[suffix] = " ".join(text.replace("\u2212", "-").split())
    return texts


@pytest.mark.parametrize(
    ("method", "name", "row", "sentence", "never"),
    [
        ("gyroscope", "Sensitivity to angular rate", "angular rate", "magnitude at 0 Hz", "m/s"),
        ("calibrator", "Sensitivity", "level", "No phase was measured.", "Phase"),
        ("six-faces", "Sensitivity matrix", "recorder gain", "Sij is the sensitivity", "Frequency"),
    ],
)
def test_five_formats_have_the_wording_and_the_budget(example, method, name, row, sentence, never):
    for suffix, text in texts_of_all_formats(example(method)).items():
        assert name in text, suffix
        assert row in text and "stated" in text and "measured" in text, suffix
        assert sentence in text or suffix == ".csv", suffix
        assert "reading's error" not in text, suffix
        assert never not in text or suffix == ".json", suffix


@pytest.mark.parametrize("method", ["gyroscope", "calibrator", "six-faces"])
def test_the_dcc_is_valid(example, reference_data, method):
    labcal.report(run := example(method), path := run.with_suffix(".xml"))
    parser = etree.XMLParser(no_network=True)
    schema = etree.XMLSchema(etree.parse(reference_data / "dcc/schema/dcc/v3.3.0.xsd", parser))
    schema.assertValid(etree.parse(path))


def test_a_gyroscope_has_a_point_at_zero_and_its_own_unit(example):
    result = labcal.analyse(run := example("gyroscope"))
    assert [point.frequency_hz for point in result.points] == [0, 1, 4, 16, 40]
    for point in result.points:
        true = 1.1459 / (1 + 1j * point.frequency_hz / 80)
        assert point.magnitude == pytest.approx(abs(true), rel=point.U_magnitude_rel)
        assert (point.phase_deg is None) == (point.frequency_hz == 0)
    labcal.report(run, path := run.with_suffix(".xml"))
    lists = etree.parse(path).xpath("//dcc:list[@refType]", namespaces=NAMESPACES)
    units = [each.xpath("*/*/si:unitXMLList/text()", namespaces=NAMESPACES) for each in lists]
    per_rate, rate = r"\volt\per\radian\second\tothe{-1}", r"\radian\second\tothe{-1}"
    assert units == [[r"\hertz", per_rate, r"\degree", rate], [r"\hertz", per_rate, rate]]


def test_a_tolerance_on_the_phase_leaves_the_static_point_to_its_magnitude(example):
    limits = "{ to_hz = 4, magnitude_rel = 0.01, phase_deg = 5 }"
    run = example(
        "gyroscope", f'[conformity]\nrule = "simple"\nagainst = "reference"\ntolerance = [{limits}]'
    )
    assert [p.conformity for p in labcal.analyse(run).points] == ["pass"] * 3 + [None] * 2


def test_a_matrix_has_values_with_their_covariance(example, cli):
    result = cli("analyse", example("six-faces"), "--json").json
    values = {value["name"]: value for value in result["values"]}
    assert (result["points"], list(values)) == ([], result["covariance"]["names"])
    for value, true in zip(values.values(), np.ravel(MATRIX), strict=True):
        assert value["value"] == pytest.approx(true, abs=value["U"])
        assert (value["unit"], value["flags"], value["findings"]) == ("V/(m/s^2)", [], [])
    covariance = np.array(result["covariance"]["matrix"])
    assert np.diag(covariance) == pytest.approx([(v["U"] / v["k"]) ** 2 for v in values.values()])
    # Sxx and Sxy share only their recorder's gain; Syy and Szy only the level of the y faces.
    assert covariance[0, 1] == pytest.approx(MATRIX[0][0] * MATRIX[0][1] * 1e-4**2, rel=0.01)
    through_level = MATRIX[1][2] * MATRIX[2][2] + MATRIX[1][0] * MATRIX[2][0]
    assert covariance[4, 7] == pytest.approx(through_level * math.radians(0.01) ** 2, rel=0.01)


def test_all_formats_state_one_number_for_a_value(example):
    texts = texts_of_all_formats(run := example("six-faces"))
    rows = list(csv.DictReader(run.with_suffix(".csv").read_text("utf-8").splitlines()))
    stated = json.loads(run.with_suffix(".json").read_text("utf-8"))["values"]
    for row, value in zip(rows, stated, strict=True):
        assert 1 <= float(row["U"]) / 1e3 / value["unrounded"]["U"] < 1.1
        assert float(row["value"]) == pytest.approx(1e3 * value["value"], rel=1e-12)
        assert f"{row['symbol']} {row['value']} {row['U']}" in texts[".pdf"]
        assert f"<si:value>{row['value']}</si:value>" in texts[".xml"]
        assert f"{row['symbol']} {float(row['value'])} {float(row['U'])}" in texts[".xlsx"]


def test_the_laboratorys_rows_reach_a_value_or_say_that_they_do_not(example):
    row = '[[budget]]\nsource = "{}"\nvalue = 3e-4\nquantity = "{}"\n'
    of_value = row + 'value_name = "{}"\nvalue_unit = "V/(m/s^2)"\n'
    rows = of_value.format("levelling", "value", "matrix_xy") + of_value.format("a", "value", "qq")
    result = labcal.analyse(example("six-faces", rows + row.format("b", "magnitude")))
    levelling = [
        next(c for c in value.budget.components if c.source == "levelling")
        for value in result.values[1:3]
    ]
    assert [(c.origin, c.contribution == 3e-4) for c in levelling] == [
        ("stated", True),
        ("assumed", False),
    ]
    assert [warning[:30] for warning in result.warnings] == [
        *(f"The budget row '{n}' is not used" for n in "ab"),
        "labcal assumed the values of t",
    ]


def test_values_can_be_reprocessed_compared_and_followed(example, cli):
    run = example("six-faces")
    changed = labcal.analyse(run, {"gravity_m_s2": 9.81 * 1.001})
    first = changed.tables["Changes from the stored values"][0]
    assert first["unit"] == "mV/(m/s^2)"
    assert first["change"] == pytest.approx(-1e3 * MATRIX[0][0] * 0.001, rel=0.01)
    compared = cli("compare", run, shutil.copy(run, run.with_name("other.h5")), "--json").json
    assert len(compared["points"]) == 9
    history = cli("history", run.parent, "--serial", "T1", "--plot", run.with_name("history.png"))
    assert (history.status, "matrix_zz" in history.out) == (0, True)
    excluded = labcal.report(run, run.with_suffix(".pdf"), exclude={"up-z": "it slipped"})
    assert excluded.missing[0].startswith("A valid value of: Sensitivity matrix Sxx")


@pytest.mark.parametrize(("method", "count"), [("gyroscope", 5), ("six-faces", 9)])
def test_demo_shows_the_simulators_truth(example, cli, tmp_path, method, count):
    done = cli("demo", method, "--out", tmp_path)
    assert (done.status, done.out.count("yes")) == (0, count)
    assert ("Operator: Lay the sensor" in done.err) == (method == "six-faces")


def test_an_added_role_is_checked_like_any_other(example, cli):
    folder = example("gyroscope").parent
    bench = (folder / "bench.toml").read_text("utf-8")
    arguments = "check", folder / "recipe.toml", "--bench", folder / "bench.toml"
    for old, new, told in [
        ("rate_rad_s = 5", "rate_rad_s = 0.5", "allows 0.5 rad/s"),
        ("example-turntable", "example-recorder", "cannot play this role"),
    ]:
        (folder / "bench.toml").write_text(bench.replace(old, new), "utf-8")
        assert told in cli(*arguments).err


def test_a_broken_method_is_named_wherever_methods_are_listed(cli, tmp_path, monkeypatch):
    install(write_method(tmp_path / "site", "cracked", "import absent_package"), monkeypatch)
    (recipe := tmp_path / "recipe.toml").write_text("[sensor]")
    listed = cli("methods")
    assert (listed.status, "Rotation in gravity" in listed.out) == (0, True)
    for told in (listed.out, cli("demo", "qqq").err, cli("import", recipe, "--out", "x.h5").err):
        assert "'cracked' cannot be loaded" in told and "absent_package" in told


WRITTEN_FOR_THE_FIRST_RELEASE = """
from labcal.plugin import Method, MethodSettings, Point, Result

def analyse(recipe, records):
    result = Result(unit="V/Pa", points=[])
    for record in records:
        inputs = recipe.inputs("magnitude", hz := record.about["frequency_hz"])
        value = (1 + hz / 100) * (1 + inputs.error("level", 0.002))
        point = Point.from_equations((inputs, value), None, None, frequency_hz=hz * 1.001)
        point.details["nominal_frequency_hz"] = hz
        point.flags.append("record 7 set aside: a knock" if hz == 10 else "it rattles")
        result.points.append(point)
    result.tables["Mine"] = [{"gain_v_per_c": 1e9, "drift_rel": 0.0123}]
    return result

METHOD = Method("Old", MethodSettings, analyse, check_import=lambda recipe, record: None)
"""


def test_a_method_that_declares_nothing_still_works(cli, tmp_path, monkeypatch):
    install(write_method(tmp_path / "site", "old", WRITTEN_FOR_THE_FIRST_RELEASE), monkeypatch)
    (tmp_path / "a.csv").write_text("out\n" + "0\n1\n" * 20)
    record = '[[record]]\nfile = "a.csv"\nsample_rate_hz = 99\nchannels = { sensor = "out" }\n'
    (manifest := tmp_path / "manifest.toml").write_text(
        'method = "old"\nsensor = { model = "M", serial = "1" }\n'
        f"{record}frequency_hz = 10\n{record}frequency_hz = 20\n"
    )
    done = cli("import", manifest, "--out", run := tmp_path / "run.h5")
    assert "V/C" in done.out and "1.23" in done.out
    with labcal.open_run(run) as opened:
        for result in (opened.result, labcal.analyse(opened)):
            assert [(p.nominal_hz, p.doubtful) for p in result.points] == [(10, False), (20, True)]
    labcal.report(run, path := tmp_path / "c.xml")
    text = path.read_text("utf-8")
    assert r"\volt\per\pascal" in text and "The deviation is from the value at 10.01 Hz." in text


def test_a_result_that_contradicts_its_declaration_is_refused(cli, tmp_path, monkeypatch):
    source = WRITTEN_FOR_THE_FIRST_RELEASE.replace(
        'Result(unit="V/Pa", points=[])', 'Result(measurand={"name": "Gain", "unit": "V/Pa"})'
    )
    install(write_method(tmp_path / "site", "no-axis", source), monkeypatch)
    (tmp_path / "a.csv").write_text("out\n" + "0\n1\n" * 20)
    (manifest := tmp_path / "manifest.toml").write_text(
        'method = "no-axis"\nsensor = { model = "M", serial = "1" }\n[[record]]\nfile = "a.csv"\n'
        'sample_rate_hz = 99\nchannels = { sensor = "out" }\nfrequency_hz = 10\n'
    )
    assert "has no axis" in cli("import", manifest, "--out", tmp_path / "run.h5").err


ALONG_A_LEVEL = """
from labcal.plugin import *

class Keys(Settings):
    frequency_hz: float = setting("It is static.", 0, ge=0, unit="Hz")
    load_n: float = setting("The load.", unit="N")

LOAD = Axis(name="Load", unit="N", key="load_n")

def analyse(recipe, records):
    points = []
    for record in records:
        inputs, load_n = recipe.inputs("magnitude", 0), record.about["load_n"]
        value = float(record.channels["sensor"].values().mean()) / load_n
        value *= 1 + inputs.error("weights", 1e-4)
        points.append(Point.from_equations((inputs, value), None, 2, frequency_hz=0, level=load_n))
    measurand = Measurand(name="Sensitivity", unit="V/N", axis=LOAD, deviation="reference")
    return Result(measurand=measurand, points=points)

METHOD = Method("Loads", MethodSettings, analyse, lambda recipe, record: None, Keys)
"""


def test_imported_static_points_along_a_level(cli, tmp_path, monkeypatch):
    install(write_method(tmp_path / "site", "loads", ALONG_A_LEVEL), monkeypatch)
    text = 'method = "loads"\nsensor = { model = "M", serial = "1" }\n'
    for load_n, volts in ((20, 2.02), (10, 1)):
        (tmp_path / f"{load_n}.csv").write_text("out\n" + f"{volts}\n" * 20)
        text += f'[[record]]\nfile = "{load_n}.csv"\nload_n = {load_n}\nsample_rate_hz = 9\n'
        text += 'channels = { sensor = "out" }\n'
    (tmp_path / "manifest.toml").write_text(text)
    assert cli("import", tmp_path / "manifest.toml", "--out", tmp_path / "run.h5").status == 0
    labcal.report(tmp_path / "run.h5", path := tmp_path / "c.csv")
    rows = list(csv.DictReader(path.read_text("utf-8").splitlines()))
    assert [(r["load_n"], r["deviation_percent"]) for r in rows] == [
        ("10", "0.000"),
        ("20", "1.000"),
    ]
    assert [point["level"] for point in labcal.history(tmp_path, "1")["points"]] == [10, 20]
