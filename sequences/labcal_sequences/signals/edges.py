"""Timing the edges of a two-level signal. Times count samples."""

import math
from collections.abc import Mapping
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from labcal_sequences.signals.arrays import Array

_EDGE_PART = 0.1
_SUDDEN_SAMPLES = 0.6  # an aperture alone leaves this many within an edge
_FILTERED_SAMPLES = 1.1  # and a filter against aliases this many
_INTERPOLATION_SAMPLES = 0.03  # rms error of a straight line through such an edge
_DELAY_PER_DURATION = 0.35  # a ramp crosses midway after 0.63 of its time from 10 % to 90 %


class Edges(NamedTuple):
    rising: Array
    falling: Array
    low: float = 0  # the two levels
    high: float = 1

    def high_times(self) -> Array:
        """The length of each pulse that lies wholly within the record."""
        ends = self.falling[self.falling > self.rising[0]] if len(self.rising) else self.rising
        lengths: Array = ends - self.rising[: len(ends)]
        return lengths


def find_edges(samples: Array) -> Edges | None:
    """Where the signal crosses midway between its two levels, or None if it has no two levels.

    A sudden edge comes out midway between two samples; a slow one is interpolated.
    """
    some = np.sort(samples[:: 1 + len(samples) // 500])
    middle = (samples.min() + samples.max()) / 2
    split = some.searchsorted(middle, "right")
    if not 20 <= split <= len(some) - 20:  # a short pulse may have been missed
        some = np.sort(samples)
        split = some.searchsorted(middle, "right")
    if split == len(some):
        return None
    # Medians, so that overshoot does not move the threshold.
    low, high = some[split // 2], some[(split + len(some)) // 2]
    threshold, margin = (low + high) / 2, (high - low) / 4
    side = (samples > threshold + margin).view(np.int8) - (samples < threshold - margin)
    if np.count_nonzero(side) < 0.8 * len(samples):
        return None
    # Only a passage from one level to the other counts, so noise on a slow edge does not.
    rising: list[float] = []
    falling: list[float] = []
    left = None  # the last sample at a level
    for before in np.flatnonzero(side[1:] != side[:-1]).tolist():
        left = before if side[before] else left
        if left is not None and side[before + 1] == -side[left]:
            slope = (samples[left : before + 2] - threshold).tolist()
            crossings = [
                at + a / (a - b) for at, (a, b) in enumerate(pairwise(slope)) if (a > 0) != (b > 0)
            ]
            (rising if side[left] < 0 else falling).append(left + fmean(crossings))
    return Edges(np.array(rising), np.array(falling), float(low), float(high))


def edge_delay(
    samples: Array, times: Array, start: float, end: float, *, filtered: bool = False
) -> tuple[float, float]:
    """How long after their cause the edges cross midway, with its standard uncertainty.

    `start` and `end` are the levels before and after each. An edge that decays exponentially, as
    through a resistor into a cable, is followed back to where it began. Any other slow edge may
    begin at its cause, or lie evenly about it. A `filtered` edge is never quite sudden, but the
    filter is symmetric and does not delay it.
    """
    after: list[float] = []
    left: list[float] = []  # the part of the step that is still to come
    for time in times.tolist():
        for way, first in ((1, math.floor(time) + 1), (-1, math.floor(time))):
            at = first
            while 0 <= at < len(samples):
                part = (end - samples[at]) / (end - start)
                if not _EDGE_PART < part < 1 - _EDGE_PART or (part > 0.5) == (way > 0):
                    break
                after.append(at - time)
                left.append(part)
                at += way
    duration = len(after) / len(times)
    if duration <= (_FILTERED_SAMPLES if filtered else _SUDDEN_SAMPLES):
        return 0, 0
    if len(after) >= 4 and np.ptp(after) > 1:
        x, y = np.array(after), np.array(left)
        rate, level = np.polyfit(x, np.log(y), 1, w=y)
        curved = np.std(y - np.exp(level + rate * x))
        straight = np.std(y - np.polyval(np.polyfit(x, y, 1), x))
        if rate < 0 and curved < straight / 2:
            return float(level / rate), float(0.1 * level / rate)
    return 0, _DELAY_PER_DURATION * duration


def sampling_error(samples_per_period: float, edges: int) -> float:
    """Rms error, in samples, of the mean time of sudden edges that are one period apart.

    It is 1/sqrt(12) if every edge falls alike between two samples, and `edges` times smaller if
    they spread evenly.
    """
    places = sorted(edge * samples_per_period % 1 for edge in range(edges))
    # The mean error is a sawtooth in the start time that drops by 1/edges at each place.
    teeth = [
        (end - start, (start + end) / 2 - number / edges)
        for number, (start, end) in enumerate(pairwise([*places, places[0] + 1]))
    ]
    mean = sum(gap * middle for gap, middle in teeth)
    return math.sqrt(sum(gap * (middle - mean) ** 2 + gap**3 / 12 for gap, middle in teeth))


def timing_error(about: Mapping[str, Any], samples_per_period: float, edges: int) -> float:
    """As `sampling_error`, for a channel that may have been filtered against aliases."""
    if "filter_delay_s" in about:  # the filter came before the sampling
        return _INTERPOLATION_SAMPLES
    if "decimation" not in about:
        return sampling_error(samples_per_period, edges)
    factor: int = about["decimation"]["factor"]
    taken = sampling_error(samples_per_period * factor, edges) / factor
    return math.hypot(taken, _INTERPOLATION_SAMPLES)
