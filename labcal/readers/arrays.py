"""Waveforms in files of named arrays."""

import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError, InputWarning
from labcal.readers.array_times import Vector, axis_of, find_times, one_axis, times_for
from labcal.readers.attributes import Level, date_in, level_of, name_and_unit, timing_in
from labcal.readers.layout import NOTHING_STATED, Layout, StatedLayout
from labcal.readers.scaling import Scaling, scale_names, scaling_of
from labcal.readers.text import check_unpacked_size
from labcal.readers.titles import loose_unit
from labcal.readers.waveform import MOST_SAMPLES, Piece, Trace, find_trace

MOST_CHANNELS = 256

# By the group or array that has them, which ends in a slash. A list has one for each channel.
Attributes = dict[str, dict[str, Any]]


def read_numpy(path: Path, stated: StatedLayout = NOTHING_STATED) -> list[Trace]:
    if not zipfile.is_zipfile(path):
        # Mapped first, so that a header that claims more than the file holds is refused.
        array = np.array(np.load(path, mmap_mode="r", allow_pickle=False))
        return traces_in({"": array}, path, stated)
    with np.load(path, allow_pickle=False) as archive:
        check_unpacked_size(archive.zip, path, 8 * MOST_SAMPLES)
        return traces_in({name: archive[name] for name in archive.files}, path, stated)


def traces_in(
    arrays: Mapping[str, Any],
    path: Path,
    stated: StatedLayout = NOTHING_STATED,
    attributes: Attributes | None = None,
) -> list[Trace]:
    """Vectors are channels, and a matrix is one channel for each of its shorter side.

    Single numbers and texts among the arrays count as attributes of their group.
    """
    vectors = dict(_vectors(arrays, _with_single_values(arrays, attributes or {})))
    times = find_times(vectors)
    chosen = _chosen_times(list(vectors), stated, path)
    if stated.time_unit and not chosen and (not times or stated.time_column == 0):
        raise InputError(
            f"{path}: time_unit is stated, but no array of times is used. Name one with "
            "time_column, or leave time_unit out."
        )

    @cache
    def axis(title: str) -> Piece:
        return axis_of(title, vectors[title], stated.time_unit, path)

    def read(title: str, scaling: Scaling) -> list[Piece]:
        samples, where = vectors[title].samples, f"{path}: '{title}'"
        timing = timing_in(vectors[title].levels)
        for problem in filter(None, (scaling.problem, timing.problem)):
            warnings.warn(f"{where}: {problem}.", InputWarning, stacklevel=1)
        stamps = times_for(title, vectors, times) if stated.time_column is None else chosen
        if not stamps:
            return [Piece(samples, start_s=timing.start_s).at_rate(timing.rate)]
        if (count := len(vectors[stamps[0]].samples)) != len(samples):
            raise InputError(
                f"{where} has {len(samples)} samples, but '{stamps[0]}' has {count} times. "
                "Choose another time_column."
            )
        return [replace(one_axis([axis(t) for t in stamps], timing.rate, where), samples=samples)]

    traces = []
    for title, vector in vectors.items():
        is_axis = title in times or title in chosen
        scaling = Scaling(vector.own_unit) if is_axis else _scaling(vector)
        traces.append(
            Trace(
                title,
                partial(read, title, scaling),
                scaling.unit,
                scaling.scale,
                is_axis=is_axis,
                offset=scaling.offset,
                layout=Layout(date=date_in(vector.levels)),
                loose_unit=loose_unit([title, *_texts_in(vector.levels)]),
            )
        )
    return traces


def _texts_in(levels: Sequence[Level]) -> Iterator[str]:
    for value in (attribute.value for level in levels for attribute in level.values()):
        yield from (
            v for v in (value if isinstance(value, list) else [value]) if isinstance(v, str)
        )


def _scaling(vector: Vector) -> Scaling:
    samples = vector.samples
    is_counts = samples.dtype.kind in "iu"
    if samples.dtype.kind == "f" and scale_names(vector.levels):
        # MATLAB users keep counts as doubles.
        is_counts = bool(samples.any() and (samples == np.round(samples)).all())
    return scaling_of(vector.levels, vector.unit_in_name, is_counts=is_counts)


def _chosen_times(titles: list[str], stated: StatedLayout, path: Path) -> list[str]:
    """The one array that the user names, or none."""
    column = stated.time_column
    if not column:
        return []
    if isinstance(column, str):
        return [find_trace([Trace(title, list) for title in titles], column, path).name]
    if column > len(titles):
        raise InputError(
            f"{path}: time_column is {column}, but the file has only {len(titles)} columns."
        )
    return [titles[column - 1]]


def plain_value(value: Any) -> Any:
    """A text, a number, a short list of either, or else None."""
    array = np.squeeze(value)
    if array.ndim > 1 or not 0 < array.size <= MOST_CHANNELS:
        return None
    items = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in array.flat]
    if not all(isinstance(item, str | int | float | np.integer | np.floating) for item in items):
        return None
    items = [str(item).strip() if isinstance(item, str) else item for item in items]
    return items if array.ndim else items[0]


def _with_single_values(arrays: Mapping[str, Any], attributes: Attributes) -> Attributes:
    found: Attributes = defaultdict(dict, {owner: dict(own) for owner, own in attributes.items()})
    for title, value in arrays.items():
        if np.size(value) == 1 or np.asarray(value).dtype.kind in "SUO":
            name = title.rpartition("/")[2]
            group = found[title.removesuffix(name)]
            group[name] = plain_value(value)
            # Such as the unit of a rate that is a data set.
            group |= {f"{name}_{key}": own for key, own in attributes.get(f"{title}/", {}).items()}
    return found


def _vectors(arrays: Mapping[str, Any], attributes: Attributes) -> Iterator[tuple[str, Vector]]:
    for title, value in arrays.items():
        last = title.rpartition("/")[2]
        group = title.removesuffix(last)
        columns = list(_columns(title, np.squeeze(value)))
        for place, (column_title, field, number, samples) in enumerate(columns):
            if samples.ndim == 1 and samples.dtype.kind in "biuf":
                name, unit = name_and_unit(field or last)
                own = _named_after({name, field or last}, attributes.get(group, {}))
                own |= attributes.get(f"{title}/", {})
                around = [_shared(outer, attributes, arrays) for outer in _groups_around(group)]
                levels = [_level(values, place, len(columns)) for values in (own, *around)]
                yield column_title, Vector(samples, group, name + number, unit, levels)


def _columns(title: str, array: NDArray[Any]) -> Iterator[tuple[str, str, str, NDArray[Any]]]:
    """The title of each, its field or its number in a matrix, and its samples."""
    if array.dtype.names and array.ndim == 1:
        yield from ((field, field, "", array[field]) for field in array.dtype.names)
    elif array.ndim == 1 and array.size:
        yield title or "column 1", "", "", array
    elif array.ndim == 2 and 0 < min(array.shape) <= MOST_CHANNELS:
        rows = array if array.shape[0] < array.shape[1] else array.T
        yield from ((f"{title or 'column'} {n}", "", f" {n}", row) for n, row in enumerate(rows, 1))


def _named_after(names: set[str], siblings: Mapping[str, Any]) -> dict[str, Any]:
    """For the array out, values such as out_unit and fs_out, by the rest of their names."""
    return {
        rest: value
        for sibling, value in siblings.items()
        for name in sorted(names)
        for rest in (sibling.removeprefix(f"{name}_"), sibling.removesuffix(f"_{name}"))
        if rest != sibling
    }


def _shared(group: str, attributes: Attributes, arrays: Mapping[str, Any]) -> dict[str, Any]:
    """Beside arrays named x and y, x_unit and y_unit are theirs, not those of time and samples."""
    taken = [f"{a}_{word}" for a in "xyXY" if group + a in arrays for word in ("unit", "units")]
    return {name: value for name, value in attributes.get(group, {}).items() if name not in taken}


def _groups_around(group: str) -> list[str]:
    ends = [at + 1 for at, character in enumerate(group) if character == "/"]
    return [group[:end] for end in reversed([0, *ends])]


def _level(values: Mapping[str, Any], place: int, columns: int) -> Level:
    return level_of(
        {
            name: value[place] if isinstance(value, list) and len(value) == columns else value
            for name, value in values.items()
        }
    )
