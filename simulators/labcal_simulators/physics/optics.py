"""A laser interferometer's detectors."""

import math

import numpy as np

from labcal.plugin import Settings, setting
from labcal_simulators.physics.world import Array, World


class OpticsTruth(Settings):
    wavelength_air_m: float = setting(
        "The wavelength in the room's air.", 632.8208e-9, gt=0, unit="m"
    )
    wavelength_vacuum_m: float | None = setting(
        "Or in vacuum; the room's climate then gives the air's index.", None, gt=0, unit="m"
    )
    amplitude_v: float = setting("Of the fringes.", 1.5, gt=0, unit="V")
    offsets_v: tuple[float, float] = setting("Of I and Q.", (0, 0), unit="V")
    gain_ratio: float = setting("Amplitude of I over that of Q.", 1, gt=0)
    skew_rad: float = setting("How far they are from quadrature.", 0, unit="rad")
    contrast_loss_rel: float = setting(
        "Lost at the ends of the stroke; the offsets move as well.", 0, unit="1"
    )
    periodic_error_rad: float = setting(
        "Phase error from stray reflections, three times a fringe.", 0, unit="rad"
    )
    motion_rel: tuple[float, float] = setting(
        "The optics' own motion over the table's, in phase and in quadrature.", (0, 0), unit="1"
    )
    noise_v: float = setting("White noise of each sample, rms.", 0, ge=0, unit="V")
    drift_m_s: float = setting("Drift of the optical path.", 0, unit="m/s")
    carrier_hz: float = setting("Of the heterodyne output.", 200e3, gt=0, unit="Hz")
    swapped: bool = setting("Whether the cables of I and Q are swapped.", False)


def wavelength_m(truth: OpticsTruth, world: World) -> float:
    """In the room's air, by Edlén's equation as Birch and Downs revised it."""
    if truth.wavelength_vacuum_m is None:
        return truth.wavelength_air_m
    celsius, pascals = world.temperature_c(), world.room.pressure_pa
    square = (1e-6 / truth.wavelength_vacuum_m) ** 2
    standard = 1e-8 * (8342.54 + 2406147 / (130 - square) + 15998 / (38.9 - square))
    density = pascals / 96095.43 * (1 + 1e-8 * (0.601 - 0.00972 * celsius) * pascals)
    density /= 1 + 0.003661 * celsius
    saturated_pa = 611.2 * math.exp(17.62 * celsius / (243.12 + celsius))
    water = 1e-12 * world.room.humidity_percent * saturated_pa * (3.7345 - 0.0401 * square)
    return truth.wavelength_vacuum_m / (1 + standard * density - water)


def fringe(turns: Array) -> Array:
    """cos(2 pi turns). Whole turns go first, so that single precision is enough."""
    turns = (turns - np.rint(turns)).astype(np.float32)
    turns *= np.float32(2 * np.pi)
    cosine: Array = np.cos(turns, out=turns)
    return cosine


def detect(
    truth: OpticsTruth,
    air_wavelength_m: float,
    output: str,
    path_m: Array,
    along: Array,
    light: Array | float,
    times_s: Array,
) -> Array:
    """`along` is the position as a part of the stroke, and `light` is 1 while the beam is whole."""
    turns = (path_m + truth.drift_m_s * times_s) * (2 / air_wavelength_m) + 0.37
    if truth.periodic_error_rad:
        turns += truth.periodic_error_rad / (2 * np.pi) * fringe(3 * turns)
    loss = truth.contrast_loss_rel * along.astype(np.float32) ** 2
    amplitude_v = truth.amplitude_v * light * (1 - loss)
    volts: Array
    if output == "carrier":
        volts = amplitude_v * fringe(turns + truth.carrier_hz * times_s % 1)
    elif (output == "i") != truth.swapped:
        volts = amplitude_v * fringe(turns) + truth.offsets_v[0] * (1 + 3 * loss)
    else:
        turns += truth.skew_rad / (2 * np.pi) - 0.25
        volts = amplitude_v / truth.gain_ratio * fringe(turns) + truth.offsets_v[1] * (1 - 3 * loss)
    return volts
