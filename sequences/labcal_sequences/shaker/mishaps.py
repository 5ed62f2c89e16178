"""What the records of a shaker's point say of mishaps."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from labcal.plugin import Flag, Recipe, Severity
from labcal_sequences.checks.evidence import Evidence
from labcal_sequences.checks.interference import Line, hum_near, interference
from labcal_sequences.checks.leeway import leeway
from labcal_sequences.checks.nonlinearity import nonlinearity
from labcal_sequences.checks.outliers import Repeat, screen, screen_records
from labcal_sequences.checks.shape import mean_of
from labcal_sequences.checks.steadiness import steadiness
from labcal_sequences.motion import derivative
from labcal_sequences.shaker.reading import Reading
from labcal_sequences.shaker.reference import Reference
from labcal_sequences.shaker.series import mean

_SPOTS_DIFFER_REL, _SERIES_DIFFER_REL = 0.1, 0.03  # beyond what rocking and remounting do


class DriveOff(NamedTuple):
    sensor: Line
    reference: Line | None


class Screened(NamedTuple):
    readings: list[Reading]
    earlier: list[complex]
    flags: list[Flag]


def _noise_rel(reading: Reading) -> float:
    return math.hypot(reading.sensor_noise_rel, reading.reference_noise_rel)


def _by_mounting(readings: Sequence[Reading]) -> dict[str, list[Reading]]:
    groups = defaultdict(list)
    for reading in readings:
        groups[f"series {reading.series} at spot {reading.spot}"].append(reading)
    return groups


def screened(readings: Sequence[Reading], earlier: Sequence[complex]) -> Screened:
    """First the records of each series and spot, and then those against one another."""
    groups, flags = _by_mounting(readings), []
    for name, group in groups.items():
        kept, found = screen_records({r.key: Repeat(r.sensitivity, _noise_rel(r)) for r in group})
        groups[name] = [reading for reading in group if reading.key in kept]
        flags += found
    means = {
        name: Repeat(mean([r.sensitivity for r in group]), max(map(_noise_rel, group)))
        for name, group in groups.items()
    }
    before = {f"earlier series {number}": value for number, value in enumerate(earlier, 1)}
    means |= {name: Repeat(value) for name, value in before.items()}
    most_rel = _SPOTS_DIFFER_REL if len({r.spot for r in readings}) > 1 else _SERIES_DIFFER_REL
    kept, found = screen(means, most_rel, most_rel)
    # A whole series or spot is never left out without a person's decision.
    flags += [Flag(flag.code, flag, Severity.WARNING) for flag in found]
    if not any(name in kept for name in groups):
        kept = list(groups)[:1]
    return Screened(
        [reading for name, group in groups.items() if name in kept for reading in group],
        [value for name, value in before.items() if name in kept],
        flags,
    )


def channel_ratios(
    recipe: Recipe[Any], reference: Reference, sweep: Mapping[float, Screened]
) -> dict[float, float]:
    """By frequency, with the reference's signal brought to the sensor's kind of motion."""
    derivatives = derivative(recipe.sensor.measures) - derivative(reference.measures)
    ratios = {}
    for hz, each in sweep.items():
        reading = each.readings[0]
        # With a reference that is no accelerometer, the result itself is the ratio of responses.
        own = reading.channel_ratio if reading.calibration else reading.sensitivity
        ratios[hz] = abs(own) / hz ** (derivatives if reading.calibration else 0)
    return ratios


def evidence(
    recipe: Recipe[Any],
    nominal_hz: float,
    readings: Sequence[Reading],
    off: DriveOff | None,
    heard: Sequence[Mapping[float, float]],
    ratios: Mapping[float, float],
) -> list[Evidence]:
    """`heard` is the hum that each record of the run shows, and `ratios` are `channel_ratios`."""
    first, output_v = readings[0], fmean(reading.output_v for reading in readings)
    tone_v, third_v = (
        hum_near(n * first.frequency_hz, first.duration_s, heard) or 0 for n in (1, 3)
    )
    noise_v = 0.0
    if off and off.reference:  # a real motion is in both channels, and cancels
        ratio = mean([reading.channel_ratio for reading in readings])
        tone_v = abs(off.sensor.phasor - ratio * off.reference.phasor)
        noise_v = math.hypot(off.sensor.noise, abs(ratio) * off.reference.noise)
        third_v = off.sensor.third + abs(ratio) * off.reference.third
    elif off and abs(off.sensor.phasor) >= tone_v:
        tone_v, noise_v, third_v = (
            abs(off.sensor.phasor),
            off.sensor.noise,
            max(off.sensor.third, third_v),
        )
    shape = mean_of([reading.shapes for reading in readings if reading.shapes])
    allowed = leeway(shape, recipe.sensor, nominal_hz, first.sensitivity, ratios)
    return [
        *nonlinearity(shape, allowed, "reference", third_v / output_v),
        *_unsteadiest(_by_mounting(readings)),
        *interference(tone_v, noise_v, output_v),
    ]


def _unsteadiest(groups: Mapping[str, Sequence[Reading]]) -> list[Evidence]:
    found = [
        each
        for group in groups.values()
        for each in steadiness(
            [r.shapes for r in group if r.shapes], [r.sensitivity for r in group]
        )
    ]
    return sorted(found, key=lambda each: math.hypot(each.u_rel, each.u_rad))[-1:]
