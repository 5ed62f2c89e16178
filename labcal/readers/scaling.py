"""From the numbers in a file to their unit, by the file's own factor and offset."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from labcal.readers.attributes import Level, number_in, unit_in
from labcal.units import signal_unit

COUNT = "count"


class _Convention(NamedTuple):
    """value = (number - reference) * factor + sign * offset, by the keys of the attributes."""

    factor: str
    offset: str
    reference: str = "?"
    sign: int = 1
    unit: str = ""


_CONVENTIONS = (
    _Convention("yinc", "yorg", "yreference"),  # Keysight
    _Convention("yincrement", "yorigin", "yreference"),
    _Convention("ymult", "yzero", "yoff"),  # Tektronix
    _Convention("verticalgain", "verticaloffset", sign=-1),  # LeCroy
    _Convention("scalefactor", "addoffset"),  # netCDF
    _Convention("conversion", "offset"),  # NWB
    _Convention("voltspercount", "?", unit="V"),
)
_LIKE_A_SCALE = re.compile(
    r"scal(e|ing)|gain|slope|factor|multiplier|conversion|lsb|per(count|bit)|^y(inc|mult)"
)


class Scaling(NamedTuple):
    unit: str
    scale: float = 1.0
    offset: float = 0.0
    problem: str = ""  # to be told when the channel is used


def scale_names(levels: Sequence[Level]) -> list[str]:
    """Of the attributes that may hold a factor other than 1."""
    return [
        attribute.name
        for level in levels
        for key, attribute in level.items()
        if _LIKE_A_SCALE.search(key) and number_in(level, key) not in (None, 1)
    ]


def scaling_of(levels: Sequence[Level], unit_in_name: str, *, is_counts: bool) -> Scaling:
    """`levels` begin with the channel's own attributes. `is_counts` is for whole numbers."""
    own = unit_in(levels[:1])
    unit = own or unit_in_name or unit_in(levels)
    for place, level in enumerate(levels):
        for convention in _CONVENTIONS:
            factor = number_in(level, convention.factor)
            if factor and _is_certain(convention, level, is_own=place == 0, is_counts=is_counts):
                offset = convention.sign * (number_in(level, convention.offset) or 0)
                offset -= factor * (number_in(level, convention.reference) or 0)
                # A name such as out_counts describes the numbers before the factor.
                after = next((u for u in (unit, unit_in(levels)) if not _is_count(u)), "")
                return Scaling(convention.unit or after, factor, offset)
    if is_counts and (names := scale_names(levels)):
        # An attribute's unit may be that after the factor. A name describes the numbers.
        unit = unit_in_name or COUNT
        return Scaling(
            unit,
            problem=f"it is read with the unit '{unit}'. {', '.join(names[:5])} may be its scale, "
            "but was not applied, because its meaning is not certain. If it is needed, give it "
            "as `scale`",
        )
    named, stated = (signal_unit(u) if u else None for u in (unit_in_name, own))
    if named and stated and named != stated:
        return Scaling(
            f"{unit_in_name} or {own}",
            problem=f"its name has the unit '{unit_in_name}' and its attribute has '{own}', so "
            "neither is used. State the unit under `units`",
        )
    if levels and number_in(levels[0], "scalefactor") not in (None, 1):
        name = levels[0]["scalefactor"].name
        return Scaling(unit, problem=f"{name} was not applied, because the samples are not counts")
    return Scaling(unit or (COUNT if is_counts else ""))


def _is_count(written: str) -> bool:
    unit = signal_unit(written) if written else None
    return unit is not None and unit.si == COUNT


def _is_certain(convention: _Convention, level: Level, *, is_own: bool, is_counts: bool) -> bool:
    if convention.factor == "conversion":  # defined for numbers of every type
        return is_own and "unit" in level and (is_counts or "resolution" in level)
    if convention.factor == "scalefactor":  # elsewhere it may be a sensor's sensitivity
        return is_counts and (is_own or convention.offset in level)
    # Oscilloscopes also write their factor beside samples that are already in volts.
    return is_counts
