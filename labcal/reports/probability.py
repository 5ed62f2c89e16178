"""Coverage probabilities, as a certificate states them."""

from decimal import ROUND_FLOOR, Decimal

from labcal.model.result import Result

_HIGHEST = Decimal("0.9999")  # no interval is certain


def stated_probability(probability: float | None) -> Decimal | None:
    """To a whole percent, so that k = 2 gives 0.95. Above 0.99 it has more digits."""
    if probability is None:
        return None
    if probability < 0.99:
        return Decimal(f"{probability:.2f}")
    step = Decimal("0.001" if probability < 0.999 else "0.0001")
    return min(Decimal(probability).quantize(step, ROUND_FLOOR), _HIGHEST).normalize()


def probability_in_words(result: Result) -> str:
    """Of all its U, such as "about 95 %". It is empty if there is no U."""
    found = [p.probability(quantity) for p in result.points for quantity in ("magnitude", "phase")]
    found += [value.probability() for value in result.values]
    stated = sorted({each for each in map(stated_probability, found) if each is not None})
    words = [f"{(100 * each).normalize():f} %" for each in stated]
    if len(words) > 1:
        return f"{words[0]} to {words[-1]}, depending on the degrees of freedom"
    return f"about {words[0]}" if words else ""
