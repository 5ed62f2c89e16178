"""Where an earlier calibration comes from, as its own file says."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

import pydantic

BUILDS_ON = "builds_on"  # the key of a result's details that lists the Provenance of its sources
LAST_CALIBRATION = "last_calibration"  # the key for that with which it is only compared
SIMULATED_LABORATORY = "Simulated laboratory"
_SAME_CALIBRATION_DAYS = 31  # one may give the day of measuring, and the other that of the issue


class Provenance(pydantic.BaseModel):
    file: str = ""
    setting: str = ""  # the key that names the file
    name: str = ""  # of what was calibrated
    serials: list[str] = []  # whatever identifies that, with its serial number first
    numbers: list[str] = []  # the same for the certificate
    calibrated_by: str = ""
    calibration_date: date | None = None
    calibration_due: date | None = None
    measured_utc: str = ""  # of a labcal run, whose day depends on the time zone
    simulated: bool = False
    withdrawn: bool = False
    raw_sha256: str = ""  # of a labcal run
    fingerprint: list[float] = []  # of its values, unless they came from a certificate
    age_days: int | None = None  # when the result that builds on it was measured
    builds_on: list["Provenance"] = []

    def is_of_another(self, serial: str) -> bool:
        """Whether both name a serial number, and these differ."""
        return bool(serial and self.serials) and not any(same(serial, s) for s in self.serials)

    def is_another_certificate(self, number: str, day: date | None) -> bool:
        """By the numbers; or by the dates, if a number is not known."""
        if number and self.numbers:
            return not any(same(number, each) for each in self.numbers)
        own = self.calibration_date
        return bool(day and own and abs((day - own).days) > _SAME_CALIBRATION_DAYS)

    def cite_in(self, details: dict[str, Any]) -> None:
        """Note in a result's details that it builds on this."""
        details.setdefault(BUILDS_ON, []).append(self.model_dump(mode="json"))


def cited_in(details: dict[str, Any]) -> list[Provenance]:
    """What a result with these details builds on."""
    return [Provenance(**each) for each in details.get(BUILDS_ON, [])]


def with_ancestors(sources: Iterable[Provenance]) -> Iterator[Provenance]:
    for source in sources:
        yield source
        yield from with_ancestors(source.builds_on)


def same(first: str, second: str) -> bool:
    """Whether two serial numbers, or two certificates' numbers, are stated and equal."""
    return bool(first) and first.casefold().split() == second.casefold().split()
