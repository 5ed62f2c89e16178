"""One group of an XPS, with one stage: its states and its motions."""

import math
from dataclasses import dataclass

from labcal_simulators.physics.axis import Axis
from labcal_simulators.physics.world import WorldTime

STATES = {
    0: "Not initialized state",
    2: "Not initialized state due to an emergency stop",
    7: "Not initialized state due to a kill",
    10: "Ready state due to an abort",
    11: "Ready state from homing",
    12: "Ready state from motion",
    13: "Ready state due to an enable",
    18: "Ready state from spinning",
    20: "Disable state",
    22: "Disabled state due to a following error",
    42: "Not referenced state",
    43: "Homing state",
    44: "Moving state",
    51: "Spinning state",
}
READY = range(10, 19)
WRONG_KIND, OUT_OF_RANGE, NOT_ALLOWED, FOLLOWING, EMERGENCY, ABORTED = -8, -17, -22, -25, -26, -27
MOST_RATE, MOST_ACCELERATION = 720.0, 1000.0
_HOMING = 10.0, 20.0  # rate and acceleration
_FRICTION_DEG_S2 = 40.0


class RefusedError(Exception):
    """With the XPS's error code."""


@dataclass
class Motion:
    ends_s: float
    then: int  # the state after it
    code: int | None = None  # its outcome, once it has ended


class Group:
    def __init__(
        self, axis: Axis, time: WorldTime, travel: tuple[float, float] | None, is_homed: bool
    ) -> None:
        """Without a `travel`, it is a spindle."""
        self.axis, self._time, self.travel = axis, time, travel
        self._state = 11 if is_homed else 0
        self._motion: Motion | None = None
        self.profile = [MOST_RATE, MOST_ACCELERATION, 0.005, 0.05]
        self.spin = [0.0, MOST_ACCELERATION]
        self._braking = MOST_ACCELERATION  # as the move under way has it

    def catch_up(self) -> None:
        if self._motion and self._time.now_s() >= self._motion.ends_s:
            self._state = self._motion.then
            self._end_motion(0)

    @property
    def state(self) -> int:
        self.catch_up()
        return self._state

    def _end_motion(self, code: int) -> None:
        if self._motion:
            self._motion.code, self._motion = code, None

    def _require(self, *states: int) -> None:
        if self.state not in states:
            raise RefusedError(NOT_ALLOWED)

    def _begin(self, during: int, then: int) -> Motion:
        self._end_motion(ABORTED)
        self._state, self._motion = during, Motion(self.axis.steady_from_s, then)
        return self._motion

    def position(self) -> float:
        angle = self.axis.at(self._time.now_s())[0]
        return angle if self.travel else angle % 360

    def velocity(self) -> float:
        return self.axis.at(self._time.now_s())[1]

    def initialise(self) -> None:
        self._require(0, 2, 7)
        self._state = 42

    def home(self) -> Motion:
        self._require(42)
        self.axis.move_by(self._time.now_s(), -self.position(), *_HOMING)
        return self._begin(43, 11)

    def move_by(self, way: float) -> Motion:
        self._require(*READY)
        if self.travel and not self.travel[0] <= self.position() + way <= self.travel[1]:
            raise RefusedError(OUT_OF_RANGE)
        rate, self._braking = self.profile[:2]
        self.axis.move_by(self._time.now_s(), way, rate, self._braking)
        return self._begin(44, 12)

    def abort(self) -> Motion:
        self._require(44)
        self.axis.ramp(self._time.now_s(), 0, self._braking)
        return self._begin(44, 10)

    def require_spindle(self) -> None:
        if self.travel:
            raise RefusedError(WRONG_KIND)

    def start_spin(self, rate: float, acceleration: float, clock_error_rel: float) -> Motion:
        self.require_spindle()
        self._require(*READY, 51)
        check_limits(abs(rate) or 1, acceleration)
        self.spin = [rate, acceleration]
        self.axis.ramp(self._time.now_s(), rate * (1 + clock_error_rel), acceleration)
        return self._begin(51, 51)

    def stop_spin(self, acceleration: float) -> Motion:
        self.require_spindle()
        self._require(51)
        check_limits(1, acceleration)
        self.spin = [0.0, acceleration]
        self.axis.ramp(self._time.now_s(), 0, acceleration)
        return self._begin(51, 18)

    def switch_off(self, state: int, code: int = ABORTED) -> None:
        """The stage runs down by friction."""
        if self.state != state:
            self._end_motion(code)
            self._state = state
            self.axis.ramp(self._time.now_s(), 0, _FRICTION_DEG_S2)

    def disable(self) -> None:
        self._require(*READY)
        self._state = 20

    def enable(self) -> None:
        self._require(20, 22)
        self._state = 13


def check_limits(rate: float, acceleration: float) -> None:
    is_finite = math.isfinite(rate + acceleration)
    if not (is_finite and 0 < rate <= MOST_RATE and 0 < acceleration <= MOST_ACCELERATION):
        raise RefusedError(OUT_OF_RANGE)
