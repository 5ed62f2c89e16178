"""Simultaneous channels of one sine: fitted at one frequency, and each one judged."""

import cmath
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from labcal.errors import InputError
from labcal.settings import Settings, setting
from labcal.signals import quality
from labcal.signals._blocks import Array
from labcal.signals.sine import SineFit, fit_sine
from labcal.signals.spectrum import strongest_frequency

_FREQUENCY_TOLERANCE = 0.05


class FitSettings(Settings):
    harmonics: int = setting("Harmonics fitted, counting the fundamental.", 5, ge=1, le=30)
    drift_degree: int = setting("Degree of the drift fitted with the sine.", 1, ge=0, le=4)
    window: Literal["none", "hann"] = setting(
        "Weights of the fit. Hann suits noise that rises towards low frequency.", "none"
    )
    max_residual_rel: float = setting(
        "A record is set aside if its rms residual exceeds this part of the sine.",
        0.1,
        gt=0,
        unit="1",
    )
    max_distortion_rel: float = setting(
        "A record is set aside if its harmonics exceed this part of the sine.", 0.25, gt=0, unit="1"
    )


@dataclass(frozen=True)
class ChannelFit:
    frequency_hz: float
    phasor: complex
    distortion: float
    offset: float
    residual: Array
    flags: list[str]
    harmonics: tuple[complex, ...] = ()  # at the first sample, the fundamental first

    def starting_at(self, start_s: float) -> "ChannelFit":
        """With the phasor moved to time zero, given the time of the first sample."""
        turn = cmath.exp(-2j * cmath.pi * self.frequency_hz * start_s)
        return replace(self, phasor=self.phasor * turn) if start_s else self

    @property
    def has_signal(self) -> bool:
        return quality.NO_SIGNAL not in self.flags

    @property
    def u_amplitude(self) -> float:
        """If the residual is white noise."""
        return float(np.sqrt(2 * (self.residual @ self.residual))) / len(self.residual)


def fit_channels(
    channels: Mapping[str, Array],
    sample_rate_hz: float,
    nominal_hz: float | None,
    settings: FitSettings,
    *,
    free: bool = True,
) -> dict[str, ChannelFit]:
    """Fit at one shared frequency, found near `nominal_hz` or, without it, anywhere."""
    rows = np.array(list(channels.values()), dtype=float)
    if rows.shape[1] < 8:
        raise InputError(f"{rows.shape[1]} samples are too few for a fit. Give a longer record.")

    def fit_from(frequency_hz: float) -> SineFit:
        cycles = frequency_hz * rows.shape[1] / sample_rate_hz
        # Within a cycle or so, harmonics and drift could imitate a change of frequency.
        return fit_sine(
            rows,
            sample_rate_hz,
            frequency_hz,
            free_frequency=free,
            shared_frequency=True,
            harmonics=settings.harmonics if cycles > 1.5 or not free else 1,
            drift=settings.drift_degree if cycles > 1.5 or not free else 0,
            window="hann" if settings.window == "hann" else None,
        )

    fit = fit_from(nominal_hz or strongest_frequency(rows, sample_rate_hz))
    if free and nominal_hz and not _explains_a_channel(fit):
        fit = fit_from(strongest_frequency(rows, sample_rate_hz, nominal_hz))
    frequency_hz = float(fit.frequency_hz[0])
    common = [] if fit.converged[0] else ["poor fit: no steady frequency"]
    if nominal_hz and abs(frequency_hz / nominal_hz - 1) > _FREQUENCY_TOLERANCE:
        common = [f"poor fit: the sine is at {frequency_hz:.5g} Hz, not {nominal_hz:g} Hz"]
    if frequency_hz * rows.shape[1] / sample_rate_hz < 0.95:
        common = ["poor fit: the record holds less than one cycle"]
    limits = settings.max_residual_rel, settings.max_distortion_rel
    return {
        name: ChannelFit(
            frequency_hz,
            complex(harmonics[0]),
            quality.distortion(harmonics),
            float(offset),
            residual,
            quality.faults(row, residual, harmonics, frequency_hz / sample_rate_hz, *limits)
            + common,
            tuple(harmonics.tolist()),
        )
        for name, row, harmonics, offset, residual in zip(
            channels, rows, fit.harmonics, fit.offset, fit.residual, strict=True
        )
    }


def _explains_a_channel(fit: SineFit) -> bool:
    left = np.vecdot(fit.residual, fit.residual) / fit.residual.shape[1]
    return bool(fit.converged[0] and (left < np.abs(fit.phasor) ** 2 / 8).any())
