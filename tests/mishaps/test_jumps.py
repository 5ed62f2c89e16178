"""Slips on curves that bend, and valid curves of many shapes."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import butter, freqs

from labcal.analysis.checks.jumps import _cuts, _levelled
from support.mishaps import DECODER, codes, shaken

THIRDS = [40, 50, 63, 80, 100, 125, 160, 200, 250, 315]


def response(hz, resonance_hz, damping, corner_hz, order, delay_s=0):
    e, (_, filtered) = hz / resonance_hz, freqs(*butter(order, 1, analog=True), hz / corner_hz)
    return filtered * np.exp(-2j * np.pi * hz * delay_s) / (1 - e**2 + 2j * damping * e)


@pytest.mark.parametrize(
    ("slips", "flagged"),
    [
        ({}, []),
        ({160: -1}, [160]),
        ({160: 2}, [160]),
        ({315: 10}, [315]),
        ({315: -1}, [315]),
        (dict.fromkeys(THIRDS[6:], 2), THIRDS),
        (dict.fromkeys(THIRDS[6:], -1), THIRDS),
    ],
)
def test_servo_behind_a_filter(imported, slips, flagged):
    true = 0.1 * response(np.array(THIRDS), 800, 0.7, 400, 4)
    records = [shaken(hz, s * slips.get(hz, 1)) for hz, s in zip(THIRDS, true, strict=True)]
    points = imported("interferometry", records, DECODER, {"resonance_hz": 800})["points"]
    assert [hz for hz, p in zip(THIRDS, points, strict=True) if "jump" in codes(p)] == flagged


def test_valid_responses_have_no_jump():
    """Seeded sensors, filters and delays, swept up to the filter's corner or beyond."""
    rng, flagged = np.random.default_rng(1), []
    for _ in range(1000):
        hz = 1000 / rng.choice([10**0.1, 2, 10 ** (1 / 3)]) ** np.arange(rng.integers(4, 14))[::-1]
        shape = (
            1000 * 10 ** rng.uniform(0.1, 1.5),
            rng.choice([0.01, 0.05, 0.3, 0.7, 1.5]),
            1000 * 10 ** rng.uniform(-0.2, 1.5),
            rng.choice([1, 2, 4, 8]),
            rng.choice([0, 1e-5, 1e-4]),
        )
        points = [
            SimpleNamespace(frequency_hz=f, sensitivity=s, phase_deg=0, budget=None)
            for f, s in zip(hz, response(hz, *shape), strict=True)
        ]
        if _cuts(_levelled(points, {}), 0.05, shape[0]):
            flagged.append((hz[-2], shape))
    assert flagged == []


def test_two_points_at_one_frequency():
    points = [
        SimpleNamespace(frequency_hz=hz, sensitivity=1 + 0j, phase_deg=0, budget=None)
        for hz in (100, 100, 125, 160)
    ]
    assert _cuts(_levelled(points, {}), 0.05, 30000) == []
