"""A seismometer on restless ground, whose calibration coil the generator drives."""

import math
from typing import Literal

import numpy as np

from labcal.plugin import Settings, setting
from labcal_simulators.physics.linear import System, Waves, oscillator_poles
from labcal_simulators.physics.world import Signal, Sine, World

_SOURCE_OHM = 50
_GROUND_LINES = 500


class SeismometerTruth(Settings):
    measures: Literal["displacement", "velocity", "acceleration"] = setting(
        "What it is flat in.", "velocity"
    )
    sensitivity: float = setting("In its flat band when new, in SI units.", gt=0)
    resonance_hz: float = setting("Natural frequency.", gt=0, unit="Hz")
    damping_ratio: float = setting("Part of critical damping.", gt=0)
    coil_m_s2_per_a: float = setting("The coil's force over the mass.", unit="(m/s^2)/A")
    coil_ohm: float = setting("The coil's resistance.", gt=0, unit="ohm")
    coil_h: float = setting("The coil's inductance.", gt=0, unit="H")
    ground_m_s: float = setting("Ground velocity from 0.05 Hz to 150 Hz, rms.", 0, ge=0, unit="m/s")
    noise_v: float = setting("White noise of each sample, rms.", 0, ge=0, unit="V")
    ageing_rel_per_year: float = setting("Change of its sensitivity.", 0, unit="1/year")
    coil_ageing_rel_per_year: float = setting("Change of the coil's force.", 0, unit="1/year")
    coil_temperature_rel_per_k: float = setting(
        "Change of that force with the room's temperature, from 23 °C.", 0, unit="1/K"
    )
    mutual_h: float = setting("Mutual inductance of the coil and the output.", 0, unit="H")
    high_pass_hz: float | None = setting(
        "Corner of its AC coupling, which is part of its true response.", None, gt=0, unit="Hz"
    )
    years: float = setting("Its age.", 0, ge=0, unit="year")


class Seismometer:
    def __init__(self, truth: SeismometerTruth, world: World) -> None:
        self.truth, self._world, self.largest_drive_v = truth, world, 0.0
        self._force = truth.coil_m_s2_per_a * (1 + truth.coil_ageing_rel_per_year * truth.years)
        poles = oscillator_poles(truth.resonance_hz, truth.damping_ratio)
        gain = truth.sensitivity * (1 + truth.ageing_rel_per_year * truth.years)
        gain *= (2 * math.pi * truth.resonance_hz) ** 2 if truth.measures == "acceleration" else 1
        zeros = int(truth.measures == "velocity")
        if truth.high_pass_hz:
            poles, zeros = [*poles, -2 * math.pi * truth.high_pass_hz], zeros + 1
        self._mass = System(gain, poles, zeros)  # V/(m/s^2)
        self._coil = System(1 / truth.coil_h, [-(truth.coil_ohm + _SOURCE_OHM) / truth.coil_h])
        # Many faint lines at random stand in for noise with equal power in each octave.
        rng = world.rng("ground")
        rates = 2j * np.pi * np.exp(rng.uniform(math.log(0.05), math.log(150), _GROUND_LINES))
        speeds = (
            rng.standard_normal(2 * _GROUND_LINES).view(complex)
            * truth.ground_m_s
            / _GROUND_LINES**0.5
        )
        ground = Waves(speeds * rates * self._mass.response(rates), rates)
        self._follow(world.drive)
        world.driven.append(self._follow)
        world.cables["drive"] = lambda: Signal(self._terminals.at, world.drive.frequency_hz)
        world.cables["sensor"] = lambda: Signal(
            lambda t: self._output.at(t) + ground.at(t), world.drive.frequency_hz, truth.noise_v
        )

    def _follow(self, drive: Sine) -> None:
        current = self._coil.follow(Waves.of(drive))
        self._terminals = current.times(self.truth.coil_ohm + current.rates * self.truth.coil_h)
        force = self._force * self._world.thermal_factor(self.truth.coil_temperature_rel_per_k)
        self._output = self._mass.follow(current.times(force))
        if self.truth.mutual_h:
            induced = current.times(self.truth.mutual_h * current.rates)
            self._output = self._output.plus(induced.sizes, induced.rates)
        self.largest_drive_v = max(self.largest_drive_v, abs(drive.phasor_v))

    def sensitivity(self, frequency_hz: float) -> complex:
        """To the ground's acceleration."""
        return complex(self._mass.response(np.array(2j * np.pi * frequency_hz)))

    def acceleration_per_volt(self, frequency_hz: float) -> complex:
        truth = self.truth
        return self._force / (truth.coil_ohm + 2j * math.pi * frequency_hz * truth.coil_h)
