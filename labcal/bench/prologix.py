"""Prologix GPIB adapters, USB and Ethernet, spoken to directly over pyserial."""

import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from labcal.bench.link import TIMEOUT_S, Link
from labcal.errors import InputError, LinkError, LinkTimeoutError
from labcal.extras import import_extra

_ADDRESS = re.compile(r"PROLOGIX::(.+)::([0-9]{1,2})", re.IGNORECASE)
_VERSION = re.compile(rb"prologix|gpib", re.IGNORECASE)
_SPECIAL = re.compile(rb"[\r\n\x1b+]")
_READ_MS = 1000  # the adapter gives up a read after this time without a byte
_QUIET_S = _READ_MS / 1000 + 0.3  # after this, its read has certainly ended
_SET_UP = (
    "savecfg 0",  # first, or each change of address would wear its memory
    "mode 1", "auto 0", "eoi 1", "eos 3", "eot_enable 0", f"read_tmo_ms {_READ_MS}",
)  # fmt: skip


class Address(NamedTuple):
    port: str  # of the adapter: a serial port or a pyserial URL
    number: int  # of the instrument on its bus


def parse_address(text: str) -> Address | None:
    """None if it is another kind of address. Raises a ValueError if it is a faulty one."""
    if not text.upper().startswith("PROLOGIX"):
        return None
    found = _ADDRESS.fullmatch(text)
    is_whole = found and ("://" not in found[1] or re.search(r":[0-9]+$", found[1]))
    if not found or not is_whole or int(found[2]) > 30:
        raise ValueError(
            "write the adapter's port and a GPIB address from 0 to 30, like PROLOGIX::COM5::22 "
            "or PROLOGIX::socket://HOST:1234::22."
        )
    return Address(found[1], int(found[2]))


class Adapter:
    """The one connection that all instruments on an adapter share, from any thread.

    Each transfer ends with the adapter idle, so no byte of it can reach another instrument's link.
    """

    def __init__(self, port: str) -> None:
        self.port = port
        self._serial: Any = None
        self._version = b""
        self._addressed: int | None = None
        self._links = 0
        self._in_use, self._next = threading.RLock(), threading.Lock()

    def attach(self) -> None:
        with self._in_use:
            self._links += 1

    def detach(self) -> None:
        with self._in_use:
            self._links -= 1
            if not self._links:
                self._disconnect()

    def _make_ready(self, is_reading: bool) -> None:
        if self._serial is None:
            self._connect()

    def _connect(self) -> None:
        serial = import_extra("serial", "A Prologix adapter")
        deadline_s = time.monotonic() + TIMEOUT_S
        while True:
            try:
                self._serial = serial.serial_for_url(
                    self.port, 115200, timeout=_QUIET_S, write_timeout=TIMEOUT_S
                )
                break
            except OSError:  # after its last client, it may be slow to listen again
                if time.monotonic() > deadline_s:
                    raise
                time.sleep(0.1)
        # Nothing else is sent before it has answered: a connection that waits behind another
        # client must hold no command that could be carried out later.
        self._serial.write(b"++ver\n")
        self._read_version()
        self._serial.write("".join(f"++{each}\n" for each in (*_SET_UP, "ver")).encode())
        self._version = self._read_version()

    def _disconnect(self) -> None:
        serial, self._serial, self._addressed = self._serial, None, None
        if serial is not None:
            with suppress(Exception):
                serial.close()

    def _read_version(self) -> bytes:
        """Passes over whatever the last client left unread."""
        line, deadline_s = b"", time.monotonic() + TIMEOUT_S
        while time.monotonic() < deadline_s:
            line += bytes(self._serial.read_until(b"\n", 4096))
            if line.endswith(b"\n"):
                if _VERSION.search(line):
                    return line
                line = b""
        raise TimeoutError("it does not answer ++ver")

    def _carry_out(self, lines: bytes) -> bytes:
        """Returns what came unasked. The adapter confirms nothing, so its version marks the end."""
        self._serial.write(lines + b"++ver\n")
        heard, deadline_s = b"", time.monotonic() + TIMEOUT_S
        while not heard.endswith(self._version):
            if time.monotonic() > deadline_s:
                raise TimeoutError("it does not answer ++ver")
            heard += self._serial.read(max(len(self._version) - len(heard), 1))
        return heard.removesuffix(self._version)

    @contextmanager
    def _transfer(self, number: int, *, is_reading: bool = False) -> Iterator[None]:
        with self._next:  # so that a thread that keeps asking cannot pass one that waits
            self._in_use.acquire()
        try:
            self._make_ready(is_reading)
            if number != self._addressed:
                self._carry_out(b"++addr %d\n" % number)
                self._addressed = number
            yield
        except BaseException:
            self._disconnect()
            raise
        finally:
            self._in_use.release()

    def write(self, number: int, data: bytes) -> None:
        with self._transfer(number):
            self._carry_out(_SPECIAL.sub(b"\x1b\\g<0>", data) + b"\n")

    def clear(self, number: int) -> None:
        with self._transfer(number):
            self._carry_out(b"++clr\n")

    def poll(self, number: int) -> bytes:
        """Sends no ++read, which would take a reading out of a sampling meter's memory."""
        with self._transfer(number):
            self._serial.write(b"++spoll\n")
            return self._receive(lambda data: int(not data.endswith(b"\n")))

    def read(self, number: int, missing: Callable[[bytes], int]) -> bytes:
        """One whole message, or what came of it. `missing` tells how many bytes to wait for."""
        with self._transfer(number, is_reading=True):
            self._serial.write(b"++read eoi\n")
            return self._receive(missing)

    def _receive(self, missing: Callable[[bytes], int]) -> bytes:
        data = b""
        while (count := missing(data)) and (more := self._serial.read(count)):
            data += more
        return data + self._carry_out(b"")


class PrologixLink(Link):
    def __init__(
        self,
        name: str,
        log: Callable[[str], None],
        trace: bool,
        adapter: Adapter,
        number: int,
        ends: tuple[str, str],
    ) -> None:
        """`ends` are those of commands and of replies."""
        super().__init__(name, log, trace)
        self._adapter, self._number, self._is_attached = adapter, number, True
        self._ends_commands, self._ends_replies = ends[0], ends[1].encode()
        self._unread = b""  # further lines of the last message
        adapter.attach()

    @contextmanager
    def _naming_the_adapter(self) -> Iterator[None]:
        if not self._is_attached:
            raise LinkError(f"{self.name}: the link is closed. Connect again.")
        try:
            yield
        except InputError:
            raise
        except (OSError, ValueError) as error:
            kind = LinkTimeoutError if isinstance(error, TimeoutError) else LinkError
            raise kind(
                f"{self.name}: the link to the Prologix adapter failed ({error}). Check the "
                "adapter's port and power, and that no other program is connected to it."
            ) from error

    def _write(self, message: str) -> None:
        with self._naming_the_adapter():
            self._adapter.write(self._number, (message + self._ends_commands).encode("latin-1"))

    def _message(self, missing: Callable[[bytes], int], timeout_s: float) -> bytes:
        # Asked again only while nothing has come: what follows a part may be another message.
        deadline_s = time.monotonic() + timeout_s
        with self._naming_the_adapter():
            while not (data := self._adapter.read(self._number, missing)):
                if time.monotonic() > deadline_s:
                    break
        return data

    def _timed_out(self) -> LinkTimeoutError:
        return LinkTimeoutError(
            f"{self.name}: timed out, although the Prologix adapter answers. Check the "
            "instrument's power, GPIB address and cable."
        )

    def _read(self, timeout_s: float) -> str:
        end = self._ends_replies
        data = self._unread or self._message(lambda data: int(not data.endswith(end)), timeout_s)
        line, found, self._unread = data.partition(end)
        if not found:
            raise self._timed_out()
        return (line + end).decode("latin-1")

    def _read_bytes(self, count: int, timeout_s: float) -> bytes:
        data = self._message(lambda data: count - len(data), timeout_s)
        if len(data) != count:
            raise self._timed_out()
        return data

    def _serial_poll(self) -> int:
        with self._naming_the_adapter():
            reply = self._adapter.poll(self._number).strip()
        if not reply.isdigit():
            raise self._timed_out()
        return int(reply)

    def _clear(self) -> None:
        self._unread = b""
        with self._naming_the_adapter():
            self._adapter.clear(self._number)

    def close(self) -> None:
        if self._is_attached:
            self._is_attached = False
            self._adapter.detach()
