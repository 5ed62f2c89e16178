"""Timing the edges of a two-level signal. Times count samples."""

from typing import NamedTuple

import numpy as np

from labcal.signals._blocks import Array


class Edges(NamedTuple):
    rising: Array
    falling: Array

    def high_times(self) -> Array:
        """The length of each pulse that lies wholly within the record."""
        ends = self.falling[self.falling > self.rising[0]] if len(self.rising) else self.rising
        lengths: Array = ends - self.rising[: len(ends)]
        return lengths


def find_edges(samples: Array) -> Edges | None:
    """Where the signal crosses midway between its two levels, or None if it has no two levels.

    A sudden edge comes out midway between two samples; a slow one is interpolated.
    """
    above = samples > (samples.min() + samples.max()) / 2
    if not above.any():
        return None
    # Medians, so that overshoot does not move the threshold.
    low, high = (_median(samples[side]) for side in (~above, above))
    level = (samples - low) / (high - low)
    settled = np.flatnonzero(np.abs(level - 0.5) > 0.25)
    if len(settled) < 0.8 * len(samples):
        return None
    # Only a passage from one level to the other counts, so noise on a slow edge does not.
    state = level[settled] > 0.5
    changes = np.flatnonzero(state[1:] != state[:-1])
    times = np.empty(len(changes))
    for index, change in enumerate(changes):
        first = settled[change]
        slope = level[first : settled[change + 1] + 1] - 0.5
        at = np.flatnonzero((slope[1:] > 0) != (slope[:-1] > 0))
        times[index] = first + np.mean(at + slope[at] / (slope[at] - slope[at + 1]))
    return Edges(times[~state[changes]], times[state[changes]])


def _median(values: Array) -> float:
    some = np.sort(values[:: 1 + len(values) // 200])
    return float(some[len(some) // 2])


def sampling_error(samples_per_period: float, edges: int) -> float:
    """Rms error, in samples, of the mean time of sudden edges that are one period apart.

    It is 1/sqrt(12) if every edge falls alike between two samples, and `edges` times smaller if
    they spread evenly.
    """
    places = np.sort(np.arange(edges) * samples_per_period % 1)
    # The mean error is a sawtooth in the start time that drops by 1/edges at each place.
    gaps = np.diff(places, append=places[0] + 1)
    middles = places + gaps / 2 - np.arange(edges) / edges
    return float(np.sqrt(gaps @ (middles - gaps @ middles) ** 2 + np.sum(gaps**3) / 12))
