"""Linear systems driven by sines, solved exactly in time, with their ringing."""

import math
from dataclasses import dataclass

import numpy as np

from labcal_simulators.physics.world import Array, Sine


@dataclass(frozen=True)
class Waves:
    """The real part of the sum of sizes exp(rates (t - since))."""

    sizes: Array
    rates: Array
    since_s: float = 0.0

    @classmethod
    def of(cls, sine: Sine) -> "Waves":
        return cls(
            np.array([sine.phasor_v]), np.array([2j * np.pi * sine.frequency_hz]), sine.since_s
        )

    def plus(self, sizes: Array, rates: Array) -> "Waves":
        return Waves(np.append(self.sizes, sizes), np.append(self.rates, rates), self.since_s)

    def times(self, factors: Array | complex) -> "Waves":
        return Waves(self.sizes * factors, self.rates, self.since_s)

    def at(self, times_s: Array) -> Array:
        since = np.maximum(times_s - self.since_s, -1e-3)
        alive = np.abs(self.sizes) * np.exp(self.rates.real * max(since.min(), 0))
        kept = alive > 1e-13 * alive.max(initial=0)
        sizes, rates = self.sizes[kept], self.rates[kept]
        if since.min() <= 0:  # a decay does not grow without bound into the past
            waves = [
                (s * np.exp(r.real * np.maximum(since, 0) + 1j * r.imag * since)).real
                for s, r in zip(sizes, rates, strict=True)
            ]
            return np.zeros_like(since) + sum(waves)
        return np.array([_sum(sizes, rates, row) for row in np.atleast_2d(since)]).reshape(
            since.shape
        )


def _sum(sizes: Array, rates: Array, times_s: Array) -> Array:
    count = len(times_s)
    step_s = (times_s[-1] - times_s[0]) / max(count - 1, 1)
    quarter = count // 4
    if count < 50 or abs(times_s[quarter] - times_s[0] - quarter * step_s) > 1e-3 * step_s:
        total: Array = (np.exp(np.outer(times_s, rates)) @ sizes).real
        return total
    # On an even grid each exponential is a product of two short ones.
    length = math.isqrt(count) + 1
    within = np.exp(np.outer(rates, step_s * np.arange(length)))
    starts = sizes * np.exp(np.outer(times_s[0] + step_s * length * np.arange(length), rates))
    grid: Array = starts.real @ within.real - starts.imag @ within.imag
    return grid.ravel()[:count]


def oscillator_poles(frequency_hz: float, damping_ratio: float) -> list[complex]:
    root = complex(damping_ratio**2 - 1 or -1e-8) ** 0.5  # two equal poles are parted a little
    return [2 * math.pi * frequency_hz * (side * root - damping_ratio) for side in (1, -1)]


class System:
    """gain s^zeros / product of (s - pole), whose states run on when the input changes."""

    def __init__(self, gain: complex, poles: list[complex], zeros: int = 0) -> None:
        self._gain, self._poles, self._zeros = gain, np.array(poles, complex), zeros
        apart = np.subtract.outer(self._poles, self._poles) + np.eye(len(poles))
        self._residues = gain * self._poles**zeros / apart.prod(axis=1)
        self._input = Waves(np.zeros(0, complex), np.zeros(0, complex))
        self._ringing: Array = np.zeros(len(poles), complex)

    @classmethod
    def low_pass(cls, poles: list[complex], gain: float = 1) -> "System":
        return cls(gain * math.prod(-pole for pole in poles), poles)

    def response(self, rates: Array) -> Array:
        response: Array = (
            self._gain * rates**self._zeros / np.subtract.outer(rates, self._poles).prod(axis=-1)
        )
        return response

    def _forced(self, waves: Waves, time_s: float) -> Array:
        now = waves.sizes * np.exp(waves.rates * (time_s - waves.since_s))
        states: Array = now @ (1 / np.subtract.outer(waves.rates, self._poles))
        return states

    def follow(self, waves: Waves) -> Waves:
        """The output from now on, given the input from now on."""
        now_s, before = waves.since_s, self._input
        states = self._forced(before, now_s) + self._ringing * np.exp(
            self._poles * (now_s - before.since_s)
        )
        self._input, self._ringing = waves, states - self._forced(waves, now_s)
        return waves.times(self.response(waves.rates)).plus(
            self._residues * self._ringing, self._poles
        )
