"""The express scheme: its plan, its further records, and what an early stop leaves."""

import math
import statistics
from collections import Counter

import pytest

import labcal
from labcal.measuring.starting import check
from labcal_sequences.rotation.spread import _independent
from support.interrupting import stopped_after


def quick(lab, **settings):
    lab = lab(recipe="express").short(records=10, turns=5, samples_per_turn=100)
    lab.settings.update(frequencies_hz=[0.25, 0.315, 0.4, 0.5, 1.0], time_limit_s=1065 + 500)
    lab.settings.update(settings)
    del lab.recipe["conformity"]
    return lab


def keys_of(lab):
    with labcal.open_run(lab.out) as run:
        return [record.key for record in run if record.kind == "turns"]


def test_example_plans_less_than_two_hours_with_a_coarse_sweep_first(lab):
    full, express = (check(*lab(recipe=name).files()) for name in ("recipe", "express"))
    order = [point["frequency_hz"] for point in express["points"]]
    assert sorted(order) == [point["frequency_hz"] for point in full["points"]]
    assert order[:9] == [1.5, 1.25, 0.63, 0.315, 0.16, 0.08, 0.04, 0.02, 0.01]
    assert express["duration_s"] + 1065 < 7200 < 0.15 * full["duration_s"]
    assert {point["records"] for point in full["points"]} == {20}


def test_time_that_is_too_short_gives_the_fewest_records_and_says_so(lab):
    plan = check(*quick(lab, time_limit_s=1).files())
    assert {point["records"] for point in plan["points"]} == {4}
    assert any("longer than time_limit_s" in remark for remark in plan["warnings"])


def test_each_point_starts_in_the_direction_in_which_the_last_ended(lab):
    lab = quick(lab, time_limit_s=1)
    lab.assert_covered(lab.run())
    assert "".join(key.split("/")[1] for key in keys_of(lab)) == "++----++++----++++--"


def test_further_records_go_to_the_noisy_point_within_the_time(lab, monkeypatch):
    from labcal_simulators.physics.sensor import Sensor

    lab = quick(lab, levelling_u_deg=0.5)
    lab.truth["sensor"]["sensor"].update(gain_wander_rel=0, noise_v=0, drift_v=0)
    output = Sensor.output

    def restless_at_half_a_hertz(self, felt, times_s):
        rate_deg_s = abs(lab.simulation.table.rotation.at(float(times_s.min()))[1])
        gain = 1 + 4e-4 * math.sin(1234.5 * times_s.min()) * (abs(rate_deg_s - 180) < 1)
        return output(self, felt * gain, times_s)

    monkeypatch.setattr(Sensor, "output", restless_at_half_a_hertz)
    planned = {p["frequency_hz"]: p["records"] for p in check(*lab.files())["points"]}
    lab.assert_covered(lab.run())
    counts = Counter(float(key.partition("Hz")[0]) for key in keys_of(lab))
    assert max(planned, key=lambda hz: counts[hz] / planned[hz]) == 0.5
    assert lab.simulation.time.now_s() < lab.settings["time_limit_s"] + 30


@pytest.mark.parametrize("before_the_end", [1, -1])
def test_resuming_among_the_further_records_measures_none_twice(lab, before_the_end):
    lab = quick(lab, last_calibration="last.csv")
    (lab.folder / "last.csv").write_text(
        "frequency_hz,magnitude,phase_deg,U_magnitude_percent,U_phase_deg,k\n1,0.08177,0,1,1,2\n"
    )
    lab.truth["sensor"]["sensor"]["noise_v"] = 2e-3
    planned = check(*lab.files())["records"]
    stopped_after(lab, planned - before_the_end)
    lab.assert_covered(labcal.resume(lab.out))
    assert len(set(keys_of(lab))) == len(keys_of(lab)) > planned + 1


def test_early_stop_leaves_valid_points_over_the_whole_range(lab):
    lab = quick(lab, time_limit_s=1)
    stopped_after(lab, 12)
    points = labcal.analyse(lab.out).points
    assert [point.nominal_hz for point in points if not point.flags] == [0.25, 0.5, 1.0]


def scatter_rows(result):
    return [point.budget["magnitude"].components[0].u for point in result.points]


def test_scatter_of_the_mean_shows_a_drift_that_successive_records_share(lab):
    """The records of a point take a few seconds, and the gain wanders over 20 s."""
    lab = quick(lab, frequencies_hz=[1 + n / 20 for n in range(11)], time_limit_s=1)
    lab.truth["sensor"]["sensor"].update(gain_wander_rel=5e-4, noise_v=0, drift_v=0)
    result = lab.run()
    errors = [relative for relative, _ in lab.errors(result)]
    assert 0.5 < statistics.fmean(scatter_rows(result)) / statistics.pstdev(errors, 0) < 2


def test_too_few_points_keep_the_published_row(lab):
    lab = quick(lab, frequencies_hz=[1.0], time_limit_s=1)
    (point,) = (result := lab.run()).points
    deviations = [way["amplitude_sd_v"] for way in point.details["directions"].values()]
    assert scatter_rows(result) == pytest.approx(
        [math.hypot(*deviations) / point.details["even_v"]]
    )


def test_noise_does_not_move_the_frequency(lab):
    lab = quick(lab, frequencies_hz=[0.01, 0.05, 0.1], time_limit_s=1)
    lab.truth["sensor"]["sensor"]["drift_v"] = 3e-4
    assert [point.frequency_hz for point in lab.run().points] == [0.01, 0.05, 0.1]


def test_records_that_drift_count_as_fewer():
    ramp = [n - statistics.fmean(range(10)) for n in range(10)]
    assert _independent(ramp) < 1.2
    assert _independent([1, -1] * 5) == 10
