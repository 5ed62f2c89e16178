"""When the table passes the event angle, from the record of its event signal."""

import math
from typing import NamedTuple

import numpy as np

from labcal.plugin import Channel, UnsoundError
from labcal_sequences.digitiser_response import is_band_limited
from labcal_sequences.signals.arrays import Array
from labcal_sequences.signals.edges import edge_delay, find_edges


class Passages(NamedTuple):
    """All in samples."""

    times: Array
    mean: float  # of the times, each brought back to the first turn
    high: float | None  # how long the signal stays high
    u_delay: float  # of a slow edge


def passages(
    event: Channel, period: float, sense: int, pulse: float | None, *, low_window: bool = False
) -> Passages:
    """`pulse` is the duration of an event that is timed, and is not a window of angle."""
    values = -event.values() if low_window else event.values()
    edges = None if event.overloaded() else find_edges(values)
    if edges is None:
        raise UnsoundError("event: not a two-level signal")
    high = edges.high_times()
    is_active_low = (
        pulse and len(high) and abs(period - high.mean() - pulse) < abs(high.mean() - pulse)
    )
    if is_active_low:
        values = -values
        edges = find_edges(values) or edges
        high = edges.high_times()
    # The same side of the window both ways: it rises going forward and falls going back.
    rises = bool(pulse) or sense > 0
    times = edges.rising if rises else edges.falling
    if len(high) and high.min() < 1.5:
        raise UnsoundError("event: the pulse is shorter than two samples")
    offsets = times - period * np.arange(len(times))
    expected = math.floor((len(values) - 3) / period - 0.01)
    if len(times) < max(expected, 1) or np.ptp(offsets) > 2 + period / 720:
        raise UnsoundError("event: the edges do not come once a turn")
    width = float(high.mean()) if len(high) else None
    if pulse and width and not _is_pulse(width, pulse):
        raise UnsoundError("event: it is not high for event_pulse_s; is it a window of angle?")
    start, end = (edges.low, edges.high) if rises else (edges.high, edges.low)
    delay, u_delay = edge_delay(values, times, start, end, filtered=is_band_limited(event.about))
    return Passages(times - delay, float(offsets.mean()) - delay, width, u_delay)


def _is_pulse(width: float, pulse: float) -> bool:
    return abs(width - pulse) <= 2 + 0.1 * pulse
