"""What a certificate states. Every format is made from this, so all have the same numbers."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any

from labcal.analysis.traceability import Gap, Occasion, survey
from labcal.analysis.waivers import Waived, apply_waivers, lacks
from labcal.errors import InputError
from labcal.model.equipment import Usage
from labcal.model.header import Header
from labcal.model.method import Method
from labcal.model.paperwork import Equipment, Particulars
from labcal.model.presentation import Column
from labcal.model.provenance import BUILDS_ON, LAST_CALIBRATION, Provenance, cited_in
from labcal.model.recipe import Recipe
from labcal.model.result import Result
from labcal.reports.capability import is_floored, with_capability
from labcal.reports.example_paperwork import left_from_examples
from labcal.reports.laboratory import Laboratory, local_time
from labcal.reports.layout import Layout, lay_out_stated
from labcal.reports.stated import as_stated

# The particulars that a method may require, as the certificate names them.
MOUNTING = {
    "orientation": "Orientation",
    "mounting_surface": "Mounting surface",
    "adapters": "Adapters",
    "grease": "Grease",
    "cable_fixing": "Cable fixing",
    "amplifier": "Amplifier and gain",
    "filters": "Filter corners and slopes",
}

# Those that are numbers, with the air's pressure, which only a sensor gives.
_TENTHS: dict[str, Any] = {"digits": 17, "decimals": 1}
_CONDITIONS = (
    Column("temperature_c", "Air temperature", "°C", dcc_type="basic_temperature", **_TENTHS),
    Column(
        "humidity_percent", "Relative humidity", "%", dcc_type="basic_humidityRelative", **_TENTHS
    ),
    Column("pressure_pa", "Air pressure", "Pa", **_TENTHS),
    Column(
        "sensor_temperature_c",
        "Sensor temperature",
        "°C",
        dcc_type="vibration_sensorTemperature",
        **_TENTHS,
    ),
    Column("ambient_vibration_m_s", "Ambient vibration", "µm/s", scale=1e6, digits=2),
)


@dataclass(frozen=True)
class Approval:
    """What only an issued certificate has."""

    by: str
    supersedes: str = ""  # the number of the certificate that it replaces
    superseded_issued: date | None = None
    reason: str = ""  # for the amendment
    is_signed: bool = False  # with the laboratory's key


@dataclass(frozen=True)
class Certificate:
    result: Result  # with the values as they are stated
    unrounded: Result
    recipe: Recipe[Any]
    method: Method[Any]
    laboratory: Laboratory | None
    equipment: list[Equipment]
    apparatus: dict[str, str]  # what has no calibration of its own
    issued: date
    layout: Layout
    floored: bool  # whether the laboratory's capability has raised any U
    calibrated: tuple[date, date] | None  # the first and the last day, in local time
    waived: tuple[Waived, ...] = ()
    approval: Approval | None = None  # a preview has none
    objections: tuple[str, ...] = ()  # what else makes it a draft
    gaps: tuple[Gap, ...] = ()  # in the equipment's records, and not waived

    @property
    def particulars(self) -> Particulars:
        return self.recipe.certificate

    @property
    def marks(self) -> list[str]:
        marks = {"SIMULATED": self.result.simulated, "DRAFT": bool(self.missing())}
        return [mark for mark, applies in marks.items() if applies]

    def conditions(self) -> list[tuple[Column, float, float]]:
        """The lowest and highest of each, as recorded or else as stated."""
        found = []
        for column in _CONDITIONS:
            one = self.result.conditions.get(
                column.key, getattr(self.particulars, column.key, None)
            )
            if ends := self.result.climate.get(column.key, None if one is None else (one, one)):
                found.append((column, *ends))
        return found

    def missing(self) -> list[str]:
        """Why it is only a draft."""
        return [*self._missing(), *self._unconfirmed, *self.objections]

    @cached_property
    def _unconfirmed(self) -> list[str]:
        """What is labcal's or the example's. It holds back no simulated certificate."""
        if self.result.simulated:
            return []
        examples = left_from_examples(self.particulars, self.laboratory, self.equipment)
        return [*self.result.unconfirmed, *examples]

    def _missing(self) -> Iterator[str]:
        if not self.result.complete:
            yield "The rest of the run, which is incomplete"
        result = self.result
        if places := dict.fromkeys(result.where(p) for p in result.points if p.doubtful):
            yield f"A valid value at {', '.join(places)}"
        if names := [result.name_of(value) for value in result.values if value.doubtful]:
            yield f"A valid value of: {', '.join(names)}"
        if not result.items:
            yield "Any result"
        if not result.is_dated:
            yield "certificate.calibration_date: The imported files do not say when they were made"
        received = self.particulars.received_date
        if received and self.calibrated and received > self.calibrated[0]:
            yield f"certificate.received_date: {received} is after the calibration. Correct it"
        if self.laboratory is None:
            yield "The laboratory's profile, laboratory.toml"
        if not (self.equipment or self.gaps or self.waived):
            yield "The instruments used (certificate.equipment)"
        yield from lacks(self.gaps)
        recorded = {column.key for column, _, _ in self.conditions()}
        common = ("number", "customer", "temperature_c", "humidity_percent")
        for key in (*common, *self.method.must_state(self.recipe)):
            if key not in recorded and getattr(self.particulars, key) in (None, ""):
                yield f"certificate.{key}: {Particulars.model_fields[key].description}".rstrip(".")


def make_certificate(
    result: Result,
    recipe: Recipe[Any],
    method: Method[Any],
    header: Header,
    laboratory: Laboratory | None,
    taken_back: Callable[[Provenance], str] = lambda source: "",
) -> Certificate:
    texts = [
        recipe.model_dump(mode="json"),
        result.excluded,
        result.details.get(BUILDS_ON),
        laboratory and laboratory.model_dump(mode="json"),
    ]
    if control := re.search(r"(?<!\\)(?:\\\\)*(\\u00[01]\w|\\[bf])", json.dumps(texts)):
        raise InputError(
            f"A text for the certificate holds the control character {control[1]}. Remove it."
        )
    capabilities = laboratory.capability if laboratory else []
    result = with_capability(result, capabilities)
    stated = as_stated(result, capabilities)
    days = _days(result, header, laboratory)
    occasion = Occasion(
        header.get("instruments", {}),
        cited_in(result.details),
        days,
        Usage(header.get("imported", False), result.details),
        header["simulated"],
        lambda time: local_time(laboratory, time).date(),
        taken_back,
    )
    found = survey(recipe, method, occasion)
    judged = apply_waivers(found.gaps, recipe.certificate.waivers)
    if judged.unmatched and days:  # without a date, it is a draft and nothing is overdue
        raise InputError("\n".join(f"certificate.waivers: {text}" for text in judged.unmatched))
    today = local_time(laboratory, datetime.now(UTC)).date()
    return Certificate(
        stated,
        result,
        recipe,
        method,
        laboratory,
        found.listed,
        header.get("apparatus", {}) | found.uncalibrated,
        today,
        lay_out_stated(
            stated,
            per_g=bool(laboratory and laboratory.per_g),
            for_certificate=True,
        ),
        is_floored(result, capabilities),
        days,
        tuple(judged.waived),
        gaps=tuple(judged.open),
        objections=tuple(_against_last(result, days, taken_back)),
    )


def _against_last(
    result: Result, days: tuple[date, date] | None, taken_back: Callable[[Provenance], str]
) -> Iterator[str]:
    last = Provenance(**result.details.get(LAST_CALIBRATION, {}))
    problem = ""
    if (last.numbers or last.raw_sha256) and (status := taken_back(last)):
        state = "states other values" if status == "different" else f"is {status}"
        problem = f"the certificate of that one {state}"
    # A day apart may be the time zones' doing.
    elif days and last.calibration_date and (last.calibration_date - days[1]).days > 1:
        problem = f"that one is of {last.calibration_date}, which is later than this"
    if problem:
        yield (
            f"A valid last calibration: {problem}. Revise with --set last_calibration=FILE, or "
            "leave FILE out to compare with none"
        )


def _days(
    result: Result, header: Header, laboratory: Laboratory | None
) -> tuple[date, date] | None:
    if not result.is_dated:
        return None
    times = [
        datetime.fromisoformat(time)
        for time in (result.started_utc, result.ended_utc or result.started_utc)
    ]
    # An import's date is as it was stated, or as its files give it.
    first, last = times if header.get("imported") else (local_time(laboratory, t) for t in times)
    return first.date(), last.date()
