"""The XPS apart from its motions: connecting, its set-up, its groups' states, and stopping."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from labcal.plugin import InstrumentError, LinkError, LinkTimeoutError, Ports, SettingError
from labcal_drivers._table import InterlockError, LimitedTable
from labcal_drivers._xps_entry import PASSWORD_VARIABLE, XPSEntry
from labcal_drivers._xps_sockets import Sockets

# The states of a group.
SWITCHED_OFF = frozenset({0, 7})  # since power-on, or by a kill
READY = frozenset({*range(10, 19), 56, 70, 77, 79})
HOMED, MOVED, SPUN = 11, 12, 18  # ready, after each of these
DISABLED, INITIALISING, NOT_HOMED, HOMING, MOVING, SPINNING = 20, 41, 42, 43, 44, 51
IN_MOTION = frozenset({HOMING, MOVING, 45, 46, 47, 48, SPINNING})
_WRONG_OBJECT = (-8, -18, -19)


@dataclass
class Stage:
    role: str  # "rotation" or "tilt"
    positioner: str
    # Kept after a stop: a stage that is switched off then was switched off by someone else.
    was_ready: bool = False
    # What this driver has started, until it sends its own stop.
    states: set[int] = field(default_factory=set)
    spins_deg_s: list[float] = field(default_factory=list)  # two until a change is confirmed
    is_at_rate: bool = False
    angle_deg: float | None = None

    @property
    def group(self) -> str:
        return self.positioner.partition(".")[0]

    def __str__(self) -> str:
        return f"the {self.role} stage {self.positioner}"

    def forget_motion(self) -> None:
        self.states, self.spins_deg_s, self.is_at_rate, self.angle_deg = set(), [], False, None


class Controller(LimitedTable[XPSEntry]):
    entry_model = XPSEntry

    def __init__(self, key: str, entry: XPSEntry) -> None:
        super().__init__(key, entry)
        self._rotation = Stage("rotation", entry.rotation_positioner)
        self._tilt = Stage("tilt", entry.tilt_positioner) if entry.tilt_positioner else None
        self._stages = [self._rotation, self._tilt] if self._tilt else [self._rotation]

    def connect_to_stop(self, ports: Ports) -> str:
        """A login that fails does not prevent the attempt to stop."""
        try:
            self._sockets = Sockets(ports, self.entry.user)
            self.link = self._sockets.first
            reply = self._sockets.ask("FirmwareVersionGet(char *)")
        except LinkTimeoutError:
            raise self._is_no_xps("does not answer") from None
        if "XPS" not in reply.text.upper() and reply.code not in (-106, -107):
            raise self._is_no_xps(f"gives its firmware as {reply.text[:70]!r}")
        return reply.text

    def _is_no_xps(self, told: str) -> SettingError:
        return SettingError(
            f"{self.key}.address",
            f"the instrument at {self.entry.address} {told}, so it is no XPS. Correct the address "
            "or the driver, and check that it is switched on.",
        )

    def connect(self, ports: Ports) -> str:
        identity = self.connect_to_stop(ports)
        if (login := self._sockets.login).code or "XPS" not in identity.upper():
            told = f"refuses the login ({login.error})" if login.code else "needs a login"
            raise SettingError(
                f"{self.key}.user",
                f"the controller {told}. Give the user's name here, and the password in the "
                f"environment variable {PASSWORD_VARIABLE}.",
            )
        return f"Newport {identity}"

    def close(self) -> None:
        if hasattr(self, "_sockets"):
            self._sockets.close()

    def _state(self, stage: Stage) -> int:
        return int(self._sockets.numbers("GroupStatusGet", stage.group, kind="int")[0])

    def _state_text(self, state: int) -> str:
        reply = self._sockets.ask(f"GroupStatusStringGet({state},char *)")
        return f"state {state}" if reply.code else f"state {state}, {reply.text!r}"

    def _velocity_deg_s(self, stage: Stage) -> float:
        return self._sockets.numbers("GroupVelocityCurrentGet", stage.group)[0]

    def _position_deg(self, stage: Stage) -> float:
        return self._sockets.numbers("GroupPositionCurrentGet", stage.group)[0]

    def examine(self) -> Iterator[str | SettingError | InstrumentError]:
        found = []
        for stage in self._stages:
            call = f"PositionerUserTravelLimitsGet({stage.positioner},double *,double *)"
            if self._sockets.ask(call).code in _WRONG_OBJECT:
                yield SettingError(
                    f"{self.key}.{stage.role}_positioner",
                    f"the controller has no positioner {stage.positioner}. Use one of: "
                    f"{', '.join(self._positioners())}.",
                )
            else:
                found.append(stage)
                yield from self._examine_stage(stage)
        if self._rotation in found and not self._is_spindle(self._rotation):
            is_exchanged = self._tilt in found and self._is_spindle(self._stages[-1])
            yield SettingError(
                f"{self.key}.rotation_positioner",
                f"{self._rotation.group} is no spindle group, so it cannot turn steadily. "
                + (
                    "The tilt stage is in one, so the two look exchanged. Exchange them."
                    if is_exchanged
                    else "Configure it as one in the controller's system.ini."
                ),
            )
        if self._must_be_alone and found and (others := self._other_stages()):
            yield self._is_not_alone([each.positioner for each in others], "tilt_positioner")

    def _positioners(self) -> list[str]:
        objects = self._sockets.ask("ObjectsListGet(char *)").text.split(";")
        return [name for name in objects if "." in name]

    def _other_stages(self) -> list[Stage]:
        own = self._rotation.positioner
        return [Stage("other", name) for name in self._positioners() if name != own]

    def _is_spindle(self, stage: Stage) -> bool:
        call = f"GroupSpinParametersGet({stage.group},double *,double *)"
        return self._sockets.ask(call).code not in _WRONG_OBJECT

    def _examine_stage(self, stage: Stage) -> Iterator[str | SettingError | InstrumentError]:
        sockets, name = self._sockets, stage.positioner
        rate, acceleration = sockets.numbers("PositionerMaximumVelocityAndAccelerationGet", name, 2)
        lowest, highest = sockets.numbers("PositionerUserTravelLimitsGet", name, 2)
        reply = sockets.ask(f"PositionerStageParameterGet({name},Unit,char *)")
        unit, state = "" if reply.code else reply.text.strip(), self._state(stage)
        yield (
            f"{stage}: units {repr(unit) if unit else 'not told'}; built for a rate of {rate:g}, "
            f"an acceleration of {acceleration:g}, positions {lowest:g} to {highest:g}; "
            f"{self._state_text(state)}"
        )
        if unit and not unit.lower().startswith(("deg", "°")) and not self.entry.degrees_confirmed:
            yield SettingError(
                f"{self.key}.{stage.role}_positioner",
                f"{stage} counts in {unit!r}. Set it to degrees. If it does count in degrees, set "
                f"{self.key}.degrees_confirmed.",
            )
            return
        if stage is self._tilt and lowest < highest:
            self._tilt_travel_deg = lowest, highest
        needed = self._limits.rate_deg_s if stage is self._rotation else self._positioning_deg_s
        if needed > rate or self._limits.acceleration_deg_s2 > acceleration:
            yield self._beyond_its_build(str(stage), rate, acceleration)
        if problem := self._state_problem(stage, state):
            yield problem

    def _state_problem(self, stage: Stage, state: int) -> SettingError | InterlockError | None:
        """Why a run cannot begin with the stage in this state."""
        if state in SWITCHED_OFF | {NOT_HOMED}:
            if self.entry.home:
                return None
            return SettingError(
                f"{self.key}.home",
                f"{stage} is not homed. Initialise and home it on the controller's web page. Or "
                "set this key to true, and a run will do so. Homing moves the stage.",
            )
        return None if state in READY | IN_MOTION | {DISABLED} else self._tripped(stage, state)

    def _tripped(self, stage: Stage, state: int) -> InterlockError:
        return InterlockError(
            f"{self.label}: {stage} has had an emergency stop or a fault "
            f"({self._state_text(state)}). Find the cause and reset it at the controller; labcal "
            "never does that for you."
        )

    def send_stop(self) -> None:
        for stage in self._stages:
            stage.forget_motion()
        # Before any question, since only a spin has no end. It is refused if there is none.
        self._end_spin(self._rotation)
        refusals = []
        for stage in self._stages:
            try:
                if (state := self._state(stage)) != SPINNING or stage is not self._rotation:
                    self._end_motion(stage, state)
            except LinkError:
                raise
            except InstrumentError as error:  # a wrong name must not leave the other stage moving
                refusals.append(error)
        if refusals:
            raise refusals[0]

    def _end_spin(self, stage: Stage) -> None:
        acceleration = self._limits.acceleration_deg_s2
        self._sockets.start(f"GroupSpinModeStop({stage.group},{acceleration:g})")

    def _end_motion(self, stage: Stage, state: int) -> None:
        if state == SPINNING:
            self._end_spin(stage)
        elif state == HOMING:  # it cannot be aborted
            self._sockets.start(f"GroupKill({stage.group})")
        elif state in IN_MOTION:
            self._sockets.start(f"GroupMoveAbort({stage.group})")

    def make_safe(self) -> None:
        self.send_stop()
        speeds = {stage.role: abs(self._velocity_deg_s(stage)) for stage in self._stages}
        moving: list[list[Stage]] = []

        def is_moving(stage: Stage) -> bool:
            state, before = self._state(stage), speeds[stage.role]
            speed = speeds[stage.role] = abs(self._velocity_deg_s(stage))
            if state in IN_MOTION and speed >= before and moving:
                # The stop was lost, or another program has started the stage again.
                self._sockets.settle()
                self._end_motion(stage, state)
            return state in IN_MOTION or speed >= self.entry.rate_tolerance_deg_s

        def at_rest() -> bool:
            moving.append([stage for stage in self._stages if is_moving(stage)])
            return moving[-2:] == [[], []]

        is_at_rest = self.clock.wait_until(at_rest, self._longest_stop_s(max(speeds.values())), 0.2)
        self._sockets.settle()
        if not is_at_rest:
            stage = next(stages[0] for stages in reversed(moving) if stages)
            raise InstrumentError(
                f"{self.link.name}: {stage} does not stop, and moves at {speeds[stage.role]:g} "
                f"deg/s. Press the emergency stop. If the controller needs a login, check "
                f"{self.key}.user and the environment variable {PASSWORD_VARIABLE}."
            )
        others = self._other_stages() if self._must_be_alone else []
        self._confirm_others_at_rest([s.positioner for s in others if self._state(s) in IN_MOTION])
