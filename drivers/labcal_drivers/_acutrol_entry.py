"""The ACUTROL3000's table in the bench file."""

import pydantic

from labcal.plugin import SettingError, setting
from labcal_drivers._table import TableEntry, TableLimits


class AcutrolLimits(TableLimits):
    abort_acceleration_deg_s2: float | None = setting(
        "How hard the table brakes when an interlock trips or a servo is opened. If left out, it "
        "is acceleration_deg_s2. Raise it if an emergency stop must be quicker.",
        None,
        gt=0,
        unit="deg/s^2",
    )


class AcutrolEntry(TableEntry):
    tilt_axis: int = setting(
        "The number of the axis that tilts. It is not used with fixed_tilt_deg.", 1, ge=1
    )
    rotation_axis: int = setting("The number of the axis that turns.", 2, ge=1)
    axes_confirmed: bool = setting(
        "Set this if labcal takes the axes for exchanged, and you have seen that they are not.",
        False,
    )
    degrees_confirmed: bool = setting(
        "Set this if labcal doubts the axes' units, and you have seen that they are degrees.",
        False,
    )
    angles_to_360: bool = setting("Whether it counts 0 to 360 degrees, not -180 to 180.", False)
    event_output: int = setting("The rotation axis's event that is recorded.", 1, ge=1, le=2)
    event_is_shaped: bool = setting(
        "Whether the event's meter gets another signal than that pulse: from a pulse stretcher, "
        "a flip-flop or a switch on the table.",
        False,
    )
    servo_closed_reply: str = setting(
        "What the controller answers to :Interlock? when a servo is closed (switched on).",
        "Closed",
        min_length=1,
    )
    servo_closing_s: float = setting(
        "The longest time that a servo may take to close.", 10, gt=0, unit="s"
    )
    limits: AcutrolLimits = setting("What the table may do: rate_deg_s and acceleration_deg_s2.")

    @pydantic.model_validator(mode="after")
    def _usable(self) -> "AcutrolEntry":
        if self.fixed_tilt_deg is None and self.tilt_axis == self.rotation_axis:
            raise SettingError(
                "tilt_axis",
                "is the rotation axis too. Correct one of them. If the table has one axis, give "
                "fixed_tilt_deg.",
            )
        if self.address.upper().endswith("::SOCKET"):
            raise SettingError("address", "this driver speaks GPIB only. Give a GPIB address.")
        return self
