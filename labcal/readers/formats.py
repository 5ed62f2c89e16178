"""Choosing the reader for a waveform file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from labcal.errors import InputError
from labcal.readers import arrays, tabular
from labcal.readers.text import check_file
from labcal.readers.waveform import MOST_SAMPLES, Trace

_READERS: dict[str, Callable[[Path], list[Trace]]] = {
    ".npy": arrays.read_numpy,
    ".npz": arrays.read_numpy,
}


def read_waveforms(path: Path) -> list[Trace]:
    check_file(path, 8 * MOST_SAMPLES)
    with _explained(path):
        traces = _READERS.get(path.suffix.lower(), tabular.read_tabular)(path)
    if all(trace.is_axis for trace in traces):
        raise InputError(f"{path} holds no waveform. Export the samples as real numbers.")
    return [replace(trace, read=_explained(path)(trace.read)) for trace in traces]


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    # The formats' libraries raise all manner of things for a damaged file.
    except Exception as error:
        if "allow_pickle" in str(error) or "Python objects" in str(error):
            raise InputError(
                f"{path} is damaged or holds Python objects, which are never loaded. "
                "Save plain arrays."
            ) from None
        raise InputError(
            f"{path} is damaged, cut short, or not what its name says "
            f"({str(error)[:200] or type(error).__name__}). Copy or export it again."
        ) from None
