import json
import shutil
import subprocess
import sys
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

import labcal
from labcal.reports.laboratory import example_profile
from labcal.reports.numbering import NumberPattern

BENCHMARK = Path(__file__).parents[2] / "benchmarks" / "issuing.py"


def with_profile(line):
    path = Path("laboratory.toml")
    path.write_text(f"{line}\n{path.read_text('utf-8')}", "utf-8")


@pytest.mark.parametrize(
    ("pattern", "taken", "following"),
    [
        ("{year}-{sequence:4}", [], "2027-0001"),
        ("{year}-{sequence:04d}", ["2026-0400", "2027-0009", "sim-2027-0050"], "2027-0010"),
        (
            "V.{sequence}/{year}{month}",
            ["v.99/202703", "vx200/202703", "v.300/202702"],
            "V.100/202703",
        ),
    ],
)
def test_number_patterns(pattern, taken, following):
    assert NumberPattern(pattern).following(taken, date(2027, 3, 1)) == following


@pytest.mark.parametrize(
    "line",
    ['number_pattern = "{year}"', 'number_pattern = "{yaer}-{sequence}"', 'time_zone = "Mars"'],
)
def test_bad_profile_is_named(office, line):
    with_profile(line)
    assert line.split()[0] in office.issue().err


def test_simulated_runs_have_their_own_series_and_dates_are_local(office):
    with_profile('number_pattern = "VIB/{sequence:3}"\ntime_zone = "Pacific/Kiritimati"')
    assert [office.issue().json["number"] for _ in range(2)] == ["SIM-VIB/001", "SIM-VIB/002"]
    listed = office.do("certificates", "--json").json["certificates"][0]
    assert listed["issued"] == str(datetime.now(ZoneInfo("Pacific/Kiritimati")).date())
    stated = json.loads(Path(listed["folder"], "certificate.json").read_text("utf-8"))
    assert stated["certificate"]["number"] == "SIM-VIB/001"


def test_number_is_never_used_twice(office):
    folder = Path(office.issue("--number", "CON.a/1").json["folder"])
    assert "never used twice" in office.issue("--number", " con.A/1").err
    assert office.issue("--number", "CON.a_1").status == 0
    shutil.rmtree(folder)
    assert "never used twice" in office.issue("--number", "CON.a/1").err
    assert "CON.a/1 was issued, but its folder is missing" in office.do("certificates").err


def test_amendment_and_withdrawal(office, cli):
    first = office.issue("--operator", "Operator 2", "--set", "certificate.order=007").json
    assert "reason is missing" in office.issue("--supersedes", first["number"]).err
    assert "stays as it was issued" in office.revise("--set", "certificate.customer=Other").out
    second = office.issue("--supersedes", first["number"], "--reason", "wrong customer").json
    record = json.loads(Path(second["folder"], "issued.json").read_text("utf-8"))
    told = [
        record[key] for key in ("supersedes", "reason", "customer", "order", "operator", "revision")
    ]
    assert told == [first["number"], "wrong customer", "Other", "007", "Operator 2", 1]
    assert "Amend that one" in office.issue("--supersedes", first["number"], "--reason", "x").err
    assert (
        office.do("withdraw", second["number"], "--by", "A", "--reason", "bench fault").status == 0
    )
    expected = {first["number"]: "superseded", second["number"]: "withdrawn"}
    assert office.statuses() == expected
    assert office.do("sensors", "--json").json["sensors"][0]["due"] is None
    assert "is superseded" in cli("report", first["folder"], "--out", "again.pdf").err

    shutil.rmtree(office.root / "index")
    assert office.statuses() == expected
    (office.root / "index" / "register.sqlite").write_bytes(b"damaged" * 1000)
    assert office.statuses() == office.statuses() == expected
    assert office.issue().json["number"].endswith("0003")


def test_issued_certificate_stands_alone_and_is_never_changed(office, cli, tmp_path, monkeypatch):
    office.revise("--exclude", f"{office.record}=door slammed")
    folder = Path(office.issue().json["folder"])
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(office.folder)
    for name in ("certificate.pdf", "certificate.xml"):
        assert cli("report", folder, "--out", name).status == 0
        assert Path(name).read_bytes() == (folder / name).read_bytes()
    again, kept = (
        labcal.analyse(folder / "run.h5"),
        json.loads((folder / "result.json").read_text("utf-8")),
    )
    assert [p.magnitude for p in again.points] == [p["magnitude"] for p in kept["points"]]
    for refused in (
        cli("report", folder / "run.h5", "--out", folder / "certificate.pdf"),
        cli("analyse", folder / "run.h5", "--plot", folder / "plot.png"),
        office.revise(run=folder / "run.h5"),
    ):
        assert "is never changed" in refused.err
    assert cli("verify", folder, "--json").json["damaged"] == []


@pytest.mark.parametrize("name", ["certificate.pdf", "run.h5", "issued.json", "added.txt"])
def test_verify_finds_a_changed_file(office, cli, name):
    path = Path(office.issue().json["folder"], name)
    data = path.read_bytes() if path.exists() else b"text"
    path.unlink(missing_ok=True)
    path.write_bytes(data.replace(b"e", b"f", 1))
    outcome = cli("verify", path.parent)
    assert (outcome.status, name in outcome.out) == (1, True)


def test_what_is_refused_uses_no_number(office):
    assert "Save it first" in office.issue("--set", "charge_gain_v_per_c=1").err
    assert "certificate.customer" in office.issue("--set", "certificate.customer=").err
    office.revise("--exclude", f"{office.record}=door slammed")
    shutil.copy("run.h5", "copy.h5")
    assert "knows revision 1" in office.issue(run="copy.h5").err
    assert office.issue().json["number"].endswith("0001")


def test_preview_cannot_take_an_issued_number(office, monkeypatch):
    number = office.issue().json["number"]
    monkeypatch.setenv("LABCAL_WORKSPACE", str(office.root))
    assert (
        "is issued already"
        in labcal.report("run.h5", "c.csv", {"certificate.number": number}).missing[0]
    )


def test_report_that_fails_leaves_the_old_file(office, cli, monkeypatch):
    def half_written(certificate, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    Path("c.csv").write_text("earlier")
    before = set(Path().iterdir())
    monkeypatch.setattr("labcal.reports.data_files.write_csv", half_written)
    assert "No space left" in cli("report", "run.h5", "--out", "c.csv").err
    assert (Path("c.csv").read_text(), set(Path().iterdir())) == ("earlier", before)


@pytest.mark.parametrize("study", [["together", "8"], ["kills", "--every", "23"]])
def test_two_processes_and_kills(study):
    done = subprocess.run([sys.executable, BENCHMARK, *study], capture_output=True, text=True)
    assert (done.returncode, "target" in done.stdout, "MISSED" in done.stdout) == (
        0,
        True,
        False,
    ), done


@pytest.mark.parametrize("is_issued", [False, True])
def test_renamed_run_does_not_lose_its_revisions_with_the_index(office, monkeypatch, is_issued):
    office.revise("--exclude", f"{office.record}=door slammed")
    if is_issued:
        office.issue()
        Path("run.h5.revision-1.json").unlink()
    Path("run.h5").rename("new.h5")
    shutil.rmtree(office.root / "index")
    assert "knows revision 1" in office.issue(run="new.h5").err
    monkeypatch.setenv("LABCAL_WORKSPACE", str(office.root))
    assert "knows revision 1" in labcal.report("new.h5", "c.csv").missing[0]


def test_series_is_that_of_the_profiles_workspace(office, cli):
    assert "first certificate" in office.issue().err
    profile = shutil.move("laboratory.toml", office.root)
    second = cli("issue", "run.h5", "--approved-by", "A", "--laboratory", profile, "--json").json
    assert second["number"].endswith("0002")
    assert (
        "never used twice" in office.issue("--number", second["number"].replace("-", "\u2013")).err
    )


def test_amendment_from_another_run_keeps_the_order(office, cli):
    first = office.issue("--set", "certificate.order=PO-2", "--operator", "Operator 2").json
    cli("run", "recipe.toml", "--bench", "bench.toml", "--out", "again.h5")
    second = office.issue("--supersedes", first["number"], "--reason", "again", run="again.h5").json
    record = json.loads(Path(second["folder"], "issued.json").read_text("utf-8"))
    assert (record["order"], record["operator"]) == ("PO-2", "")
    office.issue(
        "--supersedes",
        second["number"],
        "--reason",
        "name",
        "--set",
        "certificate.customer=New",
        run="again.h5",
    )
    assert office.do("sensors", "--json").json["sensors"][0]["customer"] == "New"


def test_dates_agree(office):
    for zone in ("Pacific/Kiritimati", "Pacific/Pago_Pago"):
        profile = f'time_zone = "{zone}"\n{example_profile()}'
        Path("laboratory.toml").write_text(profile, "utf-8")
        assert office.revise().json["revision"]["time"][:10] == str(
            datetime.now(ZoneInfo(zone)).date()
        )
    assert (
        "after the calibration" in office.issue("--set", "certificate.received_date=2999-01-01").err
    )
    assert "Save it first" in office.issue("--set", "certificate.calibration_date=2020-01-01").err


def test_register_tells_that_a_certificate_is_older_than_the_revision(office):
    number = office.issue().json["number"]
    office.revise("--exclude", f"{office.record}=door slammed")
    assert office.do("sensors", "--json").json["sensors"][0]["last"]["outdated"] == [number]
