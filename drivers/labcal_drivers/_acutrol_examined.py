"""Asking an ACUTROL3000 for its set-up before anything moves."""

from collections.abc import Iterator

from labcal.plugin import InstrumentError, LinkTimeoutError, SettingError
from labcal_drivers._acutrol_controller import Controller
from labcal_drivers._acutrol_set_up import AxisSetUp, Pulse, parse_pulse, why_exchanged


class ExaminedController(Controller):
    _pulse: Pulse | None = None

    def event_pulse_s(self) -> float | None:
        return self._pulse.width_s if self._pulse and not self.entry.event_is_shaped else None

    def examine(self) -> Iterator[str | SettingError | InstrumentError]:
        names = self._ask_if_known([f":Configure:Axis? {axis}" for axis in self._axes])
        units = self._ask_if_known([f":Configure:Scaling? {axis}" for axis in self._axes])
        set_ups = {
            axis: AxisSetUp(
                self._named(axis), name, unit, self.link.numbers(f":Limit:Absolute? {axis}")
            )
            for axis, name, unit in zip(self._axes, names, units, strict=True)
        }
        yield from (set_up.describe() for set_up in set_ups.values())
        if not all(units):
            self.link.log("it does not tell its units. Check at its panel that they are degrees")
        if self._must_be_alone and (others := self._other_axes(self._listed_axes)):
            yield self._is_not_alone([f"axis {axis}" for axis in others], "tilt_axis")
        yield from self._axis_problems(set_ups)
        yield from self._examine_events()
        if tripped := [axis for axis in self._axes if self._servo_state(axis) == "fault"]:
            yield self._tripped(*tripped)

    def _ask_if_known(self, queries: list[str]) -> list[str | None]:
        """Not every firmware has these queries. After one is ignored, the rest are not sent."""
        replies: list[str | None] = [None] * len(queries)
        try:
            for place, query in enumerate(queries):
                replies[place] = self.link.query(query, tries=2)
        except LinkTimeoutError:
            self._command_errors()
        return replies

    def _axis_problems(self, set_ups: dict[int, AxisSetUp]) -> Iterator[SettingError]:
        entry, rotation = self.entry, set_ups[self._rotation]
        tilt = set_ups[self._tilt] if self._tilt else None
        in_degrees = True
        for axis, set_up in set_ups.items():
            if not entry.degrees_confirmed and (unit := set_up.other_unit()):
                in_degrees = False
                yield SettingError(
                    f"{self.key}.{self._role(axis)}_axis",
                    f"{set_up.label} seems to count in {unit}. Set the controller to degrees and "
                    f"degrees a second. If it is set so, set {self.key}.degrees_confirmed.",
                )
            elif problem := self._limits_problem(axis, set_up.factory):
                yield problem
        way_out = f"If you have seen that the axes are right, set {self.key}.axes_confirmed."
        if not entry.axes_confirmed and tilt and (why := why_exchanged(tilt, rotation)):
            yield SettingError(
                f"{self.key}.tilt_axis",
                f"the tilt axis and the rotation axis look exchanged: {why}. Exchange tilt_axis "
                f"and rotation_axis. {way_out}",
            )
        elif not entry.axes_confirmed and in_degrees and (travel := rotation.travel):
            yield SettingError(
                f"{self.key}.rotation_axis",
                f"{rotation.label} moves only from {travel[0]:g} to {travel[1]:g} degrees, so it "
                f"cannot make whole turns. Name another axis. {way_out}",
            )
        elif in_degrees and tilt and tilt.travel:
            self._tilt_travel_deg = tilt.travel

    def _examine_events(self) -> Iterator[str]:
        replies = self._ask_if_known([f":Configure:Event? {self._rotation},{n}" for n in (1, 2)])
        pulses = [parse_pulse(reply or "") for reply in replies]
        for number, (reply, pulse) in enumerate(zip(replies, pulses, strict=True), 1):
            told = f"no pulses ({reply!r})" if reply else "not told"
            yield f"event {number}: {pulse.describe() if pulse else told}"
        self._pulse = pulse = pulses[self.entry.event_output - 1]
        if not pulse and replies[self.entry.event_output - 1] and not self.entry.event_is_shaped:
            self.link.log(
                f"event {self.entry.event_output} seems to be switched off. Set it up at the "
                "controller. If the event's meter gets another signal, set event_is_shaped"
            )
        if not pulse or self.entry.event_is_shaped:
            return
        yield f"event {self.entry.event_output} is taken to go straight to its meter"
        if pulse.per_turn != 1:
            self.link.log(
                f"event {self.entry.event_output} gives {pulse.per_turn:g} pulses a turn, and "
                "rotation in gravity needs one. Set that at the controller"
            )
