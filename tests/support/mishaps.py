"""Records with mishaps, from closed forms, and how their results are judged."""

import cmath
import math

import numpy as np

from support.closed_forms import SAMPLES_PER_CYCLE, record, sensitivity

DECODER = {"decoder_per_volt": 1}
GRAVITY = 9.81234
TURNING = {"local_gravity_m_s2": GRAVITY, "event_angle_deg": 40, "axis_angle_deg": 0}


def wave(start_rad=0.0, cycles=20):
    count = int(cycles * SAMPLES_PER_CYCLE)
    return np.exp(1j * (2 * np.pi * np.arange(count) / SAMPLES_PER_CYCLE + start_rad))


def noisy(values, rms=1e-6, seed=0):
    return np.real(values) + np.random.default_rng(seed).normal(0, rms, len(values))


def shaken(hz, gain=0.1, spoil=lambda volts: volts, seed=0, **keys):
    """1 m/s^2, with a velocity decoder as the reference."""
    z = wave(seed)
    channels = {
        "sensor": noisy(spoil((gain * z).real), seed=seed),
        "velocity": (z / (2j * math.pi * hz)).real,
    }
    return record(hz, channels, **keys)


def driven(hz, gain=0.8, spoil=lambda volts: volts, seed=0, **keys):
    z = wave(seed)
    channels = {"sensor": noisy(spoil((gain * z).real), seed=seed), "drive": z.real}
    return record(hz, channels, **keys)


def window(angle):
    return 5.0 * ((np.degrees(angle) - 40) % 360 < 20)


def turned(hz, sense, gain=0.1, spoil=lambda volts: volts, event=window, seed=0):
    angle = seed + sense * 2 * np.pi * np.arange(2003) / SAMPLES_PER_CYCLE
    channels = {
        "sensor": noisy(spoil(gain * GRAVITY * np.cos(angle)), seed=seed),
        "event": event(angle),
    }
    return record(hz, channels, direction="+" if sense > 0 else "-")


def both_ways(hz, records=2, **options):
    return [turned(hz, s, seed=n, **options) for s in (1, -1) for n in range(records)]


def codes(point):
    return [finding["code"] for finding in point["findings"]]


def errors(point, true):
    ratio = sensitivity(point) / true
    return abs(ratio) - 1, math.degrees(cmath.phase(ratio))


def assert_within_u(point, true):
    relative, degrees = errors(point, true)
    assert abs(relative) <= point["U_magnitude_rel"]
    assert abs(degrees) <= point["U_phase_deg"]
