"""The ACUTROL3000 apart from its motions: connecting, limits, servos and stopping."""

from contextlib import suppress

from labcal.plugin import InstrumentError, Link, LinkTimeoutError, Ports, SettingError
from labcal_drivers._acutrol_entry import AcutrolEntry
from labcal_drivers._source import IdentifiedSource
from labcal_drivers._table import InterlockError, LimitedTable

AT_REST_DEG_S = 0.05
_INTERLOCK_EVENT = 1  # in the status byte, until *STB? has read it
_COMMAND_ERRORS = 4 | 8 | 16 | 32  # query, device, execution and syntax, after IEEE 488.2


class Controller(IdentifiedSource[AcutrolEntry], LimitedTable[AcutrolEntry]):
    entry_model = AcutrolEntry
    models = ("Acutrol3000",)

    def __init__(self, key: str, entry: AcutrolEntry) -> None:
        super().__init__(key, entry)
        self._rotation = entry.rotation_axis
        self._tilt = entry.tilt_axis if entry.fixed_tilt_deg is None else None
        self._axes = [self._tilt, self._rotation] if self._tilt else [self._rotation]
        self._listed_axes: list[float] = []
        # Kept after a stop, which leaves them closed: a servo that is open then was opened by
        # someone else.
        self._closed_servos: list[int] = []

    def _open(self, ports: Ports) -> Link:
        return ports.visa(ends_commands="\n")

    def connect(self, ports: Ports) -> str:
        self.link = self._open(ports)
        self.link.clear()
        identity = self.identify("*IDN?", *self.models)
        self.check_serial(identity)
        if old := self._command_errors():
            self.link.log(f"old error: event status {old}")
        self._check_axis_numbers()
        self._trip_deg_s = self.link.number(f":Limit:Vtrip? R,{self._rotation}")
        return identity

    def _check_axis_numbers(self) -> None:
        try:
            axes = self.link.numbers(":Query:System?")[1:]
        except LinkTimeoutError:  # not every firmware has this query
            self._command_errors()
            self.link.log("it does not list its axes, so their numbers are not checked")
            return
        self._listed_axes = axes
        if wrong := [axis for axis in self._axes if axis not in axes]:
            one_axis = " For a table with one axis, give fixed_tilt_deg too." if self._tilt else ""
            raise SettingError(
                f"{self.key}.{self._role(wrong[0])}_axis",
                f"the table has no axis {' and no axis '.join(map(str, wrong))}. Use one of: "
                f"{', '.join(f'{a:g}' for a in axes)}.{one_axis if len(axes) == 1 else ''}",
            )

    def _role(self, axis: int) -> str:
        return "rotation" if axis == self._rotation else "tilt"

    def _named(self, axis: int) -> str:
        return f"axis {axis} ({self._role(axis)})"

    def prepare(self) -> None:
        self.confirm_not_stopped()
        for axis in self._axes:
            self._set_limits(axis)
        if tripped := [axis for axis in self._axes if self._servo_state(axis) == "fault"]:
            raise self._tripped(*tripped)
        if self._interlock_event():
            self.link.log("old error: an interlock tripped, and has been reset")
        for axis in self._axes:
            if axis not in self._closed_servos:
                self._close_servo(axis)

    def _wanted_limits(self, axis: int) -> dict[str, dict[str, float]]:
        """Rates and accelerations, by mode."""
        limits, rates = self.entry.limits, {"P": self._positioning_deg_s}
        if axis == self._rotation:
            rates["R"] = limits.rate_deg_s
        # The Off and Abort modes brake at limits of their own.
        accelerations = dict.fromkeys([*rates, "O"], limits.acceleration_deg_s2)
        accelerations["A"] = limits.abort_acceleration_deg_s2 or limits.acceleration_deg_s2
        return {"Rate": rates, "Acc": accelerations}

    def _limits_problem(self, axis: int, factory: list[float]) -> SettingError | None:
        rate, acceleration = (max(each.values()) for each in self._wanted_limits(axis).values())
        if rate > factory[0] or acceleration > factory[1]:
            return self._beyond_its_build(self._named(axis), *factory[:2])
        return None

    def _set_limits(self, axis: int) -> None:
        if problem := self._limits_problem(axis, self.link.numbers(f":Limit:Absolute? {axis}")):
            raise problem
        for name, values in self._wanted_limits(axis).items():
            for mode, value in values.items():
                self._send(f":Limit:{name} {mode},{axis},{value:g}")
                found = self.link.number(f":Limit:{name}? {mode},{axis}")
                self.confirm(f"a limit of {self._named(axis)}", found, value, 1e-4 * value)

    def _close_servo(self, axis: int) -> None:
        self._send(f":Mode:Off {axis}")  # so that the servo does not start on an old demand
        self._send(f":Interlock:Close {axis}")
        if not self.clock.wait_until(
            lambda: self._is_closed(axis), self.entry.servo_closing_s, 0.25
        ):
            reply = self.link.query(f":Interlock? {axis}")
            raise InstrumentError(
                f"{self.link.name}: the servo of axis {axis} has not closed after "
                f"{self.entry.servo_closing_s:g} s. The controller answers {reply!r}. Check the "
                f"{self._role(axis)} axis's power amplifier and stow lock, and the emergency stop. "
                "If the front panel shows the servo closed, set "
                f"{self.key}.servo_closed_reply to that answer. If it only needs more time, raise "
                f"{self.key}.servo_closing_s."
            )
        self._closed_servos.append(axis)

    def _servo_state(self, axis: int) -> str:
        return self.link.query(f":Interlock? {axis}").casefold()

    def _is_closed(self, axis: int) -> bool:
        if (state := self._servo_state(axis)) == "fault":
            raise self._tripped(axis)
        return state == self.entry.servo_closed_reply.casefold()

    def _find_change(self) -> str | None:
        opened = [axis for axis in self._closed_servos if not self._is_closed(axis)]
        return f"the servo of {self._named(opened[0])} was switched off" if opened else None

    def _interlock_event(self) -> bool:
        return bool(int(self.link.number("*STB?")) & _INTERLOCK_EVENT)

    def _confirm_ready(self) -> None:
        self.confirm_not_stopped()
        if self._interlock_event():
            raise self._tripped()

    def _tripped(self, *axes: int) -> InterlockError:
        where = f" on {' and '.join(map(self._named, axes))}" if axes else ""
        return InterlockError(
            f"{self.label}: an interlock has tripped{where}, through an emergency stop or a fault. "
            "Find the cause and reset it at the controller; labcal never does that for you."
        )

    def _command_errors(self) -> int:
        return int(self.link.number("*ESR?")) & _COMMAND_ERRORS

    def _send(self, command: str) -> None:
        self.link.write(command)
        self._confirm_accepted(command)

    def _confirm_accepted(self, command: str) -> None:
        if status := self._command_errors():
            if self._interlock_event():
                raise self._tripped()
            raise InstrumentError(
                f"{self.link.name} refused {command} (event status {status}). See its front panel."
            )

    def _rate_deg_s(self, axis: int) -> float:
        return self.link.number(f":Read:Rate? {axis}")

    def send_stop(self) -> None:
        for axis in reversed(self._axes):
            # Each time, since another program may have started the table with other limits.
            self.link.write(f":Limit:Acc O,{axis},{self._limits.acceleration_deg_s2:g}")
            self.link.write(f":Mode:Off {axis}")  # a controlled stop; the servo holds on
        self.link.write(f":Demand:Rate {self._rotation},0")

    def make_safe(self) -> None:
        self.send_stop()
        speeds = [abs(self._read_back(f":Read:Rate? {self._rotation}"))]
        fastest = self._rotation

        def at_rest() -> bool:
            nonlocal fastest
            speed, fastest = max((abs(self._rate_deg_s(axis)), axis) for axis in self._axes)
            speeds.append(speed)
            if speeds[-1] >= max(speeds[-2], AT_REST_DEG_S):
                self.send_stop()  # it was lost, or another program has started the table again
            # Twice in a row, so that passing through zero in a reversal does not count.
            return len(speeds) > 2 and max(speeds[-2:]) < AT_REST_DEG_S

        if not self.clock.wait_until(at_rest, self._longest_stop_s(speeds[0]), 0.2):
            raise InstrumentError(
                f"{self.link.name}: {self._named(fastest)} does not stop, and moves at "
                f"{speeds[-1]:g} deg/s. Press the emergency stop. Then check that the front panel "
                "allows remote control."
            )
        with suppress(LinkTimeoutError):
            self._command_errors()  # a tripped table may refuse a stop; the feedback has decided
            if self._must_be_alone:
                others = self._other_axes(
                    self._listed_axes or self.link.numbers(":Query:System?")[1:]
                )
                self._confirm_others_at_rest(
                    [f"axis {a}" for a in others if abs(self._rate_deg_s(a)) >= AT_REST_DEG_S]
                )

    def _other_axes(self, listed: list[float]) -> list[int]:
        return [int(axis) for axis in listed if axis not in self._axes]
