import json
import subprocess
import sys

import pytest

from support.turning import manifest, turns


def test_init_then_check(cli, tmp_path):
    assert cli("init", "rotation", tmp_path).status == 0
    plan = cli("check", tmp_path / "recipe.toml", "--bench", tmp_path / "bench.toml", "--json").json
    assert [point["records"] for point in plan["points"]] == [20] * 23
    turning_s = sum(100 / point["frequency_hz"] for point in plan["points"])
    assert turning_s < plan["duration_s"] < 1.1 * turning_s
    assert plan["disk_bytes"] == pytest.approx(460 * 3 * 4 * 10001, rel=0.05)
    assert cli("init", "rotation", tmp_path).status == 2


def test_events_are_lines_of_json(cli, lab):
    lab = lab().short()
    events = [
        json.loads(line) for line in cli("run", *lab.arguments(), "--events").out.splitlines()
    ]
    assert sum(event["event"] == "record" for event in events) == 4
    assert events[-1]["event"] == "finished"


def test_users_text_is_no_markup(cli, tmp_path):
    sensor = {"model": r"[red]$\frac$ :smile:[/x]"}
    run = tmp_path / "run.h5"
    outcome = cli("import", manifest(tmp_path, [turns(1.0, 1)], sensor), "--out", run)
    assert sensor["model"] + ", serial 007" in outcome.out
    outcome = cli("analyse", run, "--budgets", "--plot", tmp_path / "plot.png")
    assert (outcome.status, outcome.out.count("resonance shift")) == (0, 2)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import labcal.cli", {"numpy", "pydantic", "h5py"}),
        (
            "import labcal; labcal.analyse('run.h5')",
            {"pyvisa", "serial", "PySide6", "labcal_drivers", "labcal_simulators"},
        ),
    ],
)
def test_what_is_not_imported(cli, tmp_path, code, unwanted):
    cli("import", manifest(tmp_path, [turns(1.0, 1)]), "--out", tmp_path / "run.h5")
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    assert not unwanted & set(subprocess.check_output(command, cwd=tmp_path, text=True).split())
