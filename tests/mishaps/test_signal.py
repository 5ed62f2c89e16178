"""Saturation, settling and hum, in every method that records a sine."""

import math

import numpy as np
import pytest
from pytest import approx

from support.closed_forms import SAMPLES_PER_CYCLE, record, rows
from support.lab import other_warnings
from support.mishaps import (
    DECODER,
    TURNING,
    assert_within_u,
    both_ways,
    codes,
    driven,
    errors,
    noisy,
    shaken,
    wave,
)  # fmt: skip


@pytest.fixture(params=["interferometry", "coil", "rotation"])
def spoilt(request, imported):
    """The point that a method gives if `spoil` acts on a sine of amplitude 1. The truth is 0.1."""

    def run(spoil):
        def scaled(volts):
            peak = np.abs(volts).max()
            return peak * spoil(volts / peak)

        if request.param == "rotation":
            return imported("rotation", both_ways(0.5, spoil=scaled), TURNING)["points"][0]
        make, settings = (driven, {}) if request.param == "coil" else (shaken, DECODER)
        records = [make(16, 0.1, scaled, seed) for seed in range(2)]
        return imported(request.param, records, settings)["points"][0]

    return run


def test_clean_signal_has_no_flag_and_no_further_row(spoilt):
    point = spoilt(lambda x: x)
    assert point["flags"] == []
    assert not {"nonlinearity", "steadiness", "interference"} & set(rows(point, "magnitude"))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: np.clip(x, -0.95, 0.95),
        lambda x: np.clip(x, -2, 0.93),
        lambda x: np.tanh(0.45 * x) / 0.45,
    ],
    ids=["hard", "one side", "soft"],
)
def test_saturation_is_named_and_budgeted(spoilt, spoil):
    point = spoilt(lambda x: noisy(spoil(x), 1e-4))
    assert codes(point) == ["saturation"]
    assert_within_u(point, 0.1)


def test_slight_compression_is_budgeted_without_a_flag(spoilt):
    """x - e x^3 loses 3 e / 4 of its fundamental, and has a third harmonic of e / 4."""
    point = spoilt(lambda x: x - 0.002 * x**3)
    assert point["flags"] == []
    assert point["distortion_rel"] == approx(0.0005, rel=0.02)
    assert errors(point, 0.1)[0] == approx(-0.0015, rel=0.02)
    assert_within_u(point, 0.1)


@pytest.mark.parametrize("time_constants", [1, 3, 10])
def test_settling_gain(spoilt, time_constants):
    point = spoilt(lambda x: x * (1 - 0.05 * np.exp(-np.linspace(0, time_constants, len(x)))))
    assert "unsteady" in codes(point) or time_constants == 10
    assert_within_u(point, 0.1)


@pytest.mark.parametrize("resonance_hz", [1e6, 1000, 520])
def test_shakers_own_distortion_is_not_the_sensors(imported, resonance_hz):
    """Not even where an undeclared resonance raises the third harmonic sevenfold."""
    z, harmonics = wave(), {1: 1, 2: 0.02j, 3: -0.01}

    def response(hz):
        return 0.1 / (1 - (hz / resonance_hz) ** 2 + 0.02j * hz / resonance_hz)

    channels = {
        "sensor": noisy(sum(a * response(160 * n) * z**n for n, a in harmonics.items())),
        "velocity": sum(a * z**n / (320j * math.pi * n) for n, a in harmonics.items()).real,
    }
    (point,) = imported("interferometry", [record(160, channels)], DECODER)["points"]
    assert point["flags"] == []
    assert "nonlinearity" not in rows(point, "magnitude")


def hum(hz, rate_hz, count, seed):
    return 1e-3 * np.cos(2 * np.pi * hz * np.arange(count) / rate_hz + seed)


def with_hum(hz, seed=0):
    return shaken(hz, 0.1, lambda v: v + hum(49.99, hz * SAMPLES_PER_CYCLE, len(v), seed), seed)


def test_hum_is_budgeted_from_a_record_with_the_drive_off(imported):
    quiet = noisy(hum(49.99, 50 * SAMPLES_PER_CYCLE, len(wave()), 2))
    records = [record(50, {"sensor": quiet}, drive_off=True), with_hum(50)]
    (point,) = imported("interferometry", records, DECODER)["points"]
    assert rows(point, "magnitude")["interference"] == approx(0.01 / math.sqrt(2), rel=0.02)
    assert_within_u(point, 0.1)


def test_hum_is_budgeted_from_records_at_other_frequencies(imported):
    result = imported("interferometry", [with_hum(hz) for hz in (20, 31.5, 50, 80)], DECODER)
    raised = ["interference" in rows(point, "magnitude") for point in result["points"]]
    assert raised == [False, False, True, False]
    assert_within_u(result["points"][2], 0.1)


@pytest.mark.parametrize(("mains_hz", "count"), [(50, 1), (60, 0)])
def test_point_on_the_mains_with_no_evidence_is_warned_of(imported, mains_hz, count):
    result = imported("interferometry", [with_hum(50)], DECODER, bench={"mains_hz": mains_hz})
    assert sum("lies on the mains" in text for text in result["warnings"]) == count


def planned_warnings(cli, lab):
    recipe, bench = lab.files()
    return cli("check", recipe, "--bench", bench, "--json").json["warnings"]


def test_bench_takes_a_record_with_the_drive_off(cli, lab):
    lab = lab("back-to-back").shake({40: 5, 50: 5}, records=3)
    lab.truth["sensor"]["sensor"]["hum_v"] = 5e-4
    lab.truth["room"], lab.bench["mains_hz"] = {"mains_hz": 49.98}, 50
    (warning,) = planned_warnings(cli, lab)
    assert "50 Hz lies on the mains" in warning
    result = lab.run()
    lab.assert_covered(result)
    assert result.points[0].U_magnitude_rel < 0.005 < result.points[1].U_magnitude_rel
    assert "row 'interference'" in other_warnings(result)[-1]


def test_plan_warns_of_an_alias(cli, lab):
    """At 0.03 Hz, 2000 samples a turn are 60 a second."""
    lab = lab().short(frequencies_hz=[0.03, 0.04], samples_per_turn=2000)
    lab.bench["mains_hz"] = 60
    (warning,) = planned_warnings(cli, lab)
    assert "0.03 Hz lies on an alias of the mains" in warning


@pytest.mark.parametrize("guide_per_m", [0, 1 / 2000])
def test_high_pass_is_not_taken_for_a_guide(imported, guide_per_m):
    def response(hz):
        return 0.1j * hz / (0.05 + 1j * hz)

    frequencies = (0.2, 0.315, 0.5, 1, 2)
    tilts = [1 - 9.80665 * guide_per_m / (2 * math.pi * hz) ** 2 for hz in frequencies]
    records = [shaken(hz, response(hz) * t) for hz, t in zip(frequencies, tilts, strict=True)]
    fitted = imported("interferometry", records, DECODER | {"fit_guide_curvature": True})
    assert errors(fitted["points"][0], response(0.2))[0] == approx(0, abs=1e-4)
    assert "high-pass filter of about 0.05 Hz" in other_warnings(fitted)[0]
    if not guide_per_m:
        assert other_warnings(imported("interferometry", records, DECODER)) == []


def distorted(hz, response, third, spoil=lambda volts: volts):
    """A shaker with a third harmonic, and no second one to tell the response by."""
    z = wave()
    felt = (response(hz) * z + third * response(3 * hz) * z**3).real
    velocity = ((z + third / 3 * z**3) / (2j * math.pi * hz)).real
    return record(hz, {"sensor": noisy(spoil(felt)), "velocity": velocity})


@pytest.mark.parametrize("third", [0.02, -0.02, 0.05j])
def test_saturation_on_a_shaker_that_distorts(imported, third):
    records = [distorted(40, lambda _: 0.1, third, lambda volts: np.tanh(3 * volts) / 3)]
    (point,) = imported("interferometry", records, DECODER)["points"]
    assert codes(point) == ["saturation"]
    assert_within_u(point, 0.1)


@pytest.mark.parametrize("third", [0.01, -0.01, 0.01j])
@pytest.mark.parametrize(
    ("frequencies", "resonance_hz", "damping"),
    [
        ((1000, 2000, 4000, 5000), 13e3, 0.02),
        ((100, 315, 630, 1000), 2e3, 0.03),
        ((1000,), 300, 0.7),
    ],
)
def test_sweep_shows_an_undeclared_resonance(imported, third, frequencies, resonance_hz, damping):
    def response(hz):
        return 0.1 / (1 - (hz / resonance_hz) ** 2 + 2j * damping * hz / resonance_hz)

    records = [distorted(hz, response, third) for hz in frequencies]
    for point in imported("interferometry", records, DECODER)["points"]:
        assert "nonlinearity" not in rows(point, "magnitude")


def test_hum_at_three_times_the_frequency_is_no_harmonic(imported):
    def tone(count):
        return hum(60, 20 * SAMPLES_PER_CYCLE, count, 3)

    off = record(
        20, {"sensor": noisy(tone(len(wave()))), "velocity": 0 * wave().real}, drive_off=True
    )
    records = [shaken(20, 0.1, lambda volts: volts + tone(len(volts))), off]
    (point,) = imported("interferometry", records, DECODER)["points"]
    assert "nonlinearity" not in rows(point, "magnitude")
