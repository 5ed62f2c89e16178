"""Records that disagree with their fellows."""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

from labcal.plugin import Flag, Severity

_NOISES = 8
_SCATTERS = 10
_NO_MEAN_REL = 0.5  # the mean of values this far apart says nothing


class Repeat(NamedTuple):
    value: complex
    noise_rel: float = 0


def screen_records(
    repeats: Mapping[str, Repeat], least_rel: float = 0.01, gross_rel: float = 0.02
) -> tuple[list[str], list[Flag]]:
    """`screen`, by the keys of records."""
    kept, flags = screen({f"record {key}": r for key, r in repeats.items()}, least_rel, gross_rel)
    return [key for key in repeats if f"record {key}" in kept], flags


def screen(
    repeats: Mapping[str, Repeat], least_rel: float, gross_rel: float
) -> tuple[list[str], list[Flag]]:
    """The names of those that count, and what must be said of the others.

    A smaller difference than `least_rel` is left to the scatter in the budget. One beyond
    `gross_rel` is flagged even if no majority agrees.
    """
    names, count = list(repeats), len(repeats)
    if count < 2:
        return names, []

    def apart(name: str, other: str) -> float:
        return abs(repeats[name].value / repeats[other].value - 1)

    def beyond(name: str, other: str, limit: float) -> bool:
        noise = math.hypot(repeats[name].noise_rel, repeats[other].noise_rel)
        return apart(name, other) > max(limit, _NOISES * noise)

    if not any(beyond(name, names[0], min(least_rel, gross_rel) / 2) for name in names):
        return names, []
    # How far from each one a majority lies.
    reach = {name: sorted(apart(other, name) for other in names)[count // 2] for name in names}
    centre = min(names, key=reach.__getitem__)
    limit = max(least_rel, _SCATTERS * reach[centre])
    if odd := [name for name in names if beyond(name, centre, limit)]:
        kept = [name for name in names if name not in odd]
        how = _difference(repeats[odd[0]].value / repeats[centre].value)
        if len(kept) >= 3 * len(odd):
            text = f"{', '.join(odd)} set aside: it disagrees with the others by {how}"
            return kept, [Flag("outlier", text, Severity.NOTE)]
        text = (
            f"{', '.join(odd)} disagrees with the {len(kept)} others by {how}, and is left out. "
            "Check the polarity and the gain, and exclude what is wrong"
        )
        return kept, [Flag("records-disagree", text)]
    first = names[0]
    furthest = max(names, key=lambda name: apart(name, first))
    if not beyond(furthest, first, gross_rel):
        return names, []
    text = (
        f"{furthest} disagrees with {first} by "
        f"{_difference(repeats[furthest].value / repeats[first].value)}. Check the polarity and "
        "the gain, and exclude what is wrong"
    )
    kept = [name for name in names if apart(name, first) < _NO_MEAN_REL]
    return kept, [Flag("records-disagree", text)]


def _difference(ratio: complex) -> str:
    size, angle = abs(ratio) - 1, cmath.phase(ratio)
    if abs(angle) > abs(size):
        return f"{abs(math.degrees(angle)):.3g} degrees"
    return f"{100 * size:+.3g} %"
