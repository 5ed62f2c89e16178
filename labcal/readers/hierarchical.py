"""Plain HDF5 and MATLAB files: arrays in nested groups."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from labcal.errors import InputError, InputWarning
from labcal.readers.arrays import MOST_CHANNELS, plain_value, traces_in
from labcal.readers.layout import NOTHING_STATED, StatedLayout
from labcal.readers.waveform import Trace, check_count

_DEEPEST = 20
_MOST_ITEMS = 10_000


def _too_many(path: Path) -> InputError:
    return InputError(
        f"{path} nests more than {_DEEPEST} levels deep, or holds more than {_MOST_ITEMS} items. "
        "Save the waveforms in a file of their own."
    )


def read_hdf5(path: Path, stated: StatedLayout = NOTHING_STATED) -> list[Trace]:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        datasets, attributes = {}, {}
        for count, (name, item) in enumerate(_members(file, "", path)):
            if count > _MOST_ITEMS:
                raise _too_many(path)
            if isinstance(item, h5py.Dataset):
                datasets[name] = item
            attributes[f"{name}/" if isinstance(item, h5py.Dataset) else name] = _attributes(item)
        check_count(sum(item.size or 0 for item in datasets.values()), path)
        arrays = {name: _content(item) for name, item in datasets.items() if item.size}
        return traces_in(arrays, path, stated, attributes)


def _content(dataset: Any) -> Any:
    if dataset.attrs.get("MATLAB_class") in (b"char", "char"):  # stored as 16-bit numbers
        return "".join(map(chr, dataset[()].ravel()))
    return dataset[()]


def _members(group: Any, prefix: str, path: Path) -> Iterator[tuple[str, Any]]:
    import h5py

    if prefix.count("/") > _DEEPEST:
        raise _too_many(path)
    yield prefix, group
    for name in group:
        own = isinstance(group.get(name, getlink=True), h5py.HardLink)
        item = group[name] if own else None
        if isinstance(item, h5py.Group):
            yield from _members(item, f"{prefix}{name}/", path) if name != "#refs#" else ()
        elif item is None or (
            isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
        ):
            warnings.warn(
                f"{path}: {prefix}{name} is a link, and is not followed.", InputWarning, 1
            )
        elif isinstance(item, h5py.Dataset) and (
            (item.dtype.kind in "biufV" and not item.dtype.hasobject) or _is_short_text(item)
        ):
            yield f"{prefix}{name}", item


def _is_short_text(item: Any) -> bool:
    import h5py

    is_short = item.shape is not None and math.prod(item.shape) <= MOST_CHANNELS
    return is_short and h5py.check_string_dtype(item.dtype) is not None


def _attributes(item: Any) -> dict[str, Any]:
    found = {}
    for name in item.attrs:
        try:
            attribute = item.attrs.get_id(name)
            is_plain = attribute.dtype.kind in "iuf" or _is_short_text(attribute)
        except TypeError:  # a type that NumPy does not have
            continue
        if is_plain and attribute.shape is not None:
            found[name] = plain_value(item.attrs[name])
    return found


def read_matlab(path: Path, stated: StatedLayout = NOTHING_STATED) -> list[Trace]:
    import h5py
    from scipy.io import loadmat, whosmat

    if h5py.is_hdf5(path):  # version 7.3
        return read_hdf5(path, stated)
    check_count(sum(int(np.prod(shape, dtype=float)) for _, shape, _ in whosmat(path)), path)
    return traces_in(dict(_fields(loadmat(path, simplify_cells=True), "", path)), path, stated)


def _fields(struct: dict[str, Any], prefix: str, path: Path) -> Iterator[tuple[str, Any]]:
    if prefix.count("/") > _DEEPEST:
        raise _too_many(path)
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}/", path)
        elif isinstance(value, np.ndarray | int | float | str) and not name.startswith("__"):
            yield f"{prefix}{name}", value
