"""Fewer samples of a long record: the means of `factor` each, or a filtered stream."""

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
_REACH = 21  # of the filter to each side, in samples that are kept
_KAISER_BETA = 13.0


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


class Decimator:
    """Filters a stream against aliases, and keeps every `factor`th sample.

    The gain is one within 1e-6 up to 0.4 of the new rate, and below 1e-6 from 0.6 of it. The filter
    is symmetric, so it shifts no phase and no edge: output k belongs to input `lead + k * factor`.
    """

    def __init__(self, factor: int) -> None:
        self._factor, self.lead = factor, self.lead_of(factor)
        places = np.arange(-self.lead, self.lead + 1)
        taps = np.sinc(places / factor) * np.kaiser(len(places), _KAISER_BETA)
        # The last tap lies on a zero of the sinc. Without it, the taps fill whole rows.
        self._taps = (taps[:-1] / taps.sum()).reshape(-1, factor)
        self._waiting: Array = np.zeros(0)

    @staticmethod
    def lead_of(factor: int) -> int:
        """How many inputs the filter needs before its first output, and after its last."""
        return _REACH * factor

    def feed(self, samples: Array) -> Array:
        """The outputs that these further inputs complete."""
        waiting = np.concatenate([self._waiting, samples])
        rows = waiting[: len(waiting) // self._factor * self._factor].reshape(-1, self._factor)
        count = max(len(rows) - len(self._taps) + 1, 0)
        self._waiting = waiting[count * self._factor :]
        outputs = np.zeros(count)
        for place, products in enumerate(self._taps @ rows.T):
            outputs += products[place : place + count]
        return outputs
