"""Faults that users of instrument libraries have met: real drivers, real pyvisa-py, simulators."""

from datetime import UTC, datetime

import numpy as np
import pytest

from labcal.bench.roles import Sampling
from labcal.errors import InstrumentError, LinkError, LinkTimeoutError, TransientError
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
