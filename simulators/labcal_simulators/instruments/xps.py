"""The Newport XPS controller. The stage Spin.Pos turns, and Tilt.Pos tilts."""

import re
import threading
from collections.abc import Callable
from dataclasses import dataclass

from labcal_simulators.instruments import xps_group
from labcal_simulators.instruments.device import SourceDevice
from labcal_simulators.instruments.xps_group import READY, Group, Motion, RefusedError
from labcal_simulators.physics.activity import Activity
from labcal_simulators.physics.table import Table
from labcal_simulators.physics.world import World

LOGIN = ["Administrator", "simulated"]
_UNKNOWN, _FORMAT, _COUNT, _NO_NUMBER, _NO_POSITIONER, _NO_GROUP = -4, -7, -9, -14, -18, -19
_WRONG_LOGIN, _NEEDS_LOGIN = -106, -107
# Each function's number of inputs, and its outputs.
_FUNCTIONS: dict[str, tuple[int, list[str]]] = {
    "Login": (2, []),
    **dict.fromkeys(["FirmwareVersionGet", "ErrorListGet", "ObjectsListGet"], (0, ["char"])),
    "GroupStatusStringGet": (1, ["char"]),
    "GroupStatusGet": (1, ["int"]),
    **dict.fromkeys(["GroupPositionCurrentGet", "GroupVelocityCurrentGet"], (1, ["double"])),
    **dict.fromkeys(["GroupSpinParametersGet", "GroupSpinCurrentGet"], (1, ["double"] * 2)),
    **dict.fromkeys(["GroupKill", "GroupInitialize", "GroupHomeSearch", "GroupMoveAbort"], (1, [])),
    **dict.fromkeys(["GroupMotionEnable", "GroupMotionDisable"], (1, [])),
    **dict.fromkeys(["GroupMoveAbsolute", "GroupMoveRelative", "GroupSpinModeStop"], (2, [])),
    "GroupSpinParametersSet": (3, []),
    "PositionerMaximumVelocityAndAccelerationGet": (1, ["double"] * 2),
    "PositionerUserTravelLimitsGet": (1, ["double"] * 2),
    "PositionerSGammaParametersGet": (1, ["double"] * 4),
    "PositionerSGammaParametersSet": (5, []),
    "PositionerStageParameterGet": (2, ["char"]),
}
_Answer = Motion | list[float] | str | None


@dataclass
class Session:
    """What belongs to one socket."""

    is_logged_in: bool = False


class XPS(SourceDevice):
    line = "serial"
    latency_s = 0.001

    def __init__(self, table: Table, world: World) -> None:
        super().__init__(table.truth.address, world)
        self.table, self.truth = table, table.truth
        self.groups = {"Spin": Group(table.rotation, world.time, None, self.truth.homed)}
        if self.truth.fixed_tilt_deg is None:
            travel = -self.truth.tilt_travel_deg, self.truth.tilt_travel_deg
            self.groups["Tilt"] = Group(table.tilt, world.time, travel, self.truth.homed)
        self.changed = threading.Condition(world.lock)
        self.is_switched_off = False
        # Of the call that is being received. `outcome` gives its reply, once it is done.
        self.session = Session(is_logged_in=True)
        self.outcome: Callable[[], str | None] = lambda: None

    def activity(self) -> dict[str, Activity]:
        return self.table.activity()

    def _stop_at_panel(self) -> None:
        """On its web page: end each motion. If there is none, disable the stages."""
        moving = [group for group in self.groups.values() if group.state in (43, 44, 51)]
        for group in moving or self.groups.values():
            if group.state == 51:
                group.stop_spin(group.spin[1])
            elif group.state == 44:
                group.abort()
            elif group.state == 43:
                group.switch_off(7)
            elif group.state in READY:
                group.disable()

    def press_emergency_stop(self) -> None:
        with self.world.lock:
            self.world.catch_up()
            for group in self.groups.values():
                group.switch_off(2, xps_group.EMERGENCY)

    def strike(self, message: str) -> None:
        super().strike(message)
        if self.shows("emergency-stop"):
            self.press_emergency_stop()
        if self.shows("servo-opened"):
            for group in self.groups.values():
                group.switch_off(20)
        for kind, name in (("interlock", "Spin"), ("overtravel", "Tilt")):
            if self.shows(kind) and name in self.groups:
                self.groups[name].switch_off(22, xps_group.FOLLOWING)

    def execute(self, message: str) -> None:
        try:
            answer = self._call(message.strip())
        except RefusedError as refusal:
            reply = f"{refusal.args[0]},{message}"  # a refusal repeats the call
            self.outcome = lambda: reply
            return
        self.outcome = lambda: self._reply(answer)

    def _reply(self, answer: _Answer) -> str | None:
        if isinstance(answer, Motion):
            for group in self.groups.values():
                group.catch_up()
            return None if answer.code is None else f"{answer.code},"
        if isinstance(answer, list):
            return "0," + ",".join(f"{value:.10g}" for value in answer)
        return f"0,{answer or ''}"

    def _call(self, text: str) -> _Answer:
        if not (found := re.fullmatch(r"(\w+) ?\(([^()]*)\)", text)):
            raise RefusedError(_FORMAT)
        name, fields = found[1], [field.strip() for field in found[2].split(",")]
        if name not in _FUNCTIONS or self.shows("instrument-error"):
            raise RefusedError(_UNKNOWN)
        count, outputs = _FUNCTIONS[name]
        stated = [field.replace(" ", "") for field in fields[count:]]
        if len(fields) < count or stated != [f"{kind}*" for kind in outputs]:
            raise RefusedError(_COUNT)
        inputs = fields[:count]
        if name.startswith("Positioner"):
            group, _, positioner = inputs[0].partition(".")
            if group not in self.groups or positioner != "Pos":
                raise RefusedError(_NO_POSITIONER)
            return self._positioner(name, self.groups[group], inputs[1:])
        if name.startswith("Group") and name != "GroupStatusStringGet":
            if (group := inputs[0].removesuffix(".Pos")) not in self.groups:
                raise RefusedError(_NO_GROUP)
            return self._group(name.removeprefix("Group"), self.groups[group], _numbers(inputs[1:]))
        return self._general(name, inputs)

    def _general(self, name: str, inputs: list[str]) -> _Answer:
        match name:
            case "Login":
                if inputs != LOGIN:
                    raise RefusedError(_WRONG_LOGIN)
                self.session.is_logged_in = True
                return None
            case "FirmwareVersionGet":
                return "XPS-Q8 Firmware Precision Platform V1.4.x"
            case "ErrorListGet":
                return "Error 0 : Success;Error -22 : Not allowed action;Error -27 : Move aborted"
            case "ObjectsListGet":
                return "".join(f"{group};{group}.Pos;" for group in self.groups)
        if (state := int(_numbers(inputs)[0])) not in xps_group.STATES:
            raise RefusedError(xps_group.OUT_OF_RANGE)
        return xps_group.STATES[state]

    def _require_login(self) -> None:
        if self.truth.needs_login and not self.session.is_logged_in:
            raise RefusedError(_NEEDS_LOGIN)

    def _positioner(self, name: str, group: Group, inputs: list[str]) -> _Answer:
        match name.removeprefix("Positioner"):
            case "MaximumVelocityAndAccelerationGet":
                return [xps_group.MOST_RATE, xps_group.MOST_ACCELERATION]
            case "UserTravelLimitsGet":
                return list(group.travel or (0, 360))
            case "SGammaParametersGet":
                return list(group.profile)
            case "SGammaParametersSet":
                self._require_login()
                xps_group.check_limits(*(values := _numbers(inputs))[:2])
                group.profile = values
                return None
        if inputs != ["Unit"] or not self.truth.tells_set_up:
            raise RefusedError(xps_group.OUT_OF_RANGE)
        return self.truth.units

    def _group(self, name: str, group: Group, values: list[float]) -> _Answer:
        match name:
            case "StatusGet":
                return [group.state]
            case "PositionCurrentGet":
                return [group.position()]
            case "VelocityCurrentGet":
                return [group.velocity()]
            case "SpinParametersGet" | "SpinCurrentGet":
                group.require_spindle()
                return list(group.spin) if "Para" in name else [group.velocity(), group.spin[1]]
        self._require_login()
        motion = None
        match name, values:
            case "MoveAbsolute", [target]:
                return group.move_by(target - group.position())
            case "MoveRelative", [way]:
                return group.move_by(way)
            case "HomeSearch", []:
                return group.home()
            case "SpinParametersSet", [rate, acceleration]:
                motion = group.start_spin(rate, acceleration, self.truth.clock_error_rel)
            case "SpinModeStop", [acceleration]:
                motion = group.stop_spin(acceleration)
            case "MoveAbort", []:
                motion = group.abort()
            case "Kill", []:
                group.switch_off(7)
            case "Initialize", []:
                group.initialise()
            case "MotionEnable", []:
                group.enable()
            case "MotionDisable", []:
                group.disable()
        return motion if self.truth.ramps_hold_socket else None


def _numbers(fields: list[str]) -> list[float]:
    if not all(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", each) for each in fields):
        raise RefusedError(_NO_NUMBER)
    return [float(each) for each in fields]
