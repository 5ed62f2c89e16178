"""The repeats of one point: each direction's mean and scatter."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from labcal.plugin import effective_dof, unwrapped_deg
from labcal_sequences.rotation.turns import Turns, by_direction

IMPOSSIBLE_ODD_REL = 0.01
_FEWEST_NEIGHBOURS = 5
_NOISE_DOF = 10  # of a single record's noise


class Spread(NamedTuple):
    """One direction's values."""

    mean: float
    deviation: float
    records: int

    @classmethod
    def of(cls, values: Sequence[float], if_single: float) -> "Spread":
        mean, count = fmean(values), len(values)
        squares = math.fsum((value - mean) ** 2 for value in values)
        return cls(mean, math.sqrt(squares / (count - 1)) if count > 1 else if_single, count)

    @property
    def error(self) -> float:
        return self.deviation / math.sqrt(self.records)

    @property
    def dof(self) -> float:
        return self.records - 1 or _NOISE_DOF


def amplitudes(ways: Sequence[Sequence[Turns]]) -> list[Spread]:
    return [
        Spread.of([t.amplitude_v for t in way], way[0].noise_rel * way[0].amplitude_v)
        for way in ways
    ]


def shifts(ways: Sequence[Sequence[Turns]], geometry_deg: float) -> list[Spread]:
    """Each direction's phase shift, on one branch."""
    unwrapped = iter(
        unwrapped_deg(t.phase_deg - t.sense * geometry_deg for way in ways for t in way)
    )
    return [
        Spread.of(
            [next(unwrapped) for _ in way],
            math.hypot(math.degrees(way[0].noise_rel), way[0].edge_error_deg),
        )
        for way in ways
    ]


def even_and_odd(spreads: Sequence[Spread]) -> tuple[float, float]:
    return fmean(s.mean for s in spreads), (spreads[0].mean - spreads[-1].mean) / 2


def scatter(
    turns: Sequence[Turns], neighbours: Sequence[Sequence[Turns]] | None
) -> tuple[float, float | None]:
    """The magnitude's, as a fraction, with its degrees of freedom.

    It is that of the mean only if `neighbours` are given, and are enough to show slow drift.
    They are the records of the nearest points, this one included, in the order of frequency.
    """
    ways = by_direction(turns)
    even_v = even_and_odd(amplitudes(ways))[0]
    if (drift := _from_odd_parts(turns, neighbours or ())) is None:
        u_v, dof = _of_records(amplitudes(ways))
        return u_v / even_v, dof
    u_v, dof = _of_mean(ways)
    return (u_v / even_v, dof) if u_v / even_v > drift[0] else drift


def _from_odd_parts(
    turns: Sequence[Turns], neighbours: Sequence[Sequence[Turns]]
) -> tuple[float, float] | None:
    """A gain that drifts slowly shows less between successive records than between directions.

    It gives the odd part the same error as the result. The true odd part changes little from one
    frequency to the next, so its steps show that error.
    """
    odd = []
    for each in neighbours:
        even_v, odd_v = even_and_odd(amplitudes(ways := by_direction(each)))
        if len(ways) == 2 and abs(odd_v) < IMPOSSIBLE_ODD_REL * even_v:
            odd.append((odd_v / even_v, sum(t.duration_s for t in each)))
    if len(odd) < _FEWEST_NEIGHBOURS:
        return None
    steps = [((a - b) ** 2, 1 / a_s + 1 / b_s) for (a, a_s), (b, b_s) in pairwise(odd)]
    # A longer measurement averages a fast drift, and gains nothing against a slow one.
    fast = fmean(square / per_s for square, per_s in steps) / sum(t.duration_s for t in turns)
    slow = fmean(square / 2 for square, _ in steps)
    # Successive steps share a point, so they are worth two thirds of their number.
    return math.sqrt(max(fast, slow)), 2 * len(steps) / 3


def _of_records(volts: Sequence[Spread]) -> tuple[float, float | None]:
    """In volts, with its degrees of freedom. This is the published scheme's row."""
    terms = [(way.deviation, way.dof) for way in volts]
    return math.hypot(*(u for u, _ in terms)), effective_dof(terms)


def _of_mean(ways: Sequence[Sequence[Turns]]) -> tuple[float, float | None]:
    """The same for the mean of both directions, which must hold with few records and with drift."""
    terms: list[tuple[float, float]] = []
    for way, spread in zip(ways, amplitudes(ways), strict=True):
        # A few records may agree by chance better than their own noise allows.
        noise_v = math.hypot(*(t.noise_rel * t.amplitude_v for t in way)) / len(way)
        independent = _independent([t.amplitude_v - spread.mean for t in way])
        error_v = spread.deviation / math.sqrt(independent)
        terms.append((error_v, spread.dof) if error_v > noise_v else (noise_v, _NOISE_DOF))
    return math.hypot(*(u for u, _ in terms)) / len(terms), effective_dof(terms)


def _independent(deviations: Sequence[float]) -> float:
    """How many independent values these are worth, if each resembles the one before."""
    count, squares = len(deviations), math.fsum(each**2 for each in deviations)
    if count < 3 or not squares:
        return count
    # For independent values, the estimate has a mean of -1 / count.
    alike = math.fsum(a * b for a, b in pairwise(deviations)) / squares + 1 / count
    return max(1, count * (1 - alike) / (1 + alike)) if alike > 0 else count
