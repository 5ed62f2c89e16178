"""Angles in degrees."""

import cmath
import math
from collections.abc import Iterable


def wrap_deg(angle_deg: float) -> float:
    """Into (-180, 180]."""
    wrapped = math.remainder(angle_deg, 360)
    return 180.0 if wrapped == -180 else wrapped


def phase_deg(value: complex) -> float:
    return wrap_deg(math.degrees(cmath.phase(value)))


def unwrapped_deg(angles_deg: Iterable[float]) -> list[float]:
    """The angles on the branch of the first, so that they can be averaged."""
    angles = list(angles_deg)
    return [angles[0] + wrap_deg(angle - angles[0]) for angle in angles]
