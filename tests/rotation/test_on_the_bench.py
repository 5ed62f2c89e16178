"""The whole chain, from instrument bytes to result, against the simulator's truth."""

import copy

import pytest

import labcal
from support.lab import flawless


def test_demo_is_the_full_sweep_and_covers_the_truth(cli, tmp_path, simulations):
    outcome = cli("demo", "--out", tmp_path)
    assert outcome.out.count("yes") == 23
    assert "SIMULATED" in outcome.out
    assert (tmp_path / "rotation.png").stat().st_size > 10_000
    with labcal.open_run(tmp_path / "rotation.h5") as run:
        assert sum(record.kind == "turns" for record in run) == 460
        assert labcal.analyse(run) == run.result
        points = run.result.points
    for point in points:
        true = simulations[0].truth("V/(m/s^2)", "sensor", point.frequency_hz)
        assert abs(point.magnitude / abs(true) - 1) < point.U_magnitude_rel < 1e-3
        assert (point.k, point.flags) == (2, [])
        assert point.U_phase_deg < 0.2
        assert [len(budget.components) for budget in point.budget.values()] == [7, 7]
    uneven = [p.budget["magnitude"].components[1].parts["uneven rotation"] for p in points]
    # The ripple of 0.0007 deg/s at twice the rate of 3.6 deg/s, halved. A tenth of that is left
    # after the correction.
    assert uneven[0] == pytest.approx(7e-4 / 3.6 / 4 / 10, rel=0.01)
    assert uneven[-1] < 5e-6


@pytest.mark.parametrize(
    ("event_deg", "width_deg", "sensor"),
    [
        (37.2, 20, {}),
        (359.996, 0.8, {"resonance_hz": 4, "axis_angle_deg": -71}),
        (180, 300, {"delay_s": 0.25, "axis_angle_deg": 179.9}),
        (-90.3, 180, {"resonance_hz": 1.2, "damping_ratio": 0.3, "axis_angle_deg": 90}),
    ],
)
def test_flawless_chain(lab, event_deg, width_deg, sensor):
    lab = flawless(lab(), **sensor)
    lab.truth["rate_table"].update(event_angle_deg=event_deg, event_width_deg=width_deg)
    result = lab.run()
    lab.assert_within(result, 5e-6, 0.01)
    found = result.details["setup"]["sensor"]
    assert abs((found["event_angle_deg"]["value"] - event_deg + 180) % 360 - 180) < 0.01
    levelling_deg = lab.truth["rate_table"]["levelling_error_deg"]
    axis_deg = sensor.get("axis_angle_deg", 0) + levelling_deg
    assert found["axis_angle_deg"]["value"] == pytest.approx(axis_deg, abs=1e-4)
    assert found["meter_skew_s"]["value"] == pytest.approx(300e-6, abs=1e-8)
    assert found["static_sensitivity"] == pytest.approx(0.081774, rel=1e-6)
    assert found["offset_v"] == pytest.approx(0.01, abs=1e-6)
    assert all(abs(point.details["odd_phase_deg"]) < 0.015 for point in result.points)
    lab.assert_safe()


def test_two_axes_at_a_tilt_of_30_degrees(lab):
    lab = flawless(lab())
    lab.recipe["sensor"]["channels"] = ["sensor", "y"]
    lab.settings.update(tilt_deg=30, frequencies_hz=[1.0])
    lab.truth["sensor"]["y"] = {"sensitivity": 0.2, "axis_angle_deg": -90, "resonance_hz": 20}
    lab.truth["meter"].append({"address": "GPIB0::25::INSTR", "input": "y", "skew_s": -1e-4})
    lab.bench["digitiser"]["y"] = {"driver": "keysight-3458a", "address": "GPIB0::25::INSTR"}
    result = lab.run()
    assert [point.channel for point in result.points] == ["sensor", "y"]
    lab.assert_within(result, 5e-6, 0.01)


def test_pulse_of_fixed_duration(lab):
    lab = flawless(lab())
    lab.truth["rate_table"]["event_pulse_s"] = 0.02
    lab.settings.update(frequencies_hz=[0.1, 1.0], event_angle_deg=37.2, event_pulse_s=0.02)
    lab.assert_within(lab.run(), 5e-6, 0.01)
    mistaken = labcal.analyse(lab.out, {"event_pulse_s": None})
    assert all("pulse of fixed duration" in point.flags[0] for point in mistaken.points)


def test_direction_dependence_shows_in_the_odd_parts_alone(lab):
    lab = flawless(lab(), direction_gain_rel=4e-4, direction_phase_deg=0.05)
    lab.settings["frequencies_hz"] = [0.5]
    result = lab.run()
    lab.assert_within(result, 5e-6, 0.01)
    (point,) = result.points
    assert point.details["odd_v"] / point.details["even_v"] == pytest.approx(4e-4, rel=0.01)
    assert point.details["odd_phase_deg"] == pytest.approx(0.05, abs=0.012)


def test_standard_memory_shortens_the_record(lab):
    lab = lab().short(turns=5)
    del lab.settings["samples_per_turn"]
    lab.truth["meter"][1]["extended_memory"] = False
    lab.assert_covered(lab.run())
    with labcal.open_run(lab.out) as run:
        assert len(run[0].channels["sensor"].samples) == 5 * 1023 + 1


def test_set_up_from_an_earlier_run(lab, cli):
    lab = flawless(lab(), axis_angle_deg=12)
    lab.settings.update(frequencies_hz=[1.0], records=1)
    first = lab.run("first.h5")
    lab.settings.update(
        {f"{p}_from": "first.h5" for p in ("event_angle", "axis_angle", "meter_skew")}
    )
    events = []
    second = lab.run("second.h5", on_event=events.append)
    assert [event["key"] for event in events if event["event"] == "step"] == ["1Hz/+/1", "1Hz/-/1"]
    other = copy.copy(lab)
    other.recipe = lab.recipe | {"sensor": {"model": "x", "serial": "other"}}
    assert "is of sensor 0001" in cli("check", *other.arguments()[:3]).err
    (lab.folder / "first.h5").unlink()
    assert labcal.analyse(lab.out).details == second.details == first.details


def test_no_event_signal_stops_with_the_cause(lab):
    lab = lab().short(event_threshold_v=8)
    del lab.settings["event_angle_deg"]
    with pytest.raises(labcal.LabcalError, match="stays low over a whole turn"):
        lab.run()
    lab.assert_safe()


@pytest.mark.parametrize("stated", [{}, {"event_angle_deg": 57.2}])
def test_event_that_is_active_low(lab, stated):
    """Low from 57.2 to 37.2 degrees is the same signal as high from 37.2 to 57.2."""
    lab = flawless(lab())
    lab.settings.update(frequencies_hz=[0.5], event_active="low", **stated)
    result = lab.run()
    lab.assert_within(result, 5e-6, 0.01)
    found = result.details["setup"]["sensor"]["event_angle_deg"]["value"]
    assert found == pytest.approx(57.2, abs=0.01)
    assert abs(result.points[0].details["odd_phase_deg"]) < 0.015
    if not stated:
        with pytest.raises(labcal.InputError, match='was measured with "low"'):
            labcal.analyse(lab.out, {"event_active": "high"})


@pytest.mark.parametrize(
    ("pulse_s", "told"),
    [
        (0.001024, "at 0.01 Hz to 0.5 Hz, and will be missed. Stretch it to 0.12 s"),
        (0.7, "at 1.5 Hz the pulse lasts until the next one"),
    ],
)
def test_pulse_that_cannot_be_seen_is_refused(lab, cli, pulse_s, told):
    lab = lab()
    lab.settings.update(frequencies_hz=[0.01, 0.5, 1.5], event_angle_deg=0, event_pulse_s=pulse_s)
    assert told in " ".join(cli("check", *lab.arguments()[:3]).err.split())
