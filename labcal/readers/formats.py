"""Choosing the reader for a waveform file."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

from labcal.errors import InputError
from labcal.readers import arrays, hierarchical, labview, recorders, tabular
from labcal.readers.isolation import Reader, isolated
from labcal.readers.layout import NOTHING_STATED, StatedLayout
from labcal.readers.text import check_file, damage_explained
from labcal.readers.waveform import MOST_SAMPLES, Trace

# Suffixes, how such a file begins, and its reader.
_FORMATS: list[tuple[str, bytes | None, Reader]] = [
    (".npy .npz", b"\x93NUMPY", arrays.read_numpy),
    (".xlsx .xlsm", None, tabular.read_workbook),
    (".lvm", b"LabVIEW Measurement", labview.read_lvm),
    (".wav", b"RIFF", recorders.read_wav),
    (".tdms", b"TDSm", partial(isolated, labview.read_tdms)),
    (".mat", b"MATLAB ", partial(isolated, hierarchical.read_matlab)),
    (".h5 .hdf5 .hdf", b"\x89HDF", partial(isolated, hierarchical.read_hdf5)),
    (".uff .unv .uf", None, partial(isolated, recorders.read_uff)),
    (".mseed .miniseed .seed .ms", None, partial(isolated, recorders.read_miniseed)),
]


def read_waveforms(
    path: Path, stated: StatedLayout = NOTHING_STATED, wanted: Collection[str] = ()
) -> list[Trace]:
    """`wanted` are the names of channels that will be asked for. They help to find a header."""
    check_file(path, 8 * MOST_SAMPLES)
    with damage_explained(path):
        with path.open("rb") as file:
            start = file.read(32)
        readers = [reader for _, mark, reader in _FORMATS if mark and start.startswith(mark)]
        readers += [reader for names, _, reader in _FORMATS if path.suffix.lower() in names.split()]
        traces = (readers[0] if readers else tabular.read_tabular)(path)
    if all(trace.is_axis for trace in traces):
        raise InputError(f"{path} holds no waveform. Export the samples as real numbers.")
    return [replace(trace, read=damage_explained(path)(trace.read)) for trace in traces]
