import csv
import json
import math
import re

import openpyxl
import pypdf
import pytest
from lxml import etree
from matplotlib.figure import Figure

import labcal
from labcal.analysis.importer import import_run
from labcal.plugin import read_calibration
from labcal.reports.laboratory import example_profile
from support.turning import manifest, turns

SI = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
METHODS = ["rotation", "interferometry", "back-to-back", "coil"]


@pytest.fixture(autouse=True)
def profile(tmp_path):
    (path := tmp_path / "laboratory.toml").write_text(example_profile(), "utf-8")
    return path


def reported(run, suffix, *settings, **options):
    labcal.report(run, path := run.with_suffix(suffix), *settings, **options)
    return path


def pages(path):
    return [
        " ".join(page.extract_text().replace("\u2212", "-").split())
        for page in pypdf.PdfReader(path).pages
    ]


def sheet(path, title):
    rows = [row for row in openpyxl.load_workbook(path)[title].values if row[1] is not None]
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def in_dcc(path, kind, what="valueXMLList"):
    found = etree.parse(path).xpath(
        f"//dcc:quantity[contains(@refType, '{kind}')]//si:{what}/text()", namespaces=SI
    )
    return [[float(number) for number in text.split()] for text in found]


@pytest.mark.parametrize("method", METHODS)
def test_five_formats_state_the_same_numbers(lab, method):
    lab = lab(method).brief()
    (raw,) = lab.run().points
    pdf, xml, xlsx, table, data = (
        reported(lab.out, s) for s in (".pdf", ".xml", ".xlsx", ".csv", ".json")
    )
    (row,) = csv.DictReader(table.read_text("utf-8").splitlines())
    keys = ("magnitude", "U_magnitude_percent", "phase_deg", "U_phase_deg")
    numbers = [float(row[key]) for key in keys]
    factor = {"m": 1e-3, "p": 1e-12}.get(row["unit"][0], 1)
    assert 1 <= numbers[1] / (100 * raw.U_magnitude_rel) < 1.1
    assert abs(numbers[0] * factor / raw.magnitude - 1) < raw.U_magnitude_rel / 19
    assert [sheet(xlsx, "Results")[0][key] for key in keys] == numbers
    magnitudes, phases = in_dcc(xml, "vibration_magnitude"), in_dcc(xml, "vibration_phase")
    assert [
        *magnitudes[0],
        *magnitudes[1],
        *phases[0],
        *in_dcc(xml, "vibration_phase", "valueExpandedMUXMLList")[0],
    ] == numbers
    (point,) = json.loads(data.read_text("utf-8"))["points"]
    from_json = [
        point["magnitude"] / factor,
        100 * point["U_magnitude_rel"],
        point["phase_deg"],
        point["U_phase_deg"],
    ]
    assert from_json == pytest.approx(numbers, rel=1e-12)
    texts = pages(pdf)
    assert re.search(
        r"( \S+){0,2} ".join([" ".join(row[key] for key in pair) for pair in (keys[:2], keys[2:])]),
        " ".join(texts),
    )
    for number, text in enumerate(texts, 1):
        assert "SIMULATED" in text
        assert "DRAFT" not in text
        assert f"Page {number} of {len(texts)}" in text
    assert b"<pdfaid:part>3" in pdf.read_bytes()
    assert all("SIMULATED" in path.read_text("utf-8") for path in (xml, table, data))
    assert all(each["A1"].value == "SIMULATED" for each in openpyxl.load_workbook(xlsx))
    for path in (xml, xlsx, table, data):
        again = read_calibration(path, "key")
        assert (again.serials, again.simulated) == ([lab.recipe["sensor"]["serial"]], True)
        stated = [point[key] for key in ("frequency_hz", "magnitude", "phase_deg")]
        assert again.values[0][:3] == pytest.approx(stated, rel=1e-12)
        assert again.unit == json.loads(data.read_text("utf-8"))["unit"]
    value = read_calibration(xml, "key").values[0]
    assert (value.u_rel * point["k"], value.u_deg * point["k_phase"]) == pytest.approx(
        (point["U_magnitude_rel"], point["U_phase_deg"])
    )


@pytest.fixture
def validate(reference_data):
    schema = etree.parse(
        reference_data / "dcc/schema/dcc/v3.3.0.xsd", etree.XMLParser(no_network=True)
    )
    return lambda path: etree.XMLSchema(schema).assertValid(etree.parse(path))


@pytest.mark.parametrize("method", [*METHODS, "tachometer"])
def test_dcc_is_valid(lab, validate, profile, method):
    lab = lab(method).brief()
    lab.run()
    validate(reported(lab.out, ".xml"))
    profile.unlink()
    validate(
        draft := reported(lab.out, ".xml", {"certificate.number": "", "certificate.customer": " "})
    )
    with pytest.raises(
        labcal.InputError, match="no list of the phase" if method == "tachometer" else "is a draft"
    ):
        read_calibration(draft, "key")


def test_ptb_example_serves_as_a_reference(lab, reference_data):
    path = reference_data / "dcc/ptb_accelerometer_8305.xml"
    found = read_calibration(path, "key")
    assert (len(found.values), found.unit, found.simulated) == (31, "C/(m/s^2)", False)
    assert found.exactly_at(160)[:5] == pytest.approx(
        (160, 0.13012e-12, 0, 1e-3, 0.1), rel=2e-3, abs=1e-18
    )
    assert found.exactly_at(160).magnitude * 1e12 == pytest.approx(0.13012, rel=1e-12)
    lab = lab("back-to-back").shake({160: 20}, reference_calibration=str(path), reference_serial="")
    lab.settings["reference_gain"] = 1e11
    lab.assert_covered(lab.run())


def test_dcc_is_data(tmp_path):
    (path := tmp_path / "c.xml").write_text(
        '<!DOCTYPE a [<!ENTITY b SYSTEM "laboratory.toml">]><a>&b;</a>'
    )
    with pytest.raises(labcal.InputError, match="document type declaration"):
        read_calibration(path, "key")


def test_coil_certificates_hold_what_the_standard_asks_for(lab):
    laboratory, site = lab("coil").brief(), lab("coil", "in-situ", "site").brief()
    site.settings["coefficient_from"] = "laboratory.h5"
    both = ["Method Calibration coil (ISO 16063-45)", "Calibration due", "SIM-CAL-1", "2099-12-31"]
    both += ["Sensor temperature", "Ambient vibration", "Amplifier and gain None; gain 1"]
    both += ["Filter corners and slopes None", "Frequency", "Amplitude", "Output", "Drive"]
    both += ["coverage factor k"]
    mounting = [
        "Mounting surface Granite pier",
        "Adapters",
        "Grease",
        "Cable fixing Taped",
        "Orientation Vertical",
    ]
    own = (
        [*mounting, "Coil coefficient at 5 Hz", "Sv", "U Sv", "U S "],
        ["Sensitivity at 5 Hz", "S2", "U S2"],
    )
    for stage, name, items in zip(
        (laboratory, site), ("laboratory.h5", "site.h5"), own, strict=True
    ):
        stage.run(name)
        text = " ".join(pages(reported(stage.out, ".pdf")))
        assert [item for item in both + items if item not in text] == []
        assert "DRAFT" not in text
    for key in ("grease", "filters", "sensor_temperature_c"):
        lacking = {f"certificate.{key}": None if key.endswith("_c") else ""}
        (missing,) = labcal.report(laboratory.out, laboratory.folder / "c.csv", lacking).missing
        assert missing.startswith(f"certificate.{key}")


@pytest.fixture
def imported(tmp_path):
    def run(sensitivities=(0.1,), sensor=None, **more):
        records = [turns(1.0 + n, s, each) for n, each in enumerate(sensitivities) for s in (1, -1)]
        import_run(manifest(tmp_path, records, sensor, more=more), tmp_path / "run.h5")
        return tmp_path / "run.h5"

    return run


def test_draft_lists_what_is_missing(cli, imported):
    run = imported([0.1, 0])
    outcome = cli("report", run, "--out", run.with_suffix(".pdf"))
    texts = pages(run.with_suffix(".pdf"))
    for lack in (
        "A valid value at 2 Hz",
        "certificate.equipment",
        "certificate.number",
        "certificate.temperature_c",
    ):
        assert lack in outcome.err
        assert lack in texts[0]
    assert all("DRAFT" in text and "SIMULATED" not in text for text in texts)
    assert cli("report", run, "--out", run).status == 2


def test_users_text_stays_text(imported, profile, tmp_path):
    name = '=1+1 #panic("x") *b* $x$ <a>&amp; ]]> \\u{41} -- Ωμέγα'
    run = imported(sensor={"model": name}, certificate={"customer": name, "number": "@7"})
    Figure(figsize=(2, 1), facecolor="navy").savefig(tmp_path / "logo.png")
    profile.write_text(
        example_profile().replace('"EXAMPLE"', '"=LAB"').replace("# logo", "logo"), "utf-8"
    )
    first = pages(reported(run, ".pdf"))[0]
    assert (first.count(name), "Serial number 007" in first) == (2, True)
    dcc = etree.parse(reported(run, ".xml"))
    assert dcc.findtext(".//dcc:customer/dcc:name/dcc:content", namespaces=SI) == name
    assert dcc.findtext(".//dcc:item//dcc:value", namespaces=SI) == "007"
    book = openpyxl.load_workbook(reported(run, ".xlsx"))
    cells = [cell for each in book for row in each for cell in row]
    assert {cell.data_type for cell in cells if cell.value in (name, "007")} == {"s"}
    assert not [cell for cell in cells if cell.data_type == "f"]
    (row,) = csv.DictReader(reported(run, ".csv").read_text("utf-8").splitlines())
    assert (row["item"], row["serial"]) == (f"Type {name}", "S/N 007")
    assert ",'=LAB," in reported(run, ".csv", sheet="phase").read_text("utf-8")


@pytest.mark.parametrize(("text", "told"), [("a\u0378", "fonts"), ("a\x07", "control character")])
def test_character_that_cannot_be_shown(imported, text, told):
    with pytest.raises(labcal.InputError, match=told):
        reported(imported(), ".pdf", {"certificate.customer": text})


def test_capability_is_a_floor_and_sensitivity_per_g(imported, profile):
    floor = "[[capability]]\nfrom_hz = 2\nU_magnitude_rel = 0.00201\nU_phase_deg = 0.5\n"
    floor += '[[capability]]\nmethod = "coil"\nU_phase_deg = 9'
    profile.write_text(example_profile().replace("# per_g", "per_g") + floor, "utf-8")
    rows = csv.DictReader(reported(imported([0.1, 0.1]), ".csv").read_text("utf-8").splitlines())
    found = [
        [row[key] for key in ("magnitude", "magnitude_per_g", "U_magnitude_percent", "U_phase_deg")]
        for row in rows
    ]
    assert found == [["100.000", "980.66", "0.017", "0.12"], ["100.00", "980.7", "0.21", "0.50"]]


@pytest.mark.parametrize(
    ("rule", "decisions"),
    [
        ("simple", ["pass", "pass", "fail", "fail", None]),
        ("guard-band", ["pass", "undecided", "undecided", "fail", None]),
    ],
)
def test_decision_rules(cli, imported, validate, rule, decisions):
    conformity = {"rule": rule, "tolerance": [{"to_hz": 4, "magnitude_rel": 0.01, "phase_deg": 1}]}
    run = imported(
        [0.1009, 0.10099, 0.09899, 0.1011, 0.2], {"nominal_sensitivity": 0.1}, conformity=conformity
    )
    outcome = cli("analyse", run, "--json")
    assert (outcome.status, [point["conformity"] for point in outcome.json["points"]]) == (
        3,
        decisions,
    )
    assert cli("report", run, "--out", run.with_suffix(".xml")).status == 3
    validate(run.with_suffix(".xml"))
    assert (
        cli(
            "analyse",
            run,
            "--set",
            "sensor.nominal_sensitivity=0.10005",
            "--set",
            "conformity.tolerance=[{to_hz=2,magnitude_rel=0.02}]",
        ).status
        == 0
    )


def test_history(cli, tmp_path, monkeypatch):
    for year in range(4):
        monkeypatch.setattr(
            "labcal.bench.clock.Clock.stamp",
            lambda _, year=year: f"{2020 + year}-06-01T00:00:00.000Z",
        )
        records = [turns(1.0, s, 0.1 * (1 - 1e-3 * (3 - year))) for s in (1, -1)]
        import_run(manifest(tmp_path, records, {"serial": "007"}), tmp_path / f"runs/{9 - year}.h5")
    import_run(manifest(tmp_path, [turns(1.0, 1, 5)], {"serial": "7"}), tmp_path / "runs/other.h5")
    (tmp_path / "runs/broken.h5").write_text("x")
    outcome = cli(
        "history", tmp_path / "runs", "--serial", "007", "--json", "--plot", tmp_path / "h.png"
    )
    (point,) = outcome.json["points"]
    expanded = point["results"][0]["U_magnitude_rel"]
    assert (len(outcome.json["runs"]), "broken.h5" in outcome.err) == (4, True)
    assert point["drift_rel_per_year"] == pytest.approx(1e-3, rel=2e-3)
    assert point["U_drift_rel_per_year"] == pytest.approx(expanded / math.sqrt(5), rel=5e-3)
    assert point["En_magnitude"] == pytest.approx(1e-3 / math.sqrt(2) / expanded, rel=5e-3)
    assert "Drift a year" in cli("history", tmp_path / "runs", "--serial", "007").out
    assert "There are runs of: 007, 7" in cli("history", tmp_path / "runs", "--serial", "8").err
