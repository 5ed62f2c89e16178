"""Every wait goes through here, so that it can be cancelled and its time can be virtual."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Protocol

from labcal.errors import StoppedError


class TimeSource(Protocol):
    def now_s(self) -> float:
        """Seconds that only go forward."""

    def utc(self) -> datetime: ...

    def wait(self, seconds: float) -> None:
        """Returns after `seconds`, or after a tenth of a real second if that is sooner."""


class RealTime:
    def now_s(self) -> float:
        return time.monotonic()

    def utc(self) -> datetime:
        return datetime.now(UTC)

    def wait(self, seconds: float) -> None:
        time.sleep(min(seconds, 0.1))


class PauseRequested(Exception):
    pass


class Control:
    """Pauses, continues or stops a run from another thread or from a signal handler."""

    def __init__(self) -> None:
        # Plain attributes: a signal handler must not take a lock.
        self.stopped = False
        self.paused = False

    def stop(self) -> None:
        self.stopped = True

    def pause(self) -> None:
        self.paused = True

    def proceed(self) -> None:
        self.paused = False


class Clock:
    def __init__(self, source: TimeSource | None = None, control: Control | None = None) -> None:
        self.source = source or RealTime()
        self.control = control or Control()
        self._shielded = False
        self._watch: Callable[[], None] | None = None

    def now_s(self) -> float:
        return self.source.now_s()

    def stamp(self) -> str:
        return self.source.utc().isoformat(timespec="milliseconds").replace("+00:00", "Z")

    def checkpoint(self) -> None:
        if self._shielded:
            return
        if self._watch:
            self._watch()
        if self.control.stopped:
            raise StoppedError("Stopped on request.")
        if self.control.paused:
            raise PauseRequested

    def sleep(self, seconds: float) -> None:
        self.checkpoint()
        end_s = self.now_s() + seconds
        while (left_s := end_s - self.now_s()) > 1e-6:
            self.source.wait(left_s)
            self.checkpoint()

    def wait_until(self, done: Callable[[], bool], timeout_s: float, poll_s: float) -> bool:
        deadline_s = self.now_s() + timeout_s
        while not done():
            if self.now_s() > deadline_s:
                return False
            self.sleep(poll_s)
        return True

    @contextmanager
    def watching(self, raise_failure: Callable[[], None]) -> Iterator[None]:
        """Lets a failure elsewhere cut any wait short."""
        self._watch = raise_failure
        try:
            yield
        finally:
            self._watch = None

    @contextmanager
    def shielded(self) -> Iterator[None]:
        """For the waits of making the bench safe, which nothing may cut short."""
        before, self._shielded = self._shielded, True
        try:
            yield
        finally:
            self._shielded = before
