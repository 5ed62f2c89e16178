"""The corner of an input's AC coupling, where it has been measured after the run."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from labcal.errors import SettingError
from labcal.model.bench_facts import LOWEST_OF_CORNER, BenchFacts, Corner
from labcal.model.header import Header
from labcal.model.record import Record


def _is_of(corner: Corner, signal: str, instrument: Mapping[str, Any]) -> bool:
    own_input = instrument.get("inputs", {}).get(signal)
    return (
        bool(own_input)
        and corner.input in ("", own_input)
        and corner.serial in ("", instrument["serial"])
    )


def with_corners(
    record: Record, bench: BenchFacts, header: Header, warn: Callable[[str], None]
) -> Record:
    """With the bench's corners in place of those that were stored with it."""
    if not bench.corners or "borrowed" in record.about:
        return record
    channels, instruments = dict(record.channels), header.get("instruments", {}).values()
    for signal in sorted(bench.corners.keys() & channels.keys()):
        corner, about = bench.corners[signal], channels[signal].about
        if not about.get("coupling_hz") or not any(_is_of(corner, signal, e) for e in instruments):
            warn(
                f"The corner of {signal} is not used: this run had that signal on another input or "
                "digitiser, or without AC coupling."
            )
            continue
        if 0 < (hz := record.about.get("frequency_hz", 0)) < LOWEST_OF_CORNER * corner.corner_hz:
            raise SettingError(
                f"bench.corners.{signal}",
                f"{hz:g} Hz is too far below a corner of {corner.corner_hz:g} Hz to be corrected. "
                "Check corner_hz.",
            )
        about = about | {"coupling_hz": corner.corner_hz}
        if corner.corner_u_rel is not None:
            about |= {"coupling_u_rel": corner.corner_u_rel, "coupling_origin": "stated"}
        channels[signal] = replace(channels[signal], about=about)
    return replace(record, channels=channels)
