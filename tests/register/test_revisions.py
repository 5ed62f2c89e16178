import json
import shutil
from pathlib import Path

import pytest

import labcal
from support.earlier import change_stored_result
from support.interrupting import stopped_after


def magnitudes(result):
    return [point["magnitude"] for point in result["points"]]


def test_revision_is_used_everywhere_and_leaves_the_run_as_it_is(office, cli):
    before, stored = (
        Path("run.h5").read_bytes(),
        magnitudes(cli("analyse", "run.h5", "--json").json),
    )
    office.revise("--set", "charge_gain_v_per_c=1.01e10")
    revised = office.revise("--exclude", f"{office.record}=door slammed").json
    assert Path("run.h5").read_bytes() == before
    assert magnitudes(revised)[0] == pytest.approx(stored[0] / 1.01, rel=1e-12)
    assert revised["revision"] | {"time": ""} == {
        "number": 2,
        "by": "Operator 2",
        "reason": "found later",
        "time": "",
    }
    cli("report", "run.h5", "--out", "c.json")
    for result in (cli("analyse", ".", "--json").json[0], json.loads(Path("c.json").read_text())):
        assert result["excluded"] == {office.record: "door slammed"}
        assert (result["revision"]["number"], result["difference"]) == (2, "")
        assert sum("revision" in remark for remark in result["remarks"]) == 1
    for history in (
        cli("history", ".", "--serial", "0002", "--json"),
        office.do("history", "--serial", "0002", "--json"),
    ):
        assert history.json["runs"][0]["revision"] == 2
        assert [p["results"][0]["magnitude"] for p in history.json["points"]] == magnitudes(revised)
    assert magnitudes(cli("analyse", "run.h5", "--revision", 0, "--json").json) == stored


def test_comparison_takes_the_revision_and_says_so(office, cli):
    revised = office.revise("--set", "charge_gain_v_per_c=1.001e10").json
    Path("other.csv").write_text("lab,point,value,U,k,unit\nB,80,1.012,0.003,2,pC/(m/s^2)\n")
    compared = cli("compare", "run.h5", "other.csv", "--json").json
    assert "revision 1, saved by Operator 2" in compared["remarks"][0]
    assert f"{magnitudes(revised)[0] * 1e12:.9f}"[:9] in json.dumps(compared)


def test_undo_goes_back_to_the_run_and_keeps_the_trail(office, cli):
    stored = magnitudes(cli("analyse", "run.h5", "--json").json)
    office.revise("--set", "settings.charge_gain_v_per_c=2e10", "--exclude", f"{office.record}=x")
    assert "is not changed or excluded" in office.revise("--undo", "charge_gain").err
    undone = office.revise("--undo", "charge_gain_v_per_c", "--undo", office.record).json
    assert (magnitudes(undone), undone["overrides"], undone["excluded"]) == (stored, {}, {})
    listed = cli("revisions", "run.h5", "--json").json["revisions"]
    assert [(each["number"], len(each["excluded"])) for each in listed] == [(1, 1), (2, 0)]


def test_revision_keeps_what_it_took_from_a_file(office, cli, monkeypatch, tmp_path):
    shutil.copy("reference.csv", "new.csv")
    first = office.revise("--set", "reference_calibration=new.csv").json
    Path("new.csv").write_text("overwritten")
    monkeypatch.chdir(tmp_path)
    second = office.revise("--set", "certificate.order=7", run="bench/run.h5").json
    assert (
        magnitudes(cli("analyse", "bench/run.h5", "--json").json)
        == magnitudes(second)
        == magnitudes(first)
    )


def test_corrected_serial_number_moves_the_run_to_that_sensor(office, cli):
    office.revise("--set", "sensor.serial=0020")
    assert cli("history", ".", "--serial", "0020").status == 0
    assert cli("history", ".", "--serial", "0002").status == 2
    assert [s["serial"] for s in office.do("sensors", "--json").json["sensors"]] == ["0020"]


@pytest.mark.parametrize(
    "harm", [lambda text: text[:-9], lambda text: text.replace("found", "lost")]
)
def test_damaged_revision_is_never_passed_over(office, cli, harm):
    office.revise("--exclude", f"{office.record}=door slammed")
    path = Path("run.h5.revision-1.json")
    path.write_text(harm(path.read_text("utf-8")), "utf-8")
    for outcome in (
        cli("analyse", "run.h5"),
        office.issue(),
        cli("history", ".", "--serial", "0002"),
    ):
        assert outcome.status
    assert "revision-1.json is damaged" in cli("verify", "run.h5").out
    assert cli("analyse", "run.h5", "--revision", 0).status == 0


def test_new_run_does_not_take_the_name_of_one_with_revisions(office, cli):
    office.revise()
    Path("run.h5").unlink()
    assert (
        "revisions of an earlier"
        in cli("run", "recipe.toml", "--bench", "bench.toml", "--out", "run.h5").err
    )


@pytest.mark.parametrize(
    "more", [["--by", " "], ["--reason", ""], ["--exclude", "none=x"], ["--set", "records=9"]]
)
def test_bad_revision_saves_nothing(office, more):
    assert office.revise(*more).status == 2
    assert not list(Path().glob("*revision*"))


@pytest.mark.parametrize(
    ("key", "factor", "told"),
    [
        ("magnitude", 1.0001, "magnitude changes by up to -0.01 %"),
        ("U_phase_deg", 0.5, "U changes by up to +100 %"),
    ],
)
def test_result_of_an_earlier_installation_is_pointed_out_until_it_is_accepted(
    office, cli, key, factor, told
):
    change_stored_result("run.h5", lambda point: point.update({key: point[key] * factor}))
    for outcome in (
        cli("analyse", "run.h5"),
        cli("report", "run.h5", "--out", "c.csv", "--set", "certificate.order=1"),
        office.issue(),
    ):
        assert told in outcome.err
    assert office.statuses() == {}
    office.revise()
    assert "differs" not in cli("analyse", "run.h5").err
    assert office.issue().status == 0


def test_last_digits_of_the_arithmetic_are_no_difference(office):
    change_stored_result("run.h5", lambda p: p.update(magnitude=p["magnitude"] * (1 + 1e-9)))
    assert labcal.analyse("run.h5").difference == ""


def test_run_that_is_ended_early_is_certified_with_the_points_that_it_has(lab, cli):
    lab = stopped_after(lab().short(frequencies_hz=[1, 0.5, 0.25]), 5)
    assert "is unfinished" in cli("revise", lab.out, "--by", "A", "--reason", "B").err
    closed = cli("close", lab.out, "--by", "Operator 2", "--reason", "bench needed", "--json").json
    assert [(p["nominal_frequency_hz"], bool(p["flags"])) for p in closed["points"]] == [
        (0.5, True),
        (1, False),
    ]
    result = labcal.revise(lab.out, {"omit_hz": [0.5]}, by="Operator 2", reason="one direction")
    lab.assert_covered(result)
    assert result.complete
    assert "The results at 0.5 Hz are left out." in result.remarks
    assert cli("verify", lab.out).status == 0
