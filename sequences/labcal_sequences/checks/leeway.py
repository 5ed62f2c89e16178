"""How far a linear response can raise, lower and turn the third harmonic of its stimulus."""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

from labcal.plugin import Sensor
from labcal_sequences.checks.shape import Comparison

_USUAL_RESONANCES_HZ = 20e3, 150  # the lowest of piezoelectric sensors, and of servo sensors
_LEAST_DAMPING = 0.02
_AT_RESONANCE = 0.96  # a gain of 25
_FLAT_RAD = 0.5


class Leeway(NamedTuple):
    """The response at three times the frequency, against that at the frequency itself."""

    rise: float = 1  # as a factor
    fall: float = 1  # as a divisor
    turn_rad: float = 0  # either way, about `lag_rad`
    lag_rad: float = 0
    is_flat: bool = True  # at the frequency itself


NONE = Leeway()
# Through a coil, the response may rise with the square of the frequency.
THROUGH_A_COIL = Leeway(9, 27, math.pi, is_flat=False)
_NOT_FLAT = Leeway(25, 100, math.pi, is_flat=False)


def _gain(nearness: float) -> float:
    """`nearness` is the square of the ratio between the harmonic's frequency and the resonance."""
    return 1 / (1 - min(nearness, _AT_RESONANCE))


def _nearness(sensor: Sensor, frequency_hz: float, lag_rad: float) -> float:
    if sensor.measures != "acceleration":
        return 1.3 * (sensor.resonance_hz / frequency_hz) ** 2 if sensor.resonance_hz else 1
    if sensor.resonance_hz:
        return 1.3 * (3 * frequency_hz / sensor.resonance_hz) ** 2
    stiff, soft = (1.3 * (3 * frequency_hz / hz) ** 2 for hz in _USUAL_RESONANCES_HZ)
    # A resonance that is near makes the sensor lag, however little it is damped.
    return max(stiff, min(soft, 1 / 3, (3 * lag_rad / (2 * _LEAST_DAMPING)) ** 2))


def _shown_by_sweep(frequency_hz: float, sweep: Mapping[float, float]) -> tuple[float, float]:
    """The rise and the fall that the magnitudes at other frequencies show, or foretell."""
    own, above = sweep[frequency_hz], sorted(hz for hz in sweep if hz > frequency_hz)
    beyond = next((hz for hz in above if hz >= 2.8 * frequency_hz), None)
    ratios = [sweep[hz] / own for hz in above if hz <= (beyond or math.inf)] or [1]
    rise, fall = max(1, *ratios), 1 / min(1, *ratios)
    if len(sweep) > 1 and (beyond is None or rise > 1.5):
        *_, low_hz, top_hz = sorted(hz for hz in sweep if hz <= (beyond or math.inf))
        # Below a resonance, the magnitude departs from flat as the square of the frequency.
        growth = math.log(sweep[top_hz] / sweep[low_hz]) / (top_hz**2 - low_hz**2)
        nearness = 1.3 * abs(growth) * (3 * frequency_hz) ** 2
        if growth > 0:
            return max(rise, _gain(nearness)), max(fall, _gain(nearness) if nearness > 1 else 1)
        return rise, max(fall, _gain(nearness))
    return rise, fall


def leeway(
    found: Comparison,
    sensor: Sensor,
    frequency_hz: float,
    sensitivity: complex,
    sweep: Mapping[float, float],
) -> Leeway:
    """`sweep` holds the ratio of the two channels at each frequency, in terms of one motion."""
    is_turned = (sensitivity.real < 0) != sensor.inverting
    if abs(found.lag_rad) > _FLAT_RAD or is_turned:
        return _NOT_FLAT
    # A lag grows with frequency, as a delay's does. A lead may grow or fade.
    lag_rad, lead_rad = max(found.lag_rad, 0), max(-found.lag_rad, 0)
    nearness, may_fall = _nearness(sensor, frequency_hz, lag_rad), True
    if abs(found.second_expected) > 4 * found.harmonic_noise:
        # The second harmonic shows what the response does at twice the frequency.
        gain = found.second / found.second_expected * cmath.exp(1j * lag_rad)
        noise = 2 * found.harmonic_noise / abs(found.second_expected)
        change = abs(abs(gain) - 1) + noise
        shown, rises = 18 * change / (3 + 4 * change), abs(gain) > 1 + noise
        may_resonate = 15 * frequency_hz > _USUAL_RESONANCES_HZ[1]
        is_resonance = rises and abs(cmath.phase(gain)) < 0.2 and may_resonate
        nearness = shown if is_resonance else min(nearness, shown)
        may_fall = not rises or abs(gain) > 1.5  # the third harmonic may lie beyond the resonance
    rise, fall = _shown_by_sweep(frequency_hz, sweep)
    rise, fall = max(rise, _gain(nearness)), max(fall, _gain(nearness) if may_fall else 1)
    damped = 1 + 4 * found.lag_rad**2
    turn_rad = 0.02 + 3 * lead_rad + 8 * lag_rad**3 + (0.1 + 3 * lag_rad) * (max(rise, fall) - 1)
    return Leeway(rise * damped, fall * damped, turn_rad, 2 * lag_rad)
