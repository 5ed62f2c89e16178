"""One record of the coil method, reduced."""

import math
from typing import Any, NamedTuple

import numpy as np

from labcal.plugin import Correction, Record
from labcal_sequences.checks.interference import hum_in, line_of
from labcal_sequences.checks.shape import Comparison, compare, shape_of
from labcal_sequences.coil.settings import CoilRecipe
from labcal_sequences.digitiser_response import ratio_corrections
from labcal_sequences.screening import (
    IMPORTED,
    fit_record,
    require_sound,
    sensor_channel,
    steady_record,
)
from labcal_sequences.signals.noise import noise_near


class Reading(NamedTuple):
    frequency_hz: float
    sensitivity: complex  # output over drive
    output_v: float
    drive_v: float
    noise_v: float  # of the output's amplitude
    corrections: list[Correction]
    window: dict[str, Any] | None
    key: str
    duration_s: float
    rate_hz: float
    distortion_rel: float
    shapes: Comparison
    hum_v: dict[float, float]  # by mains line; only of imports


def read(recipe: CoilRecipe, record: Record) -> Reading:
    names = [sensor_channel(recipe), "drive"]
    record, window = steady_record(record, names)
    fits = fit_record(record, names, recipe.settings)
    require_sound(fits)
    output, drive = fits.values()
    about = [record.channels[name].about for name in names]
    corrections = ratio_corrections(about[0], about[1], drive.frequency_hz)
    return Reading(
        drive.frequency_hz,
        output.phasor / drive.phasor * math.prod(each.factor for each in corrections),
        abs(output.phasor),
        abs(drive.phasor),
        noise_near(output.residual, record.rate_hz, drive.frequency_hz)[0],
        corrections,
        window,
        record.key,
        len(output.residual) / record.rate_hz,
        record.rate_hz,
        output.distortion,
        compare(shape_of(output, record.rate_hz), shape_of(drive, record.rate_hz)),
        hum_in([output], record.rate_hz, recipe.bench.mains_hz) if record.kind == IMPORTED else {},
    )


class Ambient(NamedTuple):
    """The output with the drive off."""

    noise_v: float  # what it adds to the amplitude fitted from a record as long as this
    tone_v: float  # at the very frequency, such as a machine's
    third_v: float  # at three times that
    frequencies_hz: Any
    powers_v2: Any

    def rms_v(self, from_hz: float, to_hz: float) -> float:
        within = (self.frequencies_hz >= from_hz) & (self.frequencies_hz < to_hz)
        return math.sqrt(self.powers_v2[within].sum())


def read_ambient(recipe: CoilRecipe, record: Record) -> Ambient:
    line = line_of(record, name := sensor_channel(recipe))
    hz, values = record.about["frequency_hz"], record.channels[name].values()
    window = np.hanning(len(values))
    spectrum = np.fft.rfft((values - values.mean()) * window)
    powers_v2 = 2 * np.abs(spectrum) ** 2 / (window @ window) / len(values)
    frequencies_hz = np.fft.rfftfreq(len(values), 1 / record.rate_hz)
    near = frequencies_hz < 10 * hz
    return Ambient(line.noise, abs(line.phasor), line.third, frequencies_hz[near], powers_v2[near])
