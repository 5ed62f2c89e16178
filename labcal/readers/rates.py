"""A sample rate, with the uncertainty of the digits that state it."""

import re
from decimal import Decimal
from typing import NamedTuple

# One digit, as in 1 kHz or 1 ms, is a round figure far more often than a rounded one.
_ROUND_RATE_REL, _ROUND_INTERVAL_REL = 0.005, 0.05


class Rate(NamedTuple):
    hz: float
    known_to: float  # relative half-width
    source: str  # in words, such as "line 3"

    def agrees_with(self, other: "Rate") -> bool:
        return abs(self.hz / other.hz - 1) <= 1.001 * (self.known_to + other.known_to) + 1e-7


def written_rate(number: str, factor: float, source: str, *, is_interval: bool) -> Rate | None:
    """`number` is as written, with a decimal point or comma. `factor` gives hertz or seconds."""
    try:
        written = Decimal(re.sub(r",(?=\d*(?:[eE]|$))", ".", number.strip()))
    except ArithmeticError:
        return None
    if not written.is_finite() or not 1e-30 < written < 1e30:
        return None
    half = Decimal(1).scaleb(int(written.as_tuple().exponent)) / 2
    known_to = float(half / (written - half if is_interval else written))
    if len(written.as_tuple().digits) == 1:
        known_to = min(known_to, _ROUND_INTERVAL_REL if is_interval else _ROUND_RATE_REL)
    value = float(written) * factor
    return Rate(1 / value if is_interval else value, known_to, source)
