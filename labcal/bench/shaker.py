"""A shaker is no instrument that can be spoken to: it is a generator's load, with limits."""

import math

from labcal.errors import LimitError
from labcal.settings import Settings, setting


class Shaker(Settings):
    model: str = setting("The shaker's type.", min_length=1)
    amplifier: str = setting("The amplifier's type and settings.", "")
    stroke_m: float = setting("The highest peak displacement allowed.", gt=0)
    velocity_m_s: float = setting("The highest peak velocity allowed.", gt=0)
    acceleration_m_s2: float = setting("The highest peak acceleration allowed.", gt=0)
    drive_v: float = setting("The highest peak voltage allowed into the amplifier.", gt=0)
    start_v: float = setting(
        "A drive that gives a small but measurable motion at any frequency.", gt=0
    )

    def check(self, frequency_hz: float, acceleration_m_s2: float, drive_v: float) -> None:
        omega = 2 * math.pi * frequency_hz
        for key, wanted, unit in (
            ("stroke_m", acceleration_m_s2 / omega**2, "m"),
            ("velocity_m_s", acceleration_m_s2 / omega, "m/s"),
            ("acceleration_m_s2", acceleration_m_s2, "m/s^2"),
            ("drive_v", drive_v, "V"),
        ):
            if wanted > getattr(self, key):
                raise LimitError(
                    "level",
                    f"{acceleration_m_s2:.3g} m/s^2 takes {wanted:.3g} {unit}, and shaker.{key} "
                    f"allows {getattr(self, key):g}. Lower the acceleration.",
                )
