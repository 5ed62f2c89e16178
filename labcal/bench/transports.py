"""Links over VISA, Prologix adapters and serial lines."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from labcal.bench.link import MOST_OLD_REPLIES, TIMEOUT_S, Link
from labcal.bench.prologix import Adapter, PrologixLink, parse_address
from labcal.bench.visa import open_resource
from labcal.errors import InputError, LinkError, LinkTimeoutError
from labcal.extras import import_extra

_OLD_REPLY_S = 0.1  # a reply that is already waiting comes within this time


@dataclass(frozen=True)
class AddressedPorts:
    name: str
    address: str
    visa_library: str
    log: Callable[[str], None]
    trace: bool
    stand_in: Callable[[str], Any] | None = None  # gives a fake of a vendor's package
    adapter: Callable[[str], Adapter] = Adapter  # gives the Prologix adapter at a port
    refusal_s: float = TIMEOUT_S  # for how long a socket that refuses the connection is tried

    def visa(self, *, ends_commands: str, ends_replies: str = "\n") -> Link:
        if behind := parse_address(self.address):
            adapter, ends = self.adapter(behind.port), (ends_commands, ends_replies)
            return PrologixLink(self.name, self.log, self.trace, adapter, behind.number, ends)
        return _VisaLink(self, ends_commands, ends_replies)

    def serial(
        self, *, baud: int, ends_commands: str, ends_replies: str, stop_bits: int = 1
    ) -> Link:
        if parse_address(self.address):
            raise InputError(
                f"{self.name}: this driver does not use GPIB. Give a serial port or a pyserial URL."
            )
        return _SerialLink(self, baud, stop_bits, ends_commands, ends_replies)

    def library(self, name: str, *submodules: str) -> Any:
        if self.stand_in:
            return self.stand_in(name)
        return import_extra(name, self.name, *submodules)


@contextmanager
def _as_link_error(name: str) -> Iterator[None]:
    try:
        yield
    except (LinkError, InputError):
        raise
    # pyvisa-py raises plain Exception, and anything that a socket can, besides its own errors.
    except Exception as error:
        if getattr(error, "abbreviation", "") == "VI_ERROR_TMO":
            raise LinkTimeoutError(f"{name}: timed out. Check power and cables.") from error
        raise LinkError(
            f"{name}: the link failed ({str(error).strip() or type(error).__name__}). "
            "Check the address, power and cables."
        ) from error


class _VisaLink(Link):
    def __init__(self, ports: AddressedPorts, ends_commands: str, ends_replies: str) -> None:
        super().__init__(ports.name, ports.log, ports.trace)
        self._ports, self._ends_commands, self._ends_replies = ports, ends_commands, ends_replies
        self._is_socket = ports.address.upper().endswith("::SOCKET")
        self._open()

    def _open(self) -> None:
        with _as_link_error(self.name):
            self._resource = open_resource(self._ports.visa_library, self._ports.address)
            self._resource.write_termination = self._ends_commands
            self._resource.read_termination = self._ends_replies
            self._resource.encoding = "latin-1"
            self._timeout_s, self._has_written = 0.0, False

    @contextmanager
    def _within(self, timeout_s: float) -> Iterator[None]:
        with _as_link_error(self.name):
            if timeout_s != self._timeout_s:
                self._resource.timeout, self._timeout_s = 1000 * timeout_s, timeout_s
            yield

    def _write(self, message: str) -> None:
        deadline_s = time.monotonic() + self._ports.refusal_s
        while True:
            is_first, self._has_written = not self._has_written, True
            with self._within(TIMEOUT_S):
                try:
                    self._resource.write(message)
                    return
                except OSError:
                    # pyvisa-py tells only now that a socket was refused, so nothing has been sent.
                    if not (is_first and self._is_socket) or time.monotonic() > deadline_s:
                        raise
            self.close()
            time.sleep(0.1)  # after its last client, it may be slow to listen again
            self._open()

    def _read(self, timeout_s: float) -> str:
        with self._within(timeout_s):
            return bytes(self._resource.read_raw()).decode("latin-1")

    def _read_bytes(self, count: int, timeout_s: float) -> bytes:
        with self._within(timeout_s):
            self._resource.read_termination = None
            try:
                return bytes(self._resource.read_bytes(count, chunk_size=count))
            finally:
                self._resource.read_termination = self._ends_replies

    def _serial_poll(self) -> int:
        with self._within(TIMEOUT_S):
            return int(self._resource.read_stb())

    def _clear(self) -> None:
        if self._is_socket:
            # A socket has no device clear, but a late reply cannot follow onto a new one.
            # An unused one is kept: an instrument may be slow to accept another connection.
            if self._has_written:
                self.close()
                self._open()
        elif not self._device_clear():
            self._discard_replies()

    def _device_clear(self) -> bool:
        """False if there is none, as on USB and serial lines with pyvisa-py."""
        from pyvisa import VisaIOError, constants

        with self._within(TIMEOUT_S):
            try:
                self._resource.clear()
            except VisaIOError as error:
                if error.error_code != constants.StatusCode.error_nonsupported_operation:
                    raise
                return False
        return True

    def _discard_replies(self) -> None:
        # Not on an unused link: an IEEE 488.2 instrument counts a read without a query as an error.
        if self._has_written:
            with suppress(LinkTimeoutError):
                for _ in range(MOST_OLD_REPLIES):
                    self._read(_OLD_REPLY_S)

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()


_SECOND_REPLY_S = 0.2  # within which it follows the first


class _SerialLink(Link):
    def __init__(
        self,
        ports: AddressedPorts,
        baud: int,
        stop_bits: int,
        ends_commands: str,
        ends_replies: str,
    ) -> None:
        serial = import_extra("serial", ports.name)
        super().__init__(ports.name, ports.log, ports.trace)
        self._ends_commands, self._ends_replies = ends_commands, ends_replies.encode()
        self._part = b""  # of a reply that was cut by a time-out
        self._is_socket = ports.address.lower().startswith("socket://")
        timeouts = {"timeout": TIMEOUT_S, "write_timeout": TIMEOUT_S}
        deadline_s = time.monotonic() + ports.refusal_s
        with _as_link_error(self.name):
            while True:
                try:
                    self._port = serial.serial_for_url(
                        ports.address, baud, stopbits=stop_bits, **timeouts
                    )
                    return
                except OSError:
                    if not self._is_socket or time.monotonic() > deadline_s:
                        raise
                time.sleep(0.1)  # after its last client, it may be slow to listen again

    def _write(self, message: str) -> None:
        self._clear()  # whatever came unasked is no reply to this
        with _as_link_error(self.name):
            self._port.write((message + self._ends_commands).encode("latin-1"))

    def _read(self, timeout_s: float) -> str:
        with _as_link_error(self.name):
            if self._port.timeout != timeout_s:
                self._port.timeout = timeout_s
            deadline_s, most = time.monotonic() + timeout_s, len(self._part) + 4096
            while not self._part.endswith(self._ends_replies) and (byte := self._port.read(1)):
                self._part += byte
                if time.monotonic() > deadline_s or len(self._part) >= most:
                    break
        line = self._without_secret(self._part.decode("latin-1"))
        if not self._part.endswith(self._ends_replies):
            # What did come tells a wrong baud rate or line ending from a dead line.
            heard = f" after {line[:60].encode('latin-1')!r}" if line else ""
            raise LinkTimeoutError(
                f"{self.name}: timed out{heard}. Check power, cable and baud rate."
            )
        self._part = b""
        return line

    def _drop_second_reply(self) -> None:
        time.sleep(_SECOND_REPLY_S)
        self._clear()

    def _clear(self) -> None:
        self._part = b""
        with _as_link_error(self.name):
            self._port.reset_input_buffer()

    def close(self) -> None:
        with suppress(Exception):
            self._port.close()
