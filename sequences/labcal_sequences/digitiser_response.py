"""What a digitiser's aperture, bandwidth and AC coupling do to a result."""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from labcal.plugin import ChannelFit, Correction
from labcal_sequences.checks.shape import Shape, shape_of

_CORNER_U_REL = 0.3
_PASSBAND = 0.45  # of the sample rate, behind a filter against aliases
About = Mapping[str, Any]


def _aperture(about: About, frequency_hz: float) -> complex:
    """A sample belongs to the middle of its aperture, so the raw phase leads."""
    cycles = frequency_hz * about.get("aperture_s", 0)
    return float(np.sinc(cycles)) * cmath.exp(1j * math.pi * cycles)


def _bandwidth(about: About, frequency_hz: float, corner: float = 1.0) -> complex:
    pole, zero = (
        1j * frequency_hz / corner / about.get(key, math.inf) for key in ("pole_hz", "zero_hz")
    )
    return complex((1 + zero) / (1 + pole))


def ratio_corrections(over: About, under: About, frequency_hz: float) -> list[Correction]:
    """For one channel over another, from each one's settings as they were read back."""
    corrections = []
    if "aperture_s" in over or "aperture_s" in under:
        factor = _aperture(under, frequency_hz) / _aperture(over, frequency_hz)
        # The aperture is set in steps of 100 ns, and two meters trigger within 125 ns.
        corrections.append(Correction.by("aperture", factor, u_deg=360 * frequency_hz * 80e-9))
    if "pole_hz" in over or "pole_hz" in under:
        usual = [_bandwidth(about, frequency_hz) for about in (over, under)]
        # Each meter has its own corner, so equal ranges cancel in value but not in uncertainty.
        shifts = [
            cmath.log(_bandwidth(about, frequency_hz, 1 - _CORNER_U_REL) / typical)
            for about, typical in zip((over, under), usual, strict=True)
        ]
        u_rel, u_rad = math.hypot(*(d.real for d in shifts)), math.hypot(*(d.imag for d in shifts))
        corrections.append(
            Correction.by("meter bandwidth", usual[1] / usual[0], u_rel, math.degrees(u_rad))
        )
    return corrections


def coupling(about: About, frequency_hz: float, corner: float = 1.0) -> complex:
    """What a channel's AC coupling passes of a sine; 1 if it is DC coupled."""
    return complex(1 / (1 + corner * about.get("coupling_hz", 0) / (1j * frequency_hz)))


def coupling_corrections(
    signal: str, about: About, frequency_hz: float, *, divides: bool = False
) -> list[Correction]:
    """For a result that is in proportion to this channel, or that `divides` by it.

    Each input has its own capacitor. So equal corners cancel in value, but not in uncertainty.
    """
    if not about.get("coupling_hz"):
        return []
    passed, u_rel = coupling(about, frequency_hz), about.get("coupling_u_rel", _CORNER_U_REL)
    shift = cmath.log(coupling(about, frequency_hz, 1 + u_rel) / passed)
    return [
        Correction.by(
            f"AC coupling ({signal})",
            passed if divides else 1 / passed,
            shift.real,
            math.degrees(shift.imag),
            about.get("coupling_origin", "assumed"),
        )
    ]


def is_coupling(correction: Correction) -> bool:
    """Whether it is one of `coupling_corrections`, each of which has a budget row of its own."""
    return correction.name.startswith("AC coupling")


def is_band_limited(about: About) -> bool:
    """Whether a delta-sigma converter or decimation has removed all above half the sample rate."""
    return "decimation" in about or "filter_delay_s" in about


def shape_at_input(fit: ChannelFit, rate_hz: float, about: About) -> Shape:
    """The shape that the sine had before the coupling, as far as the filter lets it be seen."""
    shape = shape_of(fit, rate_hz)
    if about.get("coupling_hz"):
        passed = [coupling(about, n * fit.frequency_hz) for n in (1, 2, 3)]
        turn = passed[0] / abs(passed[0])
        shape = shape._replace(
            direction=shape.direction / turn,
            second=shape.second * turn**2 * abs(passed[0]) / passed[1],
            third=shape.third * turn**3 * abs(passed[0]) / passed[2],
        )
    if is_band_limited(about) and 3 * fit.frequency_hz > _PASSBAND * rate_hz:
        return shape._replace(third_noise=math.inf)
    return shape
