"""A measured frequency beside the name that it was given."""

import math

_NAME_REL = 0.012  # how far a name such as 160 Hz lies from the frequency that it stands for


def frequency_mismatch(nominal_hz: float, measured_hz: float) -> float:
    """The relative difference from the nearest frequency that the nominal one can stand for.

    160 Hz may be 160 Hz itself, 1000 rad/s, or the exact one-third-octave frequency, to the
    base 10 or 2.
    """
    per_khz, omega = nominal_hz / 1000, 2 * math.pi * nominal_hz
    meant_hz = [
        nominal_hz,
        1000 * 10 ** (round(10 * math.log10(per_khz)) / 10),
        1000 * 2 ** (round(3 * math.log2(per_khz)) / 3),
        float(f"{omega:.1g}") / (2 * math.pi),
    ]
    near_hz = [hz for hz in meant_hz if abs(hz / nominal_hz - 1) < _NAME_REL]
    return min((measured_hz / hz - 1 for hz in near_hz), key=abs)
