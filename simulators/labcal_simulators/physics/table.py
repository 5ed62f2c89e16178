"""A rate table that turns sensors in gravity."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from labcal.plugin import Settings, setting
from labcal_simulators.physics.activity import Activity
from labcal_simulators.physics.axis import Axis
from labcal_simulators.physics.coupling import Coupling
from labcal_simulators.physics.sensor import Sensor
from labcal_simulators.physics.world import Array, Signal, World

_LOW_V, _SWING_V = 0.1, 4.0
_STEP_DEG = 0.1  # straight steps of this size follow a sine to 3e-7


class TableTruth(Settings):
    address: str = setting("Where its controller is.")
    controller: Literal["ACUTROL3000", "XPS"] = setting("Its type.", "ACUTROL3000")
    fixed_tilt_deg: float | None = setting(
        "If it has one axis only: the angle of that from the vertical.", None, unit="deg"
    )
    tilt_travel_deg: float = setting("How far it can tilt each way.", 180, gt=0, le=180, unit="deg")
    units: Literal["deg", "rad"] = setting("The unit of angle that its controller states.", "deg")
    tells_set_up: bool = setting("Whether it answers queries on names, units and events.", True)
    serial: str = setting("The controller's serial number.", "SIM")
    tilt_error_deg: float = setting("True tilt minus encoder tilt.", 0, unit="deg")
    levelling_error_deg: float = setting("True angle minus encoder angle.", 0, unit="deg")
    clock_error_rel: float = setting("True rate over demanded rate, minus one.", 0, unit="1")
    ripple_deg_s: float = setting("Amplitude of the rate ripple, twice a turn.", 0, unit="deg/s")
    unbalance_deg: float = setting(
        "Amplitude of a lead, once a turn, that depends on the position alone.", 0, unit="deg"
    )
    unbalance_odd_deg: float = setting(
        "The same, for a lead that changes its sign with the direction.", 0, unit="deg"
    )
    unbalance_angle_deg: float = setting("Where these leads are greatest.", 0, unit="deg")
    pickup_v: float = setting(
        "Amplitude of pick-up once a turn, which stays with a dummy load.", 0, unit="V"
    )
    pickup_angle_deg: float = setting("Where the pick-up is greatest.", 0, unit="deg")
    event_angle_deg: float = setting("Where the event signal goes high.", 37.2, unit="deg")
    event_width_deg: float = setting(
        "The angle over which it stays high.", 20, gt=0, lt=360, unit="deg"
    )
    event_pulse_s: float | None = setting(
        "Or, the time for which it stays high.", None, gt=0, unit="s"
    )
    event_active_low: bool = setting("Whether it is low there instead, and high elsewhere.", False)
    event_edge_s: float = setting("The time constant of its edges.", 0, ge=0, unit="s")
    rate_error_v_per_deg_s: float = setting("Scale of the rate-error output.", 10, unit="V/(deg/s)")
    short_mode_replies: bool = setting("Answer :Mode? with a letter, not a word.", False)
    answers_system_query: bool = setting("Whether it knows :Query:System?.", True)
    servo_closing_s: float = setting("How long a servo takes to close.", 0, ge=0, unit="s")
    servo_closed_reply: str = setting("What :Interlock? answers for a closed servo.", "Closed")
    tilt_axis: Literal[1, 2] = setting("Which axis of an ACUTROL3000 tilts. The other turns.", 1)
    axis_names: tuple[str, str] = setting(
        "An ACUTROL3000's names for the axis that tilts and the one that turns.", ("Outer", "Inner")
    )
    homed: bool = setting("Whether an XPS has been initialised and homed.", True)
    needs_login: bool = setting("Whether an XPS takes commands only after a login.", False)
    ramps_hold_socket: bool = setting(
        "Whether an XPS answers a spin, its stop or an abort only after the ramp.", True
    )


class Table:
    def __init__(self, truth: TableTruth, sensors: dict[str, Sensor], world: World) -> None:
        self.truth, self._world = truth, world
        self.tilt, self.rotation = Axis(truth.fixed_tilt_deg or 0.0), Axis(11.0)
        world.is_excited = self._is_excited
        # The aperture need not resolve the turning, which is slow beside any aperture used.
        world.cables["event"] = lambda: Signal(self._event)
        world.cables["rate_error"] = lambda: Signal(self._rate_error)
        for name, sensor in sensors.items():
            felt: Callable[[Array], Array] = partial(self._felt, sensor)
            if sensor.truth.high_pass_hz:
                coupling = Coupling(sensor.truth.high_pass_hz, felt, self._step_s)
                for axis in (self.tilt, self.rotation):
                    axis.changing.append(coupling.advance)
                felt = coupling.at
            world.cables[name] = partial(self._sensor_signal, sensor, felt)

    def activity(self) -> dict[str, Activity]:
        now_s = self._world.time.now_s()
        return {"tilt": self.tilt.activity(now_s), "rotation": self.rotation.activity(now_s)}

    def _is_excited(self) -> bool:
        return self.rotation.at(self._world.time.now_s())[1] != 0 and not self._world.dummy_load

    def _step_s(self) -> float:
        return _STEP_DEG / max(self.rotation.fastest_rate(), self.tilt.fastest_rate(), 10)

    def _lead_deg(self, angle_deg: Array, rate_deg_s: Array, derivative: int = 0) -> Array:
        """Actual minus demanded angle, or a derivative of it. It fades out at rest."""
        truth = self.truth
        per_rate = np.abs(rate_deg_s) / (rate_deg_s**2 + 0.01)
        unbalance = truth.unbalance_deg * np.abs(rate_deg_s) + truth.unbalance_odd_deg * rate_deg_s
        lead_deg = np.zeros_like(angle_deg)
        for order, size_deg, phase_deg in (
            (1, unbalance * per_rate, -truth.unbalance_angle_deg),
            (2, np.degrees(truth.ripple_deg_s * per_rate) / 2, -20),
        ):
            if np.any(size_deg):
                phase = np.radians(order * angle_deg + phase_deg + 90 * derivative)
                lead_deg += (
                    size_deg * (order * np.radians(rate_deg_s)) ** derivative * np.cos(phase)
                )
        return lead_deg

    def _turning(self, times_s: Array) -> tuple[Array, Array]:
        """The actual angle, and the demanded rate."""
        angle_deg, rate_deg_s = self.rotation.motion(times_s)
        return angle_deg + self._lead_deg(angle_deg, rate_deg_s), rate_deg_s

    def _rate_error(self, times_s: Array) -> Array:
        """Actual minus demanded rate."""
        return self.truth.rate_error_v_per_deg_s * self._lead_deg(*self.rotation.motion(times_s), 1)

    def _event(self, times_s: Array) -> Array:
        truth = self.truth
        angle_deg, rate_deg_s = self._turning(times_s)
        past_deg = angle_deg - truth.event_angle_deg
        if truth.event_pulse_s is None:
            width_deg: Array | float = truth.event_width_deg
            since_deg = np.where(rate_deg_s < 0, width_deg - past_deg, past_deg) % 360
        else:
            width_deg = np.abs(rate_deg_s) * truth.event_pulse_s
            since_deg = (np.sign(rate_deg_s) * past_deg) % 360
        active = since_deg < width_deg
        level = active.astype(float)
        if truth.event_edge_s:
            # The periodic solution for a resistor and a capacitor behind the switch.
            lag_deg = np.maximum(np.abs(rate_deg_s) * truth.event_edge_s, 1e-12)
            top = np.expm1(-width_deg / lag_deg) / np.expm1(-360 / lag_deg)
            bottom = top * np.exp((width_deg - 360) / lag_deg)
            left = np.exp(-np.where(active, since_deg, since_deg - width_deg) / lag_deg)
            level = np.where(active, 1 - (1 - bottom) * left, top * left)
        volts: Array = _LOW_V + _SWING_V * (1 - level if truth.event_active_low else level)
        return volts

    def _sensor_signal(self, sensor: Sensor, felt: Callable[[Array], Array]) -> Signal:
        if self._world.dummy_load:
            return Signal(self._pickup)

        def volts(times_s: Array) -> Array:
            output = sensor.output(felt(times_s), times_s)
            return output + self._pickup(times_s) if self.truth.pickup_v else output

        return Signal(volts, noise_v=sensor.truth.noise_v)

    def _pickup(self, times_s: Array) -> Array:
        angle_deg, rate_deg_s = self._turning(times_s)
        phase = np.radians(angle_deg - self.truth.pickup_angle_deg)
        volts: Array = self.truth.pickup_v * (rate_deg_s != 0) * np.cos(phase)
        return volts

    def _felt(self, sensor: Sensor, times_s: Array) -> Array:
        truth = sensor.truth
        angle_deg, rate_deg_s = self._turning(times_s)
        spin, sense = np.radians(rate_deg_s), np.sign(rate_deg_s)
        tilt_deg = self.tilt.motion(times_s)[0] + self.truth.tilt_error_deg
        tilt, askew = np.radians(tilt_deg), np.radians(truth.misalignment_deg)
        angle_deg = angle_deg + self.truth.levelling_error_deg + truth.axis_angle_deg
        # Gravity circles in the sensor's frame; this is the steady solution for the mass.
        follows = sensor.follows(spin, spin) * (1 + sense * truth.direction_gain_rel)
        angle = np.radians(angle_deg + np.abs(sense) * truth.direction_phase_deg) + np.angle(
            follows
        )
        circling = np.sin(tilt) * np.cos(askew) * np.abs(follows) * np.cos(angle)
        felt: Array = self._world.room.gravity_m_s2 * (circling + np.cos(tilt) * np.sin(askew))
        if truth.radial_offset_m or truth.tangential_offset_m:
            felt = felt + np.cos(askew) * self._off_axis(sensor, times_s)
        return felt

    def _off_axis(self, sensor: Sensor, times_s: Array) -> Array:
        """Tangential and centripetal acceleration, taken to be slow beside the resonance."""
        demanded = self.rotation.motion(times_s)
        spin = np.radians(demanded[1] + self._lead_deg(*demanded, 1))
        gaining = np.radians(self.rotation.accelerations(times_s) + self._lead_deg(*demanded, 2))
        truth = sensor.truth
        felt: Array = truth.tangential_offset_m * gaining - truth.radial_offset_m * spin**2
        return felt
