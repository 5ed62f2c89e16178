"""Each term of the interferometer's measurement equation and budget, against its closed form."""

import cmath
import math
from statistics import stdev

import numpy as np
import pytest
from pytest import approx
from scipy.stats import t as student

from support.closed_forms import import_records, phasor, record, rows, sensitivity, sine

HZ, WAVELENGTH_M, TRUE = 50, 633e-9, phasor(0.1, -12)
OMEGA, DISPLACEMENT = 2 * math.pi * HZ, phasor(1e-6, 25)
VELOCITY, OUTPUT = 1j * OMEGA * DISPLACEMENT, -(OMEGA**2) * DISPLACEMENT * TRUE


@pytest.fixture
def measure(cli, tmp_path):
    def run(records, sensor=None, **settings):
        records = records if isinstance(records, list) else [record(HZ, records)]
        out = tmp_path / "run.h5"
        (point,) = import_records(cli, out, "interferometry", records, settings, sensor).json[
            "points"
        ]
        return point

    return run


def fringes(wavelength_m=WAVELENGTH_M, passes=1):
    """Each pass to the mirror and back lengthens the path by twice the displacement."""
    phase = 2 * np.pi * (2 * passes * sine(DISPLACEMENT)) / wavelength_m
    return {"sensor": OUTPUT, "i": np.cos(phase), "q": np.sin(phase)}


@pytest.mark.parametrize("passes", [1, 2, 3])
def test_passes(measure, passes):
    point = measure(fringes(passes=passes), wavelength_air_m=WAVELENGTH_M, passes=passes)
    assert sensitivity(point) == approx(TRUE, rel=1e-6)


def test_wavelength_is_shorter_in_air(measure):
    """Dry air at 20 degrees Celsius and 101 325 Pa has an index of 1.000 271 8 at 633 nm."""
    air = {"air_temperature_c": 20, "air_humidity_percent": 0}
    point = measure(fringes(WAVELENGTH_M / 1.0002718), wavelength_vacuum_m=WAVELENGTH_M, **air)
    assert sensitivity(point) == approx(TRUE, rel=1e-6)


def test_reversed_interferometer(measure):
    point = measure(fringes(passes=-1), wavelength_air_m=WAVELENGTH_M, reference_reversed=True)
    assert sensitivity(point) == approx(TRUE, rel=1e-6)


@pytest.mark.parametrize(
    ("measures", "motion"), [("velocity", VELOCITY), ("displacement", DISPLACEMENT)]
)
def test_sensor_of_another_motion(measure, measures, motion):
    point = measure({"sensor": 1e4 * TRUE * motion, "velocity": VELOCITY}, {"measures": measures})
    assert sensitivity(point) == approx(1e4 * TRUE, rel=1e-8)


def test_decoder_scale_and_both_delays(measure):
    channels = {
        "sensor": OUTPUT * cmath.exp(-1j * OMEGA * 1e-4),
        "velocity": VELOCITY / 0.005 * cmath.exp(-1j * OMEGA * 3e-4),
    }
    point = measure(
        channels,
        decoder_per_volt=0.005,
        decoder_u_rel=2e-3,
        decoder_delay_s=3e-4,
        decoder_delay_u_s=4e-6,
        channel_delay_s=1e-4,
        channel_delay_u_s=3e-6,
    )
    assert sensitivity(point) == approx(TRUE, rel=1e-8)
    assert rows(point, "phase")["channel delay"] == approx(360 * HZ * 5e-6)
    assert rows(point, "magnitude")["decoder calibration"] == approx(2e-3)


def test_conditioner_gain_and_filters(measure):
    low, high = 1j * HZ / 200, 1j * HZ / 5
    response = 10 * high / (1 + high) / (1 + math.sqrt(2) * low + low**2)
    band = {"gain": 10, "gain_u_rel": 3e-4, "low_pass_hz": 200, "high_pass_hz": 5}
    point = measure({"sensor": OUTPUT * response, "velocity": VELOCITY}, conditioner=[band])
    assert sensitivity(point) == approx(TRUE, rel=1e-8)
    assert rows(point, "magnitude")["conditioner gain"] == approx(3e-4)


@pytest.mark.parametrize(
    ("role", "motion", "power"), [("velocity", VELOCITY, 1), ("displacement", DISPLACEMENT, 2)]
)
def test_rows_of_frequency_guide_and_a_single_spot(measure, role, motion, power):
    point = measure(
        {"sensor": OUTPUT, role: motion}, frequency_u_rel=3e-5, guide_curvature_u_per_m=0.01
    )
    magnitude, phase = rows(point, "magnitude"), rows(point, "phase")
    assert magnitude["frequency"] == approx(power * 3e-5)
    assert magnitude["guide curvature"] == approx(9.80665 * 0.01 / OMEGA**2)
    assert magnitude["transverse and rocking motion"] == approx(math.hypot(1e-4, 2e-4))
    assert phase["transverse and rocking motion"] == approx(math.hypot(0.005, 0.01))


@pytest.mark.parametrize("between_series", [False, True])
def test_repeatability_is_the_standard_error_and_sets_k(measure, between_series):
    gains, shifts_deg = [0.997, 1.001, 1.002], [0.5, -0.1, -0.4]
    records = [
        record(
            HZ,
            {"sensor": OUTPUT * phasor(gain, shift), "velocity": VELOCITY},
            series=number if between_series else 1,
        )
        for number, (gain, shift) in enumerate(zip(gains, shifts_deg, strict=True), 1)
    ]
    point = measure(records)
    assert rows(point, "magnitude")["repeatability"] == approx(stdev(gains) / 3**0.5, rel=0.01)
    assert rows(point, "phase")["repeatability"] == approx(stdev(shifts_deg) / 3**0.5, rel=0.01)
    assert point["k_phase"] == approx(4.30, rel=0.01)  # Student's t for two degrees of freedom
    share = (rows(point, "magnitude")["repeatability"] / point["budget"]["magnitude"]["u"]) ** 2
    assert point["k"] == approx(student.ppf(0.975, 2 / share**2), rel=0.01)


def test_stated_coverage_factor_is_used(measure):
    point = measure({"sensor": OUTPUT, "velocity": VELOCITY}, coverage_factor=3)
    assert point["k"] == 3
    assert point["U_magnitude_rel"] == approx(3 * math.hypot(*rows(point, "magnitude").values()))
    assert point["U_phase_deg"] == approx(3 * math.hypot(*rows(point, "phase").values()))
