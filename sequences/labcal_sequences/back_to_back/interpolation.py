"""The reference's sensitivity between the frequencies at which it was calibrated."""

import cmath
import math
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from labcal.plugin import Calibration, CalibrationPoint, Flag

_U_PER_OCTAVE = 0.25  # of the calibration's own, for what a wide gap may hide
_MOST_U_REL = 0.01
_MOST_FALL = 0.04 / math.log(10)  # 4 % a decade
_MOST_STEP_RAD = math.radians(30)

Model = Callable[[CalibrationPoint, CalibrationPoint, float], complex]


class Interpolated(NamedTuple):
    value: CalibrationPoint
    # What interpolating adds to its uncertainty.
    u_rel: float = 0
    u_deg: float = 0
    flags: tuple[Flag, ...] = ()


def _in_powers(low: CalibrationPoint, high: CalibrationPoint, hz: float, power: int) -> complex:
    """1 / S, with its real part straight in f^(2 power) and its imaginary part in f^power."""
    sign = -1 if (low.sensitivity + high.sensitivity).real < 0 else 1
    first, last = sign / low.sensitivity, sign / high.sensitivity
    real, imaginary = (
        (hz**n - low.frequency_hz**n) / (high.frequency_hz**n - low.frequency_hz**n)
        for n in (2 * power, power)
    )
    step = last - first
    return sign / (first + complex(real * step.real, imaginary * step.imag) or 1e-300)


def _below_resonance(low: CalibrationPoint, high: CalibrationPoint, hz: float) -> complex:
    return _in_powers(low, high, hz, 1)


def _above_corner(low: CalibrationPoint, high: CalibrationPoint, hz: float) -> complex:
    return _in_powers(low, high, hz, -1)


def _steepness(values: Sequence[CalibrationPoint], gap: int) -> float | None:
    if not 0 <= gap < len(values) - 1:
        return None
    low, high = values[gap : gap + 2]
    span = math.log(high.frequency_hz / low.frequency_hz)
    return abs(cmath.log(high.sensitivity / low.sensitivity)) / span


def _likely_models(values: Sequence[CalibrationPoint], gap: int) -> list[Model]:
    """A response bends towards a resonance above, or a corner below, where it gets steeper."""
    below, here, above = (_steepness(values, gap + side) for side in (-1, 0, 1))
    assert here is not None
    rises = (below is None or below <= here) and (above is None or above >= here)
    falls = (below is None or below >= here) and (above is None or above <= here)
    if rises == falls:
        return [_below_resonance, _above_corner]
    return [_below_resonance if rises else _above_corner]


def _fits_neighbours(model: Model, values: Sequence[CalibrationPoint], gap: int) -> bool:
    outer = [values[at] for at in (gap - 1, gap + 2) if 0 <= at < len(values)]
    misses = [
        cmath.log(model(values[gap], values[gap + 1], v.frequency_hz) / v.sensitivity)
        for v in outer
    ]
    return all(
        abs(miss.real) <= 2 * value.u_rel and abs(math.degrees(miss.imag)) <= 2 * value.u_deg
        for miss, value in zip(misses, outer, strict=True)
    )


def _dips_and_humps(values: Sequence[CalibrationPoint], gap: int, hz: float) -> Iterator[float]:
    """Magnitudes that two effects give together, by the gap's ends and one neighbour.

    The effects are a ceramic's fall with log f, a resonance above, and a corner below. Two of
    them can cancel at the calibrated frequencies, and not between those.
    """
    if with_corner := _with_corner(values[gap], values[gap + 1], hz):
        yield with_corner
    for first in {max(gap - 1, 0), min(gap, len(values) - 3)} if len(values) > 2 else ():
        three = values[first : first + 3]
        f = np.array([*(value.frequency_hz for value in three), hz]) / hz
        terms = {"fall": np.log(f), "resonance": f**2, "corner": f**-2.0}
        inverse = [values[gap].magnitude / value.magnitude for value in three]
        for names in combinations(terms, 2):
            rows = np.column_stack([np.ones(4), *(terms[name] for name in names)])
            sizes = np.linalg.solve(rows[:3], inverse)
            found = dict(zip(names, sizes[1:], strict=True))
            is_physical = 0 <= found.get("fall", 0) <= _MOST_FALL and found.get(
                "resonance", 0
            ) <= 0 <= found.get("corner", 0)
            if is_physical and rows[3] @ sizes > 0:
                yield values[gap].magnitude / float(rows[3] @ sizes)


def _with_corner(low: CalibrationPoint, high: CalibrationPoint, hz: float) -> float | None:
    """Straight in log f, but for the first-order corner that a lead at the lower end shows."""
    lead_rad = max(cmath.phase(low.sensitivity / high.sensitivity), 0)
    lead_rad = min(lead_rad, max(math.remainder(math.radians(low.phase_deg), math.pi), 0))
    if not 2 * low.u_deg < math.degrees(lead_rad) < 30:
        return None
    f = np.array([low.frequency_hz, high.frequency_hz, hz])
    loss = np.hypot(1, low.frequency_hz * math.tan(lead_rad) / f)
    ends = np.log([low.magnitude, high.magnitude] * loss[:2])
    return math.exp(np.interp(math.log(hz), np.log(f[:2]), ends)) / float(loss[2])


def _smooth_and_straight(values: Sequence[CalibrationPoint], hz: float) -> tuple[complex, complex]:
    """A monotone cubic and a straight line, both of log S against log f."""
    from scipy.interpolate import PchipInterpolator

    x, at = np.log([value.frequency_hz for value in values]), math.log(hz)
    magnitudes = np.log([value.magnitude for value in values])
    phases = np.unwrap(np.radians([value.phase_deg for value in values]))
    smooth = complex(*(float(PchipInterpolator(x, y)(at)) for y in (magnitudes, phases)))
    straight = complex(*(float(np.interp(at, x, y)) for y in (magnitudes, phases)))
    return cmath.exp(smooth), cmath.exp(straight)


def interpolated(calibration: Calibration, frequency_hz: float) -> Interpolated:
    """The uncertainty is the distance to the other curves that the calibration allows."""
    if exact := calibration.exactly_at(frequency_hz):
        return Interpolated(exact)
    values = calibration.values
    gap = bisect([value.frequency_hz for value in values], frequency_hz) - 1
    low, high = values[gap : gap + 2]
    octaves = math.log2(high.frequency_hz / low.frequency_hz)
    share = math.log2(frequency_hz / low.frequency_hz) / octaves
    value, straight = _smooth_and_straight(values, frequency_hz)
    models = _likely_models(values, gap)
    others, weight = [straight, *(model(low, high, frequency_hz) for model in models)], 1.0
    if octaves > 1 and len(models) == 1 and _fits_neighbours(models[0], values, gap):
        value, others, weight = others[1], [value], 0.5
    misses = [weight * cmath.log(other / value) for other in others]
    if octaves > 1.5:
        misses += [
            math.log(each / abs(value)) for each in _dips_and_humps(values, gap, frequency_hz)
        ]
    larger = max(low, high, key=lambda end: end.u_rel)
    stated_deg = max(low.u_deg, high.u_deg)
    hidden = _U_PER_OCTAVE * max(octaves - 1, 0) * 4 * share * (1 - share)
    u_rel = math.hypot(max(abs(miss.real) for miss in misses), hidden * larger.u_rel)
    u_deg = math.hypot(math.degrees(max(abs(miss.imag) for miss in misses)), hidden * stated_deg)
    flags: tuple[Flag, ...] = ()
    if u_rel > _MOST_U_REL or abs(cmath.phase(high.sensitivity / low.sensitivity)) > _MOST_STEP_RAD:
        text = (
            f"the reference changes too much in the gap from {low.frequency_hz:g} Hz to "
            f"{high.frequency_hz:g} Hz to be interpolated. Have it calibrated at this frequency, "
            "or measure at one of its own"
        )
        flags = (Flag("interpolation", text),)
    point = CalibrationPoint(
        frequency_hz,
        abs(value),
        math.degrees(cmath.phase(value)),
        larger.u_rel,
        stated_deg,
        larger.details,
    )
    return Interpolated(point, u_rel, u_deg, flags)
