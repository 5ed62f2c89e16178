"""Digits for people to read. Stored results are never rounded."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Decimal


def round_up(uncertainty: float) -> Decimal:
    """To two significant digits, upwards."""
    exact = Decimal(f"{uncertainty:.10g}")  # so that 0.1 + 0.2 does not become 0.31
    for _ in range(2):  # 0.0996 becomes 0.100 and then 0.10
        exact = exact.quantize(Decimal(1).scaleb(exact.adjusted() - 1), ROUND_CEILING)
    return exact


def to_match(value: float, uncertainty: float) -> str:
    """The value, to the last digit of its rounded uncertainty."""
    if uncertainty <= abs(value) * 1e-12:
        return f"{value:.12g}"
    rounded = Decimal(repr(float(value))).quantize(round_up(uncertainty), ROUND_HALF_EVEN)
    return f"{rounded if rounded else abs(rounded):f}"
