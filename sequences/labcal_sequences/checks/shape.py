"""How one record departs from a steady, pure sine."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labcal.plugin import ChannelFit
from labcal_sequences.signals.arrays import Array

_MEANS_A_CYCLE = 32
_BLOCKS = 64
_LINES = 10
_CLEAR_OF_SLOPE = 3  # a change of amplitude fills the spectral lines that are nearer than this
_RED_NOISE_ODDS = 2  # as a log-likelihood ratio


class Shape(NamedTuple):
    """Of one channel, as parts of its fundamental. Noise is that of a real or imaginary part."""

    direction: complex  # of the fundamental at the first sample
    second: complex  # with its phase counted from the fundamental's peak
    third: complex  # negative where the peaks are flattened
    third_noise: float
    change: complex  # from the first half of the record to the second
    noise: float  # at the fundamental
    wander: float  # the most that it may be, if it all comes from a wandering offset


class Comparison(NamedTuple):
    """A sensor's shape beside that of its reference."""

    second: complex
    third: complex
    second_expected: complex  # from the reference's, if the sensor's response is flat
    third_expected: complex
    reference_third: complex
    lag_rad: float  # from the nearer of 0 and half a turn
    change: complex  # of their ratio
    harmonic_noise: float
    change_noise: float
    change_wander: float


def shape_of(fit: ChannelFit, rate_hz: float) -> Shape:
    fundamental, per_cycle = fit.harmonics[0], rate_hz / fit.frequency_hz
    step = max(1, int(per_cycle / _MEANS_A_CYCLE))
    count = len(fit.residual) // step
    residual = fit.residual[: count * step].reshape(count, step).mean(axis=1) / abs(fundamental)
    direction, cycles = fundamental / abs(fundamental), count * step / per_cycle
    middles = step * np.arange(count) + (step - 1) / 2
    unwind = np.exp(-2j * np.pi / per_cycle * middles) / direction
    envelope = 2 * residual * unwind
    envelopes = {2: envelope * unwind}
    envelopes[3] = envelopes[2] * unwind
    second, third = (
        fit.harmonics[order - 1] / direction**order / abs(fundamental)
        if order <= len(fit.harmonics)
        else complex(envelopes[order].mean())
        for order in (2, 3)
    )
    half, fitted = count // 2, len(fit.harmonics)
    alias = abs(math.remainder(3, per_cycle))  # in multiples of the fundamental
    off_harmonic = abs(alias - round(alias)) if per_cycle < 6 else per_cycle - 6
    is_hidden = off_harmonic * cycles < 1
    return Shape(
        direction,
        second,
        third,
        math.inf if is_hidden else _noise(envelopes[3], cycles, 3, fitted)[0],
        complex(envelope[half:].mean() - envelope[:half].mean()),
        *_noise(envelope, cycles, 1, fitted),
    )


def _noise(envelope: Array, cycles: float, order: int, fitted: int) -> tuple[float, float]:
    """The likely and the worst, from the spectral lines nearby that the fit has not emptied."""
    starts = np.unique(np.linspace(0, len(envelope), _BLOCKS, endpoint=False).astype(int))
    lines = np.fft.fft(np.add.reduceat(envelope, starts)) / len(envelope)
    away = np.fft.fftfreq(len(lines), 1 / len(lines))
    at = order * cycles + away
    harmonic = np.rint(at / cycles)
    is_fitted = (np.abs(at - cycles * harmonic) < 0.75) & (harmonic <= fitted)
    usable = np.flatnonzero((np.abs(away) >= _CLEAR_OF_SLOPE) & (at > 1.5) & ~is_fitted)
    usable = usable[np.argsort(np.abs(away[usable]))][:_LINES]
    if not len(usable):
        return math.inf, math.inf
    powers, rise = np.abs(lines[usable]) ** 2 / 2, (at[usable] / (order * cycles)) ** 2
    white, red = powers.mean(), (powers * rise).mean()
    # In a record of few cycles most lines lie above the sine, where a wandering offset is quieter.
    odds = len(usable) * (np.log((white + 1e-300) / (red + 1e-300)) + np.log(rise).mean())
    likely = math.sqrt(max(white, red) if odds > _RED_NOISE_ODDS else white)
    return likely, math.sqrt(max(white, red)) * (1 + 2 / cycles)


def alone(sensor: Shape) -> Comparison:
    """Where the stimulus is a pure sine."""
    noises = sensor.third_noise, 2 * sensor.noise, 2 * sensor.wander
    return Comparison(sensor.second, sensor.third, 0, 0, 0, 0, sensor.change, *noises)


def compare(sensor: Shape, reference: Shape, derivatives: int = 0) -> Comparison:
    """The sensor's motion is this many derivatives above the one that the reference gives."""
    lag = reference.direction / sensor.direction
    return Comparison(
        sensor.second,
        sensor.third,
        reference.second * 2.0**derivatives * lag,
        reference.third * 3.0**derivatives * lag**2,
        reference.third,
        math.remainder(float(np.angle(lag * 1j**derivatives)), math.pi),
        sensor.change - reference.change,
        math.hypot(sensor.third_noise, reference.third_noise * 3.0**derivatives),
        2 * math.hypot(sensor.noise, reference.noise),
        2 * math.hypot(sensor.wander, reference.wander),
    )


def mean_of(found: Sequence[Comparison]) -> Comparison:
    columns = list(zip(*found, strict=True))
    first_noise = Comparison._fields.index("harmonic_noise")
    means = [sum(each) / len(found) for each in columns[:first_noise]]
    return Comparison(*means, *(math.hypot(*each) / len(found) for each in columns[first_noise:]))
