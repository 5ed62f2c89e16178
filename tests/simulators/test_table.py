"""The rate table's imperfections, against closed forms and differential equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import j0, j1

from labcal.plugin import Prompt
from labcal_simulators.bench import SimulatedBench
from labcal_simulators.physics.sensor import Sensor, SensorTruth
from labcal_simulators.physics.table import Table, TableTruth
from labcal_simulators.physics.world import RoomTruth, World

G = 9.8
TURN_S = 100 + np.arange(36000) / 36000 * 2  # at 180 deg/s
both_ways = pytest.mark.parametrize("sense", [1, -1])


def turning(sense, tilt_deg=90, sensor=(), **keys):
    world = World(0, RoomTruth(gravity_m_s2=G))
    own = Sensor("x", SensorTruth(sensitivity=1, resonance_hz=1e9, **dict(sensor)), world)
    table = Table(TableTruth(address="x", **keys), {"x": own}, world)
    table.tilt.move(0, tilt_deg, 100, 100)
    table.rotation.ramp(0, 180 * sense, 60)
    return world, table, np.radians(table.rotation.motion(TURN_S)[0])


@both_ways
@pytest.mark.parametrize("key", ["unbalance_deg", "unbalance_odd_deg"])
def test_unbalance_shows_in_sensor_rate_error_and_event(sense, key):
    world, _, demanded = turning(sense, **{key: 2}, unbalance_angle_deg=30)
    size = np.radians(2) * (sense if key == "unbalance_odd_deg" else 1)
    actual = demanded + size * np.cos(demanded - np.radians(30))
    volts = world.signal("x").volts(TURN_S)
    assert volts == pytest.approx(G * np.cos(actual), abs=1e-6)
    assert volts.mean() == pytest.approx(-G * j1(size) * np.sin(np.radians(30)), rel=1e-5)
    assert abs(2 * np.mean(volts * np.exp(-1j * demanded))) == pytest.approx(G * j0(size), 2e-4)
    excess = np.degrees(np.gradient(actual, TURN_S, edge_order=2)) - 180 * sense
    assert world.signal("rate_error").volts(TURN_S) == pytest.approx(10 * excess, abs=1e-3)
    high = (np.degrees(actual) - 37.2) % 360 < 20
    assert np.sum((world.signal("event").volts(TURN_S) > 2) != high) <= 1


@both_ways
def test_a_sensor_off_the_axis_feels_the_acceleration_of_its_place(sense):
    offsets = {"radial_offset_m": 0.05, "tangential_offset_m": 0.03}
    world, _, demanded = turning(sense, 0, offsets, unbalance_deg=2)
    axis = np.exp(1j * (demanded + np.radians(2) * np.cos(demanded)))[::20]
    place = (0.05 - 0.03j) * axis
    acceleration = np.diff(place, 2) / (20 * 2 / 36000) ** 2
    expected = (acceleration / axis[1:-1]).real
    assert world.signal("x").volts(TURN_S[::20][1:-1]) == pytest.approx(expected, abs=1e-5)


@both_ways
def test_ac_coupling_leads_both_ways(sense):
    world, _, angle = turning(sense, sensor={"high_pass_hz": 0.1})
    expected = G * (0.5j / (0.1 + 0.5j) * np.exp(1j * sense * angle)).real
    assert world.signal("x").volts(TURN_S) == pytest.approx(expected, abs=1e-5)


def test_ac_coupling_remembers_a_stop():
    world, table, _ = turning(1, sensor={"high_pass_hz": 0.1})
    held = G * (0.1 / (0.1 + 0.5j) * np.exp(1j * np.radians(table.rotation.at(100)[0]))).real
    table.rotation.ramp(100, 0, 60)
    times = np.linspace(104, 106, 5)

    def gravity(t):
        return G * np.cos(np.radians(table.rotation.at(t)[0]))

    solved = solve_ivp(
        lambda t, y: 0.2 * np.pi * (gravity(t) - y), (100, 106), [held], t_eval=times, rtol=1e-10
    )
    assert world.signal("x").volts(times) == pytest.approx(gravity(106) - solved.y[0], abs=1e-4)


@both_ways
@pytest.mark.parametrize("keys", [{}, {"event_pulse_s": 0.1}])
def test_event_with_slow_edges_or_active_low(sense, keys):
    sharp, slow, low = (
        turning(sense, **keys, **more)[0].signal("event").volts(TURN_S)
        for more in ({}, {"event_edge_s": 0.3}, {"event_active_low": True})
    )
    assert low == pytest.approx(4.2 - sharp)
    filtered = np.fft.rfft(sharp)[:4] / (1 + 0.3j * np.pi * np.arange(4))
    assert np.fft.rfft(slow)[:4] == pytest.approx(filtered, rel=1e-3)


def test_pickup_stays_with_a_dummy_load():
    table = {"address": "GPIB0::1::INSTR", "pickup_v": 1e-3, "pickup_angle_deg": 40}
    bench = SimulatedBench({"rate_table": table, "sensor": {"x": {"sensitivity": 1}}}, "bench")
    bench.close()
    bench.table.tilt.move(0, 90, 100, 100)
    bench.table.rotation.ramp(0, 180, 60)
    pickup = 1e-3 * np.cos(np.radians(bench.table.rotation.motion(TURN_S)[0] - 40))
    bench.operate(Prompt("", "wiring", "dummy"))
    assert bench.world.signal("x").volts(TURN_S) == pytest.approx(pickup)
    bench.operate(Prompt("", "wiring", "signals"))
    assert np.ptp(bench.world.signal("x").volts(TURN_S) - pickup) == pytest.approx(2 * 9.80101)
