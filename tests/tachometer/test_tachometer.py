import math

import pytest

import labcal
from labcal.errors import TransientError
from labcal_simulators.physics.disc import Disc
from support.script import CLEAR, scripted

NO_ERROR = ("SYST:ERR?", '+0,"No error"')


def test_demo_finds_the_error_at_all_thirteen_speeds(cli, tmp_path):
    points = cli("demo", "tachometer", "--out", tmp_path, "--json").json["points"]
    assert [round(60 * point["frequency_hz"]) for point in points[::6]] == [10, 1000, 99999]
    for point in points:
        assert abs(point["details"]["error_rel"] + 0.001) < point["U_magnitude_rel"] < 1e-5
    resolution = [point["budget"]["magnitude"]["components"][1]["u"] for point in points]
    assert resolution[0] == pytest.approx(0.00005 / math.sqrt(3) / 9.99, rel=1e-4)
    assert resolution[-1] == pytest.approx(0.05 / math.sqrt(3) / 99899, rel=1e-4)
    assert (tmp_path / "tachometer.pdf").exists()


def test_by_hand_with_typed_readings_and_a_slip(lab, monkeypatch):
    lab = lab("tachometer").brief()
    lab.settings.update(speed_from="hand", readings_from="operator")

    display, slips = Disc.display, ["3OO", "30.06"]
    monkeypatch.setattr(
        Disc, "display", lambda disc: slips.pop() if slips else display(disc).replace(".", ",")
    )
    result = lab.run()
    lab.assert_covered(result)
    assert result.points[0].details["reference_rpm"] == pytest.approx(300.9, abs=0.01)
    assert ["'30.06' is no reading" in result.warnings[0], "'3OO'" in result.warnings[1]] == [
        True,
        True,
    ]
    lab.assert_safe()


def test_on_the_rate_table(lab):
    table, lab = lab("rotation"), lab("tachometer")
    lab.bench["rate_table"], lab.truth["rate_table"] = (
        table.bench["rate_table"],
        table.truth["rate_table"],
    )
    lab.settings.update(speed_from="rate-table", speeds_rpm=[10, 100])
    lab.assert_covered(lab.run())
    lab.assert_safe()
    lab.settings["speeds_rpm"] = [300]
    with pytest.raises(labcal.InputError, match="speeds_rpm: at 300 r/min, 1800 deg/s is beyond"):
        lab.run("fast.h5")


def test_counter_exchange():
    """From the 53230A's user's guide."""
    driver, link = scripted("keysight-53230a")
    with link.expect(
        *[CLEAR, ("*IDN?", "Agilent Technologies,53230A,MY500,02.05"), NO_ERROR, "*RST", NO_ERROR],
        *["CONF:FREQ 0.166667,(@1)", "INP:IMP 1E6", "INP:RANG 5", "INP:COUP DC", NO_ERROR],
        *[
            "INP:LEV 1.5",
            "SENS:FREQ:GATE:TIME 1",
            "SYST:TIM 17.000",
            "TRIG:COUN 1",
            "SAMP:COUN 1",
            NO_ERROR,
        ],
        *[
            ("INP:LEV:AUTO?", "0"),
            ("SENS:FREQ:GATE:TIME?", "+1.0E+000"),
            ("SYST:TIM?", "+1.7E+001"),
        ],
        *["INIT", ("FETC?", "+1.66666512000000E-001"), NO_ERROR],
    ):
        driver.connect(link)
        driver.prepare()
        assert driver.frequency_hz(1 / 6, 1) == 0.166666512
    link.expect("INIT", ("FETC?", "+9.91000000000000E+037"), NO_ERROR)
    with pytest.raises(TransientError, match="no pulses"):
        driver.frequency_hz(1 / 6, 1)


def test_serial_line_that_sends_unasked(monkeypatch):
    driver, link = scripted("serial-tachometer")
    lines = iter(["9.7 RPM", "0299,70 RPM\r", "", "CH1 299.7"])
    monkeypatch.setattr(link, "_read", lambda _: next(lines))
    with link.expect(CLEAR, CLEAR):
        assert driver.reading() == "0299,70"
        assert driver.reading() == "CH1 299.7"  # two numbers: neither is guessed at
