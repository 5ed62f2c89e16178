"""The correction for a curved guide, and what can be mistaken for one."""

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np

from labcal.plugin import (
    Correction,
    Curvature,
    Origin,
    Point,
    SettingError,
    effective_dof,
    fit_curvature,
)
from labcal_sequences.caveats import Caveat
from labcal_sequences.interferometry.settings import InterferometrySettings

# The phase lead gives the fall of a single pole. Two poles that lead as much may fall by nothing.
_U_OF_HIGH_PASS = 0.55


def high_pass_hz(sensitivities: Mapping[float, complex]) -> float:
    """The corner that the phase lead of three or more points shows; zero if they show none."""
    hz = np.array(list(sensitivities))
    leads = np.tan([cmath.phase(value) for value in sensitivities.values()])
    design = np.column_stack([1 / hz, hz])  # the second term is a delay
    fitted = np.linalg.lstsq(design, leads)[0]
    variance = np.sum((leads - design @ fitted) ** 2) / (len(hz) - 2)
    u_hz = math.sqrt(variance * np.linalg.inv(design.T @ design)[0, 0])
    return float(fitted[0]) if fitted[0] > max(3 * u_hz, 1e-3 * hz.min()) else 0.0


def _without_high_pass(
    sensitivities: Mapping[float, complex], gravity_m_s2: float
) -> tuple[Curvature, float]:
    """The curvature, and the corner of the high-pass filter that is not taken for one."""
    corner_hz = high_pass_hz(sensitivities)
    flat = [abs(value) * math.hypot(1, corner_hz / hz) for hz, value in sensitivities.items()]
    found = fit_curvature(list(sensitivities), flat, gravity_m_s2)
    if not corner_hz:
        return found, 0
    u_filter = _U_OF_HIGH_PASS * (2 * math.pi * corner_hz) ** 2 / (2 * gravity_m_s2)
    dof = effective_dof([(found.u_per_m, found.dof), (u_filter, None)])
    return Curvature(found.per_m, math.hypot(found.u_per_m, u_filter), dof), corner_hz


def curvature(
    settings: InterferometrySettings, sensitivities: Mapping[float, complex]
) -> tuple[Curvature, list[str]]:
    """As stated or as fitted, with the remarks that a fit needs."""
    if not settings.fit_guide_curvature:
        per_m = 1 / (settings.guide_radius_m or math.inf)
        return Curvature(per_m, settings.guide_curvature_u_per_m), []
    flat = {hz: value for hz, value in sensitivities.items() if hz <= settings.flat_to_hz}
    if len(flat) < 3:
        raise SettingError(
            "settings.fit_guide_curvature",
            f"needs three points up to flat_to_hz, and there are {len(flat)}. Give guide_radius_m.",
        )
    found, corner_hz = _without_high_pass(flat, settings.local_gravity_m_s2)
    remark = (
        f"The guide's radius of {1 / (found.per_m or 1e-300):.4g} m was fitted, on the "
        f"assumption that the sensor is flat up to {settings.flat_to_hz:g} Hz"
    )
    if corner_hz:
        remark += f", apart from the high-pass filter of {corner_hz:.2g} Hz that its phase shows"
    return found, [f"{remark}."]


def correction(
    curvature: Curvature, settings: InterferometrySettings, frequency_hz: float
) -> Correction:
    factor = curvature.factor(frequency_hz, settings.local_gravity_m_s2)
    if abs(factor) < 0.05:
        raise SettingError(
            "settings.guide_radius_m",
            f"at {frequency_hz:g} Hz the guide's tilt cancels the acceleration. Check the radius.",
        )
    u_rel = settings.local_gravity_m_s2 * curvature.u_per_m / (2 * math.pi * frequency_hz) ** 2
    origin: Origin = (
        "measured"
        if settings.fit_guide_curvature
        else settings.origin_of("guide_curvature_u_per_m")
    )
    return Correction.by("guide curvature", 1 / factor, u_rel / factor, origin=origin)


def trend_warnings(settings: InterferometrySettings, points: Sequence[Point]) -> list[str]:
    flat = [p for p in points if p.sensitivity and p.frequency_hz <= settings.flat_to_hz]
    if len(flat) < 3:
        return []
    gravity, lowest = settings.local_gravity_m_s2, flat[0]
    left, corner_hz = _without_high_pass(
        {p.frequency_hz: p.sensitivity or 0 for p in flat}, gravity
    )
    if corner_hz > 0.02 * lowest.frequency_hz and settings.fit_guide_curvature:
        return [
            f"The phase shows a high-pass filter of about {corner_hz:.2g} Hz, as in an AC-coupled "
            "sensor. That makes the fitted guide uncertain: give guide_radius_m instead."
        ]
    trend = left.factor(lowest.frequency_hz, gravity) - 1
    if abs(trend) <= (lowest.U_magnitude_rel or 0) or abs(left.per_m) < 3 * left.u_per_m:
        return []
    fact = (
        f"The magnitude has an uncorrected 1/omega^2 trend of {100 * trend:+.2g} % at "
        f"{lowest.nominal_hz:g} Hz, which exceeds U. A guide curved with a radius of "
        f"{1 / left.per_m:.3g} m would do that"
    )
    return [Caveat(f"{fact}: give guide_radius_m, or set fit_guide_curvature.", f"{fact}.")]
