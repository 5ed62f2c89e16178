"""File operations after which a power cut loses nothing."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from labcal.errors import InputError


@contextmanager
def new_file(path: Path, check: Callable[[Path], None] | None = None) -> Iterator[BinaryIO]:
    """The file appears whole, and only if `check` passes it, or not at all."""
    temporary = path.with_name(path.name + ".part")
    try:
        with temporary.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if check:
            check(temporary)
        rename(temporary, path)
    except Exception:
        with suppress(OSError):
            temporary.unlink()
        raise


def overwrite(path: Path, text: str) -> None:
    """A reader finds the old text or the new one, and never a part."""
    temporary = path.with_name(path.name + ".part")
    with temporary.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    with_retries(lambda: temporary.replace(path))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a file of the same name to write. If that succeeds, it takes the place of `path`."""
    try:
        with tempfile.TemporaryDirectory(".part", dir=path.parent) as scratch:
            yield (draft := Path(scratch, path.name))
            sync(draft)
            with_retries(lambda: draft.replace(path))
    except OSError as error:
        raise cannot_write(path, error) from None


def sync(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be written: {error.strerror or error}. Choose another place.")


def check_writable(path: Path) -> None:
    """Tries out what starting the run `path` will do, and leaves nothing behind."""
    try:
        whole = path.resolve()
        existing = next((parent for parent in whole.parents if parent.exists()), whole.parent)
        with tempfile.TemporaryDirectory(".part", dir=existing) as scratch:
            folder = scratch / whole.parent.relative_to(existing)
            folder.mkdir(parents=True, exist_ok=True)
            with new_file(Path(tempfile.mkdtemp(".part", path.name, folder), "test")) as file:
                file.write(b"test")
    except OSError as error:
        raise cannot_write(path, error) from None


def rename(source: Path, target: Path) -> None:
    if target.exists():
        raise FileExistsError(f"{target} exists, and is never overwritten")
    with_retries(lambda: source.rename(target))
    if sys.platform != "win32":  # Windows cannot open a folder; NTFS journals the rename
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def with_retries(operation: Callable[[], object]) -> None:
    """On Windows a virus scanner or an indexer holds a new file for a moment."""
    for wait_s in (0.01, 0.05, 0.2, 0.5, 1, 2):
        try:
            operation()
        except PermissionError:
            time.sleep(wait_s)
        else:
            return
    operation()


def unused_name(path: Path) -> Path:
    """The path itself, or else the first free one of NAME-2, NAME-3 and so on."""
    names = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(name for name in names if not name.exists())
