"""Both stages on the simulated bench, against the simulator's truth."""

import math

import pytest

import labcal


def laboratory(lab, **settings):
    lab = lab("coil")
    lab.settings.update({"frequencies_hz": [0.5, 10], "records": 2} | settings)
    return lab


def in_situ(lab, **settings):
    lab = lab("coil", "in-situ", "site")
    lab.settings.update({"coefficient_from": "laboratory.h5", "records": 2} | settings)
    return lab


def test_demo_recovers_the_ageing(cli, tmp_path):
    result = cli("demo", "coil", "--out", tmp_path, "--json").json
    assert (len(result["points"]), result["unit"]) == (10, "V/(m/s)")
    for point in result["points"]:
        assert point["flags"] == []
        assert point["details"]["change"]["change_rel"] == pytest.approx(-0.02, abs=5e-4)
        assert point["details"]["change"]["U_change_rel"] < 0.02


@pytest.mark.parametrize(
    ("example", "attainable"),
    [(1, (0.01, 0.01, 0.02, 0.015, 0.05)), (2, (0.02, 0.015, 0.03, 0.04, 0.1))],
)
def test_uncertainties_are_within_the_attainable_ones(lab, tmp_path, example, attainable):
    first, second = laboratory(lab, example=example), in_situ(lab, example=example)
    table = tmp_path / "sensitivity.csv"
    table.write_text(table.read_text().replace(",1,1,2,", f",{100 * attainable[0]},1,2,"))
    second.truth["seismometer"]["ground_m_s"] = 2e-6 if example == 1 else 20e-6
    for stage, name, limits in (
        (first, "laboratory.h5", attainable[1:3]),
        (second, "site.h5", attainable[3:]),
    ):
        result = stage.run(name)
        stage.assert_within(result, 3e-3, 0.1)
        stage.assert_covered(result)
        stage.assert_safe()
        for point in result.points:
            assert point.details["electrical"]["U_rel"] < limits[0]
            assert point.U_magnitude_rel < limits[1]
    assert [c.source for c in point.budget["phase"].components][-2:] == [
        "coil coefficient",
        "stability of the coefficient",
    ]
    assert point.details["output_v"] == pytest.approx(276.3 * 0.1 / (20 * math.pi), rel=0.02)


@pytest.mark.parametrize(
    ("measures", "truth", "unit"),
    [
        ("acceleration", {"sensitivity": 2, "resonance_hz": 80}, "V/(m/s^2)"),
        ("displacement", {"sensitivity": 900, "resonance_hz": 0.3, "damping_ratio": 0.05}, "V/m"),
    ],
)
def test_other_sensors_and_slow_ringing(lab, tmp_path, measures, truth, unit):
    stages = laboratory(lab, sensitivity_from="own.csv", frequencies_hz=[2]), in_situ(lab)
    for stage in stages:
        stage.truth["seismometer"].update(
            truth, measures=measures, ground_m_s=0, ageing_rel_per_year=0
        )
        stage.recipe["sensor"].update(
            {key: v for key, v in truth.items() if key != "sensitivity"}, measures=measures
        )
    s = 2j / truth["resonance_hz"]
    true = (
        truth["sensitivity"]
        * (s**2 if unit == "V/m" else 1)
        / (1 + 2 * truth.get("damping_ratio", 0.7) * s + s**2)
    )
    row = f"2,{abs(true)},{math.degrees(math.atan2(true.imag, true.real))},0.01,1,0.2"
    (tmp_path / "own.csv").write_text(
        f"frequency_hz,magnitude,phase_deg,U_magnitude_rel,U_phase_deg,output_v\n{row}"
    )
    stages[0].run("laboratory.h5")
    result = stages[1].run()
    assert result.unit == unit
    stages[1].assert_within(result, 1e-5, 1e-3)


def test_sensitivity_from_a_run_of_another_method(lab):
    table = lab("rotation").short(frequencies_hz=[1.0], turns=5, samples_per_turn=2000)
    table.run("rotation.h5")
    coil = laboratory(lab, sensitivity_from="rotation.h5", frequencies_hz=[1.0])
    coil.recipe["sensor"].update(serial="0001", measures="acceleration", resonance_hz=450)
    coil.truth["seismometer"].update(
        measures="acceleration",
        sensitivity=0.081774,
        resonance_hz=450,
        damping_ratio=0.65,
        coil_m_s2_per_a=1000,
    )
    result = coil.run()
    coil.assert_covered(result)
    assert result.points[0].details["output_v"] == pytest.approx(0.081774 * 9.801, rel=0.01)


@pytest.mark.parametrize(
    ("sensor", "settings", "told"),
    [
        ({"serial": "0004"}, {}, "is of serial number 0003, not 0004"),
        ({}, {"frequencies_hz": [0.5, 5]}, "no valid value at 5 Hz"),
        ({"measures": "acceleration"}, {}, "is in (m/s)/V, not (m/s^2)/V"),
    ],
)
def test_unfit_coefficient_is_refused(lab, cli, sensor, settings, told):
    laboratory(lab, records=1).run("laboratory.h5")
    site = in_situ(lab, **settings)
    site.recipe["sensor"].update(sensor)
    outcome = cli("run", *site.arguments())
    assert outcome.status == 2
    assert "recipe.toml: settings.coefficient_from" in outcome.err
    assert told in outcome.err


def test_drive_limit_is_respected(lab):
    stage = laboratory(lab, drive_limit_v=0.5, frequencies_hz=[10])
    with pytest.raises(labcal.LabcalError, match=r"drive_limit_v is 0\.5"):
        stage.run()
    assert stage.simulation.seismometer.largest_drive_v <= 0.5
    stage.assert_safe()


def test_ambient_vibration_is_measured_budgeted_and_checked(lab):
    stage = laboratory(lab, frequencies_hz=[2, 5, 10, 20], record_s=5, records=1)
    stage.truth["seismometer"]["ground_m_s"] = 30e-6
    result = stage.run()
    share = math.log(10 * 2 ** (1 / 3)) / math.log(
        150 / 0.05
    )  # of the ground's power, in this band
    assert result.details["ambient_vibration_m_s"] == pytest.approx(30e-6 * share**0.5, rel=0.15)
    for point in result.points:
        assert "exceeds the 3 um/s of example 1" in point.flags[0]
        row = point.budget["magnitude"].components[2]
        density = 30e-6**2 / math.log(150 / 0.05) / point.frequency_hz
        expected = 272 * math.sqrt(density / 5) / point.details["output_v"]
        assert (row.source, row.type) == ("ambient vibration", "A")
        assert expected / 3 < row.u < 3 * expected
