"""Mains hum and other tones, which a fit cannot tell from the sine if they lie too near it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from labcal import InputError, fit_sine
from labcal.plugin import ChannelFit, Record, Sampling, UnsoundError, means, spans
from labcal_sequences.caveats import Caveat
from labcal_sequences.checks.evidence import INTERFERENCE, Evidence
from labcal_sequences.screening import require_in_range
from labcal_sequences.signals.noise import noise_near

_USUAL_MAINS_HZ = (50.0, 60.0)
_MAINS_ORDERS = (1, 2, 3, 5)
_MAINS_WANDER_REL = 2e-3
_SIGNIFICANT = 3.5
_NEAR_REL = 0.03  # further off, a tone shows within the record


class Line(NamedTuple):
    """What a fit at a point's frequency finds in one channel, with the drive off."""

    phasor: complex
    noise: float
    third: float  # the amplitude at three times that frequency


def line_of(record: Record, name: str) -> Line:
    require_in_range(record, [name])
    channel, hz = record.channels[name], record.about["frequency_hz"]
    span = spans(0, len(channel.samples), record.rate_hz / hz)[0]
    rate_hz = record.rate_hz / span.factor
    try:
        fit = fit_sine(means(channel, span), rate_hz, hz, drift=1)
    except InputError as error:
        raise UnsoundError(str(error)) from None
    unwind = np.exp(-6j * np.pi * hz / rate_hz * np.arange(len(fit.residual)))
    third = float(abs(2 * (fit.residual * unwind).mean()))
    if third < _SIGNIFICANT * noise_near(fit.residual, rate_hz, min(3 * hz, rate_hz / 2))[0]:
        third = 0
    return Line(complex(fit.phasor), noise_near(fit.residual, rate_hz, hz)[0], third)


def interference(tone_v: float, noise_v: float, output_v: float) -> list[Evidence]:
    """Its phase is unknown, and may be the same in every record, so repeats do not reduce it."""
    if tone_v <= max(_SIGNIFICANT * noise_v, 1e-5 * output_v):
        return []
    u = tone_v / output_v / math.sqrt(2)
    return [Evidence(INTERFERENCE, u, u)]


def _mains_lines_hz(mains_hz: float | None) -> list[float]:
    return [n * hz for hz in ([mains_hz] if mains_hz else _USUAL_MAINS_HZ) for n in _MAINS_ORDERS]


def _is_unresolved(found_hz: float, line_hz: float, frequency_hz: float, duration_s: float) -> bool:
    return abs(found_hz - frequency_hz) < 1 / duration_s + _MAINS_WANDER_REL * line_hz


def hum_in(
    fits: Sequence[ChannelFit], rate_hz: float, mains_hz: float | None
) -> dict[float, float]:
    """The amplitude at each mains line that a record can tell from its own harmonics.

    The hum of all the channels is added, on the scale of the first.
    """
    found: dict[float, float] = {}
    for fit in fits:
        for line_hz, amplitude in _hum_in_channel(fit, rate_hz, mains_hz).items():
            found[line_hz] = found.get(line_hz, 0) + amplitude * abs(fits[0].phasor / fit.phasor)
    return found


def _hum_in_channel(fit: ChannelFit, rate_hz: float, mains_hz: float | None) -> dict[float, float]:
    size = len(fit.residual)
    window, duration_s = np.hanning(size), size / rate_hz
    spectrum = 2 * np.abs(np.fft.rfft(fit.residual * window)) / window.sum()
    found = {}
    for line_hz in _mains_lines_hz(mains_hz):
        at, reach = round(line_hz * duration_s), 1 + round(_MAINS_WANDER_REL * line_hz * duration_s)
        from_harmonic = abs(math.remainder(line_hz, fit.frequency_hz)) * duration_s
        if at + reach < len(spectrum) and from_harmonic > reach + 0.5:
            peak = spectrum[max(at - reach, 0) : at + reach + 1].max()
            usual = np.median(spectrum[max(at - reach - 20, 0) : at + reach + 21])
            found[line_hz] = float(peak) if peak > 4 * usual else 0.0
    return found


def hum_near(
    frequency_hz: float, duration_s: float, heard: Sequence[Mapping[float, float]]
) -> float | None:
    """The hum on this frequency, as records at other frequencies show it; None if none does."""
    amplitudes = [
        amplitude
        for each in heard
        for line_hz, amplitude in each.items()
        if _is_unresolved(line_hz, line_hz, frequency_hz, duration_s)
    ]
    return median(amplitudes) if amplitudes else None


def _clash(frequency_hz: float, duration_s: float, rate_hz: float, mains_hz: float | None) -> str:
    duration_s = max(duration_s, 1 / (_NEAR_REL * frequency_hz))
    if mains_hz is None:
        near = [hz for hz in _USUAL_MAINS_HZ if _is_unresolved(hz, hz, frequency_hz, duration_s)]
        return f"the mains, if that is {near[0]:g} Hz" if near else ""
    for line_hz in _mains_lines_hz(mains_hz):
        name = "the mains" if line_hz == mains_hz else f"the mains harmonic at {line_hz:g} Hz"
        if _is_unresolved(line_hz, line_hz, frequency_hz, duration_s):
            return name
        if _is_unresolved(abs(math.remainder(line_hz, rate_hz)), line_hz, frequency_hz, duration_s):
            return f"an alias of {name}, at {rate_hz:.5g} samples a second"
    return ""


def plan_warnings(samplings: Mapping[float, Sampling], mains_hz: float | None) -> list[str]:
    warnings = []
    for hz, sampling in samplings.items():
        if clash := _clash(hz, sampling.duration_s, sampling.rate_hz, mains_hz):
            remedy = "Move the point, or take longer records"
            if clash.startswith("an alias"):
                remedy = "Take another number of samples"
            if mains_hz is None:
                remedy += ". State mains_hz in the bench file"
            warnings.append(
                f"The point at {hz:g} Hz lies on {clash}, so hum may raise its U. {remedy}."
            )
    return warnings


def unchecked_warnings(
    points: Iterable[tuple[float, float, float]], mains_hz: float | None
) -> Iterator[str]:
    """For points of which nothing tells the hum: each one's frequency, duration and sample rate."""
    for hz, duration_s, rate_hz in points:
        if clash := _clash(hz, duration_s, rate_hz, mains_hz):
            yield Caveat(
                f"The point at {hz:g} Hz lies on {clash}, and its budget has no row for hum. Add "
                "a record of both channels with the drive off; in a manifest, mark it with "
                "drive_off = true.",
                f"The uncertainty at {hz:g} Hz does not include mains hum.",
            )
