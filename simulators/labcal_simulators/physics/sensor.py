"""An accelerometer: a damped mass on a spring, and imperfect electronics."""

import math
from typing import Any

import numpy as np

from labcal.plugin import Settings, setting
from labcal_simulators.physics.linear import System, oscillator_poles
from labcal_simulators.physics.world import Array, Wander, World


class SensorTruth(Settings):
    sensitivity: float = setting("At zero frequency, in V/(m/s^2).", unit="V/(m/s^2)")
    charge_gain_v_per_c: float | None = setting(
        "Of the charge amplifier included in that.", None, unit="V/C"
    )
    resonance_hz: float = setting("Natural frequency.", 1000, gt=0, unit="Hz")
    damping_ratio: float = setting("Part of critical damping.", 0.7, gt=0)
    delay_s: float = setting("Delay in its electronics.", 0, unit="s")
    high_pass_hz: float | None = setting(
        "Corner of its AC coupling, which is part of its true response.", None, gt=0, unit="Hz"
    )
    ageing_rel_per_year: float = setting("Change of its true sensitivity.", 0, unit="1/year")
    years: float = setting("Its age.", 0, ge=0, unit="year")
    temperature_rel_per_k: float = setting(
        "Change of its output with the room's temperature, from 23 °C.", 0, unit="1/K"
    )
    offset_v: float = setting("Output at no acceleration.", 0, unit="V")
    noise_v: float = setting("White noise of each sample, rms.", 0, ge=0, unit="V")
    drift_v: float = setting("Random walk of the offset after one second, rms.", 0, ge=0, unit="V")
    gain_wander_rel: float = setting(
        "Slow random change of the sensitivity, rms.", 0, ge=0, unit="1"
    )
    hum_v: float = setting("Amplitude of mains hum.", 0, unit="V")
    nonlinearity_rel: float = setting(
        "Quadratic term at 1 g, as a part of the linear one.", 0, unit="1"
    )
    axis_angle_deg: float = setting(
        "Angle of the sensitive axis about the axis of rotation.", 0, unit="deg"
    )
    misalignment_deg: float = setting(
        "Angle of the sensitive axis out of the plane of rotation.", 0, unit="deg"
    )
    direction_gain_rel: float = setting(
        "Gain added turning forward, and taken off turning back.", 0, unit="1"
    )
    direction_phase_deg: float = setting("The same, for phase.", 0, unit="deg")
    softening: float = setting("0 to 1: how far rotation lowers its resonance.", 0, ge=0, le=1)
    radial_offset_m: float = setting(
        "On a rate table: its mass's distance from the axis of rotation, along the sensitive axis.",
        0,
        unit="m",
    )
    tangential_offset_m: float = setting(
        "The same, across it. Positive if the sensitive axis points forward.", 0, unit="m"
    )
    transverse_rel: float = setting(
        "On a shaker: its sensitivity to the cross motion, over that along its axis.", 0, unit="1"
    )
    relative_motion_rel: tuple[float, float] = setting(
        "Excess motion of the surface under it, in phase and in quadrature.", (0, 0), unit="1"
    )
    cable_stiffness_per_s2: float = setting(
        "Apparent acceleration from its cable's pull, over the displacement.", 0, unit="1/s^2"
    )
    cable_damping_per_s: float = setting("The same, over the velocity.", 0, unit="1/s")


class Sensor:
    def __init__(self, name: str, truth: SensorTruth, world: World) -> None:
        self.truth, self._world = truth, world
        poles = oscillator_poles(truth.resonance_hz, truth.damping_ratio)
        self.mass = System.low_pass(poles)
        if truth.high_pass_hz:
            coupling = -2 * math.pi * truth.high_pass_hz
            self.mass = System(poles[0] * poles[1], [*poles, coupling], zeros=1)
        self._aged = truth.sensitivity * (1 + truth.ageing_rel_per_year * truth.years)
        self._gain = Wander(world.rng(f"{name} gain"), 20)
        self._offset = Wander(world.rng(f"{name} offset"), 0.05, walks=True)

    def follows(self, omega: Any, spin: Any = 0.0) -> Any:
        """How the mass follows exp(j omega t), while the sensor spins at `spin` rad/s."""
        truth = self.truth
        natural = 2 * np.pi * truth.resonance_hz
        stiffness = natural**2 - truth.softening * spin**2
        response = natural**2 / (stiffness + 2j * truth.damping_ratio * natural * omega - omega**2)
        return response * np.exp(-1j * omega * truth.delay_s)

    def sensitivity(self, frequency_hz: float) -> complex:
        response = complex(self._aged * self.follows(2 * np.pi * frequency_hz))
        if corner_hz := self.truth.high_pass_hz:
            response *= 1j * frequency_hz / (corner_hz + 1j * frequency_hz)
        return response

    def output(self, felt_m_s2: Array, times_s: Array) -> Array:
        truth = self.truth
        volts: Array = (
            self._aged * self._world.thermal_factor(truth.temperature_rel_per_k) * felt_m_s2
        )
        if truth.nonlinearity_rel:
            volts = volts * (1 + truth.nonlinearity_rel / 9.81 * felt_m_s2)
        if truth.gain_wander_rel:
            volts = volts * (1 + truth.gain_wander_rel * self._gain.at(times_s))
        if truth.drift_v:
            volts = volts + truth.drift_v * self._offset.at(times_s)
        if truth.hum_v:
            volts = volts + truth.hum_v * self._world.hum(times_s)
        return volts + truth.offset_v
