"""Saturation and other nonlinearity, from a third harmonic that the stimulus does not explain.

Hard clipping takes as much from the fundamental as it gives to the third harmonic, and a cubic
law three times as much. The second harmonic does not move the fundamental.
"""

import cmath
import math

from labcal.plugin import Flag
from labcal_sequences.caveats import Caveat
from labcal_sequences.checks.evidence import NONLINEARITY, Evidence
from labcal_sequences.checks.leeway import NONE, Leeway
from labcal_sequences.checks.shape import Comparison

_U_PER_THIRD = 2
_NEGLIGIBLE_REL = 2e-5
_SATURATED_REL = 1e-3
_GROSS_REL = 0.02
_SIGNIFICANT = 3.2
_REMEDY = "Lower the level or the gain"


def is_flattened(third: complex) -> bool:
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


def nonlinearity(
    found: Comparison, allowed: Leeway = NONE, reference: str = "", tone_rel: float = 0
) -> list[Evidence]:
    """`tone_rel` is what hum puts at three times the frequency, as a part of the sine."""
    expected = found.third_expected * cmath.exp(-1j * allowed.lag_rad)
    noise, difference = math.hypot(found.harmonic_noise, tone_rel / 2), found.third - expected
    smaller, larger = sorted((expected, found.third), key=abs)
    has_fallen = abs(expected) > abs(found.third)
    gain = allowed.fall if has_fallen else allowed.rise
    excess = _unexplained(larger, smaller, gain, allowed.turn_rad, noise)
    # What the reference would have had to gain, if the difference is its doing.
    could_be = abs(expected) > 0.3 * abs(difference)
    of_reference = -difference * found.reference_third / expected if could_be else 0j
    whose, gained = "sensor", difference
    if is_flattened(of_reference) and (has_fallen or not is_flattened(difference)):
        whose, gained = reference, of_reference
    elif has_fallen and not is_flattened(difference):
        return []  # a filter can take a harmonic away, and only saturation harms a reference
    # A resonance can raise the other channel's harmonic this far, but seldom turns it just so.
    is_alike = abs(smaller) > 3 * noise and abs(cmath.phase(larger / smaller)) < 0.7
    if allowed.is_flat and is_flattened(gained) and abs(larger) > 3 * abs(smaller) and not is_alike:
        excess = max(excess, abs(larger) - 2 * abs(smaller))
    if not excess > max(_SIGNIFICANT * noise, _NEGLIGIBLE_REL):
        return []
    is_certain = excess > 4 * noise
    # The leeway is seldom all used.
    excess = min(2 * excess, abs(difference))
    if not is_flattened(difference):  # against a velocity, either channel could be the cause
        excess *= abs(gained / difference)
    remedy = _REMEDY
    if abs(smaller) > 3 * noise:
        remedy += ". If a resonance lies near three times this frequency, give sensor.resonance_hz"
    flag, size = None, f"a third harmonic of {100 * abs(gained):.2g} %"
    if is_certain and excess > _SATURATED_REL and is_flattened(gained):
        text = f"the {whose}'s signal is flattened at its peaks, by {size}: an amplifier saturates"
        flag = Flag("saturation", f"{text}. {remedy}")
    elif is_certain and excess > _GROSS_REL:
        text = f"the {whose}'s signal is distorted by {size}, so the result depends on the level"
        flag = Flag("distortion", f"{text}. {remedy}")
    # Only a nonlinearity with memory, such as a limit of slew rate, moves the phase.
    u_rel = _U_PER_THIRD * excess
    return [Evidence(NONLINEARITY, u_rel, u_rel * abs(gained.imag) / abs(gained), flag)]


def blind_warnings(shapes: dict[float, Comparison]) -> list[str]:
    """By frequency. An alias of the third harmonic may fall on the sine itself."""
    if blind := [f"{hz:g}" for hz, each in shapes.items() if math.isinf(each.harmonic_noise)]:
        warning = (
            f"At {', '.join(blind)} Hz the records have too few samples to show a third harmonic, "
            "so saturation or distortion would not be noticed. Take 7 or more samples a cycle."
        )
        return [Caveat(warning, f"Distortion could not be checked at {', '.join(blind)} Hz.")]
    return []
