"""Pick-up at the frequency of rotation, measured with a dummy load in place of the sensor."""

import math
from collections.abc import Sequence

from labcal.plugin import Record
from labcal_sequences.checks.interference import line_of
from labcal_sequences.digitiser_response import coupling

KIND = "pickup"


def is_pickup(record: Record) -> bool:
    return record.kind == KIND or bool(record.about.get("dummy_load"))


def amplitudes_v(records: Sequence[Record], channel: str) -> dict[float, float]:
    """By frequency: the larger of the two directions, with the noise that may hide some."""
    found: dict[float, float] = {}
    for record in records:
        hz, line = record.about["frequency_hz"], line_of(record, channel)
        passed = abs(coupling(record.channels[channel].about, hz))
        found[hz] = max(found.get(hz, 0), math.hypot(abs(line.phasor), line.noise) / passed)
    return found


def at(amplitudes_v: dict[float, float], frequency_hz: float) -> float | None:
    """The larger neighbour's. Above the highest it grows with speed, as an induced voltage does."""
    below = [hz for hz in amplitudes_v if hz <= frequency_hz]
    above = [hz for hz in amplitudes_v if hz >= frequency_hz]
    if not above:
        return amplitudes_v[max(below)] * frequency_hz / max(below) if below else None
    return max(amplitudes_v[min(above)], amplitudes_v[max(below)] if below else 0)
