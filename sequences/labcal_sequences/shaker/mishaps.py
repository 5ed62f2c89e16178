"""What the records of a shaker's point say of mishaps."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from labcal.plugin import Flag, Recipe, Severity
from labcal_sequences.checks.evidence import Evidence
from labcal_sequences.checks.interference import Line, interference
from labcal_sequences.checks.nonlinearity import leeway, nonlinearity
from labcal_sequences.checks.outliers import Repeat, screen, screen_records
from labcal_sequences.checks.shape import mean_of
from labcal_sequences.checks.steadiness import steadiness
from labcal_sequences.shaker.reading import Reading
from labcal_sequences.shaker.series import mean

_MOUNTINGS_DIFFER_REL = 0.1  # beyond what rocking and remounting do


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
    kept, found = screen(means, _MOUNTINGS_DIFFER_REL, _MOUNTINGS_DIFFER_REL)
    # A whole series or spot is never left out without a person's decision.
    flags += [Flag(flag.code, flag, Severity.WARNING) for flag in found]
    if not any(name in kept for name in groups):
        kept = list(groups)[:1]
    return Screened(
        [reading for name, group in groups.items() if name in kept for reading in group],
        [value for name, value in before.items() if name in kept],
        flags,
    )


def evidence(
    recipe: Recipe[Any], readings: Sequence[Reading], off: DriveOff | None, hum_v: float | None
) -> list[Evidence]:
    """`hum_v` is what records at other frequencies show, for a point with no `off`."""
    shapes = [reading.shapes for reading in readings if reading.shapes]
    mean_shape = mean_of(shapes)
    allowed = leeway(mean_shape, recipe.sensor, readings[0].frequency_hz)
    found = nonlinearity(mean_shape, allowed, "reference")
    found += _unsteadiest(_by_mounting(readings))
    output_v = fmean(reading.output_v for reading in readings)
    if off is None:
        return found + interference(hum_v or 0, 0, output_v)
    tone, noise_v = off.sensor
    if off.reference:  # a real motion is in both channels, and cancels
        ratio = mean([reading.channel_ratio for reading in readings])
        tone -= ratio * off.reference.phasor
        noise_v = math.hypot(noise_v, abs(ratio) * off.reference.noise)
    return found + interference(abs(tone), noise_v, output_v)


def _unsteadiest(groups: Mapping[str, Sequence[Reading]]) -> list[Evidence]:
    found = [
        each
        for group in groups.values()
        for each in steadiness(
            [r.shapes for r in group if r.shapes], [r.sensitivity for r in group]
        )
    ]
    return sorted(found, key=lambda each: math.hypot(each.u_rel, each.u_rad))[-1:]
