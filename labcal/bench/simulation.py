"""What a simulated bench provides in place of the laboratory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from labcal.bench.clock import TimeSource


@dataclass(frozen=True)
class Prompt:
    """Something that only a person at the bench can do."""

    text: str
    topic: str  # with `state`, the same request in a form that a program can act on
    state: str


class Simulation(Protocol):
    """What a run needs of it."""

    @property
    def time(self) -> TimeSource: ...

    def address(self, written: str) -> str | None:
        """Where on loopback the instrument with this address in the bench file is served."""

    def library(self, name: str) -> Any:
        """A fake of a vendor's Python package."""

    def operate(self, prompt: Prompt) -> str:
        """Does what the operator would, and gives the operator's answer."""

    def close(self) -> None: ...


class Simulator(Simulation, Protocol):
    """What the entry point names."""

    def __init__(self, description: Mapping[str, Any], file: str) -> None:
        """Checks the bench file's [simulation] table and starts the servers."""

    @staticmethod
    def example(method: str) -> dict[str, str]:
        """The bench files, by name, on which the method's example recipes run."""

    def truth(self, quantity: str, channel: str, frequency_hz: float) -> complex | None:
        """The true value of a result in the unit `quantity`, for display beside it."""

    def share(self) -> int:
        """Opens a port on loopback, at which another process can `attach`."""

    @staticmethod
    def attach(port: int) -> Simulation: ...
