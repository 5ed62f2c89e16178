"""An electrodynamic shaker on a horizontal guide, with sensors on its table."""

import cmath
import math
from functools import partial
from typing import Any

import numpy as np

from labcal.plugin import Settings, setting
from labcal_simulators.physics.linear import System, Waves, oscillator_poles
from labcal_simulators.physics.optics import OpticsTruth, detect, wavelength_m
from labcal_simulators.physics.sensor import Sensor
from labcal_simulators.physics.world import Array, Signal, Sine, World


class ShakerTruth(Settings):
    gain_m_s2_per_v: float = setting(
        "With its amplifier, above the suspension's resonance.", 10, ge=0, unit="(m/s^2)/V"
    )
    suspension_hz: float = setting("The suspension's resonance.", 0.5, gt=0, unit="Hz")
    damping_ratio: float = setting("Its damping.", 0.9, gt=0)
    armature_hz: float = setting("The armature's resonance.", 900, gt=0, unit="Hz")
    distortion_rel: tuple[float, float] = setting(
        "Second and third harmonic of the acceleration.", (0, 0), unit="1"
    )
    stroke_m: float = setting("From the middle to each end stop.", 0.2, gt=0, unit="m")
    guide_radius_m: float | None = setting(
        "Positive for a valley; straight if left out.", None, unit="m"
    )
    rocking_rel: float = setting(
        "Excess motion at the laser spot where it is greatest.", 0, unit="1"
    )
    rocking_phase_deg: float = setting("Its lead over the table's motion.", 0, unit="deg")
    rocking_angle_deg: float = setting(
        "From that place round to the first spot.", math.degrees(0.6), unit="deg"
    )
    spot_error_rel: float = setting(
        "How far the first spot is misplaced along the rocking, over the spots' radius.",
        0,
        unit="1",
    )
    cross_motion_rel: float = setting("Motion across the axis, over that along it.", 0, unit="1")
    cross_motion_phase_deg: float = setting("Its lead over the table's motion.", 0, unit="deg")
    remounting_rel: float = setting(
        "Change of a sensor's gain on remounting, rms.", 0, ge=0, unit="1"
    )
    first_mounting_rel: float = setting("That change for the first mounting.", 0, unit="1")
    conditioner_error_rel: float = setting("Of any gain other than one.", 0, unit="1")
    conditioner_corner_error_rel: float = setting("Of its filters' corners.", 0, gt=-1, unit="1")
    conditioner_stuck: bool = setting("Whether the operator switches it only once.", False)
    optics: OpticsTruth = setting("The interferometer.", OpticsTruth())


class Shaker:
    def __init__(self, truth: ShakerTruth, sensors: dict[str, Sensor], world: World) -> None:
        self.truth, self._sensors, self._world = truth, sensors, world
        armature = oscillator_poles(truth.armature_hz, 0.05)
        gain = truth.gain_m_s2_per_v * abs(armature[0]) ** 2
        self._mechanics = System(
            gain, oscillator_poles(truth.suspension_hz, truth.damping_ratio) + armature
        )
        self._conditioner: list[System] = []
        self._rng = world.rng("mounting")
        self._mounting = 1 + truth.first_mounting_rel
        self._aim(1, 1)
        self.largest_m = 0.0  # that the drive has asked for
        self._follow(world.drive)
        world.driven.append(self._follow)
        for name in sensors:
            world.cables[name] = partial(self._sensor_signal, name)
        for output in ("i", "q", "carrier"):
            world.cables[output] = partial(self._optical_signal, output)

    def _follow(self, drive: Sine) -> None:
        motion = self._mechanics.follow(Waves.of(drive))
        steady, orders = complex(motion.sizes[0]), np.array([2, 3])
        bent = abs(steady) * np.exp(1j * orders * (cmath.phase(steady) + 0.4)) / orders**2
        self.motion = motion = motion.plus(
            bent * self.truth.distortion_rel, orders * motion.rates[0]
        )
        self.steady_m, self._hz = abs(steady), drive.frequency_hz
        self.largest_m = max(self.largest_m, self.steady_m)
        tilt_per_m = 1 / (self.truth.guide_radius_m or math.inf)
        tilting = self._world.room.gravity_m_s2 * tilt_per_m
        self._felt = {
            name: sensor.mass.follow(motion.times(self._felt_per_m(sensor, motion.rates) + tilting))
            for name, sensor in self._sensors.items()
        }
        for stage in self._conditioner:
            self._felt["sensor"] = stage.follow(self._felt["sensor"])

    def _felt_per_m(self, sensor: Sensor, rates: Array) -> Array:
        own, truth = sensor.truth, self.truth
        across = cmath.rect(truth.cross_motion_rel, math.radians(truth.cross_motion_phase_deg))
        moved = 1 + complex(*own.relative_motion_rel) + own.transverse_rel * across
        felt: Array = moved * rates**2 + own.cable_damping_per_s * rates
        return felt + own.cable_stiffness_per_s2

    def _aim(self, spot: int, spots: int) -> None:
        """Sets what the laser sees, over the motion of the table's centre."""
        truth = self.truth
        lever = math.cos(math.radians(truth.rocking_angle_deg + 360 * (spot - 1) / spots))
        lever += truth.spot_error_rel if spot == 1 else 0
        rocking = cmath.rect(truth.rocking_rel, math.radians(truth.rocking_phase_deg))
        self._spot = 1 + lever * rocking - complex(*truth.optics.motion_rel)

    def operate(self, topic: str, state: Any) -> None:
        if topic == "mounting":
            self._mounting = 1 + self.truth.remounting_rel * self._rng.standard_normal()
        elif topic == "spot":
            self._aim(*map(int, state.split("/")))
        elif topic == "conditioner" and not (self.truth.conditioner_stuck and self._conditioner):
            self._switch_conditioner(state)

    def _switch_conditioner(self, panel: dict[str, Any]) -> None:
        order = panel["low_pass_order"] if panel["low_pass_hz"] else 0
        angles = np.pi * (0.5 + (np.arange(order) + 0.5) / max(order, 1))
        gain = panel["gain"] * (1 + self.truth.conditioner_error_rel * (panel["gain"] != 1))
        per_hz = 2 * math.pi * (1 + self.truth.conditioner_corner_error_rel)
        poles = per_hz * (panel["low_pass_hz"] or 0) * np.exp(1j * angles)
        self._conditioner = [System.low_pass(list(poles), gain)]
        if panel["high_pass_hz"]:
            self._conditioner.append(System(1, [-per_hz * panel["high_pass_hz"]], zeros=1))
        now_s = self._world.time.now_s()
        self._follow(Sine(self._hz, self._world.drive.at(now_s), now_s))

    def _position(self, times_s: Array, seen: complex = 1) -> Array:
        position: Array = self.motion.times(seen).at(times_s)
        if self.steady_m > 0.5 * self.truth.stroke_m:
            end_m = self.truth.stroke_m * abs(seen)
            np.clip(position, -end_m, end_m, out=position)
        return position

    def _sensor_signal(self, name: str) -> Signal:
        sensor = self._sensors[name]

        def volts(times_s: Array) -> Array:
            felt = self._felt[name].at(times_s - sensor.truth.delay_s)
            if self.steady_m > self.truth.stroke_m:  # it rests against the end stop
                felt *= np.abs(self._position(times_s)) < self.truth.stroke_m
            return sensor.output(felt * (self._mounting if name == "sensor" else 1), times_s)

        return Signal(volts, 3 * self._hz, sensor.truth.noise_v)

    def light(self, times_s: Array) -> Array | float:
        start_s, end_s = self._world.dark_s
        if start_s > times_s.max():
            return 1.0
        return np.where((times_s >= start_s) & (times_s < end_s), 0.01, 1)

    def _optical_signal(self, output: str) -> Signal:
        optics = self.truth.optics
        air_m = wavelength_m(optics, self._world)

        def volts(times_s: Array) -> Array:
            path_m = self._position(times_s, self._spot)
            along = path_m * (1 / (self.truth.stroke_m * abs(self._spot)))
            return detect(optics, air_m, output, path_m, along, self.light(times_s), times_s)

        fringe_hz = 4 * math.pi * self._hz * self.steady_m / air_m
        highest_hz = fringe_hz + 3 * self._hz + optics.carrier_hz * (output == "carrier")
        return Signal(volts, highest_hz, optics.noise_v)

    def decoded(self, derivative: int, times_s: Array) -> Array:
        """Displacement or velocity at the laser spot."""
        waves = self.motion.times(self.motion.rates**derivative * self._spot)
        drift = self.truth.optics.drift_m_s * (1 if derivative else times_s - self.motion.since_s)
        decoded: Array = (waves.at(times_s) + drift) * self.light(times_s)
        return decoded
