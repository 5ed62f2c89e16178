"""An unbalanced rate table, its event signal, and pick-up."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

import labcal
from support.closed_forms import SAMPLES_PER_CYCLE, record, rows
from support.mishaps import (
    GRAVITY,
    TURNING,
    assert_within_u,
    both_ways,
    codes,
    errors,
    noisy,
    window,
)  # fmt: skip

RATE_ERROR = TURNING | {"rate_error_v_per_deg_s": 1}


def uneven(hz, sense, seed, ripple_rad=0.01, order=1, radius_m=0.0, recorded=True):
    """The table leads by ripple cos(order (angle - 40 degrees)), in the direction of turning."""
    omega = 2 * math.pi * hz
    even = seed + sense * 2 * np.pi * np.arange(8012) / SAMPLES_PER_CYCLE
    lag = order * (even - math.radians(40))
    angle = even + sense * ripple_rad * np.cos(lag)
    error_rad_s = -ripple_rad * order * omega * np.sin(lag)
    felt = GRAVITY * np.cos(angle) - radius_m * (sense * omega + error_rad_s) ** 2
    channels = {"sensor": noisy(0.1 * felt, seed=seed), "event": window(angle)}
    if recorded:
        channels["rate_error"] = np.degrees(error_rad_s)
    return record(hz, channels, direction="+" if sense > 0 else "-")


def sweep(frequencies=(0.5,), **options):
    return [uneven(hz, s, n, **options) for hz in frequencies for s in (1, -1) for n in range(2)]


@pytest.mark.parametrize("order", [1, 2])
def test_angle_is_corrected_by_the_rate_error(imported, order):
    (point,) = imported("rotation", sweep(order=order), RATE_ERROR)["points"]
    assert point["flags"] == []
    assert errors(point, 0.1) == (approx(0, abs=2e-5), approx(0, abs=0.05))


@pytest.mark.parametrize(
    ("settings", "recorded"), [(TURNING, False), (RATE_ERROR | {"rate_error_reversed": True}, True)]
)
def test_uncorrected_lead_shows_in_the_second_harmonic(imported, settings, recorded):
    (point,) = imported("rotation", sweep(recorded=recorded), settings)["points"]
    assert codes(point) == ["uneven-turning"]
    assert_within_u(point, 0.1)


def test_sensors_own_second_harmonic_is_no_lead(imported):
    records = both_ways(0.5, spoil=lambda volts: volts + 0.02 * volts**2)
    (point,) = imported("rotation", records, TURNING)["points"]
    assert point["flags"] == []
    assert "uneven rotation" not in rows(point, "phase")


def test_sensor_off_the_axis(imported):
    """Its offset tells the radius, given a second frequency. With one, the effect is budgeted."""
    found = imported("rotation", sweep((0.5, 1.5), radius_m=0.04), RATE_ERROR)["points"][1]
    (lone,) = imported("rotation", sweep((1.5,), radius_m=0.04), RATE_ERROR)["points"]
    effect = 2 * 0.04 * (3 * math.pi) ** 2 * 0.01 / GRAVITY * math.cos(math.radians(40))
    assert errors(lone, 0.1)[1] - errors(found, 0.1)[1] == approx(-math.degrees(effect), rel=0.02)
    assert errors(found, 0.1) == (approx(0, abs=5e-5), approx(0, abs=0.05))
    assert_within_u(lone, 0.1)


def finely(event):
    """The event at a twentieth of the sample interval, and then sampled."""

    def sampled(angle):
        fine = angle[0] + (angle[1] - angle[0]) * np.arange(-2000, 20 * len(angle)) / 20
        return event(fine)[2000::20]

    return sampled


@pytest.mark.parametrize("tau_samples", [0.8, 1.5])
def test_edge_through_a_resistor_is_followed_back(imported, tau_samples):
    keep = math.exp(-1 / (20 * tau_samples))
    event = finely(lambda angle: lfilter([1 - keep], [1, -keep], window(angle)))
    (point,) = imported("rotation", both_ways(0.5, event=event), TURNING)["points"]
    delay_deg = tau_samples * math.log(2) * 360 / SAMPLES_PER_CYCLE
    assert abs(errors(point, 0.1)[1]) < delay_deg / 5
    assert_within_u(point, 0.1)


def test_edge_of_another_shape_is_budgeted(imported):
    event = finely(lambda angle: lfilter(np.ones(60) / 60, 1, window(angle)))
    (point,) = imported("rotation", both_ways(0.5, event=event), TURNING)["points"]
    assert errors(point, 0.1)[1] == approx(1.5 * 360 / SAMPLES_PER_CYCLE, rel=0.1)
    assert_within_u(point, 0.1)


def test_pulse_that_is_active_low(imported):
    def pulse(angle):
        past_deg = np.sign(angle[1] - angle[0]) * (np.degrees(angle) - 40) % 360
        return 5.0 * (past_deg >= 18)

    settings = TURNING | {"event_pulse_s": 0.1}
    (point,) = imported("rotation", both_ways(0.5, event=pulse), settings)["points"]
    assert (point["flags"], errors(point, 0.1)[1]) == ([], approx(0, abs=0.1))


def test_event_angle_half_a_turn_out(imported):
    (point,) = imported("rotation", both_ways(0.5), TURNING | {"event_angle_deg": 220})["points"]
    assert codes(point) == ["polarity"]
    assert "event_angle_deg" in point["flags"][0]


def pickup_row(point):
    (voltage,) = (c for c in point.budget["magnitude"].components if c.source == "voltage")
    return voltage.parts["pick-up"], voltage.part_origins["pick-up"]


def test_pickup_is_measured_on_a_dummy_load_with_the_table_at_rest_for_the_operator(lab):
    lab, speeds = lab().short(pickup_hz=[0.5]), []
    lab.truth["rate_table"]["pickup_v"] = 1e-3

    def operator(text):
        simulation = lab.simulation
        speeds.append(simulation.table.rotation.at(simulation.time.now_s())[1])

    result = lab.run(operator=operator, rehearse=True)
    assert speeds == [approx(0, abs=0.05)] * 2
    assert pickup_row(result.points[0]) == (approx(1e-3 / 0.8015, rel=0.03), "measured")
    lab.assert_covered(result)
    lab.settings["pickup_from"] = str(lab.out)
    del lab.settings["pickup_hz"]
    assert pickup_row(lab.run("later.h5").points[0])[0] == approx(1e-3 / 0.8015, rel=0.03)


def test_sensor_left_on_is_no_dummy_load(lab, monkeypatch):
    monkeypatch.setattr("labcal_simulators.bench.SimulatedBench.operate", lambda *_: "")
    with pytest.raises(labcal.LabcalError, match="Is the sensor still connected"):
        lab().short(pickup_hz=[0.5]).run()


@pytest.mark.parametrize("order", [2, 6, 12])
def test_cogging_with_no_rate_error_record(imported, order):
    records = sweep(ripple_rad=0.005, order=order, recorded=False)
    (point,) = imported("rotation", records, TURNING)["points"]
    assert errors(point, 0.1)[1] == approx(-math.degrees(0.005), abs=0.1)
    assert_within_u(point, 0.1)
