"""What lies before a card's converter: an IEPE supply, a coupling capacitor and a filter."""

import math
from functools import cache

import numpy as np

from labcal_simulators.physics.coupling import Coupling
from labcal_simulators.physics.world import Array, Signal, World

_REACH = 16  # of the converter's filter to each side, in samples
_FINE = 256  # points a sample, about a sudden edge
_JUMP_V = 0.5
_FAST = 50  # times the corner: from here on, the capacitor only sees the mean of a cycle


@cache
def _kernel(points: int) -> Array:
    places = np.arange(-_REACH * points, _REACH * points + 1) / points
    angle = np.pi * places / _REACH
    window = sum(a * np.cos(n * angle) for n, a in enumerate((0.35875, 0.48829, 0.14128, 0.01168)))
    weights: Array = np.sinc(places) * window
    return weights / float(weights.sum())


def _filtered(signal: Signal, first_s: float, count: int, rate_hz: float, points: int) -> Array:
    from scipy.signal import oaconvolve

    places = np.arange(-_REACH * points, (count - 1 + _REACH) * points + 1) / points
    fine = signal.volts(first_s + places / rate_hz).astype(float)
    volts: Array = oaconvolve(fine, _kernel(points), "valid")[::points]
    return volts


def band_limited(signal: Signal, times_s: Array, rate_hz: float) -> Array:
    """Through a delta-sigma converter's filter, which removes harmonics and makes edges ring."""
    if signal.highest_hz > 0.4 * rate_hz:
        points = min(math.ceil(signal.highest_hz / rate_hz + 1), 8)
        return _filtered(signal, times_s[0], len(times_s), rate_hz, points)
    if signal.highest_hz:
        return signal.volts(times_s)
    around_s = times_s[0] + np.arange(-_REACH, len(times_s) + _REACH) / rate_hz
    volts = np.array(signal.volts(around_s), float)
    for at in np.flatnonzero(np.abs(np.diff(volts)) > _JUMP_V).tolist():
        start, stop = max(at - _REACH, 0), min(at + _REACH + 1, len(volts))
        volts[start:stop] = _filtered(signal, around_s[start], stop - start, rate_hz, _FINE)
    return volts[_REACH:-_REACH]


class Terminal:
    """One input. Its capacitor follows the cable between records too."""

    def __init__(
        self, cable: str, corner_hz: float | None, bias_v: float | None, world: World
    ) -> None:
        """`bias_v` is that of an IEPE sensor on this input."""
        self._cable, self._corner_hz, self._bias_v, self._world = cable, corner_hz, bias_v, world
        self._capacitor: Coupling | None = None  # while it is AC coupled
        self._is_supplied = False
        self._is_first, self._held_at_start = True, 0.0  # of a record
        self._last = 0.0, 0.0  # the input and the capacitor, at the last sample of a record
        world.samplers.append(self._follow)

    def signal(self) -> Signal:
        """At the connector."""
        signal, bias_v = self._world.signal(self._cable), self._bias_v
        if bias_v is None or self._world.generator_on_all_inputs:
            return signal
        if not self._is_supplied:
            return Signal(np.zeros_like, noise_v=signal.noise_v)
        return signal._replace(volts=lambda times_s: signal.volts(times_s) + bias_v)

    def _is_fast(self) -> bool:
        drive = self._world.drive
        return bool(drive.phasor_v) and drive.frequency_hz > _FAST * (self._corner_hz or 0)

    def _slow_part(self, times_s: Array) -> Array:
        volts = self.signal().volts
        if not self._is_fast():
            return volts(times_s)
        cycle_s = 1 / self._world.drive.frequency_hz
        mean: Array = np.mean([volts(times_s + n / 4 * cycle_s) for n in range(4)], axis=0)
        return mean

    def _step_s(self) -> float:
        drive = self._world.drive
        drive_hz = drive.frequency_hz if drive.phasor_v and not self._is_fast() else 0
        return 0.01 / max(drive_hz, 3 * (self._corner_hz or 0))

    def _follow(self) -> None:
        if self._capacitor:
            self._capacitor.advance(self._world.time.now_s())

    def switch(self, *, is_ac: bool, is_supplied: bool) -> None:
        """At the start of each record."""
        self._follow()
        self._is_supplied = is_supplied
        if not is_ac or not self._corner_hz:
            self._capacitor = None
        elif self._capacitor is None:
            now_s = self._world.time.now_s()
            self._capacitor = Coupling(self._corner_hz, self._slow_part, self._step_s, now_s)
        self._is_first, self._held_at_start = True, self._capacitor.held if self._capacitor else 0.0

    def coupled(self, volts: Array, rate_hz: float) -> Array:
        """The next samples of the record that began at the last `switch`."""
        from scipy.signal import lfilter

        if not self._capacitor or not self._corner_hz or not len(volts):
            return volts
        # The trapezoidal rule, for dV/dt = (input - V) / RC.
        half = math.pi * self._corner_hz / rate_hz
        given, kept = half / (1 + half), (1 - half) / (1 + half)
        state = given * self._last[0] + kept * self._last[1]
        if self._is_first:
            state, self._is_first = self._held_at_start - given * volts[0], False
        held = lfilter([given, given], [1, -kept], volts, zi=[state])[0]
        self._last = float(volts[-1]), float(held[-1])
        passed: Array = volts - held
        return passed
