"""Whose budget it is, and what a real certificate must not keep from the examples."""

import json
import re
import tomllib

import openpyxl
import pypdf
import pytest

import labcal
from labcal.api import budget_table, check
from labcal.reports.laboratory import example_profile
from labcal.uncertainty.budget import Row
from labcal.uncertainty.inputs import Inputs
from support.equipment import entry
from support.turning import manifest, turns

NIST_G = 9.80101


def assumption_warnings(warnings):
    return [warning for warning in warnings if "labcal assumed" in warning]


def line_to_paste(warnings):
    (warning,) = assumption_warnings(warnings)
    return warning.splitlines()[-1]


def missing(tmp_path, settings=None):
    return labcal.report(tmp_path / "run.h5", tmp_path / "c.json", settings).missing


def test_share_counts_assumed_rows_and_assumed_parts():
    """The variances are 1 assumed, 4 + 16 of which 4 are assumed, and 4 stated."""
    inputs = Inputs()
    parts = {"a": "assumed", "b": "measured"}
    total = (
        inputs.error("typical", 1)
        + 2 * inputs.error("mixed", {"a": 1, "b": 2}, origin=parts)
        + inputs.stated(Row(source="own", value=2))
    )
    budget = inputs.budget(total)
    assert budget.model_dump()["assumed_share"] == pytest.approx(5 / 25)
    origins = [row["origin"] for row in budget_table(budget).rows]
    assert origins == ["assumed", "partly assumed", "stated"]


def test_the_pasted_line_ends_the_draft(imported, own_profile, cli, tmp_path):
    own_profile()
    before = imported().json
    assert re.search(r"\d+ % of the variance of the magnitude", before["warnings"][-1])
    assert missing(tmp_path) == before["unconfirmed"] != []
    (bench := tmp_path / "bench.toml").write_text(line_to_paste(before["warnings"]), "utf-8")
    after = cli("analyse", tmp_path / "run.h5", "--set", f"bench={bench}", "--json").json
    assert (assumption_warnings(after["warnings"]), after["unconfirmed"]) == ([], [])
    assert any("adopted" in remark for remark in after["remarks"])
    old, new = (result["points"][0]["budget"]["magnitude"] for result in (before, after))
    assert (new["U"], new["assumed_share"]) == (old["U"], 0)
    for was, row in zip(old["components"], new["components"], strict=True):
        if was["origin"] == "assumed" and was["contribution"]:
            assert row["origin"] == "stated"
    assert missing(tmp_path, {"bench": bench}) == []


def test_the_line_keeps_what_is_adopted_already(imported, tmp_path):
    first, *others = tomllib.loads(line_to_paste(imported().json["warnings"]))["adopted"]
    result = labcal.analyse(tmp_path / "run.h5", {"bench.adopted": [first.upper(), "elsewhere"]})
    adopted = tomllib.loads(line_to_paste(result.warnings))["adopted"]
    assert adopted == [first.upper(), "elsewhere", *others]


def test_every_format_gives_the_share(imported, cli, tmp_path):
    run = tmp_path / "run.h5"
    budget = imported().json["points"][0]["budget"]["magnitude"]
    share = budget["assumed_share"]
    assert f"make up {100 * share:.1f} % of the variance" in cli("analyse", run, "--budgets").out
    for name in ("c.pdf", "c.xml", "c.xlsx", "c.csv"):
        labcal.report(run, tmp_path / name)
    text = " ".join(page.extract_text() for page in pypdf.PdfReader(tmp_path / "c.pdf").pages)
    assert re.search(rf"variance,\s+%\s+{100 * share:.1f}", text)
    assert "labcal_assumedShare" in (tmp_path / "c.xml").read_text("utf-8")
    assert "assumed share of magnitude in %" in (tmp_path / "c.csv").read_text("utf-8")
    _, heading, *cells = openpyxl.load_workbook(tmp_path / "c.xlsx")["Budgets"].values
    rows = [dict(zip(heading, each, strict=True)) for each in cells]
    rows = [row for row in rows if row["quantity"] == "magnitude"]
    assert sum(row["share"] for row in rows) == pytest.approx(1)
    assert sum(row["assumed_share"] for row in rows) == pytest.approx(share)


def test_a_simulated_certificate_is_not_held_back(lab, tmp_path):
    (tmp_path / "laboratory.toml").write_text(example_profile(), "utf-8")
    bench = lab().short()
    bench.bench.pop("adopted", None)
    result = bench.run()
    assert len(assumption_warnings(result.warnings)) == 1
    assert not any("example's" in warning for warning in result.warnings)
    assert missing(tmp_path) == []


@pytest.mark.parametrize(
    ("gravity", "adopted", "is_told"),
    [(NIST_G, [], True), (NIST_G, ["local_gravity_m_s2"], False), (9.80102, [], False)],
)
def test_the_examples_gravity_in_a_real_import(cli, tmp_path, gravity, adopted, is_told):
    more = {"bench": {"adopted": adopted}}
    path = manifest(tmp_path, [turns(1, 1), turns(1, -1)], more=more, local_gravity_m_s2=gravity)
    result = cli("import", path, "--out", tmp_path / "run.h5", "--json").json
    for told in (result["warnings"], result["unconfirmed"], missing(tmp_path)):
        assert any("9.80101 is the example's" in each for each in told) == is_told
    assert "example" not in json.dumps(result["points"][0]["flags"])


def test_check_warns_of_the_examples_gravity_on_a_real_bench(lab):
    bench = lab().short(local_gravity_m_s2=NIST_G)

    def is_told():
        return any("example's value" in each for each in check(*bench.files())["warnings"])

    assert not is_told()
    del bench.bench["simulation"]
    assert is_told()
    bench.bench["adopted"] = ["local_gravity_m_s2"]
    assert not is_told()


def test_the_examples_paperwork_keeps_a_real_certificate_a_draft(imported, own_profile, tmp_path):
    own_profile()
    settled = {
        "bench.adopted": tomllib.loads(line_to_paste(imported().json["warnings"]))["adopted"]
    }
    assert missing(tmp_path, settled) == []
    for key, value in {
        "number": "EXAMPLE-1",
        "customer": "Example customer",
        "equipment": [
            *map(entry, ("vibrometer", "climate")),
            entry("digitiser", calibration_due="2099-12-31"),
        ],
    }.items():
        (lack,) = missing(tmp_path, settled | {f"certificate.{key}": value})
        assert "is the example's" in lack
    (tmp_path / "laboratory.toml").write_text(example_profile(), "utf-8")
    (lack,) = missing(tmp_path, settled)
    assert "Example Calibration Laboratory" in lack


def test_the_certificates_table_marks_a_flagged_point(imported, tmp_path):
    imported({100: (1, 0), 125: (2, 0), 160: (1, 0)})
    labcal.report(tmp_path / "run.h5", path := tmp_path / "c.pdf")
    text = "\n".join(page.extract_text() for page in pypdf.PdfReader(path).pages)
    assert re.findall(r"(?m)^(\d+) .* (yes|NO)$", text) == [
        ("100", "yes"),
        ("125", "NO"),
        ("160", "yes"),
    ]
