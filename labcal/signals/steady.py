"""Finding where, in a stretch of record, a sine is on and has stopped ringing."""

import math

import numpy as np

from labcal.errors import UnsoundError
from labcal.signals._blocks import Array
from labcal.signals.sine import fit_sine
from labcal.signals.spectrum import strongest_frequency

_MOST_SEGMENTS = 60
_FEWEST_CYCLES = 2
_GOOD_ENOUGH = 1e-4


def steady_part(rows: Array, sample_rate_hz: float, near_hz: float | None) -> slice:
    """The longest run of whole cycles over which every row's sine, drift and residual hold."""
    size = rows.shape[1]
    frequency_hz = strongest_frequency(rows, sample_rate_hz, near_hz)
    period = sample_rate_hz / frequency_hz
    cycles = max(math.ceil(size / period / _MOST_SEGMENTS), math.ceil(24 / period))
    length = round(cycles * period)
    if (count := size // length) < 4:
        return slice(0, size)  # too short to compare one part with another
    segments = rows[:, : count * length].reshape(-1, length)
    fit = fit_sine(segments, sample_rate_hz, frequency_hz, drift=1)
    phasors, residuals = fit.phasor.reshape(-1, count), fit.residual.std(axis=1).reshape(-1, count)
    levels = np.percentile(np.abs(phasors), 90, axis=1)
    purest = int(
        np.argmax(levels / (np.percentile(residuals, 90, axis=1) + 1e-9 * levels + 1e-300))
    )
    on = _longest_run(np.abs(phasors[purest]) > levels[purest] / 2)
    # Ringing dies away, so the later half shows what is steady.
    late = slice((on.start + on.stop) // 2, on.stop)
    steady = np.zeros(count, bool)
    steady[on] = True
    against_purest = phasors * np.exp(-1j * np.angle(phasors[purest]))
    rows_of = zip(against_purest, residuals, fit.offset.reshape(-1, count), strict=True)
    for values, residual, offsets in rows_of if on.stop - on.start > 2 else ():
        usual = np.median(values[late].real) + 1j * np.median(values[late].imag)
        away, least = np.abs(values - usual), _GOOD_ENOUGH * abs(usual)
        noise = np.median(residual[late])
        steady &= away <= max(6 * np.median(away[late]), 8 * noise / math.sqrt(length), least)
        steady &= residual <= max(3 * noise, 10 * least)
        # Ringing that is far slower than the sine shows only as a bend in the offset.
        level = offsets - np.median(np.diff(offsets[late])) * np.arange(count)
        bend = np.abs(level - np.median(level[late]))
        steady &= bend <= max(6 * np.median(bend[late]), 3 * noise, 100 * least)
    part = _longest_run(steady)
    if (part.stop - part.start) * cycles < _FEWEST_CYCLES:
        raise UnsoundError("the sine is nowhere steady for two cycles")
    return slice(part.start * length, part.stop * length)


def _longest_run(truths: Array) -> slice:
    edges = np.flatnonzero(np.diff(truths, prepend=False, append=False)).reshape(-1, 2)
    return slice(*max(edges.tolist(), key=lambda run: run[1] - run[0], default=(0, 0)))
