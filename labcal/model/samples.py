"""Samples that may be too many for memory."""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

BLOCK = 1 << 18


class Samples(Protocol):
    """An array, or anything that hands out slices as one does."""

    @property
    def dtype(self) -> np.dtype[Any]: ...
    def __len__(self) -> int: ...
    def __getitem__(self, part: slice, /) -> NDArray[Any]: ...


def blocks(samples: Samples, size: int = BLOCK) -> Iterator[NDArray[Any]]:
    for start in range(0, len(samples), size):
        yield samples[start : start + size]


class Spool:
    """Collects a record as it arrives, and moves it to a temporary file once it grows large."""

    def __init__(self, dtype: DTypeLike, folder: Path | None) -> None:
        self.dtype = np.dtype(dtype)
        scratch = str(folder) if folder else None
        self._file = tempfile.SpooledTemporaryFile(8 << 20, dir=scratch)  # noqa: SIM115
        self._length = 0
        self._lock = threading.Lock()  # the writer and the method may read at the same time
        weakref.finalize(self, self._file.close)

    def append(self, block: NDArray[Any]) -> None:
        self._file.seek(0, 2)
        self._file.write(np.ascontiguousarray(block, self.dtype).data)
        self._length += len(block)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, part: slice, /) -> NDArray[Any]:
        start, stop, step = part.indices(self._length)
        with self._lock:
            self._file.seek(start * self.dtype.itemsize)
            data = self._file.read(max(0, stop - start) * self.dtype.itemsize)
        return np.frombuffer(data, self.dtype)[::step]
