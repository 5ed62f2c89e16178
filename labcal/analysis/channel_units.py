"""Bringing an imported channel into a unit that its role takes."""

from dataclasses import replace
from typing import Any

import numpy as np

from labcal.errors import SettingError
from labcal.model.method import Method
from labcal.model.record import Channel
from labcal.model.samples import BLOCK
from labcal.readers.waveform import Trace
from labcal.units import Unit, signal_unit

COUNT = "count"
_MOST_VOLTS = 100  # whole numbers beyond this are not a digitiser's volts


def units_of_role(method: Method[Any], role: str) -> tuple[str, ...] | None:
    return next((s.units for s in method.wiring if s.name == role), method.sensor_units)


def _looks_like_counts(channel: Channel) -> bool:
    some = np.asarray(channel.samples[:BLOCK])
    if some.dtype.kind in "iu":
        return True
    return bool(np.abs(some).max() > _MOST_VOLTS and (some == np.rint(some)).all())


def in_role_unit(
    channel: Channel, trace: Trace, role: str, takes: tuple[str, ...] | None
) -> Channel:
    """`trace` has the unit as it is written. A channel that states none is in volts, or counts."""
    about = channel.about | {"column": trace.column, "unit_in_file": trace.unit}
    if not takes:
        return replace(channel, about=about)
    unit = signal_unit(trace.unit) if trace.unit else Unit(1, "V")
    if not trace.unit and trace.scale == 1 and _looks_like_counts(channel):
        unit = Unit(1, COUNT)
    elif not trace.unit and trace.loose_unit:
        about["unit_mentioned"] = trace.loose_unit
    if unit is None or unit.si not in takes:
        what = "which is not a known unit" if unit is None else "and this role does not take that"
        kinds = " or ".join(each for each in takes if each != COUNT)
        raise SettingError(
            f"channels.{role}",
            f"'{trace.name}' is in {trace.unit or 'counts'}, {what}. It takes {kinds}. If the file "
            f'is misread, state the unit: units = {{ {role} = "V" }}. Or give the volts for each '
            f"of its numbers: scale = {{ {role} = ... }}.",
        )
    scale = trace.scale * unit.factor
    return replace(
        channel,
        scale=scale,
        unit=unit.si,
        polynomial=[trace.offset * unit.factor, scale] if trace.offset else None,
        about=about | {"per_unit_in_file": unit.factor},
    )


def unit_warnings(channels: dict[str, Channel], method: Method[Any]) -> list[str]:
    """Of the channels whose size matters, and is not known in volts."""
    sized = {role: c for role, c in channels.items() if units_of_role(method, role) != ()}
    counted = [role for role, channel in sized.items() if channel.unit == COUNT]
    told = [
        f"{role} was read with no unit, but its file mentions {unit}. State its unit, as in "
        f'units = {{ {role} = "{unit}" }}.'
        for role, channel in sized.items()
        if (unit := channel.about.get("unit_mentioned"))
    ]
    if len(counted) == len(sized) > 1:
        told.append(
            f"{' and '.join(counted)} are in counts. The result holds only if a count is the same "
            "voltage in each. If it is not, give each one's scale in volts per count."
        )
    elif counted:
        told.append(
            f"{' and '.join(counted)}: the samples are in counts, which take the place of volts in "
            "the result and in the settings. For volts, give the scale in volts per count."
        )
    return told + [
        f"{role} is in {channel.unit}, and this method does not say that it takes that unit. "
        "Check the result's unit, or give a scale."
        for role, channel in sized.items()
        if units_of_role(method, role) is None and channel.unit not in ("", "V", COUNT)
    ]
