"""What passes between a driver and its instrument: recorded, and played back in its place."""

import copy
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from labcal.bench.link import Link, Ports
from labcal.errors import InputError, LinkError, LinkTimeoutError

# What the driver did, as {"write": "*IDN?"}, with any "reply", "timeout" or "failure".
Step = dict[str, Any]
_FAULTS = {"timeout": LinkTimeoutError, "failure": LinkError}


@dataclass
class Exchange:
    steps: list[Step] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what the driver logged, such as old errors


class Tap(Link):
    """Ports and link in one. It lies below retries and echoes, so that a replay tests those too."""

    _ports: Ports
    _wire: Link
    _has_opened = False

    @abstractmethod
    def _step(self, action: str, argument: Any, do: Callable[[], Any]) -> Any:
        """The reply to one action, which `do` would carry out on the wire."""

    def _open(self, kind: str, **options: Any) -> Link:
        # A driver may hold several links, whose steps all go into one exchange.
        link = copy.copy(self) if self._has_opened else self
        self._has_opened = True

        def do() -> None:
            link._wire = getattr(self._ports, kind)(**options)

        self._step("open", {"port": kind} | options, do)
        return link

    def visa(self, *, ends_commands: str, ends_replies: str = "\n") -> Link:
        return self._open("visa", ends_commands=ends_commands, ends_replies=ends_replies)

    def serial(
        self, *, baud: int, ends_commands: str, ends_replies: str, stop_bits: int = 1
    ) -> Link:
        ends = {"ends_commands": ends_commands, "ends_replies": ends_replies}
        return self._open("serial", baud=baud, stop_bits=stop_bits, **ends)

    def _write(self, message: str) -> None:
        def do() -> None:
            self._wire._secret = self._secret
            self._wire._write(message)

        self._step("write", self._without_secret(message), do)

    def _read(self, timeout_s: float) -> str:
        def do() -> str:
            return self._without_secret(self._wire._read(timeout_s))

        return str(self._step("read", "line", do))

    def _read_bytes(self, count: int, timeout_s: float) -> bytes:
        digits = self._step("read", count, lambda: self._wire._read_bytes(count, timeout_s).hex())
        return bytes.fromhex(digits)

    def _serial_poll(self) -> int:
        return int(self._step("read", "status byte", lambda: self._wire._serial_poll()))

    def _clear(self) -> None:
        self._step("clear", True, lambda: self._wire._clear())

    def close(self) -> None:
        if hasattr(self, "_wire"):
            self._wire.close()


class Recorder(Tap):
    def __init__(self, name: str, ports: Ports, exchange: Exchange) -> None:
        super().__init__(name, exchange.notes.append)
        self._ports, self._steps = ports, exchange.steps

    def _step(self, action: str, argument: Any, do: Callable[[], Any]) -> Any:
        self._steps.append(step := {action: argument})
        try:
            reply = do()
        except LinkError as error:
            step["timeout" if isinstance(error, LinkTimeoutError) else "failure"] = str(error)
            raise
        if reply is not None:
            step["reply"] = reply
        return reply

    def library(self, name: str, *submodules: str) -> Any:
        self._steps.append({"library": name})
        return self._ports.library(name, *submodules)


class Player(Tap):
    """Answers as the instrument did. A driver that does anything else fails an assertion."""

    def __init__(self, name: str, steps: Iterable[Step]) -> None:
        super().__init__(name, lambda text: None)
        self._left = deque(steps)

    def _step(self, action: str, argument: Any, do: Callable[[], Any]) -> Any:
        step = self._left.popleft() if self._left else {}
        if step.get(action) != argument:
            raise AssertionError(
                f"{self.name}: the driver does { {action: argument} }, where the exchange has "
                f"{step or 'ended'}. If the driver is right, record the exchange again."
            )
        for fault, kind in _FAULTS.items():
            if fault in step:
                raise kind(step[fault])
        return step.get("reply")

    def library(self, name: str, *submodules: str) -> Any:
        raise InputError(
            f"{self.name} is reached through {name}, whose calls are not recorded. "
            "Test it against a fake of that package."
        )

    def confirm_finished(self) -> None:
        if self._left:
            raise AssertionError(
                f"{self.name}: the driver stops, where the exchange has {self._left[0]}. "
                "If the driver is right, record the exchange again."
            )
