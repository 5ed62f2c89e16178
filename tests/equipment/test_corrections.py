"""An instrument with a true error, given its certificate, gives the true result."""

import math

import pytest
from pytest import approx

import labcal
from labcal.api import check
from support.closed_forms import import_records, phasor, record, sensitivity
from support.equipment import entry, of_role, row, table
from support.lab import other_warnings

CARD = "input,frequency_hz,error (%),U (%),k"


def card_rows(errors, frequencies=(1, 1000)):
    return [f"{name},{hz},{100 * e},0.002,2" for name, e in errors.items() for hz in frequencies]


def with_card_errors(lab, errors, **more):
    lab.truth["card"]["gain_error_rel"] = errors
    lab.bench["digitiser"]["card"]["certificate_file"] = table(
        lab.folder, CARD, *card_rows(errors, **more), name="card.csv"
    )


def test_card_and_charge_amplifier(lab):
    lab = lab("back-to-back").shake({160: 20, 2500: 20}, records=2)
    with_card_errors(lab, {"ai0": 0.01, "ai1": -0.005})
    lab.truth["chain"] = {"sensor": {"gain": 1.02, "delay_s": 1e-6}}
    of_role(lab, "charge_amplifier")["certificate_file"] = table(
        lab.folder,
        "Frequency / Hz;Gain (mV/pC);U (%);k;Phase (deg);U (deg)",
        *(f"{hz};10.2;0.02;2;{180 - 360e-6 * hz};0.01" for hz in (100, 5000)),
    )
    result = lab.run()
    (inside, phase_deg), (outside, high_phase_deg) = lab.errors(result)
    # The example's table of the reference is 0.023 % too high.
    assert inside == approx(13.018 / 13.015 - 1, abs=1e-4)
    assert outside == approx(1.01 / 0.995 - 1, abs=5e-4)
    assert max(abs(phase_deg), abs(high_phase_deg)) < 0.02
    voltage, beyond = (row(point, "voltage measurement") for point in result.points)
    assert (voltage.u, voltage.origin) == (approx(math.sqrt(2) * 1e-5), "certificate")
    assert (beyond.u, beyond.origin) == (2e-4, "assumed")
    assert row(result.points[0], "conditioner gain").u == approx(1e-4)
    (warning,) = other_warnings(result)
    assert warning.startswith("At 2500 Hz, card.csv is not used, since it covers 1 Hz to 1000 Hz")
    for name in ("card.csv", "certificate.csv", "bench.toml"):
        (lab.folder / name).unlink()
    # A gain that the recipe has corrected already is not corrected again.
    again = labcal.analyse(lab.out, {"charge_gain_v_per_c": 1.02e10, "voltage_u_rel": 1e-3})
    assert again.points[0].magnitude == approx(result.points[0].magnitude, rel=1e-9)
    assert row(again.points[0], "voltage measurement").u == approx(1e-3)


def test_a_stored_run_is_given_its_meters_certificate(lab):
    lab = lab().short()
    lab.truth["meter"][0]["gain_error_rel"] = 0.004
    assert lab.errors(lab.run())[0][0] == approx(0.004, abs=2e-4)
    meter = lab.bench["digitiser"]["sensor"]
    meter["certificate_file"] = table(
        lab.folder, "range (V),correction (ppm),U (ppm),k", "1,0,8,2", "10,-3984,8,2"
    )
    as_it_is = labcal.analyse(lab.out, {"bench": lab.files()[1]})
    assert any("dc_holds_to_hz" in warning for warning in as_it_is.warnings)
    meter["dc_holds_to_hz"] = 2
    labcal.revise(lab.out, {"bench": lab.files()[1]}, by="Operator 2", reason="Its certificate")
    (lab.folder / "certificate.csv").unlink()
    lab.assert_within(result := labcal.analyse(lab.out), 2e-4, 0.05)
    parts = row(result.points[0], "voltage").parts
    assert (parts["digitiser's certificate"], parts["meter"]) == (approx(4e-6), 0)


@pytest.mark.parametrize(
    "lines",
    [
        ["range (mm/s/V),frequency_hz,error (%),U (%),k"]
        + [f"{scale},20,1,0.02,2" for scale in (1, 2, 5, 10)],
        ["frequency_hz,correction factor,U,k", f"20,{1 / 1.01},0.0002,2"],
    ],
)
def test_decoder(lab, lines):
    lab = lab("interferometry").shake({20: 1}, reference="velocity", reference_range_v=10)
    with_card_errors(lab, {"ai0": 0.003, "ai4": -0.002})
    lab.truth["vibrometer"]["gain_error_rel"] = 0.01
    lab.bench["vibrometer"]["certificate_file"] = table(lab.folder, *lines)
    lab.assert_within(result := lab.run(), 4e-4, 0.05)
    decoder = row(result.points[0], "decoder calibration")
    assert (decoder.u, decoder.origin) == (approx(1e-4), "certificate")


def test_laser(lab):
    lab = lab("interferometry").shake({20: 1}, wavelength_vacuum_m=634e-9)
    with_card_errors(lab, {"ai0": 0.003})
    file = table(lab.folder, "Vacuum wavelength (nm),U (nm),k", "632.9908,0.00002,2")
    of_role(lab, "laser")["certificate_file"] = file
    lab.assert_within(lab.run(), 4e-4, 0.05)
    mistyped = labcal.analyse(lab.out, {"wavelength_vacuum_m": 623.99e-9})
    assert any("one of them is mistyped" in text for text in mistyped.warnings)


def test_counter(lab):
    lab = lab("tachometer").brief()
    lab.truth["counter"]["clock_error_rel"] = 1e-4
    file = table(lab.folder, "frequency (MHz),error (ppm),U (ppm),k", "10,100,0.02,2")
    lab.bench["counter"]["certificate_file"] = file
    lab.assert_within(result := lab.run(), 5e-6, 1)
    assert row(result.points[0], "reference accuracy").u == approx(1e-8)


def test_coil(lab):
    lab = lab("coil").brief()
    lab.truth["card"]["gain_error_rel"] = {}
    (true,) = lab.run("true.h5").points
    with_card_errors(lab, {"ai0": 0.01, "ai1": -0.01})
    (point,) = lab.run("corrected.h5").points
    assert point.magnitude == approx(true.magnitude, rel=2e-4)
    assert row(point, "output voltage").origin == "certificate"
    assert row(point, "output voltage", "phase").origin == "assumed"


def test_a_certificate_of_another_serial_number_is_refused(lab):
    lab = lab("back-to-back").brief()
    file = table(lab.folder, "Serial number: 51B", CARD, *card_rows({"ai0": 0}))
    lab.bench["digitiser"]["card"]["certificate_file"] = file
    with pytest.raises(labcal.InputError, match=r"card\.certificate_file: .* 51B, and this entry"):
        check(*lab.files())


@pytest.fixture
def ratio(cli, tmp_path):
    """Of two equal voltages, with a reference of 1 V/(m/s^2) and this certificate."""

    def run(*lines, role="digitiser", settings=None, **keys):
        titles = "frequency_hz,magnitude,phase_deg,U_magnitude_percent,U_phase_deg,unit"
        reference = table(tmp_path, titles, "100,1,0,0.2,0.2,V/(m/s^2)", name="reference.csv")
        item = entry(role, certificate_file=table(tmp_path, *lines), **keys)
        result = import_records(
            cli,
            tmp_path / "run.h5",
            "back-to-back",
            [record(100, {"sensor": phasor(1, 0), "reference": phasor(1, 0)})],
            {"reference_calibration": reference} | (settings or {}),
            bench={"equipment": [item]},
        ).json
        return sensitivity(result["points"][0]), labcal.analyse(tmp_path / "run.h5")

    return run


PHASED = f"{CARD},phase (deg),U (deg)"
BOTH = [PHASED, "sensor,100,1,0.02,2,-1,0.02", "reference,100,0,0.02,2,0,0.02"]


@pytest.mark.parametrize(
    ("lines", "settings", "true", "u"),
    [
        (BOTH, {}, phasor(1 / 1.01, 1), 2**0.5 * 1e-4),
        (BOTH, {"channel_delay_s": 1 / 36000}, phasor(1 / 1.01, 1), 2**0.5 * 1e-4),
        ([*BOTH, "reference/sensor,100,-1,0.002,2,1,0.02"], {}, phasor(0.99, 1), 1e-5),
        (["frequency_hz,error (%),U (%),k", "100,1,0.02,2"], {}, 1, 2**0.5 * 1e-4),
        (BOTH[:2], {}, 1, 2e-4),
    ],
)
def test_two_inputs_of_one_digitiser(ratio, lines, settings, true, u):
    found, result = ratio(*lines, settings=settings)
    assert found == approx(true, rel=1e-7)
    assert row(result.points[0], "voltage measurement").u == approx(u)


@pytest.mark.parametrize(("gain", "true"), [(10, 10.1), (10.1, 10.1), (None, 1), (100, 100)])
def test_the_references_amplifier_counts_once(ratio, gain, true):
    lines = "range,frequency_hz,error (%),U (%),k", "10,100,1,0.02,2"
    settings = {"reference_gain": gain} if gain else {}
    assert ratio(*lines, role="reference_amplifier", settings=settings)[0] == approx(true, rel=1e-7)


def test_run_keeps_its_amplifiers_channel(lab):
    lab = lab("back-to-back").brief()
    lab.truth["chain"] = {"sensor": {"gain": 1.03}}
    amplifier = of_role(lab, "charge_amplifier")
    rows = "channel,frequency_hz,gain (mV/pC),U (%),k", "1,160,10.0,0.02,2", "2,160,10.3,0.02,2"
    amplifier.update(certificate_file=table(lab.folder, *rows), channel="2")
    lab.assert_covered(result := lab.run())
    amplifier["channel"] = "1"
    rewired = labcal.analyse(lab.out, {"bench": lab.files()[1]})
    assert rewired.points[0].magnitude == result.points[0].magnitude
    assert "keeps its own" in other_warnings(rewired)[0]
    own = {key: amplifier[key] for key in ("role", "name", "serial", "channel")}
    corrected = labcal.analyse(lab.out, {"certificate.equipment": [own]})
    assert corrected.points[0].magnitude / result.points[0].magnitude == approx(1.03)
