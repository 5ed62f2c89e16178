"""Showing how one waveform file is read."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from labcal.errors import InputError, InputWarning, SettingError
from labcal.readers import description
from labcal.readers.common_rate import common_rate, in_true_unit
from labcal.readers.formats import read_waveforms
from labcal.readers.layout import NOTHING_STATED, StatedLayout
from labcal.readers.waveform import Trace, find_trace
from labcal.units import signal_unit

_OPTIONS = {"sample_rate_hz": "--rate", "channels": "--channel", "start": "--start"}
_LAYOUT_KEY = re.compile(rf"\b({'|'.join(StatedLayout.model_fields)})\b(?: = (\w+))?")
_FIRST_VALUES = 5


def _with_options(text: str) -> str:
    return _LAYOUT_KEY.sub(lambda key: f"--{key[1].replace('_', '-')} {key[2] or ''}".strip(), text)


@contextmanager
def in_terms_of_options(path: Path) -> Iterator[None]:
    """The readers name a manifest's keys, where a command has options."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield
    except SettingError as error:
        key = _OPTIONS.get(error.key, error.key)
        raise InputError(f"{path}: {_with_options(f'{key}: {error.problem}')}") from None
    except InputError as error:
        raise InputError(_with_options(str(error))) from None
    finally:
        for text, kind in dict.fromkeys((str(each.message), each.category) for each in caught):
            warnings.warn(_with_options(text), kind, stacklevel=1)


def read_as_stated(
    path: Path, layout: StatedLayout, names: Sequence[str], units: Mapping[str, str]
) -> list[Trace]:
    traces = [replace(t, file=path.name) for t in read_waveforms(path, layout, [*names, *units])]
    for name, unit in units.items():
        if signal_unit(unit) is None:
            raise InputError(f"--units: '{unit}' is not a known unit. Write it like mV or m/s^2.")
        found = find_trace(traces, name, path)
        traces = [replace(trace, unit=unit) if trace is found else trace for trace in traces]
    for found_layout in {trace.layout for trace in traces}:
        if others := found_layout.other_header_lines:
            warnings.warn(
                f"{path}: line {found_layout.header_line} was taken for the titles, but line "
                f"{others[-1]} could be them too. To choose, state header_line.",
                InputWarning,
                stacklevel=1,
            )
    return traces


def inspect_file(
    path: Path,
    rate_hz: float | None = None,
    layout: StatedLayout = NOTHING_STATED,
    units: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """What is wrong with a channel is given as its `problem`, so that the rest can be seen."""
    with in_terms_of_options(path):
        traces = read_as_stated(path, layout, (), units or {})
        channels = [_channel(trace, rate_hz) for trace in traces if not trace.is_axis]
    first = next((each for each in channels if each["sample_rate_hz"]), channels[0])
    shown = next(trace for trace in traces if not trace.is_axis)
    found = description.of_file(shown)
    return found | {
        "in_words": description.file_in_words(found),
        "other_header_lines": list(shown.layout.other_header_lines),
        **{key: first[key] for key in ("sample_rate_hz", "rate_from", "time_column", "date")},
        "axes": [{"name": t.name, "column": t.column, "unit": t.unit} for t in traces if t.is_axis],
        "channels": channels,
    }


def _channel(trace: Trace, given_hz: float | None) -> dict[str, Any]:
    found: dict[str, Any] = {"name": trace.name, "column": trace.column, "unit": trace.unit}
    found |= {"scale": trace.scale, "offset": trace.offset, "samples": 0, "first_values": []}
    found |= dict.fromkeys(("sample_rate_hz", "rate_from", "rate_known_to_rel", "time_column"))
    found |= {"date": None, "problem": None}
    try:
        pieces = [in_true_unit(piece, given_hz) for piece in trace.read()]
        values = np.asarray(pieces[0].samples[:_FIRST_VALUES], float) * trace.scale + trace.offset
        found["first_values"] = [value if np.isfinite(value) else None for value in values.tolist()]
        found["samples"] = sum(len(piece.samples) for piece in pieces)
        found["time_column"] = pieces[0].time_column
        if date := pieces[0].origin or trace.layout.date:
            found["date"] = date.isoformat()
        if pieces[0].uneven:
            raise InputError(pieces[0].uneven)
        if given_hz or any(piece.rate_hz or piece.rates_disagree for piece in pieces):
            rate = common_rate(pieces, given_hz)
            found |= {"sample_rate_hz": rate.hz, "rate_from": rate.source}
            found["rate_known_to_rel"] = rate.known_to
    except InputError as error:
        found["problem"] = _with_options(getattr(error, "problem", str(error)))
    return found
