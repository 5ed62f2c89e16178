"""The sine in one waveform file."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from labcal.analysis.inspection import in_terms_of_options, read_as_stated
from labcal.errors import InputError, UnsoundError
from labcal.readers import description
from labcal.readers.alignment import align
from labcal.readers.layout import NOTHING_STATED, StatedLayout
from labcal.readers.waveform import find_trace
from labcal.signals.angles import phase_deg
from labcal.signals.channels import FitSettings, fit_channels
from labcal.signals.steady import steady_part


def fit_file(
    path: Path,
    rate_hz: float | None,
    frequency_hz: float | None,
    names: Sequence[str],
    settings: FitSettings,
    start: datetime | float | None = None,
    duration_s: float | None = None,
    layout: StatedLayout = NOTHING_STATED,
    units: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    with in_terms_of_options(path):
        available = read_as_stated(path, layout, names, units or {})
        chosen = [find_trace(available, name, path) for name in names]
        traces = {trace.name: trace for trace in chosen or available if chosen or not trace.is_axis}
        aligned = align(traces, rate_hz, start, duration_s)
    values = {name: channel.values() for name, channel in aligned.channels.items()}
    overloaded = {name for name, channel in aligned.channels.items() if channel.overloaded()}
    rows = np.clip(list(values.values()), -1e38, 1e38)  # beyond is an overload, and would overflow
    part = slice(0, rows.shape[1])
    try:
        if (start, duration_s) != (None, None) and rows.shape[1] > 8:
            part = steady_part(rows, aligned.rate_hz, frequency_hz)
        fits = fit_channels(
            dict(zip(values, rows[:, part], strict=True)), aligned.rate_hz, frequency_hz, settings
        )
    except (InputError, UnsoundError) as error:
        raise InputError(f"{path}: {error}") from None
    return {
        "frequency_hz": next(iter(fits.values())).frequency_hz,
        "sample_rate_hz": aligned.rate_hz,
        "samples": part.stop - part.start,
        "window_s": [part.start / aligned.rate_hz, part.stop / aligned.rate_hz],
        "layout": (read := description.as_read(traces, aligned)),
        "layout_in_words": description.in_words(read),
        "channels": [
            {
                "name": name,
                "unit": aligned.channels[name].unit,
                "amplitude": abs(fit.phasor),
                "phase_deg": phase_deg(fit.starting_at(aligned.channels[name].start_s).phasor),
                "offset": fit.offset,
                "distortion_rel": fit.distortion,
                "flags": ["overload", *fit.flags] if name in overloaded else fit.flags,
            }
            for name, fit in fits.items()
        ],
    }
