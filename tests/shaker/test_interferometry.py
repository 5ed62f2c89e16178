"""On the simulated bench, against the simulator's truth."""

import math

import numpy as np
import pytest

import labcal
from support.lab import other_warnings

REFERENCES = ["quadrature", "carrier", "velocity", "displacement"]


def flawless(lab, levels, **settings):
    """No noise and no Type B errors. Distortion, drift and the optics' faults are left in."""
    lab.shake(levels, settling_s=10, **settings)
    for key in ("noise_v", "hum_v"):
        del lab.truth["sensor"]["sensor"][key]
    del lab.settings["guide_radius_m"], lab.truth["shaker"]["guide_radius_m"]
    lab.truth["shaker"].update(rocking_rel=0, remounting_rel=0, conditioner_error_rel=0)
    lab.truth["shaker"]["optics"].update(noise_v=0, drift_m_s=1e-7)
    lab.truth["generator"][0]["clock_error_rel"] = 0
    lab.truth["card"].update(bits=24, gain_error_rel={})
    lab.truth["vibrometer"].update(gain_error_rel=0, noise_v=0)
    return lab


def on_meters(lab, signals):
    lab.bench["digitiser"], lab.truth["meter"] = {}, []
    for number, signal in enumerate(signals, 22):
        lab.bench["digitiser"][signal] = {
            "driver": "keysight-3458a",
            "address": f"GPIB0::{number}::INSTR",
        }
        lab.truth["meter"].append({"address": f"GPIB0::{number}::INSTR", "input": signal})
    lab.bench["sample_clock"] = {"driver": "keysight-33500b", "address": "GPIB0::12::INSTR"}
    lab.truth["generator"].append(
        {"address": "GPIB0::12::INSTR", "model": "33511B", "wired_to": "triggers"}
    )
    return lab


def test_demo(cli, tmp_path):
    outcome = cli("demo", "interferometry", "--out", tmp_path)
    assert (outcome.status, outcome.out.count("yes")) == (0, 8)
    assert "Amplitude linearity" in outcome.out


def test_k3_programme(lab):
    lab = lab("interferometry", "k3")
    result = lab.run()
    assert (len(result.points), other_warnings(result)) == (27, [])
    lab.assert_covered(result)
    for point, level in zip(result.points, lab.settings["acceleration_m_s2"], strict=True):
        assert (point.flags, len(point.budget["magnitude"].components)) == ([], 15)
        assert point.U_magnitude_rel < 1e-3
        assert point.U_phase_deg < 0.05
        assert point.details["acceleration_m_s2"] == pytest.approx(level, rel=0.01)
    assert lab.simulation.shaker.largest_m < 1.01 * 0.05 / (0.2 * math.pi) ** 2
    lab.assert_safe()
    lab.out.unlink()  # it is large


@pytest.mark.parametrize("reference", REFERENCES)
def test_flawless_chain(lab, reference):
    options = {"cycles": 3.37, "record_s": 0, "carrier_hz": 200e3, "channel_delay_s": -4e-6}
    lab = flawless(lab("interferometry"), {5: 0.5, 40: 5}, reference=reference, **options)
    lab.settings["reference_range_v"] = 10
    lab.truth["card"]["skew_s"] = {"ai0": 4e-6}
    lab.assert_within(lab.run(), 5e-6, 0.001)


@pytest.mark.parametrize("signals", [("velocity",), ("i", "q")])
def test_voltmeters_with_aperture_and_bandwidth(lab, signals):
    lab = flawless(lab("interferometry"), {40: 0.5, 160: 2}, range_v=50, reference_range_v=10)
    lab.settings["reference"] = "velocity" if len(signals) == 1 else "quadrature"
    lab.truth["sensor"]["sensor"]["sensitivity"] = lab.recipe["sensor"]["nominal_sensitivity"] = 15
    result = on_meters(lab, ["sensor", *signals]).run()
    lab.assert_within(result, 5e-6, 0.001)
    bandwidth = next(c for c in result.points[1].corrections if c.name == "meter bandwidth")
    assert bandwidth.phase_deg == pytest.approx(math.degrees(160 / 36e3 - 160 / 120e3), rel=1e-3)


def test_check_says_which_digitiser_will_do(lab, cli):
    lab = lab("interferometry").shake({0.1: 0.05, 40: 1})
    points = cli("check", *lab.arguments()[:3], "--json").json["points"]
    assert [point["fringe_rate_hz"] for point in points] == pytest.approx([252e3, 12.6e3], rel=3e-3)
    card = lab.bench["digitiser"]["card"] | {"inputs": {"spare": "ai0"}}
    on_meters(lab, ["sensor", "i", "q"]).bench["digitiser"]["card"] = card
    outcome = cli("run", *lab.arguments())
    assert outcome.status == 2
    assert "0.1 Hz: the fringe rate of 251.4 kHz" in outcome.err
    assert "digitisers that will do: card" in outcome.err
    assert "40 Hz" not in outcome.err
    lab.assert_never_moved()


def test_small_shaker_to_10_khz_borrows_the_ellipse_of_a_larger_motion(lab):
    lab = lab("back-to-back").shake({160: 10, 4000: 20, 10000: 50}, wavelength_air_m=632.8208e-9)
    lab.recipe["method"], lab.settings["reference_range_v"] = "interferometry", 2
    del lab.settings["reference_calibration"], lab.settings["reference_serial"]
    result = lab.run()
    assert result.unit == "C/(m/s^2)"
    lab.assert_within(result, 5e-4, 0.06)
    lab.assert_covered(result)


@pytest.mark.parametrize("spots", [2, 3, 4])
def test_rocking_cancels_between_spots(lab, spots):
    lab = flawless(lab("interferometry"), {20: 1}, spots=spots)
    lab.truth["shaker"]["rocking_rel"] = 0.05
    lab.assert_within(lab.run(), 5e-6, 0.001)


def test_series_from_different_days_and_mountings(lab):
    lab = flawless(lab("interferometry"), {20: 1}, series=3)
    lab.truth["shaker"]["remounting_rel"] = 2e-3
    monday = lab.run("monday.h5").points[0]
    lab.truth["seed"], lab.settings["earlier_series"] = 2, ["monday.h5"]
    result = lab.run("tuesday.h5")
    (point,) = result.points
    series = np.abs(np.array(point.details["series"]) @ [1, 1j])
    assert series[3:].mean() == pytest.approx(monday.magnitude)
    assert (len(series), point.magnitude) == (6, pytest.approx(series.mean()))
    scatter, row = series.std(ddof=1) / series.mean(), point.budget["magnitude"].components[-1]
    assert 5e-4 < scatter < 5e-3
    assert (row.source, row.u, row.dof) == (
        "repeatability",
        pytest.approx(scatter / 6**0.5, rel=1e-4),
        5,
    )
    assert result.tables["Series"][0]["magnitude_scatter_rel"] == pytest.approx(scatter)
    lab.recipe["sensor"]["serial"] = "other"
    with pytest.raises(labcal.InputError, match="of sensor 0001"):
        lab.run("wednesday.h5")


def test_rotation_and_a_curved_guide_agree_once_corrected(lab):
    frequencies = [0.1, 0.16, 0.25, 0.5, 1.0]
    shaker = lab("interferometry").shake(dict.fromkeys(frequencies, 0.05), reference="displacement")
    shaker.settings.update(reference_range_v=10, cycles=4)
    del shaker.settings["guide_radius_m"]
    shaker.truth["shaker"]["guide_radius_m"] = -750
    table = lab("rotation").short(frequencies_hz=frequencies, axis_angle_deg=0.03)
    table.truth["sensor"] = shaker.truth["sensor"]
    by_rotation, raw = table.run("rotation.h5").points, shaker.run("shaker.h5")
    assert "uncorrected 1/omega^2 trend of +3." in raw.warnings[0]
    for rotated, shaken in zip(by_rotation, raw.points, strict=True):
        departure = 9.801 / 750 / (2 * math.pi * rotated.frequency_hz) ** 2
        assert shaken.magnitude / rotated.magnitude - 1 == pytest.approx(
            departure, abs=shaken.U_magnitude_rel
        )
    for correction in ({"guide_radius_m": -750}, {"fit_guide_curvature": True}):
        result = labcal.analyse(shaker.out, correction)
        assert other_warnings(result) == []
        for a, b in zip(by_rotation, result.points, strict=True):
            assert abs(b.magnitude / a.magnitude - 1) < math.hypot(
                a.U_magnitude_rel, b.U_magnitude_rel
            )
            assert abs(b.phase_deg - a.phase_deg) < math.hypot(a.U_phase_deg, b.U_phase_deg)
    assert "flat up to 2 Hz" in result.remarks[0]


def test_swapped_i_and_q(lab):
    lab = lab("interferometry").shake({20: 1})
    lab.truth["shaker"]["optics"]["swapped"] = True
    assert "I and Q are swapped" in lab.run().points[0].flags[0]
    mended = labcal.analyse(lab.out, {"reference_reversed": True})
    lab.assert_within(mended, 5e-4, 0.01)


@pytest.mark.parametrize(
    ("first_band", "nominal", "flag", "flagged"),
    [
        ({"gain": 2}, True, "far from the nominal", 2),
        ({"low_pass_hz": 200}, False, "jumps between", 4),
    ],
)
def test_conditioner_left_on_the_wrong_setting(lab, first_band, nominal, flag, flagged):
    bands = [{"to_hz": 13} | first_band, {"from_hz": 14}]
    lab = lab("interferometry").shake(dict.fromkeys([10, 12.5, 16, 20], 1), conditioner=bands)
    if not nominal:
        del lab.recipe["sensor"]["nominal_sensitivity"]
    lab.assert_within(lab.run("right.h5"), 5e-4, 0.01)
    lab.truth["shaker"]["conditioner_stuck"] = True
    assert sum(flag in "".join(point.flags) for point in lab.run("wrong.h5").points) == flagged


def drive_levels(lab):
    heard = lab.device("generator").heard
    return [float(message[4:-2]) * math.sqrt(2) for message in heard if message.startswith("AMPL0")]


@pytest.mark.parametrize("reference", REFERENCES)
def test_lost_reference_ramps_down_and_never_up(lab, reference):
    lab = lab("interferometry").shake(
        {20: 3}, reference=reference, carrier_hz=200e3, reference_range_v=10
    )
    with pytest.raises(labcal.LabcalError, match=r"beam.*ramped down"):
        lab.fault("Dev1", "beam-lost", "start", after=2).run()
    levels = drive_levels(lab)
    assert max(levels) == pytest.approx(16 * 0.002, rel=1e-3)  # two steps up, and no third
    down = levels[levels.index(max(levels)) :]
    assert len(down) > 5
    assert down == sorted(down, reverse=True)
    lab.assert_safe()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"gain_m_s2_per_v": 0}, "no motion"),
        ({"gain_m_s2_per_v": 0.3}, "shaker.drive_v allows 4"),
        ({"stroke_m": 2e-5}, "what the last step foretold"),
    ],
)
def test_level_that_cannot_be_reached(lab, change, cause):
    lab = lab("interferometry").shake({20: 5})
    lab.truth["shaker"].update(change)
    with pytest.raises(labcal.LabcalError, match=cause):
        lab.run()
    assert max(drive_levels(lab)) <= 4
    lab.assert_safe()


@pytest.mark.parametrize(
    ("levels", "limit"),
    [({0.1: 0.1}, "stroke_m"), ({1: 4}, "velocity_m_s"), ({40: 31}, "acceleration_m_s2")],
)
def test_motion_beyond_the_shaker_is_refused_beforehand(lab, cli, levels, limit):
    lab = lab("interferometry").shake(levels)
    outcome = cli("run", *lab.arguments())
    assert outcome.status == 2
    assert "recipe.toml: settings.acceleration_m_s2" in outcome.err
    assert f"shaker.{limit}" in outcome.err
    lab.assert_never_moved()


def test_delay_without_a_unit_is_not_guessed(lab):
    lab = lab("interferometry").shake({20: 1}, reference="velocity")
    lab.truth["vibrometer"]["delay_has_unit"] = False
    with pytest.raises(labcal.LabcalError, match="State decoder_delay_s"):
        lab.run()


@pytest.mark.parametrize("extended_memory", [True, False])
def test_voltmeters_serve_up_to_5_khz(lab, extended_memory):
    lab = lab("back-to-back").shake(dict.fromkeys([400, 630, 1000, 5000], 20), record_s=1)
    for meter in on_meters(lab, ["sensor", "reference"]).truth["meter"]:
        meter["extended_memory"] = extended_memory
    lab.assert_covered(lab.run())
