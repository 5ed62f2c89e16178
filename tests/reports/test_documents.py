"""What the documents of one certificate say, and what they keep from the customer."""

import csv
import json
import re
from dataclasses import replace
from datetime import date
from decimal import Decimal

import openpyxl
import pypdf
import pytest
from lxml import etree

import labcal
from labcal.analysis.analysis import analyse
from labcal.analysis.revision import Revision
from labcal.model.paperwork import Equipment
from labcal.model.presentation import Column
from labcal.plugin import Flag, read_calibration
from labcal.readers.dcc import NAMESPACES
from labcal.reports.budget_plot import budget_plots
from labcal.reports.certificate import Approval, Waived, make_certificate
from labcal.reports.flag_wording import flag_notes
from labcal.reports.formats import WRITERS, write_certificate
from labcal.reports.grid import Grid
from labcal.reports.headline import headlines
from labcal.reports.laboratory import Laboratory
from labcal.reports.notes import notes
from labcal.reports.result_plot import flag_marks
from labcal.reports.stated_tables import stated_table
from labcal.store.run import Run

LABORATORY = Laboratory(
    name="Vibration Laboratory",
    address="Town",
    country_code="NZ",
    traceability="Traceable.",
    accreditation="ACC-123",
    time_zone="Pacific/Auckland",
)
GIVEN = {
    "operator": "Olsen",
    "received_date": "2026-02-27",
    "received_condition": "Scratched",
    "place": "North vault",
    "order": "PO-77",
    "customer_address": "Harbour Road",
    "remarks": "Cable supplied",
}
METER = Equipment(
    name="Meter",
    serial="M-1",
    certificate_number="NMI-55",
    calibrated_by="Institute",
    calibration_date=date(2025, 5, 6),
    calibration_due=date(2026, 5, 7),
)
AMENDED = {
    "approval": Approval("Jones", "2026-0001", date(2026, 3, 9), "Wrong address"),
    "waived": (Waived("Meter is overdue", "Brown", "Checked on site"),),
    "equipment": [METER],
    "calibrated": (date(2026, 3, 5), date(2026, 3, 6)),
}
FACTS = [*GIVEN.values(), "ACC-123", "NMI-55", "Institute", "2025-05-06", "2026-05-07", "Jones"]
FACTS += ["2026-0001", "2026-03-09", "Wrong address", "Meter is overdue", "Brown"]
FACTS += ["Checked on site", "2026-03-05", "2026-03-06"]


def certificate_of(path, settings=None, excluded=None):
    with Run(path) as run:
        revision = Revision(settings or {}, excluded=excluded or {}).of(run)
        job = revision.job(run)
        result = analyse(run, revision, job)
        return make_certificate(result, job.recipe, job.method, run.header, LABORATORY)


def written(certificate, path):
    write_certificate(certificate, path)
    return path


def pages(path):
    return [
        " ".join(page.extract_text().replace("\u2212", "-").split())
        for page in pypdf.PdfReader(path).pages
    ]


def text_of(path):
    if path.suffix == ".pdf":
        return " ".join(pages(path))
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        return " ".join(str(cell) for sheet in book for row in sheet.values for cell in row)
    return path.read_text("utf-8")


def in_dcc(path, xpath):
    return etree.parse(path).xpath(xpath, namespaces=NAMESPACES)


def numbers(text):
    return {Decimal(each) for each in re.findall(r"(?<![\w.^{-])-?\d+(?:\.\d+)?(?!\w)", text)}


# The PDF's own headings and labels, for which the DCC has elements; and units, which it spells out.
LAYOUT = """amendment annex approved calibrated certificate conditions conformity corrections
customer decision error exceptions exclusions instrument instruments issue method mounting origin
page remarks results signature software source uncertainties degrees accepted unit"""


@pytest.mark.parametrize(
    "method", ["rotation", "interferometry", "back-to-back", "coil", "in-situ", "tachometer"]
)
def test_dcc_says_all_that_the_pdf_says(lab, tmp_path, reference_data, method):
    bench = lab(method.replace("in-situ", "coil")).brief()
    if method == "in-situ":
        bench.run("laboratory.h5")
        bench = lab("coil", "in-situ", "site").brief()
        bench.settings["coefficient_from"] = "laboratory.h5"
    bench.recipe["certificate"] |= GIVEN
    tolerance = {"magnitude_rel": 0.015} | ({} if method == "tachometer" else {"phase_deg": 2.5})
    bench.recipe["conformity"] = {
        "rule": "simple",
        "against": "reference",
        "tolerance": [tolerance],
    }
    bench.run()
    certificate = replace(certificate_of(bench.out), **AMENDED)
    pdf, dcc, *others = (written(certificate, tmp_path / f"c{ending}") for ending in WRITERS)
    schema = etree.XMLSchema(etree.parse(reference_data / "dcc/schema/dcc/v3.3.0.xsd"))
    schema.assertValid(etree.parse(dcc))
    for path in (pdf, dcc, *(each for each in others if each.suffix != ".csv")):
        text = text_of(path)
        assert [fact for fact in FACTS if fact not in text] == [], path.name
    printed = re.sub(r"Page \d+ of \d+", "", text_of(pdf))
    content = " ".join(etree.parse(dcc).getroot().itertext())
    assert numbers(printed) - numbers(content) == set()
    words = [set(re.findall("[a-z]{4,}", each.lower())) for each in (printed, content)]
    assert words[0] - words[1] - set(LAYOUT.split()) == set()
    assert "supersedes certificate 2026-0001, issued on 2026-03-09" in pages(pdf)[0]
    assert min(map(len, pages(pdf))) > 500
    assert in_dcc(dcc, "//dcc:previousReport/dcc:referralID/text()") == ["SIMULATED 2026-0001"]
    signer = "//dcc:respPerson[dcc:mainSigner='true']//dcc:content/text()"
    assert in_dcc(dcc, signer) == ["Jones"]
    (row,) = csv.DictReader(text_of(tmp_path / "c.csv").splitlines())
    assert (row["approved_by"], row["calibrated"]) == ("Jones", "2026-03-05 to 2026-03-06")
    for path in (dcc, *others) if method != "tachometer" else ():
        (value,) = read_calibration(path, "key").values
        assert value.phase_deg == certificate.result.points[0].phase_deg


def test_each_decision_is_on_its_own_quantity(imported, tmp_path, reference_data):
    tolerance = [{"magnitude_rel": 0.02}, {"to_hz": 100, "phase_deg": 1}]
    imported(
        {40: (1.03, 0), 80: (1, 2), 160: (1, 2)},
        conformity={"rule": "simple", "tolerance": tolerance},
    )
    certificate = certificate_of(tmp_path / "run.h5")
    assert [point.conformity for point in certificate.result.points] == ["fail", "fail", "pass"]
    dcc = written(certificate, tmp_path / "c.xml")
    schema = etree.XMLSchema(etree.parse(reference_data / "dcc/schema/dcc/v3.3.0.xsd"))
    schema.assertValid(etree.parse(dcc))

    def found(kind, below):
        return in_dcc(dcc, f"//dcc:quantity[contains(@refType, '{kind}')]//{below}/text()")

    limits = "dcc:quantity[contains(@refType, 'toleranceLimit')]//si:valueXMLList"
    assert found("vibration_magnitude", "dcc:conformityXMLList") == ["fail pass pass"]
    assert found("vibration_magnitude", limits) == ["980 980 980", "1020 1020 1020"]
    assert found("vibration_phase", "dcc:charsXMLList") == ["pass fail none"]
    assert found("vibration_phase", limits) == ["-1 -1 NaN", "1 1 NaN"]
    assert found("labcal_magnitudeTolerance", "si:value") == ["2"]
    assert re.search("fail pass .* pass fail", text_of(written(certificate, tmp_path / "c.pdf")))


def test_customer_sees_no_bus_error_instruction_or_key(lab, tmp_path):
    bench = lab("rotation").short()
    bench.run()
    with Run(bench.out) as run:
        key = [record.key for record in run][-1]
    changes = {"event_angle_deg": 37.25, "allowed_jump_rel": 0.04, "last_calibration": bench.out}
    certificate = certificate_of(bench.out, changes, {key: "A door slammed"})
    for result in (certificate.result, certificate.unrounded):
        result.warnings.append("GPIB0::22 timed out")
        result.points[0].flags.append(Flag("set-aside", "record 3 set aside: VI_ERROR", "note"))
    for ending in (".pdf", ".xml", ".xlsx"):
        text = text_of(written(certificate, tmp_path / f"c{ending}"))
        for secret in ("GPIB", "VI_ERROR", "--set", "event_angle", "run.h5", key):
            assert secret not in text, ending
        for fact in ("event angle” changed to 37.25°", "changed to 4 %", "A door slammed"):
            assert fact in text, ending
    data = json.loads(text_of(written(certificate, tmp_path / "c.json")))
    assert "GPIB0::22 timed out" in data["warnings"]


def test_flags_are_told_by_code_and_marked_in_the_plot(imported, tmp_path):
    imported({40: (1, 0), 80: (1, 0), 160: (1, 0)})
    result = labcal.analyse(tmp_path / "run.h5")
    result.points[0].flags += [Flag("polarity", "check the leads")]
    result.points[2].flags += [Flag("moon", "the moon was full", "note")]
    assert flag_notes(result) == [
        "At 40 Hz: the polarity is reversed, so the value is not certified.",
        "At 160 Hz: the moon was full.",
    ]
    for panel in flag_marks(result):
        assert [[round(x) for x in series.x] for series in panel] == [[40], [160]]


@pytest.mark.parametrize(
    ("frequencies_hz", "reference_hz", "expected"),
    [
        ([80, 159.998, 315], None, "160 Hz"),
        ([63, 125, 160], 63, "63 Hz"),
        ([16, 80, 125], 160, "80 Hz"),
        ([0.1, 0.2, 0.4, 0.5], None, "0.1 Hz"),
        ([315, 630], 160, "315 Hz"),
    ],
)
def test_headline_is_at_a_customary_frequency(
    imported, tmp_path, frequencies_hz, reference_hz, expected
):
    imported(dict.fromkeys(frequencies_hz, (1, 0)))
    certificate = certificate_of(tmp_path / "run.h5", {"sensor.reference_hz": reference_hz})
    assert [each.subject for each in headlines(certificate)] == [f"Sensitivity at {expected}"]


def test_further_tables_have_no_digits_beyond_u(imported, tmp_path):
    imported()
    result = labcal.analyse(tmp_path / "run.h5")
    result.points[0].U_phase_deg = 1.2
    row = {"frequency_hz": 160.0, "S": 276.31234, "U_S_rel": 0.00991, "turn": -83.71234}
    row |= {"change_rel": 0.0001234, "U_change_rel": 0.00411}
    columns = [Column("S", "S"), Column.percent("U_S_rel", "U", 2), Column.degrees("turn", "T", 5)]
    columns += [Column.percent("change_rel", "Change"), Column.percent("U_change_rel", "U", 2)]
    table = stated_table(Grid("", columns, [row]), result)
    assert table.texts() == [["276.3", "1.0", "-83.7", "0.01", "0.42"]]


def test_last_calibration_has_its_local_date_and_a_plot(lab, tmp_path, monkeypatch):
    bench = lab("back-to-back").shake({80: 20, 160: 20})
    with monkeypatch.context() as then:
        then.setattr("labcal.bench.clock.Clock.stamp", lambda _: "2025-06-01T20:00:00.000Z")
        bench.run("last.h5")
    bench.settings["last_calibration"] = "last.h5"
    bench.run("now.h5")
    certificate = certificate_of(bench.out)
    assert "The change is counted from the last calibration, of 2025-06-02." in notes(certificate)
    (plot,) = certificate.result.plots
    rows = certificate.result.tables[plot.title]
    assert plot.panels[0].series[0].y == tuple(100 * row["change_rel"] for row in rows)
    (budgets,) = budget_plots(certificate.unrounded)
    for panel in budgets.panels:
        combined, *parts = (series.y[0] or 0 for series in panel.series)
        assert sum(part**2 for part in parts) == pytest.approx(combined**2, rel=1e-3)
    book = openpyxl.load_workbook(written(certificate, tmp_path / "c.xlsx"))
    *_, (_, change, expanded, _, _) = book[plot.title[:31].strip()].values
    assert change == pytest.approx(rows[-1]["change_rel"], abs=5e-5)
    assert 1 <= expanded / rows[-1]["U_change_rel"] < 1.1


def test_same_input_gives_the_same_bytes(imported, tmp_path):
    imported({80: (1, 0), 160: (1, 0)})
    certificate = replace(certificate_of(tmp_path / "run.h5"), issued=date(2026, 3, 9))
    first = {ending: written(certificate, tmp_path / f"a{ending}") for ending in WRITERS}
    for ending, path in first.items():
        assert written(certificate, tmp_path / f"b{ending}").read_bytes() == path.read_bytes()
    assert pypdf.PdfReader(first[".pdf"]).metadata.creation_date.date() == date(2026, 3, 9)
    assert openpyxl.load_workbook(first[".xlsx"]).properties.modified.date() == date(2026, 3, 9)
    assert "Signature: Head of laboratory" in pages(first[".pdf"])[0]
