"""The sums that a sine fit needs, in blocked form.

A record of N samples is cut into blocks of about sqrt(N). One short basis serves every block, and
each block's sum is rotated by its start phase, so only O(sqrt(N)) sines are ever computed.

Axes: g group (rows that share frequencies), c channel, k spectral line, p power of time.
Time t counts samples from the record's centre; u = 2 t / N.
"""

from functools import lru_cache
from math import comb, isqrt
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


class _Segment(NamedTuple):
    """Equal blocks: all the whole ones, or the short one that ends the record."""

    samples: slice
    blocks: slice
    number: int
    length: int


class _Grid(NamedTuple):
    within: Array  # t from a block's start
    starts: Array  # t of each block's start
    within_powers: Array
    start_powers: Array
    expansion: Array  # [r, q, p]: the share of start^r within^q in (start + within)^p
    shift: Array  # [block and q, p]: the same, with each block's start put in
    segments: list[_Segment]


@lru_cache(maxsize=32)
def _grid(size: int, powers: int, channels: int) -> _Grid:
    length = min(size, isqrt(size * channels))  # as many sines in a block as there are rotations
    count, rest = divmod(size, length)
    segments = [_Segment(slice(0, count * length), slice(0, count), count, length)]
    if rest:
        segments.append(_Segment(slice(count * length, size), slice(count, count + 1), 1, rest))
    within = np.arange(length, dtype=float)
    starts = np.arange(count + bool(rest)) * length - (size - 1) / 2
    doubled = 2 * powers - 1
    exponents = np.arange(doubled)[:, None]
    expansion = np.zeros((doubled,) * 3)
    for p in range(doubled):
        for q in range(p + 1):
            expansion[p - q, q, p] = comb(p, q)
    start_powers = (2 * starts / size) ** exponents
    shift = np.einsum("rb,rqp->bqp", start_powers, expansion[:, :powers, :powers])
    return _Grid(
        within,
        starts,
        (2 * within / size) ** exponents,
        start_powers,
        expansion,
        shift.reshape(-1, powers).astype(complex),
        segments,
    )


class Basis:
    """The functions u^p exp(j omega_k t), for omega[g, k] in radians a sample and p < powers."""

    def __init__(self, size: int, omega: Array, powers: int, channels: int) -> None:
        self._size, self._powers = size, powers
        self._grid = grid = _grid(size, powers, channels)
        self._within = np.exp(1j * omega[:, :, None] * grid.within)
        self._starts = np.exp(1j * omega[:, :, None] * grid.starts)
        local = self._within.transpose(0, 2, 1)[..., None] * grid.within_powers[:powers].T[:, None]
        self._local = np.ascontiguousarray(local).reshape(len(omega), 1, len(grid.within), -1)

    def project(self, samples: Array) -> Array:
        """Sum over time of samples[g, c, t] times each function: [g, c, k, p]."""
        groups, channels, _ = samples.shape
        local = self._local.view(float)
        parts = [
            samples[..., s.samples].reshape(groups, channels, s.number, s.length)
            @ local[:, :, : s.length]
            for s in self._grid.segments
        ]
        sums = np.concatenate(parts, axis=2).view(complex)
        sums = sums.reshape(groups, channels, len(self._grid.starts), -1, self._powers)
        rotated = sums.transpose(0, 1, 3, 2, 4) * self._starts[:, None, :, :, None]
        flat: Array = rotated.reshape(-1, len(self._grid.shift)) @ self._grid.shift
        return flat.reshape(groups, channels, -1, self._powers)

    def synthesise(self, weights: Array) -> Array:
        """Real part of the sum of weights[g, c, k, p] times each function: [g, c, t]."""
        groups, channels, lines, _ = weights.shape
        spread = (weights @ self._grid.shift.T).reshape(groups, channels, lines, -1, self._powers)
        rotated = (spread * self._starts[:, None, :, :, None]).conj().transpose(0, 1, 3, 2, 4)
        blocks = np.ascontiguousarray(rotated).reshape(groups, channels, -1, lines * self._powers)
        local = self._local.view(float).swapaxes(2, 3)
        out = np.empty((groups, channels, self._size))
        for s in self._grid.segments:
            target = out[..., s.samples].reshape(groups, channels, s.number, s.length)
            np.matmul(blocks.view(float)[:, :, s.blocks], local[..., : s.length], out=target)
        return out

    def products(self, window: dict[int, float]) -> Array:
        """Sum of w u^p exp(j (omega_k +/- omega_l) t): [g, p, k, l], all plus and then all minus.

        The window w is the sum of window[m] exp(2 pi j m t / N).
        """
        grid = self._grid
        total: Any = 0
        for m, weight in window.items():
            turn = 2j * np.pi * m / self._size
            within = grid.within_powers * np.exp(turn * grid.within) if m else grid.within_powers
            starts = grid.start_powers * np.exp(turn * grid.starts) if m else grid.start_powers
            for s in grid.segments:
                inner = _pairs(self._within[..., : s.length], within[:, : s.length])
                outer = _pairs(self._starts[..., s.blocks], starts[:, s.blocks])
                total = total + weight * outer[:, :, None] * inner[:, None]
        groups, doubled, _, lines, _ = total.shape
        sums: Array = grid.expansion.reshape(-1, doubled).T @ total.reshape(groups, doubled**2, -1)
        return sums.reshape(groups, doubled, lines, 2 * lines)


def _pairs(phasors: Array, weights: Array) -> Array:
    groups, lines, count = phasors.shape
    weighted = (phasors[:, None] * weights[:, None]).reshape(groups, -1, count)
    both = np.concatenate([phasors, phasors.conj()], axis=1)
    sums: Array = weighted @ both.swapaxes(1, 2)
    return sums.reshape(groups, len(weights), lines, 2 * lines)
