"""Pausing, continuing and stopping a run from another process, which waits for the answer."""

import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Literal

from labcal.access import latch, locks, state
from labcal.bench.clock import Control
from labcal.errors import InputError, LabcalError, UnsafeError

Request = Literal["pause", "proceed", "stop"]

ANSWER_WITHIN_S = 3.0
_POLL_S = 0.05
_LONGEST_START_S = 5.0
_BUSY_S = 1.0  # a run that has shown no life for longer is not taken to have heard
_handled: ContextVar[frozenset[str]] = ContextVar("handled", default=frozenset())


def _name(run: Path) -> str:
    # As `run_path` gives it, whose libraries would delay a stop by a second.
    return str(run.resolve()).removesuffix(".journal")


def is_being_measured(run: Path) -> bool:
    """Or is waiting for its start."""
    return locks.is_held(_name(run)) or locks.is_held(_name(run), ".listener")


def send_request(run: Path, request: Request, by: str = "`labcal stop`") -> None:
    """Returns when the run has answered, and raises if it does not.

    A stop that is not answered makes the bench safe from here. `by` names its cause.
    """
    # A run that was started a moment ago is still loading.
    deadline_s = time.monotonic() + (_LONGEST_START_S if request == "stop" else 0)
    while not is_being_measured(run):
        if run.is_file() or time.monotonic() >= deadline_s:
            raise InputError(
                f"{run} is not being measured. Check the path. `labcal safe` stops a bench, "
                "whichever run has it."
            )
        time.sleep(_POLL_S)
    name, cause = _name(run), latch.requested_with(by)
    bench = state.read(state.file_for(name, ".bench"))
    try:
        _ask(run, request, cause)
    except LabcalError as error:
        if request != "stop" or not bench:
            raise
        from labcal.access.stopping import stop_bench
        from labcal.catalogue.loading import bench_from_text

        try:
            done = stop_bench(bench_from_text(bench["text"], Path(bench["path"])), cause)
        except UnsafeError as unsafe:
            raise UnsafeError(f"{error}\n{unsafe}") from None
        if not is_being_measured(run):  # its process held the only way to the bench
            done += f"\nThe run's process has been ended. Go on with: labcal resume {run}"
        raise LabcalError(f"{error}\nThe stop was sent to the bench instead. {done}") from None


def _ask(run: Path, request: Request, cause: str) -> None:
    # A file for each request, so that none takes the place of another. The run removes it.
    path = state.file_for(_name(run), f".{time.time_ns()}-{uuid.uuid4().hex[:8]}.request")
    state.write(path, {"request": request, "cause": cause})
    deadline_s = time.monotonic() + ANSWER_WITHIN_S
    while path.exists() and time.monotonic() < deadline_s and is_being_measured(run):
        time.sleep(_POLL_S / 2)
    if not path.exists():
        return
    if request != "stop":
        state.remove(path)  # or a run might go on long after the person was told that it did not
    if not is_being_measured(run):
        state.remove(path)
        raise InputError(f"The run {run} ended before it answered.")
    raise LabcalError(
        f"The run {run} did not answer within {ANSWER_WITHIN_S:g} s. It is suspended or hung, or "
        "waits for its output or a callback."
    )


def _pending(name: str) -> list[Path]:
    return sorted(state.folder().glob(state.file_for(name, ".*.request").name))


def _obey(path: Path, control: Control) -> None:
    asked = state.read(path) or {}
    if asked.get("request") == "stop":
        control.stop(cause=asked["cause"])
    if control.life.overdue_s() > _BUSY_S:
        return
    if asked.get("request") == "pause":
        control.pause()
    elif asked.get("request") == "proceed":
        control.proceed()
    state.remove(path)


@contextmanager
def handle_requests(run: Path, control: Control) -> Iterator[None]:
    """Lets `labcal stop`, `pause` and `continue` reach `control` under the name `run`.

    Enter it within `obeying_stops`. The run need not exist yet, and it may be nested.
    """
    name, over = _name(run), threading.Event()
    if name in _handled.get():
        yield
        return

    def watch() -> None:
        while not over.wait(_POLL_S):
            with suppress(OSError):
                for path in _pending(name):
                    _obey(path, control)

    if not is_being_measured(run):
        for path in _pending(name):  # they were for an earlier process
            state.remove(path)
    with locks.trying(name, ".listener", 0.3) as is_ours:
        if not is_ours:
            raise LabcalError(f"{run} is in use by the run of another process. Wait, or stop it.")
        if file := latch.obeyed_bench.get():
            state.write(state.file_for(name, ".bench"), {"path": str(file.path), "text": file.text})
        (thread := threading.Thread(target=watch, name="labcal-requests", daemon=True)).start()
        token = _handled.set(_handled.get() | {name})
        try:
            yield
        finally:
            _handled.reset(token)
            over.set()
            thread.join()
            state.remove(state.file_for(name, ".bench"))
