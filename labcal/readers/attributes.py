"""What the attributes of a channel say about its unit, its sample rate and its date."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from labcal.readers.clock_times import MONTHS
from labcal.readers.rates import Rate, written_rate
from labcal.readers.table import split_unit
from labcal.units import signal_unit

UNIT_KEYS = (
    "unit", "units", "unitstring", "yunits", "yunit", "yunitlabel", "eu", "engineeringunit",
    "engineeringunits", "physicalunit", "vertunit", "verticalunits", "niunitdescription",
)  # fmt: skip
TIME_UNIT_KEYS = ("xunits", "xunit", "wfxunitstring", "horunit", "timeunit", "timeunits")
_DATE_KEYS = (
    "starttime", "startdate", "acquisitiondate", "acquisitiontime", "recordingdate",
    "measurementdate", "sessionstarttime", "recorded", "datetime", "date", "timestamp",
)  # fmt: skip
_RATE = re.compile(r"fs|rate|sampl(e|ing)(rate|freq|frequency)")
_INTERVAL = re.compile(r"dt|deltat|timestep|sampl(e|ing)(interval|period)")
# Instruments' names for the interval, each with that for the time of the first sample.
_AXES = {
    "wfincrement": "wfstartoffset",
    "xinc": "xorg",
    "xincrement": "xorigin",
    "xincr": "xzero",
    "tinterval": "tstart",
    "horizinterval": "horizoffset",
}
_PLACEHOLDERS = ("", "-", "--", "?", "none", "n/a", "unknown", "undefined", "null")


class Attribute(NamedTuple):
    name: str  # as the file writes it
    value: Any  # text or a number


Level = Mapping[str, Attribute]  # those of one channel or one group, by `key_of` their names


def key_of(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def level_of(values: Mapping[str, Any]) -> dict[str, Attribute]:
    return {key_of(name): Attribute(name, value) for name, value in values.items()}


def number_in(level: Level, key: str) -> float | None:
    if key in level:
        with suppress(TypeError, ValueError):
            # By way of text, so that 0.001 in single precision stays 0.001.
            number = float(str(level[key].value))
            return number if np.isfinite(number) else None
    return None


def stated_unit(written: str) -> str:
    """Empty for what programs write in place of a unit, such as NONE."""
    written = written.strip("\0 \t")
    return "" if written.strip("()[]").casefold() in _PLACEHOLDERS else written


def unit_in(levels: Sequence[Level], keys: Sequence[str] = UNIT_KEYS) -> str:
    """The first that is stated. Levels are in order from the channel outwards."""
    values = (level[key].value for level in levels for key in keys if key in level)
    return next(filter(None, (stated_unit(v) for v in values if isinstance(v, str))), "")


def name_and_unit(title: str) -> tuple[str, str]:
    """As `split_unit`, and also for names of variables, where m/s^2 has to be m_s2."""
    ending = r"(.+?)_((?:[mun]?m|in)_(?:per_)?s2?|m?g|mps2?|pC|counts)"
    if found := re.fullmatch(ending, title):
        return found[1], re.sub("_(per_)?", "/", found[2])
    name, unit = split_unit(title)
    return name, stated_unit(unit)


def known_unit_in(title: str) -> str:
    """For formats with a field for the unit, where brackets in a name mostly hold other things."""
    unit = name_and_unit(title)[1]
    return unit if unit and signal_unit(unit) else ""


def factor_to(si: str, written: str) -> float | None:
    """None if `written` is not a unit of that kind."""
    if si == "Hz":
        written = re.sub(r"(?i)(sa?|samples?)/s(ec)?$|sps$", "Hz", written)
        written = "Hz" if written == "1/s" else written
    unit = signal_unit(written)
    return unit.factor if unit and unit.si == si else None


class Timing(NamedTuple):
    rate: Rate | None = None
    start_s: float = 0.0
    problem: str = ""  # why an attribute that states a rate was not used


def timing_in(levels: Sequence[Level]) -> Timing:
    for level in levels:
        for attribute in sorted(level.values(), key=lambda a: key_of(a.name) not in _AXES):
            if timing := _timing(attribute, level):
                return timing
    return Timing()


def _timing(attribute: Attribute, level: Level) -> Timing | None:
    name, unit = split_unit(attribute.name)
    key = key_of(name)
    is_interval = key in _AXES or bool(_INTERVAL.fullmatch(key))
    if not is_interval and not _RATE.fullmatch(key):
        return None
    written = re.fullmatch(r"\s*([\d.]+(?:[eE][-+]?\d+)?)\s*([^\d,]*|1/s)", str(attribute.value))
    if not written:
        return None
    unit_keys = [f"{key}unit", f"{key}units", *(TIME_UNIT_KEYS if is_interval else ())]
    unit = written[2].strip() or unit or unit_in([level], unit_keys)
    factor = factor_to("s" if is_interval else "Hz", unit) if unit else 1.0
    source = f"the attribute {attribute.name}"
    if factor is None:
        return Timing(problem=f"{source} has the unit '{unit}', so it gives no sample rate")
    rate = written_rate(written[1], factor, source, is_interval=is_interval)
    if rate is None:
        return None
    if not isinstance(attribute.value, str):  # a binary number has the digits of its type
        is_short = isinstance(attribute.value, np.float32 | np.float16)
        step = float(np.finfo(attribute.value.dtype).eps) if is_short else 1e-9
        rate = rate._replace(known_to=step)
    return Timing(rate, factor * (number_in(level, _AXES.get(key, "?")) or 0))


def date_in(levels: Iterable[Level]) -> datetime | None:
    values = (level[key].value for level in levels for key in _DATE_KEYS if key in level)
    return next(filter(None, (written_date(v) for v in values if isinstance(v, str))), None)


def written_date(text: str) -> datetime | None:
    """Only forms in which day and month cannot be confused. UTC, unless a zone is stated."""
    text = re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", " ".join(text.split()))
    named = re.fullmatch(r"(\d\d?)[- ]([A-Za-z]{3})[- ](\d\d|\d{4})( .*)?", text)
    if named and named[2].lower() in MONTHS:
        year = int(named[3])
        if year < 100:
            year += 2000 if year < 70 else 1900
        month = MONTHS.index(named[2].lower()) + 1
        text = f"{year}-{month:02}-{int(named[1]):02}{named[4] or ''}"
    if re.match(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            date = datetime.fromisoformat(text)
            if date.year > 1970:  # a clock that was never set stays at its epoch
                return date if date.tzinfo else date.replace(tzinfo=UTC)
    return None
