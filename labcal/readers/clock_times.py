"""Dates and times of day, as loggers write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time

_DATE = r"(\d{4})[-/](\d\d?)[-/](\d\d?)|(\d\d?)\.(\d\d?)\.(\d{4})"
# 01/02/2024 may be in January or in February, so only its time of day is used.
_STAMP = re.compile(
    rf"(?:(?:{_DATE}|\d\d?[-/]\d\d?[-/]\d{{2,4}})[T ]+)?"
    r"(?P<hours>\d\d?):(?P<rest>\d\d:\d\d(?:[.,]\d+)?)\s*(?P<half>[AP]M)?(?P<zone>Z|[+-]\d\d:?\d\d)?"
)


def is_clock_time(cell: str) -> bool:
    return ":" in cell and bool(_STAMP.fullmatch(cell))


def _date(found: re.Match[str]) -> date | None:
    year, month, day = found.group(1, 2, 3) if found[1] else found.group(6, 5, 4)
    return date(int(year), int(month), int(day)) if year else None


def clock_time(cell: str) -> tuple[date | None, time]:
    """Raises ValueError if it is none. A time with no zone is taken for UTC."""
    if (found := _STAMP.fullmatch(cell)) is None:
        raise ValueError(cell)
    hours = int(found["hours"])
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"] == "PM")
    return _date(found), time.fromisoformat(f"{hours:02}:{found['rest']}{found['zone'] or 'Z'}")


def dates_in(text: str) -> list[datetime]:
    """Each date that can be read in one way only, with the time of day if that follows it."""
    dates = []
    for found in re.finditer(rf"(?<![\d.])(?:{_DATE})(?!\d)(?:[T\s]+(\d\d:\d\d(?::\d\d)?))?", text):
        with suppress(ValueError):
            if (day := _date(found)) and day.year > 1970:  # as an unset clock has
                dates.append(datetime.combine(day, time.fromisoformat(found[7] or "00:00"), UTC))
    return dates
