import numpy as np
import pytest

import labcal
from labcal.plugin import Calibration, CalibrationPoint
from labcal.units import parse_unit
from labcal_sequences.back_to_back.interpolation import interpolated


def test_demo(cli, tmp_path):
    outcome = cli("demo", "back-to-back", "--out", tmp_path)
    assert (outcome.status, outcome.out.count("yes")) == (0, 14)
    assert "pC/(m/s^2)" in outcome.out


def test_reference_from_an_earlier_result(lab):
    primary = lab("back-to-back").shake(
        {80: 10, 160: 10, 630: 20, 1250: 50}, wavelength_air_m=632.8208e-9
    )
    primary.recipe.update(
        method="interferometry", sensor={"model": "R", "serial": "REF-1", "channels": ["reference"]}
    )
    primary.settings["reference_range_v"] = 2
    for key in ("reference_calibration", "reference_serial", "charge_gain_v_per_c"):
        del primary.settings[key]
    primary.run("primary.h5")
    lab = lab("back-to-back").shake({160: 10, 315: 20}, reference_calibration="primary.h5")
    del lab.settings["charge_gain_v_per_c"], lab.recipe["sensor"]["nominal_sensitivity"]
    result = lab.run()
    (lab.folder / "primary.h5").unlink()
    assert (result.unit, labcal.analyse(lab.out)) == ("V/(m/s^2)", result)
    lab.assert_within(result, 3e-4, 0.01)
    added = [
        {c.source: c.u for c in p.budget["magnitude"].components}["reference interpolation"]
        for p in result.points
    ]
    assert added[0] == 0 < added[1]


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"frequencies_hz": [8], "acceleration_m_s2": 1}, "never extrapolated. Remove 8 Hz"),
        ({"reference_serial": "REF-2"}, "is of REF-1"),
        ({"reference_calibration": "gone.csv"}, "settings.reference_calibration"),
    ],
)
def test_refusals(lab, cli, settings, told):
    lab = lab("back-to-back")
    lab.settings.update(settings)
    outcome = cli("run", *lab.arguments())
    assert outcome.status == 2
    assert told in outcome.err
    lab.assert_never_moved()


def test_interpolation_is_within_its_uncertainty():
    def true(hz):
        return 1 / (1 - (hz / 3e4) ** 2 + 0.1j * hz / 3e4)

    values = [
        CalibrationPoint(hz, abs(true(hz)), np.angle(true(hz), deg=True), 0, 0)
        for hz in 1e4 / 2.0 ** np.arange(6, -1, -1)
    ]
    calibration = Calibration(source="", values=values)
    for hz in np.geomspace(170, 9500, 40):
        value, u_rel, u_deg, _ = interpolated(calibration, hz)
        assert abs(value.magnitude / abs(true(hz)) - 1) <= 2 * u_rel
        assert abs(value.phase_deg - np.angle(true(hz), deg=True)) <= 2 * u_deg


@pytest.mark.parametrize(
    ("written", "factor", "unit"),
    [
        ("mV/g", 1e-3 / 9.80665, "V/(m/s^2)"),
        ("pC/(m/s²)", 1e-12, "C/(m/s^2)"),
        ("V/m/s", 1, "V/(m/s)"),
    ],
)
def test_units(written, factor, unit):
    assert parse_unit(written, "") == (pytest.approx(factor), unit)


@pytest.mark.parametrize(
    ("second", "cause"),
    [("127.5,0,0,0,mV/g,REF-1", "one unit"), ("13,0,0,0,mV/(m/s^2),2", "another sensor")],
)
def test_a_reference_table_is_of_one_sensor_in_one_unit(lab, second, cause):
    lab = lab("back-to-back").brief()
    (lab.folder / "reference.csv").write_text(
        "frequency_hz,magnitude,phase_deg,U_magnitude_rel,U_phase_deg,unit,serial\n"
        f"10,13,0,0,0,mV/(m/s^2),REF-1\n160,{second}\n"
    )
    with pytest.raises(labcal.InputError, match=cause):
        lab.run()
