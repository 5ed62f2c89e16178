"""Saturation and other nonlinearity, from a third harmonic that the stimulus does not explain.

Hard clipping takes as much from the fundamental as it gives to the third harmonic, and a cubic
law three times as much. The second harmonic does not move the fundamental.
"""

import cmath

from labcal.plugin import Flag, Sensor
from labcal_sequences.checks.evidence import NONLINEARITY, Evidence
from labcal_sequences.checks.shape import Comparison

_U_PER_THIRD = 2
_NEGLIGIBLE_REL = 2e-5
_SATURATED_REL = 1e-3
_GROSS_REL = 0.02
_SIGNIFICANT = 3.5
_LOWEST_USUAL_RESONANCE_HZ = 20e3
_AT_RESONANCE = 0.96  # gives a leeway of 24
NOT_FLAT_LEEWAY = 9.0  # a response that rises with the square of the frequency


def leeway(found: Comparison, sensor: Sensor, frequency_hz: float) -> float:
    """By what part a linear sensor's response may differ at three times the frequency."""
    if abs(found.lead_rad) > 0.5:
        return _near_resonance(_AT_RESONANCE)
    if sensor.measures != "acceleration":
        nearness = 1.3 * (sensor.resonance_hz / frequency_hz) ** 2 if sensor.resonance_hz else 1
    elif sensor.resonance_hz:
        nearness = 1.3 * (3 * frequency_hz / sensor.resonance_hz) ** 2
    else:
        nearness = max(1.3 * (3 * frequency_hz / _LOWEST_USUAL_RESONANCE_HZ) ** 2, 1 / 3)
    if abs(found.second_expected) > 10 * found.harmonic_noise:
        # The second harmonic shows how far the response has risen at twice the frequency.
        gain = found.second / found.second_expected
        rise = abs(gain - 1) + 2 * found.harmonic_noise / abs(found.second_expected)
        shown = 18 * rise / (3 + 4 * rise)
        is_resonance = abs(gain) > 1 and abs(cmath.phase(gain)) < 0.2
        nearness = shown if is_resonance else min(nearness, shown)
    return _near_resonance(nearness) + 3 * abs(found.lead_rad)


def _near_resonance(nearness: float) -> float:
    """`nearness` is the square of a frequency over that of the resonance."""
    nearness = min(nearness, _AT_RESONANCE)
    return nearness / (1 - nearness)


def nonlinearity(found: Comparison, leeway: float = 0, reference: str = "") -> list[Evidence]:
    difference = found.third - found.third_expected
    excess = abs(difference) - leeway * min(abs(found.third), abs(found.third_expected))
    # The noise in the smaller harmonic could hide a part that the response then raises.
    if excess < max(_SIGNIFICANT * found.harmonic_noise * (1 + leeway / 3), _NEGLIGIBLE_REL):
        return []
    whose, third = "sensor", found.third
    if abs(found.third_expected) > abs(found.third):
        whose, third = reference, found.reference_third
        excess *= abs(third / found.third_expected)
    flag = None
    if excess > _SATURATED_REL and third.real < -0.8 * abs(third):
        text = (
            f"the {whose}'s signal is flattened at its peaks, with a third harmonic of "
            f"{100 * abs(third):.2g} %: an amplifier saturates. Lower the level or the gain"
        )
        flag = Flag("saturation", text)
    elif excess > _GROSS_REL:
        text = (
            f"the {whose}'s signal is distorted, with a third harmonic of {100 * abs(third):.2g} "
            "%, so the result depends on the level. Lower the level or the gain"
        )
        flag = Flag("distortion", text)
    # Only a nonlinearity with memory, such as a limit of slew rate, moves the phase.
    out_of_phase = abs(difference.imag) / abs(difference)
    u_rel = _U_PER_THIRD * excess
    return [Evidence(NONLINEARITY, u_rel, u_rel * out_of_phase, flag)]
