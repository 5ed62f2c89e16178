"""Saturation and other nonlinearity, from a third harmonic that the stimulus does not explain.

Hard clipping takes as much from the fundamental as it gives to the third harmonic, and a cubic
law three times as much. The second harmonic does not move the fundamental.
"""

import cmath
import math
from typing import NamedTuple

from labcal.plugin import Flag, Sensor
from labcal_sequences.checks.evidence import NONLINEARITY, Evidence
from labcal_sequences.checks.shape import Comparison

_U_PER_THIRD = 2
_NEGLIGIBLE_REL = 2e-5
_SATURATED_REL = 1e-3
_GROSS_REL = 0.02
_SIGNIFICANT = 3.2
_USUAL_RESONANCES_HZ = 20e3, 150  # the lowest of piezoelectric sensors, and of servo sensors
_AT_RESONANCE = 0.96  # a gain of 25
_FAR_FROM_RESONANCE = 0.05
_FLAT_RAD = 0.5


class Leeway(NamedTuple):
    """How a linear sensor's response at three times the frequency may differ from its own."""

    rise: float = 1  # as a factor
    fall: float = 1  # as a divisor
    turn_rad: float = 0  # either way, about `lag_rad`
    lag_rad: float = 0


NONE = Leeway()
NOT_FLAT = Leeway(9, 9, math.pi)  # it may rise with the square of the frequency


def leeway(found: Comparison, sensor: Sensor, frequency_hz: float) -> Leeway:
    if abs(found.lag_rad) > _FLAT_RAD:
        return Leeway(_gain(1), _gain(1), math.pi)
    # `nearness` is the square of the ratio between the harmonic's frequency and the resonance.
    if sensor.measures != "acceleration":
        nearness = 1.3 * (sensor.resonance_hz / frequency_hz) ** 2 if sensor.resonance_hz else 1
    elif sensor.resonance_hz:
        nearness = 1.3 * (3 * frequency_hz / sensor.resonance_hz) ** 2
    else:
        stiff, soft = (1.3 * (3 * frequency_hz / hz) ** 2 for hz in _USUAL_RESONANCES_HZ)
        nearness = max(stiff, min(soft, 1 / 3))
    # A lag grows with frequency, as a delay's does. A lead may grow or fade.
    lag_rad, lead_rad = max(found.lag_rad, 0), max(-found.lag_rad, 0)
    may_fall = True
    if abs(found.second_expected) > 4 * found.harmonic_noise:
        # The second harmonic shows what the response does at twice the frequency.
        gain = found.second / found.second_expected * cmath.exp(1j * lag_rad)
        noise = 2 * found.harmonic_noise / abs(found.second_expected)
        rise = abs(abs(gain) - 1) + noise
        shown = 18 * rise / (3 + 4 * rise)
        rises = abs(gain) > 1 + noise
        is_resonance = rises and abs(cmath.phase(gain)) < 0.2 and nearness > _FAR_FROM_RESONANCE
        nearness = shown if is_resonance else min(nearness, shown)
        may_fall = not rises or abs(gain) > 1.5  # the third harmonic may lie beyond the resonance
    most, damped = _gain(nearness), 1 + 4 * found.lag_rad**2
    turn_rad = 0.02 + 3 * lead_rad + 8 * lag_rad**3 + (0.1 + 3 * lag_rad) * (most - 1)
    return Leeway(most * damped, most * damped if may_fall else damped, turn_rad, 2 * lag_rad)


def _gain(nearness: float) -> float:
    return 1 / (1 - min(nearness, _AT_RESONANCE))


def _is_flattened(third: complex) -> bool:
    return third.real < -0.85 * abs(third)


def _unexplained(
    larger: complex, smaller: complex, gain: float, turn_rad: float, noise: float
) -> float:
    """How much of the larger harmonic no linear response makes of the smaller one."""
    most = gain * abs(smaller) + (gain - 1) * noise
    along = (larger * smaller.conjugate()).real / (abs(smaller) ** 2 or 1)
    nearest = min(max(along, 1 / gain), gain) * smaller
    aside = abs(larger - nearest) - turn_rad * min(abs(larger), most)
    return max(abs(larger) - most, aside - (gain - 1) * noise)


def nonlinearity(found: Comparison, allowed: Leeway = NONE, reference: str = "") -> list[Evidence]:
    expected, noise = found.third_expected * cmath.exp(-1j * allowed.lag_rad), found.harmonic_noise
    smaller, larger = sorted((expected, found.third), key=abs)
    gain = allowed.fall if abs(expected) > abs(found.third) else allowed.rise
    excess = _unexplained(larger, smaller, gain, allowed.turn_rad, noise)
    difference = found.third - expected
    whose, third, scale = "sensor", found.third, 1.0
    if abs(expected) > 2 * abs(found.third):
        whose, third = reference, found.reference_third
        scale = abs(third / expected)
    # A resonance can raise the other channel's harmonic this far, but seldom turns it just so.
    is_alike = abs(smaller) > 3 * noise and abs(cmath.phase(larger / smaller)) < 0.7
    if _is_flattened(third) and abs(larger) > 3 * abs(smaller) and not is_alike:
        excess = max(excess, abs(larger) - 2 * abs(smaller))
    if excess < max(_SIGNIFICANT * noise, _NEGLIGIBLE_REL):
        return []
    excess = scale * min(2 * excess, abs(difference))  # the leeway is seldom all used
    flag = None
    if excess > _SATURATED_REL and _is_flattened(third) and excess > 5 * scale * noise:
        text = (
            f"the {whose}'s signal is flattened at its peaks, with a third harmonic of "
            f"{100 * abs(third):.2g} %: an amplifier saturates. Lower the level or the gain"
        )
        flag = Flag("saturation", text)
    elif excess > _GROSS_REL and excess > 5 * scale * noise:
        text = (
            f"the {whose}'s signal is distorted, with a third harmonic of {100 * abs(third):.2g} "
            "%, so the result depends on the level. Lower the level or the gain"
        )
        flag = Flag("distortion", text)
    # Only a nonlinearity with memory, such as a limit of slew rate, moves the phase.
    out_of_phase = abs(difference.imag) / abs(difference)
    u_rel = _U_PER_THIRD * excess
    return [Evidence(NONLINEARITY, u_rel, u_rel * out_of_phase, flag)]
