"""Gravity on a curved guide: the apparent sensitivity is S (1 - g kappa / omega^2)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Curvature(NamedTuple):
    per_m: float  # one over the radius; positive for a valley
    u_per_m: float
    dof: float | None = None

    def factor(self, frequency_hz: float, gravity_m_s2: float) -> float:
        return 1 - gravity_m_s2 * self.per_m / (2 * math.pi * frequency_hz) ** 2


def fit_curvature(
    frequencies_hz: Sequence[float], magnitudes: Sequence[float], gravity_m_s2: float
) -> Curvature:
    """From three or more magnitudes of a sensor that is taken to be flat."""
    tilt = -gravity_m_s2 / (2 * np.pi * np.array(frequencies_hz)) ** 2
    (slope, flat), covariance = np.polyfit(tilt, magnitudes, 1, cov=True)
    return Curvature(float(slope / flat), math.sqrt(covariance[0, 0]) / flat, len(magnitudes) - 2)
