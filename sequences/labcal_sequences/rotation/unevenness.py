"""The table's lead and lag over a turn, from its rate-error record."""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from labcal.plugin import ChannelFit, Record
from labcal_sequences.rotation.settings import RotationSettings
from labcal_sequences.signals.arrays import Array

_LEADS_A_TURN = 100
_HIGHEST_ORDER = 50
_WORTH_CORRECTING_RAD = 2e-5  # a thousandth of a degree
_LEFT_AFTER_CORRECTING = 0.1  # for the scale of the rate-error output


class Unevenness(NamedTuple):
    """The lead is ahead in the direction of turning."""

    times_s: Array  # on the record's time axis
    lead_rad: Array
    effect_rel: float  # by how much it can change the fitted amplitude
    once_a_turn_rad: complex  # as a phasor at time zero

    @property
    def is_corrected(self) -> bool:
        return bool(np.abs(self.lead_rad).max() > _WORTH_CORRECTING_RAD)

    @property
    def left_rel(self) -> float:
        return self.effect_rel * (_LEFT_AFTER_CORRECTING if self.is_corrected else 1)

    def at(self, times_s: Array) -> Array:
        lead_rad: Array = np.interp(times_s, self.times_s, self.lead_rad)
        return lead_rad


def unevenness(
    record: Record, frequency_hz: float, sense: int, settings: RotationSettings
) -> Unevenness | None:
    channel, v_per_deg_s = record.channels.get("rate_error"), settings.rate_error_v_per_deg_s
    if channel is not None and channel.unit == "rad/s":
        v_per_deg_s = math.radians(1)
    if channel is None or not v_per_deg_s or channel.overloaded():
        return None
    period = record.rate_hz / frequency_hz
    turns = max(1, math.floor(len(channel.samples) / period + 1e-3))
    step = max(1, int(period / _LEADS_A_TURN))
    whole = min(len(channel.samples), round(turns * period)) // step
    error = channel[: len(channel.samples) // step * step].reshape(-1, step).sum(axis=1)
    # Over whole turns, a steady error is the output's offset or is in the fitted frequency.
    lead_rad = np.append(0, (error - error[:whole].mean()).cumsum())
    sign = -sense if settings.rate_error_reversed else sense
    lead_rad = (lead_rad - lead_rad[1 : whole + 1].mean()) * sign * math.radians(1 / v_per_deg_s)
    lead_rad /= record.rate_hz
    times_s = channel.start_s + (step * np.arange(len(lead_rad)) - 0.5) / record.rate_hz
    within = lead_rad[1 : whole + 1]
    unwind = np.exp(-2j * np.pi * frequency_hz * times_s[1 : whole + 1])
    # To first order only a ripple twice a turn reaches the fundamental, at half its size.
    effect_rel = float(abs(within @ unwind**2) + within @ within / 2) / whole
    return Unevenness(times_s, lead_rad, effect_rel, complex(2 * (within @ unwind) / whole))


def evened(record: Record, fits: dict[str, ChannelFit], uneven: Unevenness) -> Record:
    """The record as it would have been, had the table turned evenly."""
    channels = dict(record.channels)
    for name, fit in fits.items():
        channel = channels[name]
        times_s = channel.start_s + np.arange(len(channel.samples)) / record.rate_hz
        angle = 2 * np.pi * fit.frequency_hz * times_s + cmath.phase(fit.phasor)
        excess = abs(fit.phasor) * (np.cos(angle + uneven.at(times_s)) - np.cos(angle))
        channels[name] = replace(
            channel, samples=channel.values() - excess, scale=1, polynomial=None, full_scale=None
        )
    return replace(record, channels=channels)


def ripple_rad(fit: ChannelFit, rate_hz: float) -> float:
    """The rms lead that would give a sensor's harmonics from the fourth on, as cogging does."""
    per_turn = rate_hz / fit.frequency_hz
    step = max(1, int(per_turn / _LEADS_A_TURN / 2))
    means = fit.residual[: len(fit.residual) // step * step].reshape(-1, step).mean(axis=1)
    orders = np.arange(4, min(_HIGHEST_ORDER, per_turn / 2 - 1), 0.5)
    waves = np.exp(-2j * np.pi * step / per_turn * np.outer(orders, np.arange(len(means))))
    powers = np.abs(2 * (waves @ means) / len(means)) ** 2
    # The lines halfway between the harmonics hold the noise alone.
    floor = 15 * float(np.median(powers[1::2])) if len(powers) > 1 else 0
    lines = np.append(powers[::2], np.abs(fit.harmonics[3:]) ** 2)
    return math.sqrt(lines[lines > floor].sum()) / abs(fit.phasor)
