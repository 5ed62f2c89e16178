"""What an integrating input makes of a voltage."""

from functools import cache

import numpy as np

from labcal_simulators.physics.world import Array, Signal


@cache
def _aperture_rule(nodes: int) -> tuple[Array, Array]:
    places, weights = np.polynomial.legendre.leggauss(nodes)
    return (places + 1) / 2, weights / 2


@cache
def _pole_rule(nodes: int) -> tuple[Array, Array]:
    places, weights = np.polynomial.laguerre.laggauss(nodes)
    return places, weights


def integrate(signal: Signal, starts_s: Array, aperture_s: float, pole_hz: float) -> Array:
    """The mean over each aperture, of the signal convolved with the input pole's decay."""
    turns, near_pole = signal.highest_hz * aperture_s, signal.highest_hz / pole_hz
    within, weights = _aperture_rule(1 if turns < 1e-4 else min(3 + int(5 * turns), 40))
    before, decays = _pole_rule(1 if near_pole < 1e-4 else min(3 + int(20 * near_pole), 20))
    offsets_s = np.subtract.outer(within * aperture_s, before / (2 * np.pi * pole_hz)).ravel()
    mean: Array = np.outer(weights, decays).ravel() @ signal.volts(offsets_s[:, None] + starts_s)
    return mean
