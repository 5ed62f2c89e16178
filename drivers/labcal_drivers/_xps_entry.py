"""The Newport XPS's table in the bench file."""

import re
from typing import Any

import pydantic

from labcal.plugin import SettingError, setting
from labcal_drivers._table import TableEntry

# Not a key: the bench file's text is stored with every run.
PASSWORD_VARIABLE = "LABCAL_XPS_PASSWORD"


class XPSEntry(TableEntry):
    rotation_positioner: str = setting(
        "The stage that turns, as GROUP.POSITIONER. It is alone in a spindle group."
    )
    tilt_positioner: str | None = setting(
        "The stage that tilts, as GROUP.POSITIONER. Give this or fixed_tilt_deg.", None
    )
    user: str | None = setting(
        "The name to log in with, if the controller needs that. The password is taken from the "
        f"environment variable {PASSWORD_VARIABLE}.",
        None,
        pattern=r"^[^,()]+$",
    )
    home: bool = setting(
        "Whether a run may switch on and home a stage that is not homed. Homing moves the stage "
        "at the controller's own speed.",
        False,
    )
    longest_homing_s: float = setting("The longest time that homing may take.", 300, gt=0, unit="s")
    degrees_confirmed: bool = setting(
        "Set this if labcal doubts the stages' units, and you have seen that they are degrees.",
        False,
    )
    position_tolerance_deg: float = setting(
        "A stage has arrived when it is this near.", 0.002, gt=0, le=0.1, unit="deg"
    )
    rate_tolerance_deg_s: float = setting(
        "A stage is at rest, or at its rate, when it reads this near. Raise it if the reading of "
        "the velocity is noisy.",
        0.05,
        gt=0,
        le=2,
        unit="deg/s",
    )

    @pydantic.model_validator(mode="before")
    @classmethod
    def _no_password(cls, given: Any) -> Any:
        if isinstance(given, dict) and "password" in given:
            raise SettingError(
                "password",
                "the bench file is stored with every run, so it may hold no password. Remove this "
                f"key, and set the environment variable {PASSWORD_VARIABLE}.",
            )
        return given

    @pydantic.model_validator(mode="after")
    def _usable(self) -> "XPSEntry":
        if not re.fullmatch(r"socket://.+:[0-9]+", self.address):
            raise SettingError("address", "write it like socket://HOST:5001.")
        if (self.tilt_positioner is None) == (self.fixed_tilt_deg is None):
            raise SettingError(
                "tilt_positioner", "give this key, or fixed_tilt_deg for a table with one axis."
            )
        for key in ("rotation_positioner", "tilt_positioner"):
            if (name := getattr(self, key)) is not None and not re.fullmatch(
                r"[\w-]+\.[\w-]+", name, re.ASCII
            ):
                raise SettingError(key, f"{name!r} will not do. Write it like Group1.Pos.")
        if (self.tilt_positioner or "").partition(".")[0] == self.rotation_positioner.split(".")[0]:
            raise SettingError(
                "tilt_positioner", "is in the rotation's group. Give each stage its own group."
            )
        return self
