"""A Prologix GPIB adapter. Its USB model is served on a socket too."""

import re
import socket
from contextlib import suppress
from typing import Literal

from labcal.plugin import Settings, setting
from labcal_simulators.instruments.device import Device, HeldOffError

_ENDINGS = (b"\r\n", b"\r", b"\n", b"")
_RANGES = {"mode": (0, 1), "auto": (0, 1), "eoi": (0, 1), "eos": (0, 3), "eot_enable": (0, 1)}
_RANGES |= {"eot_char": (0, 255), "read_tmo_ms": (1, 3000), "addr": (0, 30), "savecfg": (0, 1)}
_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)


class PrologixTruth(Settings):
    second_client: Literal["waits", "refused", "replaces"] = setting(
        "What becomes of a second client: it gets no answer until the first has gone, it is "
        "refused as on a USB port, or it takes the place of the first.",
        "waits",
    )
    listens_again_s: float = setting(
        "With 'refused': the real time after a client for which the next is still refused.",
        0,
        ge=0,
        unit="s",
    )


def place_on_adapter(address: str) -> tuple[str, int] | None:
    """The adapter's port and the GPIB address, if this address is behind an adapter."""
    found = re.fullmatch(r"PROLOGIX::(.+)::(\d+)", address.upper())
    return (found[1], int(found[2])) if found else None


class Prologix:
    def __init__(self) -> None:
        self.bus: dict[int, Device] = {}
        # As its last user left it.
        self.settings = {"mode": 0, "auto": 1, "eoi": 0, "eos": 0, "eot_enable": 1, "eot_char": 42}
        self.settings |= {"read_tmo_ms": 5, "addr": 0, "savecfg": 1}
        self.saves = 0  # each wears its memory

    def serve(self, connection: socket.socket) -> None:
        unread = b""
        while data := connection.recv(4096):
            unread += data
            while found := _LINE.match(unread):
                unread = unread[found.end() :]
                # Whatever the computer sends cuts a read short.
                connection.sendall(self._take(found[1], is_interrupted=bool(unread.strip())))

    def _take(self, line: bytes, is_interrupted: bool) -> bytes:
        if line.startswith(b"++"):
            return self._command(line[2:].decode("latin-1").split(), is_interrupted)
        if not line or not (device := self._addressed()):
            return b""
        # An ESC or a + that has no ESC before it is dropped.
        message = re.sub(rb"\x1b(.)|\+", lambda m: m[1] or b"", line, flags=re.DOTALL)
        message += _ENDINGS[self.settings["eos"]]
        with device.world.lock:
            try:
                device.receive(message)
            except HeldOffError:  # the computer is not told
                device.world.time.skip(self.settings["read_tmo_ms"] / 1000)
        return self._read(device, until_eoi=True) if self.settings["auto"] else b""

    def _addressed(self) -> Device | None:
        return self.bus.get(self.settings["addr"]) if self.settings["mode"] else None

    def _command(self, words: list[str], is_interrupted: bool) -> bytes:
        device = self._addressed()
        match words:
            case ["ver"]:
                return b"Prologix GPIB-ETHERNET Controller version 01.06.06.00\r\n"
            case [name] if name in _RANGES:
                return b"%d\r\n" % self.settings[name]
            case [name, value] if name in _RANGES:
                with suppress(ValueError):
                    if _RANGES[name][0] <= int(value) <= _RANGES[name][1]:
                        self.settings[name] = int(value)
                        self.saves += self.settings["savecfg"]
                        return b""
            case ["read"] | ["read", "eoi"]:
                return self._read(device, "eoi" in words) if device and not is_interrupted else b""
            case ["spoll"] | ["clr"] if device:
                with device.world.lock:
                    device.world.catch_up()
                    if words == ["spoll"]:
                        return b"%d\r\n" % device.status_byte()
                    device.clear()
                return b""
            case ["spoll"] | ["clr"] | ["loc"] | ["ifc"]:
                return b""
        return b"Unrecognized command\r\n"

    def _read(self, device: Device, until_eoi: bool) -> bytes:
        """EOI is not passed on, except as the character that `eot_enable` adds."""
        data = b""
        with device.world.lock:
            device.world.catch_up()
            device.addressed_to_talk()
            while device.outputs and not device.outputs[0].late:
                output = device.outputs.popleft()
                data += output.data
                device.world.time.skip(len(output.data) / device.bytes_s)
                if output.ends_with_eoi and self.settings["eot_enable"]:
                    data += bytes([self.settings["eot_char"]])
                if output.ends_with_eoi and until_eoi:
                    return data
            if device.outputs:
                device.outputs[0].late = False
            device.world.time.skip(self.settings["read_tmo_ms"] / 1000)
        return data
