"""IEPE supply and AC coupling."""

import cmath
import math
from pathlib import Path

import pytest

import labcal
from labcal.bench.digitiser import Sampling
from support.cards import ac_coupled, on_stepped_card
from support.connected import connected
from support.lab import errors, other_warnings


def passed(hz, corner_hz):
    return 1j * hz / (corner_hz + 1j * hz)


def row(point, quantity, signal):
    rows = point.budget[quantity].components
    (found,) = [each for each in rows if each.source == f"AC coupling ({signal})"]
    return found


def coil(lab, hz):
    lab = on_stepped_card(lab("coil"), gain_error_rel={})
    del lab.settings["sensitivity_from"]
    lab.settings.update(frequencies_hz=[hz], output_v=1, records=1, cycles=4, record_s=1)
    lab.truth["seismometer"]["ground_m_s"] = 0
    return lab


def pair(lab, levels=None):
    lab = on_stepped_card(lab("back-to-back")).shake(levels or {10: 5})
    for sensor in lab.truth["sensor"].values():
        sensor["noise_v"] = 1e-6
    return lab


@pytest.mark.parametrize("signals", [["sensor"], ["drive"], ["sensor", "drive"]])
def test_coil_is_corrected_at_the_corner(lab, signals):
    lab = coil(lab, 0.5)
    for signal in signals:
        ac_coupled(lab, signal)
    result = lab.run()
    lab.assert_within(result, 1e-5, 1e-3)
    (point,) = result.points
    true = lab.simulation.truth("V/V", "sensor", 0.5)
    assert point.details["output_v"] == pytest.approx(1, rel=0.01)
    assert point.details["drive_v"] == pytest.approx(1 / abs(true), rel=0.01)
    shift = cmath.log(passed(0.5, 0.6) / passed(0.5, 0.5))
    for signal in signals:  # equal corners cancel in value, but each has its uncertainty
        assert row(point, "magnitude", signal).u == pytest.approx(abs(shift.real), rel=1e-4)
        assert row(point, "phase", signal).u == pytest.approx(math.degrees(shift.imag), rel=1e-4)
        assert row(point, "phase", signal).origin == "assumed"


def test_true_corners_differ_and_the_budget_covers_that(lab):
    plain = pair(lab)
    (before,) = plain.errors(plain.run("plain.h5"))
    lab = ac_coupled(pair(lab), "sensor", error_rel=0.1, bias_v=12, corner_u_rel=0.1)
    result = ac_coupled(lab, "reference", error_rel=-0.1, bias_v=9).run()
    lab.assert_covered(result)
    (point,), (error,) = result.points, lab.errors(result)
    left = passed(10, 0.55) / passed(10, 0.45)
    assert error[0] - before[0] == pytest.approx(abs(left) - 1, abs=1e-5)
    assert error[1] - before[1] == pytest.approx(math.degrees(cmath.phase(left)), abs=0.001)
    assert (point.flags, other_warnings(result)) == ([], [])
    origins = [row(point, "phase", signal).origin for signal in ("sensor", "reference")]
    assert origins == ["stated", "assumed"]
    (lab.folder / "bench.toml").unlink()
    assert labcal.analyse(lab.out).points == result.points


def test_level_is_right_when_the_reference_is_coupled(lab):
    lab = ac_coupled(pair(lab), "reference", corner_hz=10, corner_u_rel=0.001)
    lab.truth["card"]["corner_hz"] = 10
    lab.truth["shaker"]["distortion_rel"] = [0.05, 0.05]
    result = lab.run()
    lab.assert_within(result, 6e-4, 0.04)
    assert lab.simulation.shaker.largest_m == pytest.approx(5 / (20 * math.pi) ** 2, rel=0.01)


def test_interferometry_with_an_iepe_sensor(lab):
    lab = on_stepped_card(lab("interferometry"), gain_error_rel={})
    lab.shake({1: 0.02}, cycles=4, settling_s=5).truth["shaker"].update(rocking_rel=0)
    lab.truth["sensor"]["sensor"].update(noise_v=0, hum_v=0)
    lab.assert_within(ac_coupled(lab, "sensor", bias_v=12).run(), 1e-4, 0.01)


def test_rotation_with_a_stated_axis_angle(lab):
    lab = on_stepped_card(lab("rotation")).short(frequencies_hz=[0.5], settling_s=0)
    del lab.settings["meter_skew_s"], lab.settings["samples_per_turn"]
    result = ac_coupled(lab, "sensor", bias_v=12, corner_u_rel=0.01).run()
    lab.assert_within(result, 1e-4, 0.01)
    assert row(result.points[0], "magnitude", "sensor").u == pytest.approx(0.005, rel=0.01)


@pytest.mark.parametrize(("card_keeps", "stated"), [(True, True), (False, False)])
def test_bias_has_settled_before_the_first_record(lab, card_keeps, stated):
    lab = on_stepped_card(lab("back-to-back"), keeps_conditioning=card_keeps)
    ac_coupled(lab, "sensor", bias_v=12).bench["digitiser"]["card"]["keeps_conditioning"] = stated
    with connected(lab, "digitiser.card") as connection:
        connection.bench.check_coupling(["sensor"], 10)
        record = connection.bench.record(Sampling({"sensor": 5}, 2048, 500, 0), "test")
    assert abs(record.channels["sensor"].values().mean()) < 2e-5


@pytest.mark.parametrize("signal", ["sensor", "reference"])
@pytest.mark.parametrize("slip", ["no supply", "bias seen", "supply does not last"])
def test_slips_with_an_iepe_sensor_give_no_number(lab, cli, signal, slip):
    lab = pair(lab, {160: 10})
    name = lab.bench["digitiser"]["card"]["inputs"][signal]
    if slip == "no supply":
        lab.truth["card"]["iepe_bias_v"] = {name: 12}
    elif slip == "bias seen":
        lab.truth["sensor"][signal]["offset_v"] = 12
    else:
        ac_coupled(lab, signal, bias_v=12).truth["card"]["keeps_conditioning"] = False
    outcome = cli("run", *lab.arguments())
    if lab.out.exists():
        (point,) = labcal.analyse(lab.out).points
        assert (point.magnitude, point.flags[0]) == (None, "not measured")
    else:
        assert outcome.status == 1
    lab.assert_safe()


def coupled_rotation(lab, signal):
    lab = on_stepped_card(lab("rotation")).short()
    del lab.settings["axis_angle_deg"]
    return ac_coupled(lab, signal)


def with_card(lab, **truth):
    lab.truth["card"].update(truth)
    return lab


@pytest.mark.parametrize(
    ("make", "told"),
    [
        (lambda lab: ac_coupled(coil(lab, 0.1), "sensor"), "at or above 0.25 Hz"),
        (lambda lab: ac_coupled(pair(lab), "reference", corner_hz=30), "at or above 15 Hz"),
        (lambda lab: coupled_rotation(lab, "sensor"), "axis_angle_deg: state it"),
        (lambda lab: coupled_rotation(lab, "event"), "'event' is AC coupled"),
        (lambda lab: coupled_rotation(lab, "rate_error"), "'rate_error' is AC coupled"),
        (lambda lab: ac_coupled(lab("interferometry"), "q"), "'q' is AC coupled"),
        (lambda lab: ac_coupled(pair(lab), "sensor", iepe_a=0.004), "supplies 0.002 A"),
        (lambda lab: ac_coupled(lab("coil").brief(), "sensor", bias_v=12), "has no IEPE supply"),
        (lambda lab: with_card(pair(lab), couplings=["AC"]), "has no DC coupling"),
        (
            lambda lab: with_card(ac_coupled(pair(lab), "sensor"), couplings=["DC"]),
            "has no AC coupling",
        ),
        (
            lambda lab: ac_coupled(pair(lab), "sensor", bias_v=12, coupling="DC"),
            "would see the bias",
        ),
    ],
)
def test_refused_before_anything_is_driven(lab, make, told):
    lab = make(lab)
    with pytest.raises(labcal.InputError, match=told):
        lab.run()
    lab.assert_never_moved()


def test_method_that_does_not_correct_gets_no_coupled_signal(lab):
    with connected(ac_coupled(pair(lab), "sensor"), "digitiser.card") as connection:
        with pytest.raises(labcal.InputError, match="does not correct"):
            connection.bench.check(Sampling({"sensor": 5}, 2048, 500, 0))
        with pytest.raises(labcal.LabcalError, match="no steady level"):
            connection.bench.digitiser("sensor").read_dc("sensor", 5)


def test_resuming_waits_for_the_supply_again(lab):
    lab = ac_coupled(pair(lab, {10: 5, 160: 10}), "sensor", bias_v=12)
    control = labcal.Control()

    def stop_at_the_second_point(event):
        if event["event"] == "step" and "160Hz" in event["key"]:
            control.stop()

    with pytest.raises(labcal.LabcalError, match="Stopped"):
        lab.run(control=control, on_event=stop_at_the_second_point)
    lab.assert_within(labcal.resume(lab.out), 6e-4, 0.04)


def test_stored_run_with_decimated_and_coupled_records():
    result = labcal.analyse(Path(__file__).parents[1] / "frozen/later-records/card.h5")
    # The simulated seismometer at its resonance: 276 V/(m/s), damping 0.7, 40 (m/s^2)/A.
    true = 276 / (2 * 0.7 * 2 * math.pi) * 40 / (300 + 2j * math.pi * 0.15)
    assert errors(result.points[0], true) == pytest.approx((0, 0), abs=1e-3)
    assert row(result.points[0], "phase", "sensor").origin == "stated"


def test_corner_that_is_measured_afterwards_corrects_the_stored_run(lab):
    lab = ac_coupled(coil(lab, 0.5), "sensor", error_rel=0.6)
    assert abs(lab.errors(lab.run())[0][0]) > 0.2
    card = lab.bench["digitiser"]["card"]

    def reprocessed(**stated):
        card["conditioning"]["sensor"].update(stated)
        return labcal.analyse(lab.out, {"bench": lab.files()[1]})

    lab.assert_within(reprocessed(corner_hz=0.8, corner_u_rel=0.01), 1e-5, 1e-3)
    with pytest.raises(labcal.InputError, match="too far below"):
        reprocessed(corner_hz=8)
    card["inputs"]["sensor"] = "ai3"
    assert "another input" in other_warnings(reprocessed(corner_hz=0.8))[0]
