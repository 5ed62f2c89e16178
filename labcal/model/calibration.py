"""An earlier calibration that a method builds on."""

import cmath
import math
from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple, TypedDict

import pydantic

from labcal.model.provenance import Provenance
from labcal.model.record import Record
from labcal.uncertainty.budget import Quantity, Uncertain
from labcal.uncertainty.inputs import Inputs

_SAME_FREQUENCY = 1e-3


INHERITED = "inherited"  # the key of a point's details that holds an Inherited for each quantity


class Inherited(TypedDict, total=False):
    """What a standard uncertainty alone does not say, as far as its source tells."""

    dof: float | None
    shared: dict[str, float]  # its parts that act at every frequency; all of it, if left out
    assumed_share: float  # of its variance


class CalibrationPoint(NamedTuple):
    """With standard uncertainties."""

    frequency_hz: float
    magnitude: float
    phase_deg: float
    u_rel: float
    u_deg: float
    details: Mapping[str, Any] = {}  # such as the level at which it was found

    @property
    def sensitivity(self) -> complex:
        return cmath.rect(self.magnitude, math.radians(self.phase_deg))

    def inherited(self, quantity: Quantity) -> Inherited:
        found: Inherited = self.details.get(INHERITED, {}).get(quantity, {})
        return found

    def error(self, inputs: Inputs, source: str, quantity: Quantity, part: str = "") -> Uncertain:
        """Declare its error as an input, with its degrees of freedom and its correlation."""
        known = self.inherited(quantity)
        u = self.u_deg if quantity == "phase" else self.u_rel
        return inputs.error(
            source,
            {part: u} if part else u,
            dof=known.get("dof"),
            origin={part: "certificate"} if part else "certificate",
            shared=known.get("shared"),
        )


class Calibration(pydantic.BaseModel):
    source: str
    unit: str | None = None  # None if a table states none: it is then the one that is needed
    serials: list[str] = []  # whatever identifies the sensor
    simulated: bool = False
    measured_utc: str = ""
    is_draft: bool = False  # it rests on values that its laboratory has not confirmed
    values: list[CalibrationPoint]
    provenance: Provenance | None = None

    def cited(self, setting: str) -> Provenance:
        """Its provenance. `setting` names its file. Old runs have kept only a part of it."""
        day = date.fromisoformat(self.measured_utc[:10]) if self.measured_utc else None
        found = self.provenance or Provenance(
            file=self.source, serials=self.serials, calibration_date=day, simulated=self.simulated
        )
        return found.model_copy(update={"setting": setting})

    def is_of_another(self, serial: str) -> bool:
        return bool(self.serials) and serial not in self.serials

    def as_record(self, kind: str) -> Record:
        return Record(kind, self.model_dump(mode="json"), key=kind)

    def exactly_at(self, frequency_hz: float) -> CalibrationPoint | None:
        nearest = min(self.values, key=lambda value: abs(value.frequency_hz - frequency_hz))
        return (
            nearest
            if abs(nearest.frequency_hz - frequency_hz) < _SAME_FREQUENCY * frequency_hz
            else None
        )

    def covers(self, frequency_hz: float) -> bool:
        within = self.values[0].frequency_hz < frequency_hz < self.values[-1].frequency_hz
        return within or self.exactly_at(frequency_hz) is not None
