"""Acutronic ACUTROL3000 controller of a rate table, on GPIB, set to degrees."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

from labcal.plugin import InstrumentError
from labcal_drivers._acutrol_controller import AT_REST_DEG_S
from labcal_drivers._acutrol_entry import AcutrolEntry
from labcal_drivers._acutrol_examined import ExaminedController

_ARRIVED_DEG = 0.002
_DEMAND_RESOLUTION = 1e-3  # degrees, or degrees a second
_LOOK_FOR_STOP_S = 1.0  # how often, while it waits for a motion


class _Motion(NamedTuple):
    mode: Literal["Position", "Rate"]
    demand: float


class Acutrol3000(ExaminedController):
    def __init__(self, key: str, entry: AcutrolEntry) -> None:
        super().__init__(key, entry)
        # What each started axis may be doing: one motion, or two until a change is confirmed.
        self._started: dict[int, list[_Motion]] = {}

    def send_stop(self) -> None:
        self._started.clear()
        super().send_stop()

    def _find_change(self) -> str | None:
        if change := super()._find_change():
            return change
        for axis, motions in self._started.items():
            if not any(self._follows(axis, motion) for motion in motions):
                return f"{self._named(axis)} was stopped, or given another motion"
        return None

    def _follows(self, axis: int, motion: _Motion) -> bool:
        return (
            self._in_mode(motion.mode, axis)
            and abs(self._read_demand(axis, motion) - motion.demand) <= _DEMAND_RESOLUTION
        )

    def _in_mode(self, mode: str, axis: int) -> bool:
        return self.link.query(f":Mode? {axis}").upper() in (mode[0], mode.upper())

    def _read_demand(self, axis: int, motion: _Motion) -> float:
        found = self.link.number(f":Demand:{motion.mode}? {axis}")
        if motion.mode == "Position":
            return motion.demand + math.remainder(found - motion.demand, 360)
        return found

    def _start(self, axis: int, motion: _Motion) -> None:
        self._confirm_ready()
        before = self._started.get(axis, [])
        # Not asked of the controller: an axis that someone has just stopped must stay in Off.
        is_in_mode = bool(before) and all(each.mode == motion.mode for each in before)
        before.append(motion)
        # The demand first: entering a mode acts at once on the one that is stored.
        self._send(f":Demand:{motion.mode} {axis},{motion.demand:.6f}")
        found = self._read_demand(axis, motion)
        if abs(found - motion.demand) > _DEMAND_RESOLUTION:
            self.confirm_not_stopped()  # the likelier cause
        self.confirm(f"the demand of {self._named(axis)}", found, motion.demand, _DEMAND_RESOLUTION)
        if is_in_mode:
            self._started[axis] = [motion]
            return
        self.confirm_not_stopped()  # as late as can be, since the next command would undo a stop
        self.link.write(command := f":Mode:{motion.mode} {axis}")
        self._started[axis] = [motion]
        self._confirm_accepted(command)

    def _wait_until(self, done: Callable[[], bool], timeout_s: float, failure: str) -> None:
        deadline_s = self.clock.now_s() + timeout_s
        while not self.clock.wait_until(done, min(timeout_s, _LOOK_FOR_STOP_S), 0.25):
            self.confirm_not_stopped()
            if self.clock.now_s() > deadline_s:
                self._confirm_ready()
                raise InstrumentError(f"{self.link.name}: {failure}. See its front panel.")

    def _position(self, axis: int, angle_deg: float) -> float:
        angle_deg = angle_deg % 360 if self.entry.angles_to_360 else math.remainder(angle_deg, 360)
        if self._in_mode("Rate", axis):
            self.turn(0)
        misses = []

        def arrived() -> bool:
            misses.append(
                math.remainder(self.link.number(f":Read:Position? {axis}") - angle_deg, 360)
            )
            # Twice in a row, so that passing through on an overshoot does not count.
            return len(misses) > 1 and max(map(abs, misses[-2:])) < _ARRIVED_DEG

        self._start(axis, _Motion("Position", angle_deg))
        failure = f"{self._named(axis)} does not reach {angle_deg:g} degrees"
        self._wait_until(arrived, self._longest_move_s(180), failure)
        return angle_deg + misses[-1]

    def tilt_to(self, tilt_deg: float) -> None:
        self.check_motion(0, tilt_deg)
        if self._tilt:
            self._position(self._tilt, tilt_deg)

    def move_to(self, angle_deg: float) -> float:
        return angle_deg + math.remainder(
            self._position(self._rotation, angle_deg) - angle_deg, 360
        )

    def _at_rate(self, rate_deg_s: float) -> bool:
        miss = self._rate_deg_s(self._rotation) - rate_deg_s
        return abs(miss) < AT_REST_DEG_S + 1e-3 * abs(rate_deg_s)

    def turn(self, rate_deg_s: float) -> None:
        self.check_motion(rate_deg_s, None)
        ramp_s = self.ramp_time_s(rate_deg_s - self._rate_deg_s(self._rotation))
        self._start(self._rotation, _Motion("Rate", rate_deg_s))
        ramp_ends_s = self.clock.now_s() + ramp_s
        self._wait_until(
            lambda: self.clock.now_s() >= ramp_ends_s and self._at_rate(rate_deg_s),
            2 * ramp_s + 10,
            f"{self._named(self._rotation)} does not reach {rate_deg_s:g} deg/s",
        )

    def confirm_turning(self, rate_deg_s: float) -> None:
        self._confirm_ready()
        self._wait_until(
            lambda: self._at_rate(rate_deg_s),
            0.5,
            f"{self._named(self._rotation)} no longer turns at {rate_deg_s:g} deg/s",
        )
