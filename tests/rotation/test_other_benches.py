"""The whole chain on an XPS, through a Prologix adapter, and on a table that cannot tilt."""

import pytest

import labcal
from support.lab import flawless

SENSOR = {"resonance_hz": 4, "axis_angle_deg": -71}


def one_axis_acutrol(lab):
    lab = lab()
    lab.bench["rate_table"].update(rotation_axis=1, fixed_tilt_deg=90)
    lab.truth["rate_table"]["fixed_tilt_deg"] = 90
    return lab


def two_axis_xps(lab):
    lab = lab(bench="xps")
    del lab.bench["rate_table"]["fixed_tilt_deg"], lab.truth["rate_table"]["fixed_tilt_deg"]
    lab.bench["rate_table"]["tilt_positioner"] = "Tilt.Pos"
    lab.truth["rate_table"]["ramps_hold_socket"] = False
    lab.settings["tilt_deg"] = 60
    return lab


BENCHES = {
    "one-axis XPS": lambda lab: lab(bench="xps"),
    "one-axis ACUTROL": one_axis_acutrol,
    "two-axis XPS": two_axis_xps,
    "Prologix": lambda lab: lab(bench="prologix"),
}


@pytest.mark.parametrize("bench", BENCHES)
def test_flawless_chain(lab, bench):
    lab = flawless(BENCHES[bench](lab), **SENSOR)
    if bench in ("one-axis ACUTROL", "two-axis XPS"):
        lab.settings["frequencies_hz"] = [0.315]
    result = lab.run()
    lab.assert_within(result, 5e-6, 0.01)
    lab.assert_safe()
    activity = lab.simulation.activity()
    assert activity["rotation"].greatest_acceleration_deg_s2 == 60
    assert bool(activity["tilt"].starts) != bench.startswith("one-axis")
    for adapter, server in lab.simulation.wiring.adapters.values():
        assert (len(adapter.bus), server.clients, adapter.saves) == (6, 1, 0)


@pytest.mark.parametrize("bench", ["one-axis XPS", "one-axis ACUTROL"])
def test_another_tilt_is_refused_before_anything_is_connected(lab, bench):
    lab = BENCHES[bench](lab).short(tilt_deg=89)
    with pytest.raises(labcal.InputError, match=r"settings\.tilt_deg.*fixed at 90 degrees"):
        lab.run()
    assert not any(device.heard for device in lab.simulation.devices.values())


def test_stretched_pulse_of_the_manual_serves_the_whole_range(lab):
    lab = flawless(lab(), **SENSOR)
    lab.settings["frequencies_hz"] = [0.01, 1.5]
    lab.truth["rate_table"].update(event_pulse_s=0.15, event_active_low=True)
    lab.settings.update(event_pulse_s=0.15, event_angle_deg=37.2, event_active="low")
    lab.assert_within(lab.run(), 5e-6, 0.01)
