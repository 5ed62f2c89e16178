"""Waveforms in files of named arrays."""

import re
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError
from labcal.readers import numbers
from labcal.readers.table import folded, split_unit
from labcal.readers.waveform import MOST_SAMPLES, Piece, Trace, even_rate

_RATE = re.compile(r"fs|rate|sampl(e|ing)_?(rate|frequency)")
_INTERVAL = re.compile(r"dt|sampl(e|ing)_?(interval|period)")
_MOST_CHANNELS = 256


def read_numpy(path: Path) -> list[Trace]:
    if not zipfile.is_zipfile(path):
        # Mapped first, so that a header that claims more than the file holds is refused.
        return traces_in({"": np.array(np.load(path, mmap_mode="r", allow_pickle=False))}, path)
    with np.load(path, allow_pickle=False) as archive:
        check_unpacked_size(archive.zip, path, 8 * MOST_SAMPLES)
        return traces_in({name: archive[name] for name in archive.files}, path)


def check_unpacked_size(archive: zipfile.ZipFile, path: Path, largest_bytes: int) -> None:
    if sum(member.file_size for member in archive.infolist()) > largest_bytes:
        raise InputError(f"{path} unpacks to more than {largest_bytes >> 20} MiB. Split it.")


def traces_in(arrays: Mapping[str, Any], path: Path) -> list[Trace]:
    """Vectors are channels, and a matrix is one channel for each of its shorter side."""
    vectors: dict[str, NDArray[Any]] = {}
    rate_hz = None
    for title, value in arrays.items():
        array = np.squeeze(value)
        name, unit = split_unit(title.rsplit("/", 1)[-1])
        factor = numbers.si_unit(unit)[0]
        if array.dtype.names and array.ndim == 1:
            vectors |= {field: array[field] for field in array.dtype.names}
        elif array.dtype.kind not in "biuf" or array.ndim > 2 or not array.size:
            continue
        elif array.ndim == 1:
            vectors[title or "column 1"] = array
        elif array.ndim == 2 and min(array.shape) <= _MOST_CHANNELS:
            rows = array if array.shape[0] < array.shape[1] else array.T
            vectors |= {f"{title or 'column'} {n}": row for n, row in enumerate(rows, 1)}
        elif array.ndim == 0 and _RATE.fullmatch(folded(name)):
            rate_hz = float(array) * factor
        elif array.ndim == 0 and _INTERVAL.fullmatch(folded(name)) and array > 0:
            rate_hz = 1 / (float(array) * factor)
    vectors = {name: v for name, v in vectors.items() if v.ndim == 1 and v.dtype.kind in "biuf"}
    times = [title for title in vectors if _is_time(title)]

    @cache
    def axis(length: int) -> Piece:
        title = next((title for title in times if len(vectors[title]) == length), None)
        if title is None:
            return Piece(np.empty(0), rate_hz)
        stamps, factor = vectors[title], numbers.si_unit(split_unit(title)[1])[0]
        resolution = float(np.spacing(np.abs(stamps).max())) if stamps.dtype.kind == "f" else 0
        place: Callable[[int], str] = "sample {}".format
        rate, doubt, start = even_rate(stamps.astype(float), resolution, path, place)
        return Piece(np.empty(0), rate / factor, start * factor, None, doubt)

    def read(title: str) -> list[Piece]:
        return [replace(axis(len(vectors[title])), samples=vectors[title])]

    return [
        Trace(title, partial(read, title), unit, factor, is_axis=title in times)
        for title in vectors
        for factor, unit in [numbers.si_unit(split_unit(title)[1])]
    ]


def _is_time(title: str) -> bool:
    name, unit = split_unit(title.rsplit("/", 1)[-1])
    return folded(name) in ("t", "time", "times") or numbers.si_unit(unit)[1] == "s"
