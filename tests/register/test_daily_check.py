from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import labcal
from labcal.register import control_chart, daily_check
from labcal.reports.laboratory import example_profile


def told(result):
    return [warning for warning in result.warnings if "daily check" in warning]


def test_runs_are_told_of_a_check_that_is_missing_out_of_control_or_overdue(lab, cli, monkeypatch):
    lab = lab("back-to-back").brief()
    recipe, bench = lab.files()
    options = "--bench", bench, "--workspace", lab.folder
    assert told(lab.run("0.h5")) == []
    assert "has no daily check" in cli("daily-check", "run", *options).err
    assert cli("daily-check", "set", recipe, *options).status == 0
    assert "has not been made yet" in told(lab.run("1.h5"))[0]
    assert "has not been made yet" in cli("check", recipe, "--bench", bench).err
    assert cli("daily-check", "run", *options).status == 0
    assert told(lab.run("2.h5")) == []

    lab.truth["sensor"]["sensor"]["sensitivity"] *= 1.02
    lab.files()
    outcome = cli("daily-check", "run", *options, "--plot", lab.folder / "chart.png", "--json")
    assert outcome.status == 3
    assert outcome.json["checks"][-1]["readings"][0]["deviation"] == pytest.approx(1.98, abs=0.05)
    assert (lab.folder / "chart.png").stat().st_size > 10_000
    lab.bench["name"] = "Renamed"
    assert "out of control" in told(lab.run("3.h5"))[0]
    (lab.folder / "laboratory.toml").write_text(example_profile(), "utf-8")
    assert (
        "first daily check after this run"
        in cli("issue", lab.folder / "2.h5", "--approved-by", "A").err
    )

    cli("daily-check", "set", recipe, *options)
    assert cli("daily-check", "run", *options).status == 0

    class Tomorrow(datetime):
        @classmethod
        def now(cls, zone=UTC):
            return datetime.now(zone) + timedelta(hours=25)

    monkeypatch.setattr(daily_check, "datetime", Tomorrow)
    assert "is overdue" in told(lab.run("4.h5"))[0]


def test_check_that_cannot_be_read_stops_no_run(lab, cli):
    lab = lab("back-to-back").brief()
    recipe, bench = lab.files()
    cli("daily-check", "set", recipe, "--bench", bench, "--workspace", lab.folder)
    next(lab.folder.rglob("check.toml")).write_text("[")
    assert "could not be judged" in told(lab.run())[0]


@pytest.fixture
def checks(office):
    """Results that differ from one another by these multiples of their standard uncertainty."""
    result = labcal.analyse("run.h5")
    point = result.points[0]

    def made(errors):
        magnitudes = point.magnitude * (1 + np.array(errors) * point.U_magnitude_rel / point.k)
        points = [point.model_copy(update={"magnitude": float(each)}) for each in magnitudes]
        return [result.model_copy(update={"points": [each]}) for each in points]

    return lambda errors, **limits: [
        c["in_control"] for c in control_chart.judge(made(errors), limits)
    ]


@pytest.mark.parametrize("scatter", [0.1, 1])
def test_steady_bench_is_seldom_out_of_control(checks, scatter):
    rng = np.random.default_rng(1)
    assert np.mean([checks(rng.normal(0, scatter, 30)) for _ in range(40)]) > 0.99


def test_slow_drift_is_found_and_a_bad_check_does_not_become_the_baseline(checks):
    assert checks(np.arange(40) * 0.05)[::13] == [True, True, False, False]
    assert checks([0, 9, 0.1, 9]) == [True, False, True, False]
    assert checks([0, 1], **{"%": 0.01}) == [True, False]
