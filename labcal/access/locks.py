"""One run on a bench at a time. The system releases these locks when their holder dies."""

import re
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import filelock

from labcal.access import state
from labcal.bench.clock import Control
from labcal.errors import LabcalError

if TYPE_CHECKING:  # `labcal stop` must not wait for numpy to load
    from labcal.bench.file import BenchFile

_LONGEST_STOP_S = 120


@cache
def instrument_name(address: str) -> str:
    """The same for all spellings of an address, such as GPIB::10 and GPIB0::10::INSTR."""
    from pyvisa import rname

    address = address.upper()
    with suppress(ValueError):
        address = rname.to_canonical_name(address).upper()
    if serial := re.fullmatch(r"ASRL(.+)::INSTR", address):
        return f"COM{serial[1]}" if serial[1].isdecimal() else serial[1]
    return address


def bench_names(file: "BenchFile") -> list[str]:
    """By instrument, so that two bench files for the same one exclude each other too."""
    if file.settings.simulation is not None:
        return [str(file.path)]
    return sorted({instrument_name(each.entry.address) for each in file.instruments.values()})


@contextmanager
def trying(name: str, suffix: str, timeout_s: float) -> Iterator[bool]:
    """Gives whether the lock was had in time."""
    # Another thread may release it.
    lock = filelock.FileLock(state.file_for(name, suffix), mode=0o666, thread_local=False)
    try:
        state.make_folder()
        with suppress(filelock.Timeout):
            lock.acquire(timeout=timeout_s, poll_interval=0.01)
    except OSError as error:
        raise state.cannot_be_written(error) from None
    try:
        yield lock.is_locked
    finally:
        lock.release()


def is_held(name: str, suffix: str = ".lock", wait_s: float = 0.05) -> bool:
    """After waiting a little, since another process may be trying the lock too."""
    if not state.file_for(name, suffix).exists():
        return False
    with trying(name, suffix, wait_s) as free:
        return not free


@contextmanager
def locked(
    names: Iterable[str],
    holder: str,
    control: Control | None = None,
    file: "BenchFile | None" = None,
) -> Iterator[None]:
    """`control` may end the wait for a guardian that is still stopping the bench.

    `file` is left for `bench_of_holder`.
    """
    bench = {"text": file.text, "path": str(file.path)} if file else None
    with ExitStack() as stack:
        for name in names:
            sign = state.file_for(name, ".holder")
            if not stack.enter_context(trying(name, ".lock", 0.3)):
                other = (state.read(sign) or {}).get("holder", "another run")
                raise LabcalError(f"{name} is in use by {other}. Wait for it, or stop it.")
            state.write(sign, {"holder": holder, "bench": bench})
            stack.callback(state.remove, sign)
            _wait_for_guardian(name, control or Control())
        yield


def bench_of_holder(name: str) -> tuple[str, Path] | None:
    """The text and path of the bench file of a run that has this lock, or died with it."""
    bench = (state.read(state.file_for(name, ".holder")) or {}).get("bench")
    return (bench["text"], Path(bench["path"])) if bench else None


def _wait_for_guardian(name: str, control: Control) -> None:
    deadline_s = time.monotonic() + _LONGEST_STOP_S
    while is_held(name, ".guardian"):
        control.raise_if_stopped()
        if time.monotonic() > deadline_s:
            raise LabcalError(
                f"{name} is in use by the guardian of an earlier run, which is stopping the "
                "bench. Check that the bench is at rest, and try again."
            )
