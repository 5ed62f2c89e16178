"""Choosing the reader for a waveform file."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

from labcal.errors import InputError
from labcal.readers import arrays, hierarchical, lvm, miniseed, tabular, tdms, uff, wav
from labcal.readers.isolation import Reader, isolated
from labcal.readers.layout import NOTHING_STATED, StatedLayout
from labcal.readers.recognition import format_of
from labcal.readers.text import check_file, damage_explained
from labcal.readers.waveform import MOST_SAMPLES, Piece, Trace

_TABLES = {"text": tabular.read_tabular, "xlsx": tabular.read_workbook}
_ARRAYS: dict[str, Callable[..., list[Trace]]] = {
    "NPY": arrays.read_numpy,
    "NPZ": arrays.read_numpy,
    "MAT": hierarchical.read_matlab,
    "HDF5": hierarchical.read_hdf5,
}
_FIXED_LAYOUTS: dict[str, Reader] = {
    "LVM": lvm.read_lvm,
    "WAV": wav.read_wav,
    "TDMS": tdms.read_tdms,
    "UFF": uff.read_uff,
    "miniSEED": miniseed.read_miniseed,
}
_ISOLATED = ("MAT", "HDF5", "TDMS", "UFF", "miniSEED")


def read_waveforms(
    path: Path, stated: StatedLayout = NOTHING_STATED, wanted: Collection[str] = ()
) -> list[Trace]:
    """`wanted` are the names of channels that will be asked for. They help to find a header."""
    check_file(path, 8 * MOST_SAMPLES)
    with damage_explained(path):
        name = format_of(path)
        traces = _read(name, path, stated, wanted)
    if all(trace.is_axis for trace in traces):
        raise InputError(f"{path} holds no waveform. Export the samples as real numbers.")
    return [
        replace(
            trace,
            read=damage_explained(path)(trace.read),
            column=trace.column or place,
            layout=replace(trace.layout, format=name),
        )
        for place, trace in enumerate(traces, 1)
    ]


def _without_rate(trace: Trace) -> list[Piece]:
    return [replace(piece, rate_hz=None) for piece in trace.read()]


def _read(name: str, path: Path, stated: StatedLayout, wanted: Collection[str]) -> list[Trace]:
    if name in _TABLES:
        return _TABLES[name](path, stated, wanted)
    if name in _FIXED_LAYOUTS and stated in (
        StatedLayout(time_column=0),
        StatedLayout(time_column="0"),
    ):
        traces = _read(name, path, NOTHING_STATED, wanted)
        return [replace(trace, read=partial(_without_rate, trace)) for trace in traces]
    allowed = ("time_column", "time_unit") if name in _ARRAYS else ()
    for key in StatedLayout.model_fields:
        if key not in allowed and getattr(stated, key) is not None:
            raise InputError(f"{path}: {key} has no meaning for the format {name}. Leave it out.")
    reader = partial(_ARRAYS[name], stated=stated) if name in _ARRAYS else _FIXED_LAYOUTS[name]
    return isolated(reader, path) if name in _ISOLATED else reader(path)
