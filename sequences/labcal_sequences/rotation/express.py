"""The express scheme: how many turns each point gets in a given time, and in which order."""

import math
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

from labcal.plugin import Point, Quantity, student_k
from labcal_sequences.rotation.details import details_of

PLANNED_PART = 0.85  # of the time after set-up. The rest is kept for the points that prove noisy
_FEWEST_RECORDS = _FEWEST_TURNS = 2
_RECORDS_BEFORE_LONGER_ONES = 4
_COARSE_RATIO = 1.9  # about an octave
_TOLERATED_EXCESS = 1.02
_NOISES = 4  # the most that noise may have added to an odd part


class Visit(NamedTuple):
    """Records at one frequency, first in one direction and then in the other."""

    frequency_hz: float
    turns: int  # in each record
    numbers: range  # of the records, each way
    directions: str = "+-"


def coarse_first(frequencies_hz: Sequence[float]) -> tuple[list[float], list[float]]:
    """Both ends with about a point an octave between, and the others. The quick ones lead."""
    lowest, *others = sorted(frequencies_hz)
    coarse = [lowest]
    for hz in others:
        if hz >= _COARSE_RATIO * coarse[-1] or hz == others[-1]:
            coarse.append(hz)
    return coarse[::-1], [hz for hz in reversed(others) if hz not in coarse]


def _visit(hz: float, turning_s: float, most_records: int, most_turns: int) -> Visit:
    each_way = math.floor(hz * turning_s / 2)
    turns = min(max(each_way // _RECORDS_BEFORE_LONGER_ONES, _FEWEST_TURNS), most_turns)
    records = min(max(each_way // turns, _FEWEST_RECORDS), most_records)
    return Visit(hz, turns, range(1, records + 1))


def plan(
    frequencies_hz: Sequence[float],
    most_records: int,
    most_turns: int,
    time_s: float,
    duration_s: Callable[[list[Visit]], float],
) -> list[Visit]:
    """Every point turns for the same time, so the fast ones get the most turns."""
    coarse, others = coarse_first(frequencies_hz)

    def visits(turning_s: float) -> list[Visit]:
        each = [_visit(hz, turning_s, most_records, most_turns) for hz in coarse + others]
        # Each point starts in the direction in which the last one ended, which saves a reversal.
        return [v._replace(directions="-+" if n % 2 else "+-") for n, v in enumerate(each)]

    fits_s, too_long_s = 0.0, time_s
    while too_long_s - fits_s > 1:
        middle_s = (fits_s + too_long_s) / 2
        if duration_s(visits(middle_s)) <= time_s:
            fits_s = middle_s
        else:
            too_long_s = middle_s
    return visits(fits_s)


def noisy_frequencies(points: Sequence[Point]) -> list[float]:
    """Where more records would lower U, the worst first."""
    excess: dict[float, float] = {}
    valued = [point for point in points if point.magnitude]
    strongest = max((point.magnitude or 0 for point in valued), default=0)
    for channel in {point.channel for point in valued}:
        own = [point for point in valued if point.channel == channel]
        # A channel along the axis of rotation is all noise, and is not being calibrated.
        if max(point.magnitude or 0 for point in own) > strongest / 10:
            usual_odd_rel = abs(
                median(details_of(p)["odd_v"] / details_of(p)["even_v"] for p in own)
            )
            usual_scatter_rel = median(_rows(p, "magnitude").get("scatter", 0) for p in own)
            for point in own:
                found = _excess(point, usual_odd_rel, usual_scatter_rel)
                excess[point.nominal_hz] = max(excess.get(point.nominal_hz, 0), found)
    noisy = [hz for hz in excess if excess[hz] > _TOLERATED_EXCESS]
    return sorted(noisy, key=lambda hz: (-excess[hz], hz))


def _rows(point: Point, quantity: Quantity) -> dict[str, float]:
    return {row.source: abs(row.contribution) for row in point.budget[quantity].components}


def _excess(point: Point, usual_odd_rel: float, usual_scatter_rel: float) -> float:
    """The factor by which noise may have raised the U of the magnitude, or of the phase.

    Noise gives the odd part the same error as the result, and the odd part is a row too.
    """
    magnitude, phase = _rows(point, "magnitude"), _rows(point, "phase")
    odd_rel, odd_deg = magnitude.get("odd voltage", 0), phase.get("odd phase", 0)
    # A few records may agree by chance, so the other points' scatter counts too.
    noise_rel = max(magnitude.get("scatter", 0), usual_scatter_rel)
    true_odd_rel = max(odd_rel - _NOISES * noise_rel, min(odd_rel, usual_odd_rel))
    true_odd_deg = max(odd_deg - _NOISES * phase.get("scatter", 0), 0)
    variances: dict[Quantity, float] = {
        "magnitude": magnitude.get("scatter", 0) ** 2 + odd_rel**2 - true_odd_rel**2,
        "phase": phase.get("scatter", 0) ** 2 + odd_deg**2 - true_odd_deg**2,
    }
    found = []
    for quantity, variance in variances.items():
        budget = point.budget[quantity]
        # Few degrees of freedom raise k too, unless the laboratory has fixed it.
        k_rel = max(min(budget.k, student_k(budget.dof)) / 2, 1)
        quiet = math.sqrt(max(budget.u**2 - variance, 0))
        found.append(k_rel * budget.u / quiet if quiet else math.inf)
    return max(found)
