"""The ACUTROL3000 controller on GPIB."""

import math
from dataclasses import dataclass, field

from labcal_simulators.instruments.device import SourceDevice
from labcal_simulators.instruments.scpi import Command, commands
from labcal_simulators.physics.activity import Activity
from labcal_simulators.physics.axis import Axis
from labcal_simulators.physics.table import Table
from labcal_simulators.physics.world import World

_TREE = {
    "MODE": ["POSITION", "RATE", "OFF"],
    "DEMAND": ["POSITION", "RATE"],
    "READ": ["POSITION", "RATE"],
    "INTERLOCK": ["RESET", "CLOSE", "OPEN"],
    "LIMIT": ["RATE", "ACC", "VTRIP", "ABSOLUTE"],
    "QUERY": ["SYSTEM"],
    "CONFIGURE": ["AXIS", "SCALING", "EVENT"],
}
# Each has limits of its own. An axis whose servo opens or trips brakes in Abort mode.
_MODES = ["POSITION", "RATE", "OFF", "ABORT"]
_FACTORY = {"RATE": 1000.0, "ACC": 2000.0, "VTRIP": 1100.0}
_EXECUTION_ERROR, _SYNTAX_ERROR = 16, 32
_INTERLOCK_EVENT = 1
_LONGEST_PULSE_S = 1024e-6


@dataclass
class _Servo:
    axis: Axis
    mode: str = "OFF"
    closed: bool = False
    closes_at_s: float = math.inf
    fault: bool = False
    # Left by the last user, and acted on by whoever enters the mode without a demand.
    demand: dict[str, float] = field(default_factory=lambda: {"POSITION": 135.0, "RATE": 250.0})
    limits: dict[tuple[str, str], float] = field(
        default_factory=lambda: {(n, m): v for n, v in _FACTORY.items() for m in _MODES}
    )

    @property
    def acting_mode(self) -> str:
        return self.mode if self.closed else "ABORT"


def _expanded(word: str, keywords: list[str]) -> str:
    (keyword,) = (keyword for keyword in keywords if keyword.startswith(word))
    return keyword


class Acutrol(SourceDevice):
    latency_s = 0.04

    def __init__(self, table: Table, world: World) -> None:
        super().__init__(table.truth.address, world)
        self.table = table
        axes = [table.tilt, table.rotation][:: 1 if table.truth.tilt_axis == 1 else -1]
        if table.truth.fixed_tilt_deg is not None:
            axes = [table.rotation]
        self.servos = {str(number): _Servo(axis) for number, axis in enumerate(axes, 1)}
        # It works in degrees. Only what it states of its set-up follows `units`.
        self._per_degree = 1 if table.truth.units == "deg" else math.pi / 180
        self._event_status = 128  # power-on
        self._status_byte = 0  # keeps an event until *STB? reads it

    def activity(self) -> dict[str, Activity]:
        return self.table.activity()

    def _stop_at_panel(self) -> None:
        for axis in self.servos:
            self._set("MODE:OFF", axis)

    def press_emergency_stop(self) -> None:
        with self.world.lock:
            self.world.catch_up()
            for axis in self.servos:
                self.trip(axis)

    def strike(self, message: str) -> None:
        super().strike(message)
        if self.shows("emergency-stop"):
            self.press_emergency_stop()
        if self.shows("servo-opened"):
            for servo in self.servos.values():
                self._open(servo)

    def execute(self, message: str) -> None:
        for number, servo in self.servos.items():
            if self.shows("overtravel" if servo.axis is self.table.tilt else "interlock"):
                self.trip(number)
        replies = []
        for command in commands(message):
            self._finish_closing()
            try:
                if self.shows("instrument-error"):
                    self._event_status |= _EXECUTION_ERROR
                if command.is_query:
                    replies.append(self._query(self._header(command), *command.arguments))
                else:
                    self._set(self._header(command), *command.arguments)
            except (KeyError, ValueError, TypeError):
                self._event_status |= _SYNTAX_ERROR
        if replies:
            self.reply(";".join(replies))

    def trip(self, axis: str) -> None:
        self.servos[axis].fault = True
        self._status_byte |= _INTERLOCK_EVENT
        self._open(self.servos[axis])

    def _open(self, servo: _Servo) -> None:
        servo.closed, servo.closes_at_s = False, math.inf
        self._steer(servo)

    def _close(self, servo: _Servo) -> None:
        """It can fail without an error: only :Interlock? tells."""
        if not (self.shows("servo-stays-open") or servo.fault):
            delay_s = 0 if servo.closed else self.table.truth.servo_closing_s
            servo.closes_at_s = self.world.time.now_s() + delay_s
            self._finish_closing()

    def _finish_closing(self) -> None:
        for servo in self.servos.values():
            if servo.closes_at_s <= self.world.time.now_s():
                servo.closed, servo.closes_at_s, servo.mode = True, math.inf, "OFF"
                self._steer(servo)

    def _header(self, command: Command) -> str:
        first, *rest = command.words
        if first.startswith("*"):
            return first
        first = _expanded(first, list(_TREE))
        return ":".join([first, *(_expanded(word, _TREE[first]) for word in rest)])

    def status_byte(self) -> int:
        return self._status_byte

    def _query(self, header: str, *arguments: str) -> str:
        match header.split(":"), arguments:
            case ["*IDN"], ():
                return f"Acutronic,Acutrol3000,{self.table.truth.serial},7.0"
            case ["*STB"], ():
                status, self._status_byte = self._status_byte, 0
                return str(status)
            case ["*ESR"], ():
                status, self._event_status = self._event_status, 0
                return str(status)
            case ["QUERY", "SYSTEM"], () if self.table.truth.answers_system_query:
                return ",".join([str(len(self.servos)), *self.servos])
            case ["CONFIGURE", what], (axis, *event) if self.table.truth.tells_set_up:
                return self._set_up(what, self.servos[axis].axis is self.table.rotation, *event)
            case ["INTERLOCK"], (axis,):
                if self.servos[axis].fault:
                    return "Fault"
                return self.table.truth.servo_closed_reply if self.servos[axis].closed else "Open"
            case ["MODE"], (axis,):
                mode = self.servos[axis].mode.title()
                return mode[0] if self.table.truth.short_mode_replies else mode
            case ["DEMAND", what], (axis,):
                return f"{self.servos[axis].demand[what]:.5f}"
            case ["READ", what], (axis,):
                angle, rate = self.servos[axis].axis.at(self.world.time.now_s())
                return f"{math.remainder(angle, 360) if what == 'POSITION' else rate:.5f}"
            case ["LIMIT", "ABSOLUTE"], (axis,):
                tilts = self.servos[axis].axis is self.table.tilt
                end = self.table.truth.tilt_travel_deg if tilts else 180
                limits = _FACTORY["RATE"], _FACTORY["ACC"], 1e5, -end, end, _FACTORY["VTRIP"]
                return ",".join(f"{limit * self._per_degree:g}" for limit in limits)
            case ["LIMIT", what], (mode, axis):
                return f"{self.servos[axis].limits[what, _expanded(mode, _MODES)]:.3f}"
        raise KeyError(header)

    def _set_up(self, what: str, turns: bool, *event: str) -> str:
        truth = self.table.truth
        match what, event:
            case "AXIS", ():
                return truth.axis_names[turns]
            case "SCALING", ():
                return f"{truth.units},{truth.units}/s,{truth.units}/s2"
            case "EVENT", ("1" | "2",):
                # A window of angle or a longer pulse does not come from the controller.
                width_s = truth.event_pulse_s or math.inf
                if not turns or event != ("1",) or width_s > _LONGEST_PULSE_S:
                    return "0,1,+,0"
                idle = "+" if truth.event_active_low else "-"
                return f"1,{1e6 * width_s:g},{idle},{truth.event_angle_deg:g}"
        raise KeyError(what)

    def _set(self, header: str, *arguments: str) -> None:
        match header.split(":"), arguments:
            case ["INTERLOCK", "RESET"], ():
                for servo in self.servos.values():
                    servo.fault = False
                return
            case ["INTERLOCK", "CLOSE"], (axis,):
                self._close(self.servos[axis])
            case ["INTERLOCK", "OPEN"], (axis,):
                self._open(self.servos[axis])
            case ["MODE", mode], (axis,):
                self.servos[axis].mode = mode
            case ["DEMAND", what], (axis, value):
                servo = self.servos[axis]
                if abs(float(value)) > (
                    180 if what == "POSITION" else servo.limits["RATE", "RATE"]
                ):
                    self._event_status |= _EXECUTION_ERROR
                    return
                servo.demand[what] = float(value)
            case ["LIMIT", what], (mode, axis, value):
                if not 0 < float(value) <= _FACTORY[what]:
                    self._event_status |= _EXECUTION_ERROR
                    return
                self.servos[axis].limits[what, _expanded(mode, _MODES)] = float(value)
                if _expanded(mode, _MODES) != self.servos[axis].acting_mode:
                    return
            case _:
                raise KeyError(header)
        self._steer(self.servos[axis])

    def _steer(self, servo: _Servo) -> None:
        now_s, mode = self.world.time.now_s(), servo.acting_mode
        top, acceleration = servo.limits["RATE", mode], servo.limits["ACC", mode]
        if mode == "POSITION":
            servo.axis.move(now_s, servo.demand["POSITION"], top, acceleration)
        else:
            rate = servo.demand["RATE"] if mode == "RATE" else 0
            rate *= 1 + self.table.truth.clock_error_rel
            servo.axis.ramp(now_s, rate, acceleration)
