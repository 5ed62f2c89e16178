"""What release 0.1.0 wrote still opens, gives the same numbers, and can be built on.

The folder 0.1.0 holds a small run of every method, with its inputs and with what the release's
commands printed for it. Those files are never made again: a later release adds its own folder.
"""

import csv
import json
import math
import re
import shutil
import tomllib
import zlib
from pathlib import Path

import numpy as np
import pytest

import labcal
from labcal.plugin import replay
from support.lab import other_warnings

FROZEN = Path(__file__).parent / "0.1.0"
MEASURED = [
    "back-to-back", "coil-in-situ", "coil-laboratory", "earlier-series", "interferometry",
    "rotation", "set-aside", "tachometer",
]  # fmt: skip
RUNS = [*MEASURED, "coil-electrical"]
# These name the release that computes and the day on which it does so.
NOT_COMPARED = {"software", "issued"}
# What a fresh analysis gives otherwise, since the release was wrong. No magnitude or phase is here.
_COMBINED = r"/(U_\w+|k|budget/\w+/(u|dof|k|U))$"
_OWN_K = r"/(U_(magnitude|after)_\w+|k|budget/magnitude/(k|U))$"  # it was that of the phase
_COIL_SCATTER = (
    r"/residual effects/|/coil coefficient/dof|/electrical/U_|/U_(S2?|change|phase_change)_|"
    + _COMBINED
)
CORRECTED = {
    "rotation": _OWN_K + "|/certificate/decision$",  # it now says that it precedes rounding
    "set-aside": _OWN_K,
    # The scatter of the records counts beside that of the series.
    "back-to-back": r"/phase/components/repeatability/|/U_phase_deg$|/budget/phase/(u|dof|U)$",
    # Scatter is a Type A row of its own, and the residual effects in situ follow annex B.
    **dict.fromkeys(("coil-laboratory", "coil-in-situ", "coil-electrical"), _COIL_SCATTER),
}


def stored(name):
    return json.loads((FROZEN / name).read_text("utf-8"))


def slack_of(name):
    """By how much a fresh analysis of this run may exceed the tolerances on this processor.

    Quadrature signals are demodulated in single precision, and numpy's arctangent then rounds
    differently on each family of processors. That moves a sensitivity by about 1e-10. The full
    tolerances hold where it rounds as it did for the frozen runs (x86-64 with AVX-512).
    """
    y = np.arange(-2048, 2048, dtype=np.float32) / 1024
    rounds_alike = zlib.crc32(np.arctan2(y, np.full_like(y, 0.75)).tobytes()) == 607060452
    return 1e6 if name in ("interferometry", "set-aside") and not rounds_alike else 1


def is_close(old, new, where, slack):
    """To 1e-12 of the value, but for what rounding on another processor changes.

    A scatter or a residual is a small difference of large numbers. It is known to the rounding of
    those, and so has a floor of 1e-13 in its own unit (a fraction, degrees or volts). A sensitivity
    has no floor, since one in C/(m/s^2) is itself near 1e-12. Degrees of freedom go with the
    fourth power of a scatter, and are compared to 1e-8.
    """
    if where.endswith("/dof"):
        return math.isclose(old, new, rel_tol=1e-8 * slack)
    is_sensitivity = re.search(r"/(magnitude|value|nominal_sensitivity|series/\d+/\d)$", where)
    floor = 0 if is_sensitivity else 1e-13
    return math.isclose(old, new, rel_tol=1e-12 * slack, abs_tol=floor * slack)


def differences(old, new, where="", slack=1):
    """Each old key that is gone or has another value. New keys are allowed."""
    if where.endswith("/components"):  # a budget may gain a row
        old, new = ({row["source"]: row for row in rows} for rows in (old, new))
    if isinstance(old, list) and where.endswith(("/warnings", "/remarks")):  # or a sentence
        new = [text for text in new if text in old]
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key not in new:
                yield f"{where}/{key} is missing"
            elif key not in NOT_COMPARED:
                yield from differences(old[key], new[key], f"{where}/{key}", slack)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where}/{index}", slack)
    elif type(old) in (int, float) and type(new) in (int, float):
        if not is_close(old, new, where, slack):
            yield f"{where} was {old!r}, and is {new!r}"
    elif type(old) is not type(new) or old != new:
        yield f"{where} was {old!r}, and is {new!r}"


def assert_kept(old, new, slack=1, run=None):
    corrected = CORRECTED.get(run, "^$")
    found = [
        text
        for text in differences(old, new, slack=slack)
        if not re.search(corrected, re.split(" was | is missing", text)[0])
    ]
    assert not found, "\n".join(found)


def dumped(result):
    return json.loads(result.model_dump_json())


def with_slashes(value):
    """Paths as the frozen files spell them, on Windows too."""
    return json.loads(json.dumps(value).replace("\\\\", "/"))


@pytest.fixture
def frozen(tmp_path, monkeypatch):
    """A copy to work in, as the current folder."""
    monkeypatch.chdir(folder := shutil.copytree(FROZEN, tmp_path / "frozen"))
    return folder


@pytest.mark.parametrize(
    ("change", "count"),
    [
        ({"added": 1}, 0),
        ({"magnitude": 1.00000000001e-12}, 1),
        ({"u": 1.00000001e-4}, 1),
        ({"flags": [{"text": "text"}], "complete": 1}, 2),
        ({"flags": []}, 1),
        ({"details": {}}, 1),
    ],
)
def test_only_new_keys_pass_the_comparison(change, count):
    old = {"magnitude": 1e-12, "u": 1e-4, "flags": ["text"], "complete": True, "details": {"a": 1}}
    assert len(list(differences(old, old | change))) == count


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.parametrize("command", ["verify", "records", "analyse"])
def test_commands_print_what_they_did(cli, command, name):
    outcome = cli(command, FROZEN / name / "run.h5", "--json")
    assert outcome.status == 0
    assert_kept(stored(f"{name}/{command}.json"), outcome.json, slack_of(name), name)


@pytest.mark.parametrize("name", RUNS)
def test_stored_result_is_read_as_it_was_written(name):
    with labcal.open_run(FROZEN / name / "run.h5") as run:
        assert (run.complete, run.damaged()) == (True, [])
        assert_kept(stored(f"{name}/analyse.json"), dumped(run.result))


@pytest.mark.parametrize("name", RUNS)
def test_fresh_analysis_gives_the_stored_numbers(name):
    old, result = stored(f"{name}/analyse.json"), labcal.analyse(FROZEN / name / "run.h5")
    assert_kept(old, dumped(result), slack_of(name), name)
    assert name in CORRECTED or not result.difference
    differs = [text for text in result.warnings if result.difference and result.difference in text]
    assert other_warnings(result) == old["warnings"] + differs
    assert "magnitude changes" not in result.difference
    assert [str(text) for text in result.remarks][: len(old["remarks"])] == old["remarks"]
    for point, then in zip(result.points, old["points"], strict=True):
        assert [str(flag) for flag in point.flags] == then["flags"]
        assert not point.doubtful  # a record that is set aside leaves its point valid


def test_revision_gives_the_stored_numbers():
    result = labcal.analyse(
        FROZEN / "set-aside/run.h5",
        {"voltage_u_rel": 0.0003},
        exclude={"series1/spot1/point/20Hz/1": "door slammed"},
    )
    assert_kept(
        stored("set-aside/revised.json"), dumped(result), slack_of("set-aside"), "set-aside"
    )


@pytest.mark.parametrize("name", RUNS)
def test_csv_report_keeps_its_columns(tmp_path, name):
    labcal.report(FROZEN / name / "run.h5", tmp_path / "report.csv")
    old, new = (
        list(csv.DictReader((folder / "report.csv").read_text("utf-8-sig").splitlines()))
        for folder in (FROZEN / name, tmp_path)
    )
    assert list(new[0])[: len(old[0])] == list(old[0])
    assert_kept(old, new, run=name)


@pytest.mark.parametrize("name", ["rotation", "tachometer"])
def test_json_report_keeps_its_keys(tmp_path, name):
    out = tmp_path / "report.json"
    labcal.report(FROZEN / name / "run.h5", out, laboratory=FROZEN / "laboratory.toml")
    assert_kept(stored(f"{name}/report.json"), json.loads(out.read_text("utf-8")), run=name)


@pytest.mark.parametrize("name", MEASURED)
def test_recipe_and_bench_file_give_the_same_plan(cli, name):
    folder = FROZEN / name
    outcome = cli("check", folder / "recipe.toml", "--bench", folder / "bench.toml", "--json")
    old, new = stored(f"{name}/check.json"), outcome.json
    if new["method"] in ("interferometry", "back-to-back"):  # a record with the drive off is new
        assert new["records"] == old.pop("records") + len(old["points"])
        assert new["duration_s"] > old.pop("duration_s")
        assert new["disk_bytes"] > old.pop("disk_bytes")
    assert_kept(old, new)


@pytest.mark.parametrize("name", ["rotation", "set-aside", "tachometer"])
def test_events_keep_their_keys(cli, frozen, monkeypatch, name):
    monkeypatch.chdir(frozen / name)
    Path("run.h5").unlink()
    outcome = cli("run", "recipe.toml", "--bench", "bench.toml", "--out", "run.h5", "--events")
    old, new = (
        [json.loads(line) for line in text.splitlines()]
        for text in (Path("events.jsonl").read_text("utf-8"), outcome.out)
    )
    # Records are written while the next is measured, so only events of one kind keep an order.
    for kind in {event["event"] for event in old}:
        then, now = ([e for e in events if e["event"] == kind] for events in (old, new))
        if name == "set-aside":  # its record with the drive off is new, and moves all the others
            assert all(set(event) >= set(then[0]) for event in now)
            assert len(now) >= len(then)
        else:
            assert_kept(then, now)


def test_manifest_imports_to_the_same_points(cli, tmp_path):
    manifest = FROZEN / "coil-electrical/manifest.toml"
    outcome = cli("import", manifest, "--out", tmp_path / "run.h5", "--json")
    assert_kept(
        stored("coil-electrical/analyse.json")["points"],
        outcome.json["points"],
        run="coil-electrical",
    )


def test_saved_exchange_replays():
    for key, identity in stored("rotation/connect.json")["instruments"].items():
        assert replay(FROZEN / "rotation/exchange.json", key) == identity


def test_connected_check_keeps_its_keys(cli, frozen, monkeypatch):
    monkeypatch.chdir(frozen / "rotation")
    Path("exchange.json").unlink()
    options = ["--bench", "bench.toml", "--connect", "--out", "exchange.json", "--json"]
    assert_kept(stored("rotation/connect.json"), cli("check", "recipe.toml", *options).json)


@pytest.mark.parametrize("serial", ["0002", "0003", "0004"])
def test_history(cli, frozen, serial):
    old = stored(f"history-{serial}.json")
    assert_kept(old, with_slashes(cli("history", ".", "--serial", serial, "--json").json))
    assert_kept(old, with_slashes(labcal.history(".", serial)))


def test_comparison_of_a_run_and_a_result(cli, frozen):
    outcome = cli("compare", "back-to-back/run.h5", "earlier-series/analyse.json", "--json")
    assert_kept(stored("compare.json"), outcome.json)


@pytest.mark.parametrize("file", ["run.h5", "analyse.json"])
@pytest.mark.parametrize(
    ("name", "key", "earlier"),
    [
        ("coil-in-situ", "coefficient_from", "coil-laboratory"),
        ("earlier-series", "earlier_series", "back-to-back"),
    ],
)
def test_earlier_result_read_anew_gives_the_same_points(name, key, earlier, file):
    path = str(FROZEN / earlier / file)
    settings = {key: path}
    if key == "earlier_series":
        table = FROZEN / "back-to-back/reference.csv"
        settings = {key: [path], "reference_calibration": str(table)}
    result = labcal.analyse(FROZEN / name / "run.h5", settings)
    assert_kept(stored(f"{name}/analyse.json")["points"], dumped(result)["points"], run=name)


def row(point, quantity, source):
    (found,) = [c for c in point["budget"][quantity]["components"] if c["source"] == source]
    return found


@pytest.mark.parametrize("file", ["run.h5", "analyse.json"])
def test_result_serves_as_reference_calibration(file):
    """S = G S_ref U / U_ref, so the result changes as the reference's stated value does."""
    settings = {
        "reference_calibration": str(FROZEN / "earlier-series" / file),
        "reference_serial": "0002",
        "reference_gain": 1e10,
    }
    result = dumped(labcal.analyse(FROZEN / "back-to-back/run.h5", settings))
    point, before = result["points"][0], stored("back-to-back/analyse.json")["points"][0]
    reference = stored("earlier-series/analyse.json")["points"][0]
    # The run's own table gave 13.018 mV/(m/s^2) and 0 degrees at this frequency.
    ratio = 1e10 * reference["magnitude"] / 13.018e-3
    assert point["magnitude"] / before["magnitude"] == pytest.approx(ratio, rel=1e-9)
    assert point["phase_deg"] - before["phase_deg"] == pytest.approx(reference["phase_deg"])
    for quantity, key in (("magnitude", "U_magnitude_rel"), ("phase", "U_phase_deg")):
        u = row(point, quantity, "reference calibration")["u"]
        assert u == pytest.approx(reference[key] / reference["k"])


@pytest.mark.parametrize("file", ["run.h5", "analyse.json"])
def test_result_serves_as_sensitivity_from(file):
    """c = S / Sv, with Sv from the frozen run in situ."""
    settings = {"sensitivity_from": str(FROZEN / "coil-in-situ" / file)}
    result = dumped(labcal.analyse(FROZEN / "coil-laboratory/run.h5", settings))
    for point, before, basis in zip(
        result["points"],
        stored("coil-laboratory/analyse.json")["points"],
        stored("coil-in-situ/analyse.json")["points"],
        strict=True,
    ):
        electrical = before["details"]["electrical"]
        assert point["magnitude"] == pytest.approx(electrical["magnitude"] / basis["magnitude"])
        assert point["phase_deg"] == pytest.approx(electrical["phase_deg"] - basis["phase_deg"])
        u = row(point, "magnitude", "sensitivity")["u"]
        assert u == pytest.approx(basis["U_magnitude_rel"] / basis["k"])


def test_certificate_in_xml_is_still_read(frozen):
    """It states 1.0124 pC/(m/s^2), as the CSV report beside it does."""
    settings = {
        "reference_calibration": "back-to-back/report.xml",
        "reference_serial": "0002",
        "reference_gain": 1e10,
    }
    point = labcal.analyse("back-to-back/run.h5", settings).points[0]
    before = stored("back-to-back/analyse.json")["points"][0]
    assert point.magnitude / before["magnitude"] == pytest.approx(1.0124e-2 / 13.018e-3)


def test_set_up_is_taken_from_a_frozen_run(lab):
    lab, earlier = lab().short(), FROZEN / "rotation/run.h5"
    for key in ("event_angle_deg", "axis_angle_deg", "meter_skew_s"):
        del lab.settings[key]
        lab.settings[key.rpartition("_")[0] + "_from"] = str(earlier)
    lab.bench = tomllib.loads((FROZEN / "rotation/bench.toml").read_text("utf-8"))
    lab.assert_within(lab.run(), 3e-4, 0.05)
