"""A coupling capacitor, for inputs that are not sums of sines."""

import math
from collections.abc import Callable

import numpy as np

from labcal_simulators.physics.world import Array

_MEMORY = 20  # time constants, after which the capacitor has forgotten


class Coupling:
    """A one-pole high-pass filter. The input is followed in straight steps, each solved exactly."""

    def __init__(
        self,
        corner_hz: float,
        source: Callable[[Array], Array],
        step_s: Callable[[], float],
        empty_at_s: float | None = None,
    ) -> None:
        """Without `empty_at_s`, it has long been connected when the simulation begins."""
        self._time_constant_s = 1 / (2 * math.pi * corner_hz)
        self._source, self._step_s = source, step_s
        self._known_s = empty_at_s or 0.0
        self.held = float(source(np.zeros(1))[0]) if empty_at_s is None else 0.0

    def _charge(self, until_s: float) -> tuple[Array, Array]:
        """Times, and what the capacitor holds at them."""
        from scipy.signal import lfilter

        count = max(1, math.ceil((until_s - self._known_s) / self._step_s()))
        times_s = np.linspace(self._known_s, max(until_s, self._known_s + 1e-9), count + 1)
        step = (times_s[1] - times_s[0]) / self._time_constant_s
        left, mean_left = math.exp(-step), -math.expm1(-step) / step
        given = self._source(times_s)
        added = (1 - mean_left) * given[1:] + (mean_left - left) * given[:-1]
        return times_s, lfilter([1], [1, -left], np.append(self.held, added))

    def advance(self, now_s: float) -> None:
        """Call this before the source's past is lost."""
        if now_s > self._known_s:
            self._known_s = max(self._known_s, now_s - _MEMORY * self._time_constant_s)
            self.held, self._known_s = float(self._charge(now_s)[1][-1]), now_s

    def at(self, times_s: Array) -> Array:
        self.advance(float(times_s.min()))
        held = np.interp(times_s, *self._charge(float(times_s.max())))
        passed: Array = self._source(times_s) - held
        return passed
