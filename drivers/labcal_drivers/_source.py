"""How our sources are reached for a stop."""

from abc import abstractmethod
from typing import ClassVar, TypeVar

from labcal.plugin import (
    Entry,
    Link,
    LinkError,
    LinkTimeoutError,
    Ports,
    SettingError,
    Source,
    StoppedAtInstrumentError,
)

E = TypeVar("E", bound=Entry)


def stopped_by_someone(label: str, change: str) -> StoppedAtInstrumentError:
    return StoppedAtInstrumentError(
        f"{label}: {change}. This was done at the instrument or by another program, so "
        "labcal does not start it again. Check that the bench is clear, then resume the run."
    )


class IdentifiedSource(Source[E]):
    """One that answers *IDN?."""

    models: ClassVar[tuple[str, ...]]  # its identity contains one of these

    @abstractmethod
    def _open(self, ports: Ports) -> Link: ...

    @abstractmethod
    def _find_change(self) -> str | None:
        """How the instrument differs from what this driver started, if it does."""

    def connect_to_stop(self, ports: Ports) -> str:
        self.link = self._open(ports)
        identity = self.identify("*IDN?", *self.models, past_old_replies=True)
        try:
            self.check_serial(identity)
        except SettingError as error:
            self.link.log(f"stopping it although {error.problem}")
        return identity

    def _catch_up(self) -> None:
        """Pass over old replies. Unlike a device clear, this cannot discard a stop just sent."""
        try:
            self.identify("*IDN?", *self.models, past_old_replies=True)
        except SettingError as error:  # it was the right instrument a moment ago
            raise LinkError(f"{self.key}: {error.problem}") from None

    def _read_back(self, query: str) -> float:
        """The first number after a stop. An old reply of 0 must not pass for "off"."""
        self._catch_up()
        try:
            return self.link.number(query)
        except LinkTimeoutError:
            raise
        except LinkError:  # the old reply was an identity too; the link has now been cleared
            return self.link.number(query)

    def confirm_not_stopped(self) -> None:
        if self._find_change():
            self._catch_up()  # a late reply to another query must not end the run
            if change := self._find_change():
                raise stopped_by_someone(self.label, change)
