"""What all simulated instruments do on a bus."""

import math
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import Literal

from labcal_simulators.instruments.faults import Faults
from labcal_simulators.physics.activity import Activity
from labcal_simulators.physics.world import World


class LinkDroppedError(Exception):
    pass


class HeldOffError(Exception):
    """The instrument does not accept the bytes in time."""


@dataclass
class Output:
    data: bytearray
    ends_with_eoi: bool = True
    late: bool = False  # comes only after the controller has given up once


class Device(ABC):
    line: Literal["gpib", "socket", "serial", "none"] = "gpib"
    ends_commands = b"\n"
    latency_s = 0.004
    bytes_s = 100e3
    listens_again_s: float | None = None  # if its socket serves one client: the pause after each

    def __init__(self, address: str, world: World) -> None:
        self.address, self.world = address, world
        self.has_device_clear = not address.upper().startswith("USB")  # as with pyvisa-py
        self.rng = world.rng(address)
        self.faults = Faults()
        self.pending: set[str] = set()  # faults that have struck and are yet to show
        self.outputs: deque[Output] = deque()
        self.heard: deque[str] = deque(maxlen=1000)

    @abstractmethod
    def execute(self, message: str) -> None: ...

    def receive(self, data: bytes) -> None:
        message = data.decode("latin-1")
        self.world.time.skip(self.latency_s * self.rng.uniform(0.5, 1.5))
        self.world.catch_up()
        self.strike(message)
        if self.shows("dropped-link"):
            raise LinkDroppedError
        if self.shows("timeout"):
            raise HeldOffError
        self.heard.append(message.strip())
        self.execute(message)

    def strike(self, message: str) -> None:
        self.pending |= self.faults.strike(message)
        now_s = self.world.time.now_s()
        if self.shows("beam-dropout"):
            self.world.dark_s = now_s + 0.05, now_s + 0.08
        if self.shows("beam-lost"):
            self.world.dark_s = now_s, math.inf

    def shows(self, kind: str) -> bool:
        """Whether this fault is due. It is then spent."""
        due = kind in self.pending
        self.pending.discard(kind)
        return due

    def reply(self, text: str, ending: str = "\n", *, eoi: bool = True) -> None:
        data = bytearray((text + ending).encode("latin-1"))
        self.outputs.append(Output(data, eoi, self.shows("late-reply")))

    def addressed_to_talk(self) -> None:  # noqa: B027 - only a voltmeter talks unasked
        pass

    def status_byte(self) -> int:
        return 16 if self.outputs else 0

    def clear(self) -> None:
        self.outputs.clear()


class SourceDevice(Device):
    """An instrument that drives or moves, and that a person can stop at its front panel."""

    @abstractmethod
    def _stop_at_panel(self) -> None: ...

    @abstractmethod
    def activity(self) -> dict[str, Activity]:
        """By axis for a table, and by address for a generator."""

    def press_stop(self) -> None:
        """Press the table's stop key, or switch the generator's output off."""
        with self.world.lock:
            self.world.catch_up()
            self._stop_at_panel()

    def strike(self, message: str) -> None:
        super().strike(message)
        if self.shows("stop-pressed"):
            self.press_stop()
