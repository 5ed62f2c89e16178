"""Newport XPS motion controller with one or two rotation stages, on Ethernet, set to degrees."""

import math
from collections.abc import Callable

from labcal.plugin import InstrumentError, LinkTimeoutError
from labcal_drivers._source import stopped_by_someone
from labcal_drivers._xps_controller import (
    DISABLED,
    HOMED,
    HOMING,
    IN_MOTION,
    INITIALISING,
    MOVED,
    MOVING,
    NOT_HOMED,
    READY,
    SPINNING,
    SPUN,
    SWITCHED_OFF,
    Controller,
    Stage,
)

_ABORTED = (-26, -27)
_DEMAND_RESOLUTION = 1e-3  # degrees a second
_DISPLACED = 10  # times the tolerance of arriving
_POLL_S = 0.25
_LONGEST_SETTLING_S = 10.0
_MOST_UNANSWERED_LOOKS = 40


class NewportXPS(Controller):
    def confirm_not_stopped(self) -> None:
        for stage in self._stages:
            self._confirm_stage(stage)

    def _confirm_stage(self, stage: Stage) -> None:
        if not (stage.was_ready or stage.states):
            return
        state = self._state(stage)
        if state in stage.states or (not stage.states and state in READY | IN_MOTION):
            if change := self._find_change(stage, state):
                raise stopped_by_someone(self.label, f"{stage} {change}")
            return
        if state in READY | IN_MOTION:
            raise stopped_by_someone(self.label, f"{stage} was stopped, or given another motion")
        if state in SWITCHED_OFF | {DISABLED, NOT_HOMED}:
            raise stopped_by_someone(self.label, f"{stage} was switched off")
        raise self._tripped(stage, state)

    def _find_change(self, stage: Stage, state: int) -> str | None:
        """What its state does not show: a stage that brakes is still spinning."""
        if state == SPINNING and stage.spins_deg_s:
            function = "GroupSpinCurrentGet" if stage.is_at_rate else "GroupSpinParametersGet"
            found = self._sockets.numbers(function, stage.group, 2)[0]
            if not any(self._is_near(found, rate, stage.is_at_rate) for rate in stage.spins_deg_s):
                return "was stopped, or given another rate"
        if stage.angle_deg is not None:
            miss = math.remainder(self._position_deg(stage) - stage.angle_deg, 360)
            if abs(miss) > _DISPLACED * self.entry.position_tolerance_deg:
                return "was moved"
        return None

    def _is_near(self, found: float, rate_deg_s: float, is_measured: bool = True) -> bool:
        noise = self.entry.rate_tolerance_deg_s + 1e-3 * abs(rate_deg_s)
        return abs(found - rate_deg_s) <= (noise if is_measured else _DEMAND_RESOLUTION)

    def prepare(self) -> None:
        """Moves nothing. Homing waits for the first motion, where a stop reaches it."""
        self.confirm_not_stopped()
        for stage in self._stages:
            if problem := self._state_problem(stage, state := self._state(stage)):
                raise problem
            self._set_profile(stage)
            if state == DISABLED:
                self._sockets.require(f"GroupMotionEnable({stage.group})")
            stage.was_ready |= state in READY | {DISABLED}

    def _set_profile(self, stage: Stage) -> None:
        wanted = self._positioning_deg_s, self._limits.acceleration_deg_s2
        name, sockets = stage.positioner, self._sockets
        jerk_times_s = sockets.numbers("PositionerSGammaParametersGet", name, 4)[2:]
        values = ",".join(f"{value:.9g}" for value in (*wanted, *jerk_times_s))
        sockets.require(f"PositionerSGammaParametersSet({name},{values})")
        found = sockets.numbers("PositionerSGammaParametersGet", name, 4)
        for has, value in zip(found[:2], wanted, strict=True):
            self.confirm(f"a limit of {stage}", has, value, 1e-4 * value)

    def _carry_out(
        self, stage: Stage, command: str, states: tuple[int, int], quiet_s: float, longest_s: float
    ) -> None:
        """Sends a command once, and waits for its reply.

        `states` are the stage's during it and after it. For `quiet_s` no reply is expected.
        """
        (during, after), began_s = states, self.clock.now_s()
        before = self._state(stage)
        self.confirm_not_stopped()  # as late as can be, since the command would undo a stop
        # Until it is seen to have arrived, the command may have been lost.
        stage.states, stage.is_at_rate, stage.angle_deg = {before, during, after}, False, None
        link, unanswered = self._sockets.start(command), 0
        while True:
            if (state := self._state(stage)) == during != before:
                stage.states = {during, after}
            if state != during or self.clock.now_s() >= began_s + quiet_s:
                if reply := self._sockets.outcome(link):
                    break
                unanswered += 1
            self.confirm_not_stopped()
            if unanswered > _MOST_UNANSWERED_LOOKS:
                raise LinkTimeoutError(f"{self.link.name}: no reply to {command}. Check the cable.")
            if self.clock.now_s() > began_s + longest_s + unanswered * _POLL_S:
                raise InstrumentError(
                    f"{self.link.name}: {stage} has not finished {command} after {longest_s:.0f} "
                    "s. See the controller's web page."
                )
            self.clock.sleep(_POLL_S)
        if reply.code == 0 or reply.code in _ABORTED:
            stage.states = {after}
        if reply.code:
            self.confirm_not_stopped()  # the likelier cause
            if reply.code in _ABORTED:
                raise stopped_by_someone(self.label, f"{stage} was stopped")
            raise InstrumentError(f"{self.link.name}: {stage} refused {command} ({reply.error}).")

    def _wait_until(self, done: Callable[[], bool], longest_s: float, failure: str) -> None:
        def is_done() -> bool:
            self.confirm_not_stopped()
            return done()

        if not self.clock.wait_until(is_done, longest_s, _POLL_S):
            raise InstrumentError(f"{self.link.name}: {failure}. See the controller's web page.")

    def _home_if_needed(self) -> None:
        for stage in self._stages:
            if stage.was_ready:
                continue
            if problem := self._state_problem(stage, state := self._state(stage)):
                raise problem
            if state in SWITCHED_OFF:
                self._carry_out(
                    stage, f"GroupInitialize({stage.group})", (INITIALISING, NOT_HOMED), 0, 60
                )
            if state in SWITCHED_OFF | {NOT_HOMED}:
                self.link.log(f"homing {stage}")
                command, longest_s = f"GroupHomeSearch({stage.group})", self.entry.longest_homing_s
                self._carry_out(stage, command, (HOMING, HOMED), math.inf, longest_s)
            stage.was_ready = True

    def _move(self, stage: Stage, command: str, way_deg: float, angle_deg: float) -> float:
        self._carry_out(stage, command, (MOVING, MOVED), math.inf, self._longest_move_s(way_deg))
        misses = []

        def arrived() -> bool:
            misses.append(math.remainder(self._position_deg(stage) - angle_deg, 360))
            return abs(misses[-1]) <= self.entry.position_tolerance_deg

        self._wait_until(
            arrived,
            _LONGEST_SETTLING_S,
            f"{stage} does not reach {angle_deg:g} degrees within position_tolerance_deg",
        )
        stage.angle_deg = angle_deg
        return angle_deg + misses[-1]

    def tilt_to(self, tilt_deg: float) -> None:
        self.check_motion(0, tilt_deg)
        self._home_if_needed()
        if stage := self._tilt:
            command = f"GroupMoveAbsolute({stage.group},{tilt_deg:.6f})"
            self._move(stage, command, tilt_deg - self._position_deg(stage), tilt_deg)

    def move_to(self, angle_deg: float) -> float:
        self.turn(0)
        # Relative, so that it does not matter where a spindle's position wraps round.
        stage = self._rotation
        way_deg = math.remainder(angle_deg - self._position_deg(stage), 360)
        return self._move(
            stage, f"GroupMoveRelative({stage.group},{way_deg:.6f})", way_deg, angle_deg
        )

    def turn(self, rate_deg_s: float) -> None:
        self.check_motion(rate_deg_s, None)
        self._home_if_needed()
        stage, acceleration = self._rotation, self._limits.acceleration_deg_s2
        self.confirm_not_stopped()
        if not (rate_deg_s or stage.spins_deg_s):
            return
        ramp_s = self.ramp_time_s(rate_deg_s - self._velocity_deg_s(stage))
        ramp_ends_s, longest_s = self.clock.now_s() + ramp_s, 2 * ramp_s + 10
        if not rate_deg_s:
            stage.spins_deg_s = []
            command = f"GroupSpinModeStop({stage.group},{acceleration:g})"
            self._carry_out(stage, command, (SPINNING, SPUN), math.inf, longest_s)
            return
        stage.spins_deg_s.append(rate_deg_s)
        command = f"GroupSpinParametersSet({stage.group},{rate_deg_s:.9g},{acceleration:g})"
        self._carry_out(stage, command, (SPINNING, SPINNING), ramp_s, longest_s)
        stage.spins_deg_s = [rate_deg_s]
        self._wait_until(
            lambda: self.clock.now_s() >= ramp_ends_s and self._at_rate(rate_deg_s),
            longest_s,
            f"{stage} does not reach {rate_deg_s:g} deg/s",
        )
        stage.is_at_rate = True

    def _at_rate(self, rate_deg_s: float) -> bool:
        return self._is_near(self._velocity_deg_s(self._rotation), rate_deg_s)

    def confirm_turning(self, rate_deg_s: float) -> None:
        self._wait_until(
            lambda: self._at_rate(rate_deg_s),
            0.5,
            f"{self._rotation} no longer turns at {rate_deg_s:g} deg/s",
        )
