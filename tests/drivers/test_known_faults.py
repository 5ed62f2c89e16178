"""Faults that users of instrument libraries have met: real drivers, real pyvisa-py, simulators."""

from contextlib import nullcontext
from datetime import UTC, datetime

import numpy as np
import pytest

from labcal.bench.roles import Sampling
from labcal.errors import (
    InstrumentError,
    LabcalError,
    LinkError,
    LinkTimeoutError,
    StoppedError,
    TransientError,
)
from labcal_sequences.sine_sampling import plan_sampling
from labcal_simulators.instruments.device import Device
from labcal_simulators.instruments.meter import Meter
from labcal_simulators.physics.world import Signal
from support.connected import connected

METER, CLOCK, TABLE = "GPIB0::22::INSTR", "GPIB0::10::INSTR", "GPIB0::1::INSTR"
SAMPLING = ("digitiser.sensor", "sample_clock")


def ramp_record(lab, count, rate_hz=1000.0):
    """Records a ramp, in which a lost or displaced sample shows, and says how it was logged."""
    lab.truth["meter"][0].update(gain_error_rel=0, skew_s=0, noise_v=0)
    with connected(lab, *SAMPLING) as connection:
        world = lab.simulation.world
        world.cables["sensor"] = lambda: Signal(
            lambda t: (t - world.edges.first_s) * rate_hz / count
        )
        record = connection.bench.record(Sampling({"sensor": 10}, rate_hz, count, 100e-6), "ramp")
    channel = record.channels["sensor"]
    late_s = 50e-6 - 1 / (2 * np.pi * 120e3)  # half the aperture, less the input's time constant
    assert channel.values() == pytest.approx(
        (np.arange(count) + late_s * rate_hz) / count, abs=1e-5
    )
    return channel, "\n".join(connection.backlog)


def test_meter_fresh_from_power_on(lab):
    lab = lab()
    with connected(lab, "digitiser.sensor") as connection:
        assert "3458A" in connection.identities["digitiser.sensor"]
    assert not any("*IDN?" in message for message in lab.device("digitiser.sensor").heard)
    assert any("old errors: syntax error" in line for line in connection.backlog)


def test_binary_record_full_of_line_endings(lab):
    channel, _ = ramp_record(lab(), 10001)
    assert channel.samples.tobytes().count(b"\n") > 50
    assert channel.samples.tobytes().count(b"\r") > 50


def test_record_that_is_a_multiple_of_the_chunk_size(lab):
    channel, log = ramp_record(lab(), 5120)
    assert channel.samples.nbytes == 20480
    assert "short" not in log


def test_sampling_and_transfer_longer_than_the_default_timeout(lab):
    lab = lab()
    lab.truth["meter"][0]["bus_bytes_s"] = (
        12_000  # 12 s for this record, and 5 s for one block of it
    )
    _, log = ramp_record(lab, 37000, rate_hz=20)
    assert "short" not in log


@pytest.mark.parametrize("bytes_s", [4000, 700])
def test_full_memory_over_a_slow_bus(lab, bytes_s):
    lab = lab()
    lab.truth["meter"][0]["bus_bytes_s"] = bytes_s
    _, log = ramp_record(lab, 37888)
    assert "short" not in log


def test_bus_that_slows_down_in_the_middle_of_a_record(lab, monkeypatch):
    lab, recall = lab(), Meter._recall

    def slowing(meter, first, count):
        meter.bytes_s = 100e3 if first == 1 else 4000
        recall(meter, first, count)

    monkeypatch.setattr(Meter, "_recall", slowing)
    _, log = ramp_record(lab, 37888)
    assert log.count("came back short") == 1


def test_stop_is_heard_during_a_slow_read_out(lab, monkeypatch):
    lab, recall = lab(), Meter._recall
    lab.truth["meter"][0]["bus_bytes_s"] = 4000
    with connected(lab, *SAMPLING) as connection:
        clock = connection.bench.clock
        monkeypatch.setattr(Meter, "_recall", lambda *each: (clock.control.stop(), recall(*each)))
        with pytest.raises(StoppedError):
            connection.bench.record(Sampling({"sensor": 10}, 1000, 30000, 100e-6), "ramp")
    assert sum("RMEM" in message for message in lab.device("digitiser.sensor").heard) == 1


@pytest.mark.parametrize("frequency_hz", [495, 1000, 20000])
def test_planned_rate_survives_a_fast_clock(lab, frequency_hz):
    lab = lab()
    lab.truth["generator"][0]["clock_error_rel"] = 0.02
    with connected(lab, *SAMPLING) as connection:
        sampling = plan_sampling(connection.bench, {"sensor": 10}, frequency_hz, 10, 0.01)
        assert len(connection.bench.record(sampling, "sine").channels["sensor"].samples) > 40


@pytest.mark.parametrize(
    "fault",
    [
        None,
        (CLOCK, "no-clock", "*TRG"),
        (METER, "dropped-link", "MCOUNT"),
        (CLOCK, "stop-pressed", "*TRG"),
    ],
)
def test_display_is_on_again_afterwards(lab, monkeypatch, fault):
    lab, heard, receive = lab().short(retries=0), [], Device.receive
    monkeypatch.setattr(Device, "receive", lambda *each: (heard.append(each[1]), receive(*each)))
    with pytest.raises(LabcalError) if fault else nullcontext():
        (lab.fault(*fault) if fault else lab).run()
    meters = [each for each in lab.simulation.devices.values() if isinstance(each, Meter)]
    assert [meter.modes["DISP"] for meter in meters] == ["ON"] * 3
    last_display_off = max(n for n, text in enumerate(heard) if b"DISP OFF" in text)
    after = b"".join(heard[last_display_off:])
    assert after.rindex(b":Mode:Off") < after.index(b"DISP ON")


def test_run_that_ends_during_an_acal_does_not_cut_it_short(lab):
    lab = lab()
    with connected(lab, "digitiser.sensor") as connection:
        connection.bench.digitiser("sensor").start_autocalibration()
    meter = lab.device("digitiser.sensor")
    assert (meter.modes["DISP"], meter.status_byte() & 16) == ("ON", 0)


@pytest.mark.parametrize(("kind", "truth"), [("usb", {}), ("socket", {"listens_again_s": 0.3})])
def test_usb_or_socket_for_one_client_connects_and_can_be_stopped(rig, kind, truth):
    rig = rig(kind, **truth)
    driver = rig.running()
    driver.link.clear()  # on a socket, this connects anew
    driver.confirm_not_stopped()
    driver.close()
    (other := rig.driver()).connect_to_stop(rig.ports)
    other.make_safe()
    assert rig.activity()[:2] == (False, 1)


def test_gate_longer_than_the_default_timeout(lab):
    lab = lab("tachometer")
    with connected(lab, "counter") as connection:
        lab.simulation.disc.spin(300)
        connection.bench.clock.sleep(60)
        counter = connection.bench.counter()
        assert counter.frequency_hz(5, 30) == pytest.approx(5, rel=0.01)
    assert not any("again" in line for line in connection.backlog)


def test_sample_clock_never_comes(lab):
    with pytest.raises(TransientError, match="no trigger: 0 of 500 samples") as error:
        ramp_record(lab().fault(CLOCK, "no-clock", "*TRG"), 500)
    assert not isinstance(error.value, LinkError)


def test_dead_link_is_told_from_a_missing_clock(lab):
    with pytest.raises(LinkError, match=r"digitiser\.sensor"):
        ramp_record(lab().fault(METER, "dropped-link", "MCOUNT"), 500)


def test_lost_trigger(lab):
    with pytest.raises(TransientError, match="clock edges were lost"):
        ramp_record(lab().fault(METER, "lost-trigger", "TARM SGL"), 500)


def test_dropped_byte_means_reading_the_memory_again(lab):
    _, log = ramp_record(lab().fault(METER, "short-read", "RMEM", times=2), 3000)
    assert log.count("came back short") == 2


def test_record_that_stays_short_is_never_decoded(lab):
    with pytest.raises(TransientError, match="short"):
        ramp_record(lab().fault(METER, "short-read", "RMEM", times=99), 3000)


def test_queries_are_retried_a_bounded_number_of_times(lab):
    _, log = ramp_record(lab().fault(METER, "timeout", "APER?", times=2), 100)
    assert log.count("asking again") == 2
    hopeless = lab().fault(METER, "timeout", "APER?", times=99)
    with pytest.raises(LinkTimeoutError):
        ramp_record(hopeless, 100)
    assert len(hopeless.device("digitiser.sensor").faults.struck) == 3


def test_motion_command_is_never_resent(lab):
    lab = lab().fault(TABLE, "timeout", ":Mode:Rate")
    with connected(lab, "rate_table") as connection, pytest.raises(LinkTimeoutError):
        connection.bench.rate_table().turn(90)
    assert ":Mode:Rate 2" not in lab.device("rate_table").heard
    lab.assert_safe()


def test_stale_reply_does_not_put_replies_one_behind(lab):
    channel, log = ramp_record(lab().fault(METER, "late-reply", "APER?"), 100)
    assert "asking again" in log
    assert channel.about["aperture_s"] == 100e-6


@pytest.mark.parametrize("address", ["GPIB0::11::INSTR", "TCPIP0::127.0.0.1::5025::SOCKET"])
def test_generator_left_at_the_50_ohm_setting(lab, address):
    lab = lab()
    lab.bench["generator"]["address"] = lab.truth["generator"][1]["address"] = address
    with connected(lab, "generator") as connection:
        assert lab.device("generator").state.load_ohm == 50
        connection.bench.generator().start_sine(10, 1.5)
        assert abs(lab.simulation.world.drive.phasor_v) == pytest.approx(1.5)


def test_meter_that_still_shows_ready_after_arming(lab):
    lab = lab().short()
    lab.truth["meter"][0]["ready_just_after_arming"] = True
    lab.truth["rate_table"]["short_mode_replies"] = True
    lab.assert_covered(lab.run())


def test_hygrometer_with_echo_line_feeds_and_fahrenheit(lab):
    lab = lab()
    lab.truth["climate"].update(echo=True, line_feed=True, fahrenheit=True)
    with connected(lab, "climate") as connection:
        for _ in range(3):
            ambient = connection.bench.ambient()
            assert ambient == pytest.approx({"temperature_c": 23, "humidity_percent": 45}, abs=0.01)


@pytest.mark.parametrize("start_at", [None, datetime(2000, 1, 1, tzinfo=UTC)])
def test_old_error_that_speaks_of_the_meter_itself_is_not_waved_through(lab, start_at):
    lab = lab().short().fault(METER, "instrument-error", "END ALWAYS")
    with pytest.raises(InstrumentError, match="hardware error"):
        lab.run(start_at=start_at)
    lab.assert_never_moved()
