"""Dates and times of day, as loggers write them."""

import re
from contextlib import suppress
from datetime import date, datetime, time

_DATE = r"(\d{4})[-/](\d\d?)[-/](\d\d?)|(\d\d?)\.(\d\d?)\.(\d{4})"
# 01/02/2024 may be in January or in February, so only its time of day is used.
_STAMP = re.compile(
    rf"(?:(?:{_DATE}|\d\d?[-/]\d\d?[-/]\d{{2,4}})[T ]+)?"
    r"(?P<hours>\d\d?):(?P<rest>\d\d:\d\d(?:[.,]\d+)?)\s*(?P<half>[AP]M)?(?P<zone>Z|[+-]\d\d:?\d\d)?"
)
_DATE_AND_TIME = re.compile(
    rf"(?<![\d.])(?:{_DATE})(?!\d)(?:[T\s]+(\d\d:\d\d(?::\d\d)?)(?:\.\d+)?([+-]\d\d:?\d\d)?)?"
)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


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


def _with_years_first(text: str) -> str:
    """Rewrites dates like 31-May-2024 and 05/31/2024, but not 01/02/2024."""

    def rewritten(found: re.Match[str]) -> str:
        first, second, year = int(found[1]), found[2].lower(), found[3]
        if second in MONTHS:
            return f"{year}-{MONTHS.index(second) + 1}-{first}"
        if second.isdigit() and (max(first, int(second)) > 12 or first == int(second)):
            month, day = sorted((first, int(second)))
            return f"{year}-{month}-{day}"
        return found[0]

    return re.sub(
        r"(?<![\d./-])(\d\d?)[-/ ]([A-Za-z]{3}|(?<! )\d\d?)[-/ ](\d{4})(?!\d)", rewritten, text
    )


def dates_in(text: str) -> list[datetime]:
    """Each date that can be read in one way only, with the time of day if that follows it."""
    dates = []
    for found in _DATE_AND_TIME.finditer(_with_years_first(text)):
        with suppress(ValueError):
            if (day := _date(found)) and day.year > 1970:  # as an unset clock has
                of_day = time.fromisoformat(f"{found[7] or '00:00'}{found[8] or 'Z'}")
                dates.append(datetime.combine(day, of_day))
    return dates
