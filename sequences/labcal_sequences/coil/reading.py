"""One record of the coil method, reduced."""

import math
from typing import Any, NamedTuple

import numpy as np

from labcal.plugin import Correction, Record
from labcal_sequences import certified
from labcal_sequences.checks.interference import hum_in, line_of
from labcal_sequences.checks.shape import Comparison, compare
from labcal_sequences.coil.settings import CoilRecipe
from labcal_sequences.digitiser_response import (
    coupling,
    coupling_corrections,
    ratio_corrections,
    shape_at_input,
)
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
    uncertified: tuple[str, ...] = ()


def read(recipe: CoilRecipe, record: Record) -> Reading:
    names = [sensor_channel(recipe), "drive"]
    record, window = steady_record(record, names)
    fits = fit_record(record, names, recipe.settings)
    require_sound(fits)
    output, drive = fits.values()
    about = [record.channels[name].about for name in names]
    hz = drive.frequency_hz
    corrections = [
        *ratio_corrections(about[0], about[1], hz),
        *coupling_corrections(names[0], about[0], hz),
        *coupling_corrections(names[1], about[1], hz, divides=True),
    ]
    found = certified.of_digitisers(recipe, record, hz, names[0], names[1])
    corrections = found.in_place_of(corrections)
    output_passed, drive_passed = (abs(coupling(each, hz)) for each in about)
    return Reading(
        drive.frequency_hz,
        output.phasor / drive.phasor * math.prod(each.factor for each in corrections),
        abs(output.phasor) / output_passed,
        abs(drive.phasor) / drive_passed,
        noise_near(output.residual, record.rate_hz, hz)[0] / output_passed,
        corrections,
        window,
        record.key,
        len(output.residual) / record.rate_hz,
        record.rate_hz,
        output.distortion,
        compare(
            shape_at_input(output, record.rate_hz, about[0]),
            shape_at_input(drive, record.rate_hz, about[1]),
        ),
        hum_in([output], record.rate_hz, recipe.bench.mains_hz) if record.kind == IMPORTED else {},
        found.uncertified,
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
    about = record.channels[name].about
    if corner_hz := about.get("coupling_hz"):
        powers_v2[1:] *= 1 + (corner_hz / frequencies_hz[1:]) ** 2
    passed, third_passed = (abs(coupling(about, n * hz)) for n in (1, 3))
    return Ambient(
        line.noise / passed,
        abs(line.phasor) / passed,
        line.third / third_passed,
        frequencies_hz[near],
        powers_v2[near],
    )
