"""What a driver talks through."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

from labcal.errors import LinkError, LinkTimeoutError

TIMEOUT_S = 3.0
MOST_OLD_REPLIES = 20


class Link(ABC):
    """A line to one instrument. Failures are a `LinkError` that names the instrument."""

    skips_echo = False  # for instruments that can be set to send each command back
    _secret: tuple[str, str] | None = None  # a message with a password, and what stands for it

    def __init__(self, name: str, log: Callable[[str], None], trace: bool = False) -> None:
        self.name, self._log, self._trace = name, log, trace
        self._unechoed: list[str] = []

    @abstractmethod
    def _write(self, message: str) -> None: ...
    @abstractmethod
    def _read(self, timeout_s: float) -> str: ...
    @abstractmethod
    def _clear(self) -> None: ...
    @abstractmethod
    def close(self) -> None: ...

    def _read_bytes(self, count: int, timeout_s: float) -> bytes:
        raise LinkError(f"{self.name}: this link carries no binary data. Use a GPIB address.")

    def _serial_poll(self) -> int:
        raise LinkError(f"{self.name}: this link has no serial poll. Use a GPIB address.")

    def _drop_second_reply(self) -> None:  # noqa: B027 - a device clear has seen to that
        """After a query was asked again, both times may be answered."""

    def log(self, text: str) -> None:
        self._log(f"{self.name}: {text}")

    def _traffic(self, text: str) -> None:
        if self._trace:
            self.log(self._without_secret(text))

    def _without_secret(self, text: str) -> str:
        return text.replace(*self._secret) if self._secret else text

    def write_secret(self, message: str, shown: str) -> None:
        """For a message that holds a password. Logs and saved exchanges get `shown` instead."""
        self._secret = message, shown
        self.write(message)

    def write(self, message: str) -> None:
        """Sent once: whether a command may be repeated is for the driver to know."""
        self._traffic(f"> {message}")
        self._write(message)
        if self.skips_echo:
            self._unechoed = [*self._unechoed[-8:], message]

    def read(self, timeout_s: float = TIMEOUT_S) -> str:
        reply = self._read(timeout_s).strip()
        while reply in self._unechoed:
            self._unechoed.remove(reply)
            reply = self._read(timeout_s).strip()
        self._traffic(f"< {reply}")
        return reply

    def query(self, message: str, tries: int = 3) -> str:
        for left in reversed(range(tries)):
            try:
                self.write(message)
                reply = self.read(TIMEOUT_S)
                if left < tries - 1:
                    self._drop_second_reply()
                return reply
            except LinkTimeoutError:
                # Or the late reply would be taken for the answer to the next query.
                self.clear()
                if left:
                    self.log(f"no reply to {message}; asking again")
        raise LinkTimeoutError(f"{self.name}: no reply to {message}. Check power and cables.")

    def query_past_old_replies(self, message: str, is_answer: Callable[[str], bool]) -> str:
        """The first reply that `is_answer` accepts, or else the last one heard, or else ""."""
        reply = ""
        for is_last_try in (False, False, True):
            if is_last_try:
                with suppress(LinkError):
                    self.clear()  # the last resort, for an instrument that hangs
            with suppress(LinkTimeoutError):
                self.write(message)
                for count in range(MOST_OLD_REPLIES):
                    if is_answer(reply := self.read(TIMEOUT_S / 3 if count else TIMEOUT_S)):
                        return reply
        return reply

    def numbers(self, query: str, tries: int = 3) -> list[float]:
        reply = self.query(query, tries)
        try:
            values = [float(field) for field in reply.split(",")]
        except ValueError:
            values = [math.nan]
        if not all(map(math.isfinite, values)):
            self.clear()
            raise LinkError(f"{self.name}: {query} was answered with {reply[:60]!r}, not a number.")
        return values

    def number(self, query: str, tries: int = 3) -> float:
        return self.numbers(query, tries)[0]

    def read_bytes(self, count: int, timeout_s: float) -> bytes:
        """Exactly `count` bytes, whatever their values."""
        data = self._read_bytes(count, timeout_s)
        self._traffic(f"< ({len(data)} bytes)")
        return data

    def serial_poll(self) -> int:
        try:
            status = self._serial_poll()
        except LinkTimeoutError:
            status = self._serial_poll()
        self._traffic(f"< (status byte {status})")
        return status

    def clear(self) -> None:
        self._traffic("> (clear)")
        self._clear()


class Ports(Protocol):
    """Opens the address that the bench file gives for one instrument."""

    def visa(self, *, ends_commands: str, ends_replies: str = "\n") -> Link: ...
    def serial(
        self, *, baud: int, ends_commands: str, ends_replies: str, stop_bits: int = 1
    ) -> Link: ...

    def library(self, name: str, *submodules: str) -> Any:
        """A vendor's Python package, for a card that has no wire protocol."""
