"""Putting the channels of foreign files on one time axis."""

import math
import warnings
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError, InputWarning, SettingError
from labcal.model.record import Channel
from labcal.readers.common_rate import common_rate, in_true_unit
from labcal.readers.rates import Rate
from labcal.readers.waveform import Piece, Trace
from labcal.units import without_prefix

_RAILS = {"i2": 32767.0, "i4": 2147483647.0}


class Aligned(NamedTuple):
    channels: dict[str, Channel]
    rate_hz: float
    start: datetime | None
    rate: Rate
    time_columns: dict[str, str | None]


def align(
    traces: Mapping[str, Trace],
    rate_hz: float | None,
    start: datetime | float | None = None,
    duration_s: float | None = None,
) -> Aligned:
    """The part that all channels share. A number for `start` counts from the first such sample."""
    pieces = {
        role: [in_true_unit(piece, rate_hz) for piece in trace.read()]
        for role, trace in traces.items()
    }
    everything = [piece for some in pieces.values() for piece in some]
    if uneven := [piece.uneven for piece in everything if piece.uneven]:
        raise InputError(uneven[0])
    rate = common_rate(everything, rate_hz)
    rate_hz = rate.hz
    origins = [piece.origin for piece in everything if piece.origin]
    if 0 < len(origins) < len(everything):
        raise SettingError("file", "only some channels carry a date and time. Give all or none.")
    origin = min(origins, default=None)

    def span(piece: Piece) -> tuple[float, float]:
        shift_s = (piece.origin - origin).total_seconds() if piece.origin and origin else 0
        return piece.start_s + shift_s, piece.start_s + shift_s + len(piece.samples) / rate_hz

    from_s = max(min(span(piece)[0] for piece in some) for some in pieces.values())
    if isinstance(start, datetime):
        if origin is None:
            raise SettingError(
                "start", "the file states no date and time. Give seconds from its first sample."
            )
        from_s = (start - origin).total_seconds()
    else:
        from_s += start or 0
    last_s = min(max(span(piece)[1] for piece in some) for some in pieces.values())
    to_s = last_s if duration_s is None else from_s + duration_s
    within = [
        [span(p) for p in some if span(p)[0] < to_s and span(p)[1] > from_s]
        for some in pieces.values()
    ]
    if all(len(spans) == 1 for spans in within):
        had = (
            max(from_s, *(spans[0][0] for spans in within)),
            min(to_s, *(spans[0][1] for spans in within)),
        )
        if 2 / rate_hz < (to_s - from_s) - (had[1] - had[0]) < (to_s - from_s) / 2:
            from_s, to_s = had
            told = f"{_time(origin, from_s)} to {_time(origin, to_s)}"
            warnings.warn(f"Of the part asked for, the channels hold only {told}.", InputWarning, 1)
    count = math.floor((to_s - from_s) * rate_hz + 1e-3)
    parts, starts_s = {}, {}
    for role, some in pieces.items():
        piece = max(some, key=lambda p: min(span(p)[1], to_s) - max(span(p)[0], from_s))
        first = round((from_s - span(piece)[0]) * rate_hz)
        if count < 1 or first < -1 or first + count > len(piece.samples) + 1:
            have = ", ".join(" to ".join(_time(origin, t) for t in span(p)) for p in some[:8])
            raise SettingError(
                "start",
                f"'{traces[role].name}' has no unbroken samples from {_time(origin, from_s)} to "
                f"{_time(origin, to_s)}. It covers {have}. Choose a start and duration within "
                "that.",
            )
        first = max(first, 0)
        parts[role] = piece.samples[first : first + count]
        starts_s[role] = span(piece)[0] + first / rate_hz
    if start is None and duration_s is None:
        _refuse_unequal_lengths(traces, pieces)
    count, zero_s = min(map(len, parts.values())), min(starts_s.values())
    channels = {
        role: Channel(
            _plain(parts[role][:count], trace.name),
            trace.scale * factor,
            unit,
            trace.full_scale or _RAILS.get(parts[role].dtype.str[1:]),
            starts_s[role] - zero_s,
            {"name": trace.name},
            [trace.offset * factor, trace.scale * factor] if trace.offset else None,
        )
        for role, trace in traces.items()
        for factor, unit in [without_prefix(trace.unit)]
    }
    time_columns = {role: some[0].time_column for role, some in pieces.items()}
    began = origin and origin + timedelta(seconds=zero_s)
    return Aligned(channels, rate_hz, began, rate, time_columns)


def _time(origin: datetime | None, seconds: float) -> str:
    if origin is None or abs(seconds) > 1e10:
        return f"{seconds:.6g} s"
    return f"{origin + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S}"


def _refuse_unequal_lengths(traces: Mapping[str, Trace], pieces: dict[str, list[Piece]]) -> None:
    """Without time stamps, nothing says which end of the shorter channel is missing."""
    lengths = {traces[r].name: len(p[0].samples) for r, p in pieces.items() if not p[0].rate_hz}
    if len(set(lengths.values())) > 1:
        told = ", ".join(f"'{name}' {length}" for name, length in lengths.items())
        raise SettingError("channels", f"their lengths differ: {told}. Export them together.")


def _plain(samples: NDArray[Any], name: str) -> NDArray[Any]:
    if samples.dtype.kind == "f" and not np.isfinite(samples).all():
        raise SettingError(
            "channels",
            f"sample {np.isfinite(samples).argmin() + 1} of '{name}' is missing or not finite. "
            "Take a part that is whole.",
        )
    dtype = np.dtype("u1") if samples.dtype.kind == "b" else samples.dtype.newbyteorder("=")
    return np.ascontiguousarray(samples, dtype)
