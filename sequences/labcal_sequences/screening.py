"""Fitting a record's channels, and refusing records that do not count."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from labcal import InputError
from labcal.plugin import (
    Channel,
    ChannelFit,
    Column,
    FitSettings,
    Recipe,
    Record,
    SettingError,
    Table,
    UnsoundError,
    fit_channels,
    steady_part,
)

IMPORTED = "imported"  # the kind of every imported record
STEADY_PARTS = Table(
    "Steady parts used",
    [
        Column("record", "Record"),
        Column("frequency_hz", "Frequency", "Hz"),
        Column("from_s", "From", "s"),
        Column("to_s", "To", "s"),
        Column("from_UTC", "From", "UTC"),
        Column("to_UTC", "To", "UTC"),
    ],
)


def fit_record(
    record: Record, names: Sequence[str], settings: FitSettings, *, free: bool = True
) -> dict[str, ChannelFit]:
    """The channels at one frequency, with phasors that refer to the record's time zero."""
    require_in_range(record, names)
    values = {name: record.channels[name].values() for name in names}
    try:
        fits = fit_channels(
            values, record.rate_hz, record.about["frequency_hz"], settings, free=free
        )
    except InputError as error:
        raise UnsoundError(str(error)) from None
    channels = record.channels
    return {
        name: with_flat_tops(fit, channels[name]).starting_at(channels[name].start_s)
        for name, fit in fits.items()
    }


def with_flat_tops(fit: ChannelFit, channel: Channel) -> ChannelFit:
    """Flags clipping that was noted before the record was decimated, which rounds it off."""
    noted = channel.about.get("decimation")
    if not noted or not fit.has_signal or "clipped" in fit.flags:
        return fit
    held, amplitude = max(noted["samples_at_lowest"], noted["samples_at_highest"]), abs(fit.phasor)
    # How far a sine moves in the time for which the samples stayed at one value.
    depth = amplitude * (1 - math.cos(math.pi * held / noted["samples"]))
    is_clipped = held >= 5 and depth > max(6 * noted["step"], 1e-3 * amplitude)
    return replace(fit, flags=["clipped", *fit.flags]) if is_clipped else fit


def require_in_range(record: Record, names: Sequence[str]) -> None:
    if record.rejected:
        raise UnsoundError(record.rejected)
    if overloaded := [name for name in names if record.channels[name].overloaded()]:
        text = f"{', '.join(overloaded)}: overload"
        if any(_stays_on_one_side(record.channels[name]) for name in overloaded):
            text += (
                ", from a steady voltage. If that is the bias of an IEPE sensor, use AC coupling "
                "and let it settle"
            )
        raise UnsoundError(text)


def _stays_on_one_side(channel: Channel) -> bool:
    """Whether a card's channel begins by staying in the upper half of its range."""
    if not ("decimation" in channel.about or channel.polynomial):
        return False
    return bool(channel[: 1 << 16].min() > channel.about.get("range_v", math.inf) / 2)


def require_sound(fits: dict[str, ChannelFit]) -> None:
    if found := [f"{name}: {flag}" for name, fit in fits.items() for flag in fit.flags]:
        raise UnsoundError("; ".join(found))


def require_channels(record: Record, needed: Iterable[str], optional: Iterable[str] = ()) -> None:
    needed, given = list(needed), list(record.channels)
    if missing := [name for name in needed if name not in given]:
        raise SettingError("channels", f"add {missing[0]} = the name of its column in the file.")
    if unknown := [name for name in given if name not in (*needed, *optional)]:
        roles = ", ".join([*needed, *optional])
        raise SettingError(f"channels.{unknown[0]}", f"unknown role. This method has: {roles}.")


def require_signals(record: Record, sensor: str, others: Sequence[str]) -> None:
    """With the drive off, the sensor's channel is enough."""
    if is_drive_off(record):
        require_channels(record, [sensor], optional=others)
    else:
        require_channels(record, [sensor, *others])


def sensor_channel(recipe: Recipe[Any]) -> str:
    if len(recipe.sensor.channels) > 1:
        raise SettingError(
            "sensor.channels", "this method calibrates one axis at a time. Name one."
        )
    return recipe.sensor.channels[0]


def steady_record(record: Record, names: Sequence[str]) -> tuple[Record, dict[str, Any] | None]:
    """Of an import that was given a start or a duration: its steady part, and where that is."""
    if not seeks_steady_part(record):
        return record, None
    require_in_range(record, [])
    rows = np.array([record.channels[name].values() for name in names])
    part = steady_part(rows, record.rate_hz, record.about["frequency_hz"])
    channels = {name: replace(c, samples=c.samples[part]) for name, c in record.channels.items()}
    return replace(record, channels=channels), window_row(record, part.start, part.stop)


def is_drive_off(record: Record) -> bool:
    """A measured record says that it had no stimulus, and a manifest says `drive_off`."""
    return bool(record.about.get("without_stimulus") or record.about.get("drive_off"))


def seeks_steady_part(record: Record) -> bool:
    return any(record.about.get(key) is not None for key in ("start", "duration_s"))


def window_row(record: Record, start: int, stop: int) -> dict[str, Any]:
    from_s, to_s = start / record.rate_hz, stop / record.rate_hz
    row = {
        "record": record.key,
        "frequency_hz": record.about["frequency_hz"],
        "from_s": from_s,
        "to_s": to_s,
    }
    if record.time_utc:
        began = datetime.fromisoformat(record.time_utc)
        for end, seconds in (("from", from_s), ("to", to_s)):
            row[f"{end}_UTC"] = f"{began + timedelta(seconds=seconds):%Y-%m-%d %H:%M:%S}"
    return row
