"""Cards with a lowest rate or stepped rates."""

import tracemalloc

import numpy as np
import pytest

import labcal
from labcal.bench.digitiser import Digitiser, Sampling
from labcal.errors import UnsoundError
from labcal.signals.channels import FitSettings
from labcal.signals.decimation import Decimator
from labcal_drivers.ni_daqmx import NIDAQmx
from labcal_sequences.screening import fit_record
from labcal_simulators.physics.world import Signal
from support.cards import on_stepped_card
from support.connected import connected

SLOWEST_HZ = 51200 / 31


def waveforms(lab):
    with labcal.open_run(lab.out) as run:
        return [record for record in run if record.sample_rate_hz]


def record_of(lab, volts, rate_hz, count):
    with connected(lab, "digitiser.card") as connection:
        lab.simulation.world.cables["sensor"] = lambda: Signal(volts, highest_hz=1)
        sampling = Sampling({"sensor": 5}, rate_hz, count, 0)
        return connection.bench.record(sampling, "test", frequency_hz=1)


@pytest.mark.parametrize("factor", [2, 3, 82])
def test_filter_keeps_gain_and_phase_and_stops_aliases_whatever_the_blocks(factor):
    places = np.arange(300 * factor)
    for cycles, gain in [(0, 1), (0.01, 1), (0.25, 1), (0.4, 1), (0.6, 0), (0.99, 0)]:
        given, decimator = np.cos(2 * np.pi * cycles / factor * places + 0.3), Decimator(factor)
        parts = np.split(given, [1, 7, 50 * factor + 1, 51 * factor])
        kept = np.concatenate([decimator.feed(part) for part in parts])
        assert len(kept) == 259
        assert kept == pytest.approx(gain * given[decimator.lead :: factor][:259], abs=1e-6)


@pytest.mark.parametrize("rounds", ["up", "down"])
def test_back_to_back_takes_the_next_rate_up(lab, rounds):
    lab = on_stepped_card(lab("back-to-back"), stated=False, rounds_rate=rounds)
    lab.shake({10: 5, 160: 50, 315: 50, 6400: 50, 10000: 50}).truth["card"]["gain_error_rel"] = {}
    result = lab.run()
    lab.assert_within(result, 4e-4, 0.04)  # the reference's certificate is this far out
    rates_hz = {r.about["frequency_hz"]: r.rate_hz for r in waveforms(lab)}
    assert list(rates_hz.values()) == pytest.approx([SLOWEST_HZ, 51200 / 3, 51200, 51200, 51200])
    assert "At 10000 Hz the records have too few samples" in "".join(result.warnings)


@pytest.mark.parametrize("reference", ["quadrature", "carrier", "velocity", "displacement"])
def test_interferometry(lab, reference):
    lab = on_stepped_card(lab("interferometry"), gain_error_rel={})
    lab.shake({4: 0.05, 40: 0.5}, reference=reference, carrier_hz=1e4, reference_range_v=10)
    lab.truth["sensor"]["sensor"].update(noise_v=0, hum_v=0)
    lab.truth["shaker"].update(rocking_rel=0)
    lab.truth["shaker"]["optics"]["carrier_hz"] = 1e4
    lab.truth["vibrometer"].update(gain_error_rel=0, noise_v=0)
    lab.assert_within(lab.run(), 2e-5, 0.002)


def test_slow_coil_point_is_stored_decimated(lab, cli):
    lab = on_stepped_card(lab("coil"), gain_error_rel={})
    del lab.settings["sensitivity_from"]
    lab.settings.update(frequencies_hz=[0.01], output_v=0.2, records=1, cycles=2)
    lab.truth["seismometer"]["ground_m_s"] = 0
    plan = cli("check", *lab.arguments()[:3], "--json").json
    lab.assert_within(lab.run(), 2e-6, 2e-4)
    record = waveforms(lab)[-1]
    noted = record.channels["sensor"].about["decimation"]
    assert (noted["factor"], noted["from_rate_hz"]) == (3, pytest.approx(SLOWEST_HZ))
    assert len(record.channels["sensor"].samples) / record.rate_hz == pytest.approx(200, rel=1e-4)
    assert lab.out.stat().st_size == pytest.approx(plan["disk_bytes"], rel=0.05)
    assert "decimated" in "".join(plan["remarks"])


def test_coil_on_a_card_with_a_lowest_rate(lab):
    lab = lab("coil").brief()
    lab.truth["card"].update(lowest_rate_hz=1000, gain_error_rel={})
    lab.assert_covered(lab.run())
    assert {record.rate_hz for record in waveforms(lab)} == {1000}


def quiet_rotation(lab, **settings):
    lab = on_stepped_card(lab("rotation")).short(meter_skew_s=0, **settings)
    del lab.settings["samples_per_turn"]
    for key in ("noise_v", "drift_v", "gain_wander_rel", "hum_v", "misalignment_deg"):
        del lab.truth["sensor"]["sensor"][key]
    lab.truth["rate_table"].update(tilt_error_deg=0)
    lab.settings["local_gravity_m_s2"] = lab.truth["room"]["gravity_m_s2"]
    return lab


@pytest.mark.parametrize("delay", [0, 40])
def test_rotation_keeps_the_time_of_the_event(lab, delay):
    # At 1 Hz a turn is 2048 samples exactly. Only a filter before the converter can time that.
    lab = quiet_rotation(lab, frequencies_hz=[0.04, 0.16, *([1] if delay else [])], records=1)
    lab.truth["card"]["filter_delay_samples"] = delay
    result = lab.run()
    lab.assert_within(result, 5e-6, 0.01)
    for point in result.points:
        (row,) = [c for c in point.budget["phase"].components if c.source == "event angle"]
        assert row.parts["slow edge"] == 0


def test_rotation_with_its_set_up(lab):
    lab = quiet_rotation(lab, axis_step_deg=45)
    for key in ("event_angle_deg", "axis_angle_deg", "meter_skew_s"):
        del lab.settings[key]
    lab.assert_within(lab.run(), 5e-6, 0.01)


def test_rotation_with_a_short_pulse(lab):
    lab = quiet_rotation(lab, frequencies_hz=[0.16, 1.25], event_pulse_s=0.008, records=3)
    lab.truth["rate_table"]["event_pulse_s"] = 0.008
    lab.assert_within(lab.run(), 5e-6, 0.03)


def test_check_plans_from_the_file_and_then_from_the_card(lab, cli):
    lab = on_stepped_card(lab("back-to-back"), stated=False).shake({160: 50})

    def planned_hz(*flags):
        outcome = cli("check", *lab.arguments()[:3], "--json", *flags)
        return outcome.json["points"][0]["sample_rate_hz"]

    assert (planned_hz(), planned_hz("--connect")) == (16219, 17067)
    on_stepped_card(lab)
    assert planned_hz() == 17067


@pytest.mark.parametrize("command", [["check", "--connect"], ["run"]])
def test_rate_beyond_the_card_is_refused_before_anything_is_driven(lab, cli, command):
    lab = on_stepped_card(lab("coil"), stated=False).brief()
    del lab.settings["sensitivity_from"]
    lab.settings.update(frequencies_hz=[5, 15000], output_v=0.1)
    outcome = cli(*command, *lab.arguments()[: 5 if command == ["run"] else 3])
    assert outcome.status == 2
    assert "which takes 51200. Use a faster card" in outcome.err + outcome.out
    lab.assert_never_moved()


def test_output_beyond_the_only_range_is_refused(lab):
    lab = on_stepped_card(lab("coil"), stated=False).brief()
    lab.settings["output_v"] = 6
    with pytest.raises(labcal.InputError, match="takes 5 V at most"):
        lab.run()
    lab.assert_never_moved()


def test_overload_of_one_sample_outlasts_the_filter(lab):
    def volts(times_s):
        return np.where(np.arange(len(times_s)) == 3000, 6.0, 0.0)

    record = record_of(on_stepped_card(lab("coil")), volts, 20, 100)
    assert record.channels["sensor"].values().max() < 0.1
    assert record.channels["sensor"].overloaded()


@pytest.mark.parametrize(("top_v", "flags"), [(0.99, ["clipped"]), (2, [])])
def test_flat_tops_outlast_the_filter(lab, top_v, flags):
    def volts(times_s):
        return np.minimum(np.cos(2 * np.pi * times_s), top_v)

    record = record_of(on_stepped_card(lab("coil"), bits=16), volts, 100, 400)
    assert fit_record(record, ["sensor"], FitSettings())["sensor"].flags[:1] == flags


def test_bias_on_a_dc_input_is_named(lab):
    record = record_of(on_stepped_card(lab("coil")), lambda t: 12 + np.cos(t), 100, 400)
    with pytest.raises(UnsoundError, match=r"overload.*bias of an IEPE sensor"):
        fit_record(record, ["sensor"], FitSettings())


def test_decimation_holds_only_a_block_in_memory(lab):
    lab = on_stepped_card(lab("coil"))
    record_of(lab, np.zeros_like, 1, 10)  # loads the libraries
    tracemalloc.start()
    record = record_of(lab, np.zeros_like, 1, 4000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert record.channels["sensor"].about["decimation"]["samples"] * 4 > 25e6 > 2 * peak


@pytest.mark.parametrize("code", [-200279, -200284, -200361, -200010])
def test_overflow_costs_one_attempt(lab, code):
    lab = on_stepped_card(lab("coil"), overflow_at_reads=[2, 7], overflow_code=code).brief()
    lab.assert_covered(lab.run())
    with labcal.open_run(lab.out) as run:
        assert [str(code) in record.rejected for record in run if record.rejected] == [True, True]


def test_driver_that_tells_its_rate_only_when_armed(lab, monkeypatch):
    monkeypatch.setattr(NIDAQmx, "next_rate_hz", Digitiser.next_rate_hz)
    lab = on_stepped_card(lab("coil")).brief()
    lab.assert_covered(lab.run())
    for record in waveforms(lab):
        assert len(record.channels["sensor"].samples) / record.rate_hz == pytest.approx(2, rel=2e-3)
