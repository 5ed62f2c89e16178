"""What all drivers have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from datetime import date
from typing import ClassVar, Generic, TypeVar

import pydantic

from labcal.bench.clock import Clock
from labcal.bench.link import Link, Ports
from labcal.bench.prologix import parse_address
from labcal.errors import InstrumentError, LabcalError, LinkTimeoutError, SettingError
from labcal.settings import Settings, setting


class Entry(Settings):
    """An instrument's table in the bench file."""

    driver: str = setting("The driver's name.")
    address: str = setting(
        "A VISA resource, PROLOGIX::PORT::NUMBER, or a serial port or pyserial URL.", min_length=1
    )
    serial: str = setting("The serial number, checked where the instrument tells it.", "")
    calibration_due: date | None = setting("When its own calibration runs out.", None)
    certificate_number: str = setting("The number of its own calibration certificate.", "")
    calibrated_by: str = setting("The laboratory that issued that certificate.", "")
    calibration_date: date | None = setting("When it was calibrated.", None)
    certificate_file: str = setting(
        "Its certificate, as a table or a DCC. It gives corrections and budget rows.", ""
    )
    dc_holds_to_hz: float = setting(
        "Up to where a certificate's value for DC holds, if it has no other.", 0, ge=0, unit="Hz"
    )

    @pydantic.field_validator("address")
    @classmethod
    def _whole_address(cls, address: str) -> str:
        parse_address(address)
        return address


E = TypeVar("E", bound=Entry)


class Instrument(ABC, Generic[E]):
    """Made from its entry alone, so that a recipe can be checked with nothing connected."""

    entry_model: ClassVar[type[Entry]] = Entry
    is_item: ClassVar[bool] = False  # the item under calibration, and not the laboratory's own
    link: Link
    clock: Clock

    def __init__(self, key: str, entry: E) -> None:
        self.key, self.entry = key, entry

    @property
    def label(self) -> str:
        """How messages name it."""
        return f"{self.key} ({self.entry.address})"

    @abstractmethod
    def connect(self, ports: Ports) -> str:
        """Open the link, check the identity and return it. Nothing moves or is switched on."""

    def examine(self) -> Iterable[str | LabcalError]:
        """After `connect`: lines that describe its set-up, and each problem that a run would meet.

        Nothing moves or is switched on. `check --connect` shows it all. A run is refused for a
        `SettingError`; other problems are for `prepare` to raise.
        """
        return ()

    def prepare(self) -> None:
        """Bring it into a known state, ready for a run."""

    def restore_panel(self) -> None:
        """Undo what a run did to its front panel. This is called last, after any stop."""

    def close(self) -> None:
        if hasattr(self, "link"):
            self.link.close()

    def identify(self, query: str, *models: str, past_old_replies: bool = False) -> str:
        """The reply to `query`, which must name one of the models.

        Use `past_old_replies` on a link that has not been cleared, as before a stop.
        """

        def names_a_model(reply: str) -> bool:
            return any(model.casefold() in reply.casefold() for model in models)

        try:
            if past_old_replies:
                identity = self.link.query_past_old_replies(query, names_a_model)
            else:
                identity = self.link.query(query)
        except LinkTimeoutError:
            identity = ""
        if not names_a_model(identity):
            told = f"answers {query} with {identity[:70]!r}" if identity else f"ignores {query}"
            raise SettingError(
                f"{self.key}.address",
                f"the instrument at {self.entry.address} {told}, so it is no {models[0]}. "
                "Correct the address or the driver, and check that it is switched on.",
            )
        return identity

    def check_serial(self, identity: str) -> None:
        """Against the third field of an IEEE 488.2 identity."""
        found = [*identity.split(","), "", ""][2].strip()
        if self.entry.serial and self.entry.serial.casefold() != found.casefold():
            raise SettingError(
                f"{self.key}.serial",
                f"the instrument at {self.entry.address} has serial number '{found}', not "
                f"'{self.entry.serial}'. Correct the address, or the serial and its due date.",
            )

    def confirm(self, what: str, found: float, wanted: float, tolerance: float = 0.0) -> float:
        """A setting that was read back."""
        if not math.isclose(found, wanted, rel_tol=1e-9, abs_tol=tolerance):
            raise InstrumentError(
                f"{self.link.name}: {what} was set to {wanted:.9g} but reads back {found:.9g}. "
                "Check the instrument's own limits, and that nobody else controls it."
            )
        return found


class Source(Instrument[E]):
    """Anything that drives or moves."""

    @abstractmethod
    def make_safe(self) -> None:
        """Send the stop first, then read back, and raise unless the source is off or at rest.

        May be called twice, and straight after `connect` or `connect_to_stop`.
        """

    def connect_to_stop(self, ports: Ports) -> str:
        """Open the link and check the identity, with nothing that `make_safe` does not need."""
        return self.connect(ports)

    def send_stop(self) -> None:
        """Only send the stop commands, without waiting or reading back. `make_safe` follows.

        This lets every source of a bench receive its stop before any of them is waited for.
        """

    def confirm_not_stopped(self) -> None:
        """Raise a `StoppedAtInstrumentError` if someone else stopped what this driver started.

        The driver remembers this across a reconnection, and forgets it when it sends its own stop.
        So call this before `make_safe` wherever the source is to be started again afterwards.
        """
