"""The influences behind the budgets' rows, against closed forms."""

import json

import numpy as np
import pytest

from labcal.plugin import Prompt
from labcal_simulators.bench import SimulatedBench
from labcal_simulators.physics.optics import OpticsTruth, detect, wavelength_m
from labcal_simulators.physics.world import RoomTruth, World

HZ = 10
S = 2j * np.pi * HZ
CYCLE_S = 200 + np.arange(500) / 500 / HZ
WARM = {"temperature_c": 28, "temperature_swing_c": 0}


def started(**truth):
    bench = SimulatedBench(truth, "bench.toml")
    bench.close()
    bench.world.set_drive(HZ, 1e-3)
    return bench


def phasor(bench, cable):
    return 2 * np.mean(bench.world.signal(cable).volts(CYCLE_S) * np.exp(-S * CYCLE_S))


def shaking(sensor=(), shaker=(), vibrometer=()):
    return started(
        room=WARM,
        sensor={"sensor": {"sensitivity": 1, **dict(sensor)}},
        shaker=dict(shaker),
        vibrometer={"address": "COM5", **dict(vibrometer)},
    )


@pytest.mark.parametrize(
    ("sensor", "shaker", "factor", "is_true"),
    [
        ({"high_pass_hz": 2}, {}, 10j / (2 + 10j), True),
        ({"ageing_rel_per_year": 0.01, "years": 3}, {}, 1.03, True),
        ({"temperature_rel_per_k": 1e-3}, {}, 1.005, False),
        ({"relative_motion_rel": (0.01, 0.02)}, {}, 1.01 + 0.02j, False),
        ({"cable_stiffness_per_s2": 4, "cable_damping_per_s": 1}, {}, 1 + 4 / S**2 + 1 / S, False),
        (
            {"transverse_rel": 0.03},
            {"cross_motion_rel": 0.1, "cross_motion_phase_deg": 90},
            1 + 0.003j,
            False,
        ),
        ({}, {"first_mounting_rel": 0.01}, 1.01, False),
    ],
)
def test_on_a_sensor(sensor, shaker, factor, is_true):
    plain, bench = shaking(), shaking(sensor, shaker)
    assert phasor(bench, "sensor") / phasor(plain, "sensor") == pytest.approx(factor)
    true, before = (each.truth("V/(m/s^2)", "sensor", HZ) for each in (bench, plain))
    assert true / before == pytest.approx(factor if is_true else 1)


def test_what_the_laser_sees():
    rocking = {"rocking_rel": 0.01, "rocking_phase_deg": 90, "rocking_angle_deg": 60}
    shaker = rocking | {"spot_error_rel": 0.1, "optics": {"motion_rel": (0.002, 0.001)}}
    bench, plain = shaking({}, shaker, {"delay_error_s": 1e-4}), phasor(shaking(), "velocity")
    for spot, lever in (("1/2", 0.6), ("2/2", -0.5)):
        bench.operate(Prompt("", "spot", spot))
        seen = 0.998 - 0.001j + 0.01j * lever
        assert phasor(bench, "velocity") / plain == pytest.approx(seen * np.exp(-1e-4 * S))
        i, q = (bench.world.signal(cable).volts(CYCLE_S) for cable in "iq")
        path_m = np.unwrap(np.arctan2(q, i)) * 632.8208e-9 / (4 * np.pi)
        expected = seen * plain * 1e-3 * np.exp(23.9e-6 * S) / S
        assert 2 * np.mean(path_m * np.exp(-S * CYCLE_S)) == pytest.approx(expected, rel=1e-6)


def test_conditioner_corner():
    bench = shaking({}, {"conditioner_corner_error_rel": 0.25})
    panel = {"gain": 1, "low_pass_hz": 16, "low_pass_order": 1, "high_pass_hz": None}
    bench.operate(Prompt("", "conditioner", json.dumps(panel)))
    assert phasor(bench, "sensor") / phasor(shaking(), "sensor") == pytest.approx(1 / (1 + 0.5j))


def test_air_index():
    """The usual rule for red light: 2.714e-4, with -0.96e-6 a kelvin and 2.68e-9 a pascal."""

    def index(**room):
        world = World(0, RoomTruth(**{"temperature_c": 20, "humidity_percent": 50} | room))
        return 633e-9 / wavelength_m(OpticsTruth(wavelength_vacuum_m=633e-9), world)

    assert index() == pytest.approx(1.0002714, abs=5e-8)
    assert index(temperature_c=21) - index() == pytest.approx(-0.96e-6, rel=0.02)
    assert index(pressure_pa=102325) - index() == pytest.approx(2.68e-6, rel=0.01)


def test_periodic_error():
    turns, optics = np.linspace(0, 1, 50), OpticsTruth(periodic_error_rad=0.01)
    i, q = (detect(optics, 2, each, turns - 0.37, turns, 1, turns) for each in "iq")
    error = np.angle((i + 1j * q) * np.exp(-2j * np.pi * turns))
    assert error == pytest.approx(0.01 * np.cos(6 * np.pi * turns), abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "factor"),
    [
        ({"coil_ageing_rel_per_year": -0.002, "years": 5}, 0.99),
        ({"coil_temperature_rel_per_k": 1e-3}, 1.005),
        ({"high_pass_hz": 2}, 10j / (2 + 10j)),
        ({"mutual_h": 0.01}, 1 + 0.01 * (S**2 + 2 * np.pi * S + 4 * np.pi**2) / (200 * 40)),
    ],
)
def test_on_a_seismometer(keys, factor):
    own = {"sensitivity": 200, "resonance_hz": 1, "damping_ratio": 0.5}
    own |= {"coil_m_s2_per_a": 40, "coil_ohm": 300, "coil_h": 0.1}
    plain, bench = started(seismometer=own), started(seismometer=own | keys, room=WARM)
    assert phasor(bench, "sensor") / phasor(plain, "sensor") == pytest.approx(factor)


def spinning(counter=(), **disc):
    bench = started(disc=disc, counter={"address": "GPIB0::3::INSTR", **dict(counter)})
    bench.disc.spin(1234.56)
    bench.time.skip(10)
    return bench


def counted_hz(bench):
    counter = bench.devices["GPIB0::3::INSTR"]
    counter.execute("INP:LEV 1;:READ?")
    return float(counter.outputs.pop().data)


@pytest.mark.parametrize(("step_rpm", "shown"), [(0.1, "1234.6"), (0.25, "1234.50"), (10, "1230")])
def test_coarse_display(step_rpm, shown):
    assert spinning(tachometer_digit_rpm=step_rpm).disc.display() == shown


def test_one_reading_is_mistyped():
    bench = spinning(mistyped_reading=2, mistyped_digit=5, mistyped_by=7)
    typed = [bench.operate(Prompt("", "reading", "")) for _ in range(3)]
    assert typed == ["1234.56", "1234.26", "1234.56"]


def test_the_counter_gives_the_mean_of_a_drifting_speed():
    bench = spinning(drift_rel_per_s=1e-5)
    before, counted, after = bench.disc.rpm(), counted_hz(bench), bench.disc.rpm()
    assert before == pytest.approx(1234.56 * 1.0001, rel=1e-9)
    assert 60 * counted == pytest.approx((before + after) / 2, rel=1e-9)


def test_counter_jitter():
    bench = spinning({"jitter_s": 1e-6})
    readings = [counted_hz(bench) for _ in range(400)]
    assert np.std(readings) / np.mean(readings) == pytest.approx(2**0.5 * 1e-6 / 0.1, rel=0.12)
