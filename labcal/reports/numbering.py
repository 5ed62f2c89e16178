"""The pattern of a laboratory's certificate numbers."""

import re
from collections.abc import Iterable
from datetime import date

from labcal.errors import SettingError

_SEQUENCE = re.compile(r"\{sequence(?::0?([1-9])d?)?\}")


class NumberPattern:
    """The sequence starts anew whenever the rest of the number changes, as with a new year."""

    def __init__(self, pattern: str) -> None:
        parts = _SEQUENCE.split(pattern)
        if len(parts) != 3 or re.search("[{}]", _dated(parts[0] + parts[2], date.min)):
            raise SettingError(
                "number_pattern",
                "it must hold {sequence} once, and may hold {year} and {month}. Write it as "
                '"VIB-{year}-{sequence:4}".',
            )
        self._before, self._digits, self._after = parts[0], int(parts[1] or 1), parts[2]

    def following(self, numbers: Iterable[str], day: date) -> str:
        """The one after the highest of those numbers that are of this day's series."""
        before, after = _dated(self._before, day), _dated(self._after, day)
        own = re.compile(f"{re.escape(before)}([0-9]+){re.escape(after)}", re.IGNORECASE)
        last = max((int(found[1]) for n in numbers if (found := own.fullmatch(n))), default=0)
        return f"{before}{last + 1:0{self._digits}}{after}"


def _dated(text: str, day: date) -> str:
    return text.replace("{year}", str(day.year)).replace("{month}", f"{day.month:02}")
