"""The simulated physics against differential equations and closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from labcal_simulators.physics.linear import System, Waves, oscillator_poles
from labcal_simulators.physics.sampling import integrate
from labcal_simulators.physics.sensor import Sensor, SensorTruth
from labcal_simulators.physics.table import Table, TableTruth
from labcal_simulators.physics.world import RoomTruth, Signal, Sine, World


@pytest.mark.parametrize("rate_deg_s", [540, -540])
def test_rotating_sensor_obeys_its_equation_of_motion(rate_deg_s):
    world = World(0, RoomTruth(gravity_m_s2=9.8))
    truth = SensorTruth(sensitivity=1, resonance_hz=6, damping_ratio=0.5, softening=1)
    table = Table(TableTruth(address="x"), {"x": Sensor("x", truth, world)}, world)
    table.tilt.move(-10, 60, 100, 100)
    table.rotation.ramp(-10, rate_deg_s, 1000)
    natural, spin = 2 * np.pi * 6, np.radians(rate_deg_s)

    def motion(t, state):
        gravity = 9.8 * np.sin(np.radians(60)) * np.cos(np.radians(table.rotation.at(t)[0]))
        return state[1], natural**2 * (gravity - state[0]) + spin**2 * state[0] - natural * state[1]

    times = np.linspace(2, 3, 50)
    solved = solve_ivp(motion, (0, 3), (0, 0), t_eval=times, rtol=1e-10, atol=1e-10).y[0]
    assert world.signal("x").volts(times) == pytest.approx(solved, abs=1e-6)


@pytest.mark.parametrize(
    ("hz", "aperture_s"), [(40, 1e-3), (1000, 1e-4), (20e3, 1.4e-6), (1, 1e-4)]
)
def test_aperture_and_input_pole(hz, aperture_s):
    times = np.linspace(0, 1 / hz, 7)
    read = integrate(Signal(lambda t: np.cos(2 * np.pi * hz * t), hz), times, aperture_s, 120e3)
    gain = np.sinc(hz * aperture_s) * np.exp(1j * np.pi * hz * aperture_s) / (1 + 1j * hz / 120e3)
    assert read == pytest.approx((gain * np.exp(2j * np.pi * hz * times)).real, abs=1e-7)


def test_ringing_after_a_change_of_drive():
    natural, system = 2 * np.pi * 2, System.low_pass(oscillator_poles(2, 0.1))
    first, second = Sine(3, 1j, 0), Sine(1.3, 2 - 1j, 0.7)
    system.follow(Waves.of(first))
    output = system.follow(Waves.of(second))

    def motion(t, state):
        force = (first if t < 0.7 else second).at(t).real
        return state[1], natural**2 * (force - state[0]) - 0.2 * natural * state[1]

    times = np.linspace(0.8, 3, 2000)
    solved = solve_ivp(motion, (0, 3), (0, 0), t_eval=times, rtol=1e-11, atol=1e-11).y[0]
    assert output.at(times) == pytest.approx(solved, abs=1e-7)
