"""One record, reduced to a corrected sensitivity."""

import cmath
import math
from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from labcal import InputError
from labcal.plugin import (
    CalibrationPoint,
    ChannelFit,
    Correction,
    FitSettings,
    Flag,
    Recipe,
    Record,
    Span,
    UnsoundError,
    fit_channels,
    means,
    spans,
    steady_part,
    table_frequency,
)
from labcal_sequences import certified
from labcal_sequences.checks.interference import hum_in
from labcal_sequences.checks.shape import Comparison, compare, mean_of
from labcal_sequences.digitiser_response import (
    coupling,
    coupling_corrections,
    ratio_corrections,
    shape_at_input,
)
from labcal_sequences.motion import derivative
from labcal_sequences.screening import (
    IMPORTED,
    require_in_range,
    require_sound,
    seeks_steady_part,
    sensor_channel,
    window_row,
    with_flat_tops,
)
from labcal_sequences.shaker.reference import Reference, Rows
from labcal_sequences.shaker.settings import ShakerSettings
from labcal_sequences.signals.noise import noise_near

_ROUGH_FIT = FitSettings(harmonics=1, drift_degree=1)


class Reading(NamedTuple):
    frequency_hz: float
    sensitivity: complex
    acceleration_m_s2: float
    sensor_noise_rel: float
    reference_noise_rel: float
    distortion_rel: float
    rows: Rows
    corrections: list[Correction]
    series: int
    spot: int
    windows: list[dict[str, Any]]  # where a steady part was sought
    key: str
    output_v: float
    channel_ratio: complex  # sensor over reference, as they were recorded
    duration_s: float
    rate_hz: float
    calibration: CalibrationPoint | None
    flags: tuple[Flag, ...]
    shapes: Comparison | None  # None if it was read roughly
    hum_v: dict[float, float]  # by mains line; only of imports
    uncertified: tuple[str, ...] = ()


class _Part(NamedTuple):
    frequency_hz: float
    ratio: complex  # sensor over reference
    amplitude: float  # of the reference
    sensor_noise_rel: float
    reference_noise_rel: float
    distortion_rel: float
    window: dict[str, Any]
    output_v: float
    shapes: Comparison | None
    hum_v: dict[float, float]


def read(
    recipe: Recipe[Any], reference: Reference, record: Record, *, rough: bool = False
) -> Reading:
    """`rough` is for setting the level: it asks only that the reference shows a clear motion."""
    settings: ShakerSettings = recipe.settings
    sensor = sensor_channel(recipe)
    require_in_range(record, [*reference.signals, sensor])
    nominal_hz, count = record.about["frequency_hz"], len(record.channels[sensor].samples)
    if count < 2 * reference.margin + 8:
        raise UnsoundError(f"{count} samples are too few")
    parts = [
        _fit(recipe, record, reference, span, rough)
        for span in spans(reference.margin, count - reference.margin, record.rate_hz / nominal_hz)
    ]
    fitted_hz, amplitude = fmean(p.frequency_hz for p in parts), fmean(p.amplitude for p in parts)
    frequency_hz = reference.frequency_hz(record, fitted_hz)
    first = reference.signals[0]
    of_reference = record.channels[first].about if reference.is_a_voltage else {}
    amplitude /= abs(coupling(of_reference, frequency_hz))
    scale = reference.scale(record, frequency_hz, amplitude)
    omega, order = 2 * math.pi * frequency_hz, derivative(reference.measures)
    motion = scale.per_unit * (1j * omega) ** (derivative(recipe.sensor.measures) - order)
    late_s = record.channels[sensor].start_s - record.channels[first].start_s
    ratio = sum(part.ratio for part in parts) / len(parts) * cmath.exp(-1j * omega * late_s)
    corrections = [
        *ratio_corrections(_digitiser(record, sensor), _digitiser(record, first), frequency_hz),
        *coupling_corrections(sensor, record.channels[sensor].about, frequency_hz),
        *coupling_corrections(first, of_reference, frequency_hz, divides=True),
        *_sensor_chain(settings, table_frequency(nominal_hz, frequency_hz), frequency_hz),
        *scale.corrections,
    ]
    corrections, uncertified = _with_certificates(
        recipe, reference, record, frequency_hz, corrections
    )
    corrected = ratio / motion * math.prod(correction.factor for correction in corrections)
    of_scale = math.prod(correction.factor for correction in scale.corrections)
    shapes = [part.shapes for part in parts if part.shapes]
    return Reading(
        frequency_hz,
        corrected / (settings.charge_gain_v_per_c or 1),
        amplitude * abs(scale.per_unit / of_scale) * omega ** (2 - order),
        math.hypot(*(part.sensor_noise_rel for part in parts)) / len(parts),
        math.hypot(*(part.reference_noise_rel for part in parts)) / len(parts),
        max(part.distortion_rel for part in parts),
        scale.rows,
        corrections,
        record.about.get("series", 1),
        record.about.get("spot", 1),
        [part.window for part in parts] if seeks_steady_part(record) else [],
        record.key,
        fmean(part.output_v for part in parts),
        ratio,
        count / record.rate_hz,
        record.rate_hz,
        scale.calibration,
        scale.flags,
        _whole(shapes, [part.ratio for part in parts]) if shapes else None,
        parts[0].hum_v,
        (*uncertified, *scale.uncertified),
    )


def _with_certificates(
    recipe: Recipe[Any], reference: Reference, record: Record, hz: float, usual: list[Correction]
) -> tuple[list[Correction], list[str]]:
    """Those of the digitiser and of the charge amplifier."""
    settings: ShakerSettings = recipe.settings
    under = reference.signals[0] if reference.is_a_voltage else None
    # A stated delay holds that of the digitiser already.
    found = certified.of_digitisers(
        recipe, record, hz, sensor_channel(recipe), under, with_phase=not settings.channel_delay_s
    )
    corrections, reasons = found.in_place_of(usual), list(found.uncertified)
    if found.has_phase and settings.origin_of("channel_delay_u_s") == "assumed":
        corrections = [each for each in corrections if each.name != "channel delay"]
    if gain := settings.charge_gain_v_per_c:
        certificate = recipe.certificate_of("charge_amplifier")
        found = certified.of_setting(certificate, certified.CHARGE_AMPLIFIER, gain, "V/C", hz)
        corrections, reasons = [*corrections, *found.corrections], [*reasons, *found.uncertified]
    return corrections, reasons


def _whole(shapes: list[Comparison], ratios: list[complex]) -> Comparison:
    """A long record is fitted in parts, and then changes between those."""
    mean = mean_of(shapes)
    if len(shapes) == 1:
        return mean
    half = len(ratios) // 2
    return mean._replace(change=sum(ratios[-half:]) / sum(ratios[:half]) - 1)


def _fit(
    recipe: Recipe[Any], record: Record, reference: Reference, span: Span, rough: bool
) -> _Part:
    sensor, settings = sensor_channel(recipe), recipe.settings
    channel, rate_hz = record.channels[sensor], record.rate_hz / span.factor
    traces = {
        "reference": reference.trace(record, span, rough),
        "sensor": means(channel, span),
    }
    part = slice(0, len(traces["sensor"]))
    if seeks_steady_part(record):
        part = steady_part(np.array(list(traces.values())), rate_hz, record.about["frequency_hz"])
    try:
        fits = fit_channels(
            {name: trace[part] for name, trace in traces.items()},
            rate_hz,
            record.about.get("generator_hz", record.about["frequency_hz"]),
            _ROUGH_FIT if rough else settings,
            free=not rough,
        )
    except InputError as error:
        raise UnsoundError(str(error)) from None
    other = record.channels[reference.signals[0]]
    fits["sensor"] = with_flat_tops(fits["sensor"], channel)
    if reference.is_a_voltage:
        fits["reference"] = with_flat_tops(fits["reference"], other)
    motion, output = fits["reference"], fits["sensor"]
    if not rough:
        require_sound(fits)
    elif not motion.has_signal or motion.u_amplitude > 0.05 * abs(motion.phasor):
        raise UnsoundError("the reference shows no motion at the drive's frequency")

    def noise_rel(fit: ChannelFit) -> float:
        return (
            0 if rough else noise_near(fit.residual, rate_hz, fit.frequency_hz)[0] / abs(fit.phasor)
        )

    shapes, hum_v = None, {}
    if not rough:
        derivatives = derivative(recipe.sensor.measures) - derivative(reference.measures)
        shapes = compare(
            shape_at_input(output, rate_hz, channel.about),
            shape_at_input(motion, rate_hz, other.about if reference.is_a_voltage else {}),
            derivatives,
        )
    if record.kind == IMPORTED:  # a measured run has records with the drive off
        others = [motion] if reference.is_a_voltage else []
        hum_v = hum_in([output, *others], rate_hz, recipe.bench.mains_hz)
    return _Part(
        motion.frequency_hz,
        output.phasor / motion.phasor,
        abs(motion.phasor) / span.gain(motion.frequency_hz / record.rate_hz),
        noise_rel(output),
        noise_rel(motion),
        output.distortion,
        window_row(record, *(span.start + span.factor * end for end in (part.start, part.stop))),
        abs(output.phasor),
        shapes,
        hum_v,
    )


def _digitiser(record: Record, signal: str) -> dict[str, Any]:
    stated = record.about.get("aperture_s", {})
    return record.channels[signal].about | (
        {"aperture_s": stated[signal]} if signal in stated else {}
    )


def _sensor_chain(
    settings: ShakerSettings, nominal_hz: float, frequency_hz: float
) -> Iterator[Correction]:
    yield Correction.by(
        "channel delay",
        cmath.exp(2j * math.pi * frequency_hz * settings.channel_delay_s),
        u_deg=360 * frequency_hz * settings.channel_delay_u_s,
        origin=settings.origin_of("channel_delay_u_s"),
    )
    if band := settings.band(nominal_hz):
        yield Correction.by(
            "conditioner gain", 1 / band.gain, band.gain_u_rel, origin=band.origin_of("gain_u_rel")
        )
        shift = cmath.log(
            band.filter(frequency_hz * (1 + band.corner_u_rel)) / band.filter(frequency_hz)
        )
        yield Correction.by(
            "conditioner filter",
            1 / band.filter(frequency_hz),
            shift.real,
            math.degrees(shift.imag),
            band.origin_of("corner_u_rel"),
        )
