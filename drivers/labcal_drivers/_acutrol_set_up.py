"""What an ACUTROL3000 tells of its axes and events, and what follows from that.

The layout of its replies on names and units is not confirmed. So only known words count, and a
reply without any is shown and not judged.
"""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

_TILTS = re.compile(r"(?<![a-z])(outer|tilt|elev|pitch)", re.IGNORECASE)
_TURNS = re.compile(r"(?<![a-z])(inner|rot|spin|turn|roll)", re.IGNORECASE)
_OTHER_UNIT = re.compile(
    r"(?<![a-z])(m?rad(ian)?s?|rev(olution)?s?|rp[ms]|mils?|grads?|gon|arc ?-?(sec|min)\w*"
    r"|deg\w* ?/ ?(min|h)\w*)(?![a-z])",
    re.IGNORECASE,
)
_TURN_IN = {"radians": 2 * math.pi, "revolutions": 1.0}
_CLEARLY_FASTER = 2


@dataclass(frozen=True)
class AxisSetUp:
    label: str  # how messages name it
    name: str | None  # the whole reply to :Configure:Axis?
    units: str | None  # the whole reply to :Configure:Scaling?
    factory: list[float]  # rate, acceleration, jerk, and the two position limits

    @property
    def travel(self) -> tuple[float, float] | None:
        """None if it makes whole turns, or does not tell."""
        ends = sorted(self.factory[3:5])
        return (ends[0], ends[1]) if len(ends) == 2 and 0 < ends[1] - ends[0] < 359 else None

    def other_unit(self) -> str | None:
        """Its unit, if that is clearly not the degree."""
        after_name = (self.name or "").partition(",")[2]
        if found := _OTHER_UNIT.search(f"{self.units or ''},{after_name}"):
            return found[0]
        span = self.travel[1] - self.travel[0] if self.travel else 0
        return next((unit for unit, turn in _TURN_IN.items() if abs(span / turn - 1) < 1e-3), None)

    def describe(self) -> str:
        name, units = (repr(each) if each else "not told" for each in (self.name, self.units))
        ends = self.factory[3:5]
        travel = f", positions {ends[0]:g} to {ends[1]:g}" if len(ends) == 2 else ""
        return (
            f"{self.label}: name {name}; units {units}; built for a rate of {self.factory[0]:g}, "
            f"an acceleration of {self.factory[1]:g}{travel}"
        )


def why_exchanged(tilt: AxisSetUp, rotation: AxisSetUp) -> str | None:
    """The axis that turns is the inner one: it makes whole turns, and it is the faster."""
    if rotation.travel and not tilt.travel:
        return f"{tilt.label} makes whole turns, and {rotation.label} does not"
    by_name = _turns_by_name(rotation) - _turns_by_name(tilt)
    if by_name < 0:
        return f"{tilt.label} is named {tilt.name!r}, and {rotation.label} {rotation.name!r}"
    is_settled = by_name > 0 or (tilt.travel and not rotation.travel)
    if not is_settled and tilt.factory[0] >= _CLEARLY_FASTER * rotation.factory[0]:
        return (
            f"{tilt.label} is built for {tilt.factory[0]:g} deg/s, and {rotation.label} for only "
            f"{rotation.factory[0]:g} deg/s"
        )
    return None


def _turns_by_name(axis: AxisSetUp) -> int:
    """1 if its name says that it turns, -1 if that it tilts, and otherwise 0."""
    name = (axis.name or "").partition(",")[0]  # a further field may say "rotary" of any axis
    return -1 if _TILTS.search(name) else int(bool(_TURNS.search(name)))


class Pulse(NamedTuple):
    per_turn: float
    width_s: float
    is_active_low: bool
    angle_deg: float

    def describe(self) -> str:
        level = "low" if self.is_active_low else "high"
        return (
            f"{self.per_turn:g} a turn, at {self.angle_deg:g} degrees, {1e6 * self.width_s:g} us "
            f'long, active {level} (event_active = "{level}")'
        )


def parse_pulse(reply: str) -> Pulse | None:
    """From the reply to :Configure:Event?. None if the event is off, or the reply is another."""
    try:
        per_turn, width_us, polarity, angle = (field.strip(' "') for field in reply.split(","))
        # The sign is that of the idle level.
        is_active_low = {"+": True, "-": False}[polarity]
        pulse = Pulse(float(per_turn), 1e-6 * float(width_us), is_active_low, float(angle))
    except (ValueError, KeyError):
        return None
    return pulse if pulse.per_turn > 0 and 0 < pulse.width_s < math.inf else None
