"""Plain HDF5 and MATLAB files: arrays in nested groups."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from labcal.errors import InputError, InputWarning
from labcal.readers.arrays import traces_in
from labcal.readers.waveform import Trace, check_count

_DEEPEST = 20
_MOST_ITEMS = 10_000


def _too_many(path: Path) -> InputError:
    return InputError(
        f"{path} nests more than {_DEEPEST} levels deep, or holds more than {_MOST_ITEMS} items. "
        "Save the waveforms in a file of their own."
    )


def read_hdf5(path: Path) -> list[Trace]:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        items = {}
        for name, item in _members(file, "", path):
            items[name] = item
            if len(items) > _MOST_ITEMS:
                raise _too_many(path)
        check_count(sum(item.size or 0 for item in items.values()), path)
        return traces_in({name: item[()] for name, item in items.items()}, path)


def _members(group: Any, prefix: str, path: Path) -> Iterator[tuple[str, Any]]:
    import h5py

    if prefix.count("/") > _DEEPEST:
        raise _too_many(path)
    yield from _scalar_attributes(group, prefix)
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
        elif (
            isinstance(item, h5py.Dataset)
            and item.dtype.kind in "biufV"
            and not item.dtype.hasobject
        ):
            yield f"{prefix}{name}", item
            yield from _scalar_attributes(item, f"{prefix}{name}/")


def _scalar_attributes(item: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for name in item.attrs:
        attribute = item.attrs.get_id(name)
        if attribute.dtype.kind in "iuf" and attribute.shape in ((), (1,)):
            yield f"{prefix}{name}", np.asarray(item.attrs[name])


def read_matlab(path: Path) -> list[Trace]:
    import h5py
    from scipy.io import loadmat, whosmat

    if h5py.is_hdf5(path):  # version 7.3
        return read_hdf5(path)
    check_count(sum(int(np.prod(shape, dtype=float)) for _, shape, _ in whosmat(path)), path)
    return traces_in(dict(_fields(loadmat(path, simplify_cells=True), "", path)), path)


def _fields(struct: dict[str, Any], prefix: str, path: Path) -> Iterator[tuple[str, Any]]:
    if prefix.count("/") > _DEEPEST:
        raise _too_many(path)
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}/", path)
        elif isinstance(value, np.ndarray | int | float) and not name.startswith("__"):
            yield f"{prefix}{name}", value
