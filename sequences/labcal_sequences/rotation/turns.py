"""One record of a few turns, reduced to an amplitude and a phase for each channel."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labcal.plugin import ChannelFit, Correction, Record, UnsoundError, phase_deg
from labcal_sequences import certified
from labcal_sequences.checks.shape import Comparison, alone
from labcal_sequences.digitiser_response import coupling, coupling_corrections, shape_at_input
from labcal_sequences.rotation.event import passages
from labcal_sequences.rotation.settings import RotationRecipe, RotationSettings
from labcal_sequences.rotation.unevenness import Unevenness, evened, ripple_rad, unevenness
from labcal_sequences.screening import fit_record
from labcal_sequences.signals.edges import timing_error


class Turns(NamedTuple):
    frequency_hz: float
    sense: int  # +1 where the encoder angle increases
    amplitude_v: float
    phase_deg: float  # of the sensor, as the table passes the event angle
    noise_rel: float  # what the residual alone says of their uncertainty
    edge_error_deg: float  # rms, from the event's edges falling between samples
    step_deg: float
    event_width_deg: float | None
    aperture_loss_rel: float
    uneven_rel: float | None
    slow_edge_u_deg: float
    once_a_turn_rad: complex  # the table's lead, with its phase counted from the sensor's peak
    offset_v: float
    distortion_rel: float
    shape: Comparison
    ripple_rad: float  # rms of the lead that its higher harmonics could come from
    duration_s: float
    couplings: tuple[Correction, ...] = ()  # for AC coupling; the values above include it
    meter: certified.Certified = certified.NOTHING  # they do not include this

    @property
    def phasor_v(self) -> complex:
        return cmath.rect(self.amplitude_v, math.radians(self.phase_deg))


def by_direction(turns: Sequence[Turns]) -> list[list[Turns]]:
    return [way for sense in (1, -1) if (way := [t for t in turns if t.sense == sense])]


def reduce_record(recipe: RotationRecipe, record: Record) -> dict[str, Turns | str]:
    """Each channel's values, or the reason why it is set aside."""
    settings, channels = recipe.settings, recipe.sensor.channels
    reduced: dict[str, Turns | str] = {name: f"{name}: overload" for name in channels}
    within_range = [name for name in channels if not record.channels[name].overloaded()]
    if not within_range:
        return reduced
    try:
        fits, uneven = _fit_true_angle(record, within_range, settings)
        reduced |= {name: f"{name}: {'; '.join(fit.flags)}" for name, fit in fits.items()}
        if sound := {name: fit for name, fit in fits.items() if not fit.flags}:
            reduced |= _against_event(record, sound, uneven, settings)
        for name, each in reduced.items():
            if isinstance(each, Turns):  # the phase is found against the measured skew
                meter = certified.of_digitisers(recipe, record, each.frequency_hz, name)
                reduced[name] = each._replace(meter=meter)
    except UnsoundError as error:
        return dict.fromkeys(channels, str(error))
    return reduced


def _sense(record: Record) -> int:
    return 1 if record.about["direction"] == "+" else -1


def _fit_true_angle(
    record: Record, names: list[str], settings: RotationSettings
) -> tuple[dict[str, ChannelFit], Unevenness | None]:
    fits = fit_record(record, names, settings)
    frequency_hz = fits[names[0]].frequency_hz
    uneven = unevenness(record, frequency_hz, _sense(record), settings)
    # Evening out would hide the flat tops of a clipped signal.
    clipped = {name: fit for name, fit in fits.items() if "clipped" in fit.flags}
    if uneven and uneven.is_corrected:
        for _ in range(1 if np.abs(uneven.lead_rad).max() < 1e-3 else 3):
            fits = fit_record(evened(record, fits, uneven), names, settings)
    return fits | clipped, uneven


def _against_event(
    record: Record,
    fits: dict[str, ChannelFit],
    uneven: Unevenness | None,
    settings: RotationSettings,
) -> dict[str, Turns]:
    frequency_hz = next(iter(fits.values())).frequency_hz
    period, event = record.rate_hz / frequency_hz, record.channels["event"]
    pulse = settings.event_pulse_s and settings.event_pulse_s * record.rate_hz
    passed = passages(
        event, period, _sense(record), pulse, low_window=settings.event_active == "low"
    )
    event_rad = 2 * math.pi * frequency_hz * (passed.mean / record.rate_hz + event.start_s)
    if uneven and uneven.is_corrected:
        event_rad += float(uneven.at(passed.times / record.rate_hz + event.start_s).mean())
    step_deg, reduced = 360 / period, {}
    for name, fit in fits.items():
        about = record.channels[name].about
        shape = shape_at_input(fit, record.rate_hz, about)
        phasor_v = fit.phasor / coupling(about, frequency_hz)
        amplitude_v = abs(phasor_v)
        reduced[name] = Turns(
            frequency_hz,
            _sense(record),
            amplitude_v,
            phase_deg(phasor_v * cmath.exp(1j * event_rad)),
            max(
                fit.u_amplitude / abs(fit.phasor), shape.noise if math.isfinite(shape.noise) else 0
            ),
            timing_error(event.about, period, len(passed.times)) * step_deg,
            step_deg,
            passed.high and passed.high * step_deg,
            1 - float(np.sinc(frequency_hz * about.get("aperture_s", 0))),
            uneven.left_rel if uneven else None,
            passed.u_delay * step_deg,
            uneven.once_a_turn_rad * amplitude_v / phasor_v if uneven else 0,
            fit.offset,
            fit.distortion,
            alone(shape),
            0 if uneven else ripple_rad(fit, record.rate_hz),
            len(record.channels[name].samples) / record.rate_hz,
            tuple(coupling_corrections(name, about, frequency_hz)),
        )
    return reduced
