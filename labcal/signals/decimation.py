"""Long records, read in blocks and brought down to the means of `factor` samples each."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from labcal.signals._blocks import Array

_BLOCK = 1 << 16  # stays in the processor's cache
_LARGEST_FACTOR = 2048  # keeps the sums of whole fringes exact in single precision
_ENOUGH_MEANS = 1 << 15
_MOST_MEANS = 1 << 18
_MEANS_PER_CYCLE = 100


class Sliceable(Protocol):
    def __getitem__(self, part: slice, /) -> Array: ...


class Span(NamedTuple):
    """A part of a record that is a whole number of means long."""

    start: int
    stop: int
    factor: int

    def blocks(self, longest: int = _BLOCK) -> Iterator[slice]:
        size = max(1, min(longest, _BLOCK) // self.factor) * self.factor
        return (slice(at, min(at + size, self.stop)) for at in range(self.start, self.stop, size))

    def gain(self, cycles_per_sample: float) -> float:
        """What taking means leaves of a sine."""
        return float(np.sinc(cycles_per_sample * self.factor) / np.sinc(cycles_per_sample))


def spans(start: int, stop: int, samples_per_cycle: float) -> list[Span]:
    """Equal parts, each of which fits in memory once it is decimated."""
    size = stop - start
    factor = int(min(size / _ENOUGH_MEANS, samples_per_cycle / _MEANS_PER_CYCLE, _LARGEST_FACTOR))
    factor = max(factor, 1)
    count = max(1, min(math.ceil(size / factor / _MOST_MEANS), int(size / samples_per_cycle / 4)))
    length = size // count // factor * factor
    return [Span(start + n * length, start + (n + 1) * length, factor) for n in range(count)]


def means(samples: Sliceable, span: Span) -> Array:
    parts = [samples[at].reshape(-1, span.factor).mean(axis=1, dtype=float) for at in span.blocks()]
    return np.concatenate(parts)


class Unwrapper:
    """Takes wrapped angles block by block, and gives the means of the unwrapped ones.

    Whole turns are counted apart from the angles, so single precision loses nothing.
    """

    def __init__(self, factor: int) -> None:
        self._factor = factor
        # A wrap at a sample counts towards the mean from there on, and in full for later means.
        self._weights = np.column_stack([np.arange(factor, 0, -1), np.ones(factor)])
        self._last: float | None = None
        self._turns = 0.0
        self._means: list[Array] = []

    def add(self, angles: Array) -> Array:
        """Returns the steps from sample to sample, in turns."""
        steps = np.empty_like(angles)
        steps[0] = 0 if self._last is None else angles[0] - self._last
        np.subtract(angles[1:], angles[:-1], out=steps[1:])
        self._last = angles[-1]
        steps *= 1 / (2 * math.pi)
        wraps = np.rint(steps)
        steps -= wraps
        weights = self._weights.astype(angles.dtype)
        within, whole = (wraps.reshape(-1, self._factor) @ weights).astype(float).T
        turns = self._turns + np.cumsum(whole)
        self._turns = turns[-1]
        wrapped = (angles.reshape(-1, self._factor) @ weights[:, 1].copy()).astype(float)
        self._means.append(
            (wrapped - 2 * math.pi * within) / self._factor - 2 * math.pi * (turns - whole)
        )
        return steps

    def means(self) -> Array:
        return np.concatenate(self._means)
