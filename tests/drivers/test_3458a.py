"""Exact exchanges, from the 3458A's command reference."""

import pytest

from labcal.bench.roles import Sampling
from labcal.errors import InstrumentError, LimitError, LinkTimeoutError, TransientError
from support.script import CLEAR, POLL, scripted

THREE = Sampling({"sensor": 5.0}, 200.0, 3, 100e-6)


def meter(**entry):
    return scripted("keysight-3458a", "digitiser.sensor", **entry)


def arming(word="DINT", count=3, aperture="0.0001000", read_back="1.0E-04"):
    return [
        f"FUNC DCV,10;AZERO OFF;DISP OFF;APER {aperture};DELAY 0",
        f"MFORMAT {word};OFORMAT {word}",
        f"TRIG AUTO;NRDGS {count},EXT",
        ("FUNC?", "1, 10.0000000E+00\r\n"),
        ("APER?", read_back),
        ("NRDGS?", f"{count}, 2"),
        ("ISCALE?", "10.0E-09"),
        "TBUFF OFF;MEM FIFO",
        ("ERR?", "0"),
        "TARM SGL",
        (POLL, 0),
    ]


def armed():
    driver, link = meter()
    with link.expect(*arming()):
        driver.arm(THREE)
    return driver, link


@pytest.mark.parametrize("identity", ["HP3458A", "HP 3458A", "Keysight 3458A"])
def test_connects_and_learns_its_memory(identity):
    driver, link = meter(serial="2823A1", serial_in_calstr=True)
    with link.expect(
        CLEAR,
        "TARM HOLD",
        "END ALWAYS",
        ("ID?", identity + "\r\n"),
        ("CALSTR?", '"sn=2823A1"'),
        ("ERR?", "8"),
        ("MSIZE?", "20480, 14336"),
        ("REV?", "9,2"),
    ):
        assert driver.connect(link) == f"{identity}, revision 9,2"
    assert link.options == {"ends_commands": ";"}
    assert (driver.most_samples(100e-6), driver.most_samples(10e-6)) == (5120, 10240)
    with link.expect("PRESET DIG", "END ALWAYS;INBUF ON", ("ERR?", "0")):
        driver.prepare()


def read_out(data):
    return [
        (POLL, 0),
        (POLL, 16 + 128),
        ("MCOUNT?", "3"),
        ("ERR?", "0"),
        ("END ON;RMEM 1,3,1", bytes.fromhex(data)),
        "END ALWAYS",
        ("ERR?", "0"),
    ]


def test_record_is_big_endian_and_newest_first():
    driver, link = armed()
    with link.expect(*read_out("00000a0d ffffffff 05f5e100")):
        channel = driver.collect(THREE, None)["sensor"]
    assert channel.samples.tolist() == [100_000_000, -1, 0x0A0D]
    assert channel.values()[0] == pytest.approx(1.0)
    assert not channel.overloaded()


@pytest.mark.parametrize("code", ["7fffffff", "80000000"])
def test_overload_codes_are_no_voltages(code):
    driver, link = armed()
    with link.expect(*read_out(f"00000001 {code} 00000002")):
        assert driver.collect(THREE, None)["sensor"].overloaded()


def test_lost_edges_discard_the_record():
    driver, link = armed()
    link.expect((POLL, 48), ("MCOUNT?", "3"), ("ERR?", "4"))
    with pytest.raises(TransientError, match="trigger too fast"):
        driver.collect(THREE, None)


def test_error_register_is_not_read_twice():
    driver, link = armed()
    link.expect((POLL, 16), ("MCOUNT?", "3"), ("ERR?", LinkTimeoutError()), CLEAR)
    with pytest.raises(LinkTimeoutError):
        driver.collect(THREE, None)


def test_other_errors_are_named_and_final():
    driver, link = meter()
    link.expect("PRESET DIG", "END ALWAYS;INBUF ON", ("ERR?", "1280"))
    with pytest.raises(
        InstrumentError, match="destructive overload, calibration required"
    ) as error:
        driver.prepare()
    assert not isinstance(error.value, TransientError)


def test_setting_that_reads_back_otherwise_raises():
    driver, link = meter()
    link.expect(*arming(read_back="3.0E-06"))
    with pytest.raises(InstrumentError, match="aperture"):
        driver.arm(THREE)


def test_standard_memory_takes_10001_samples_only_as_sint():
    driver, link = meter(limits={"memory_bytes": 20480})
    with pytest.raises(LimitError, match="holds 5120"):
        driver.check(Sampling({"sensor": 5}, 200, 10001, 100e-6))
    with link.expect(*arming("SINT", 10001, "0.0000100", "10.0E-06")):
        driver.arm(Sampling({"sensor": 5}, 200, 10001, 10e-6))


@pytest.mark.parametrize(("aperture_s", "rate_hz"), [(1.4e-6, 100e3), (8e-6, 50e3), (167e-6, 5263)])
def test_top_rates(aperture_s, rate_hz):
    driver, _ = meter()
    driver.check(Sampling({"sensor": 5}, rate_hz, 100, aperture_s))
    with pytest.raises(LimitError):
        driver.check(Sampling({"sensor": 5}, 1.01 * rate_hz, 100, aperture_s))


def test_single_readings():
    driver, link = armed()
    with link.expect(
        "FUNC DCV,1;AZERO ON;NPLC 10;DELAY -1",
        "MEM OFF;OFORMAT ASCII;TRIG AUTO;NRDGS 1,AUTO",
        ("FUNC?", "1,1"),
        ("ERR?", "0"),
        ("TARM SGL", "-8.01234567E-01\r\n"),
        ("TARM SGL", " 1.00000000E+38\r\n"),
    ):
        assert driver.read_dc("sensor", 1.2) == -0.801234567
        with pytest.raises(InstrumentError, match="overload"):
            driver.read_dc("sensor", 1.2)


def test_autocalibration_after_one_kelvin_or_one_day():
    driver, link = meter()
    with link.expect(
        ("TEMP?", "36.0"), "ACAL DCV", (POLL, 0), (POLL, 16), ("ERR?", "0"), ("TEMP?", "36.0")
    ):
        assert "not known" in driver.autocalibration_due()
        assert driver.autocalibration_s == 165 + 15 * 60
        driver.start_autocalibration()
        driver.finish_autocalibration()
    for wait_s, reading, reason in [
        (700, "36.9", None),
        (700, "37.1", "+1.1 K"),
        (86400, "36", "day"),
    ]:
        driver.clock.sleep(wait_s)
        with link.expect(("TEMP?", reading)):
            due = driver.autocalibration_due()
        assert reason in due if reason else due is None
