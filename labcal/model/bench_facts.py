"""What a laboratory states once for a bench, and not in every recipe."""

from importlib.metadata import entry_points
from typing import Self

import pydantic

from labcal.errors import SettingError, choices
from labcal.model.equipment import BenchEquipment
from labcal.model.provenance import Provenance
from labcal.settings import Settings, setting
from labcal.uncertainty.budget import LabRow, refuse_overlap

# These state one thing, and so are only ever taken together.
GRAVITY_KEYS = (
    "local_gravity_m_s2",
    "local_gravity_u_m_s2",
    "local_gravity_from",
    "reduced_gravity",
)

LOWEST_OF_CORNER = 0.5  # further below, the corner's error is nearly all in the result


def refuse_mistyped_method(name: str) -> None:
    """What is stated for it would never apply. A name unlike any may be another PC's plug-in."""
    known = entry_points(group="labcal.methods").names if name else {name}
    if name not in known and (hint := choices(name, known)).startswith("Did"):
        raise SettingError("method", f"'{name}' is not installed. {hint}")


class BenchRow(LabRow):
    method: str = setting("The method for which it holds; all, if left out.", "")

    @pydantic.model_validator(mode="after")
    def _method_is_not_mistyped(self) -> Self:
        refuse_mistyped_method(self.method)
        return self

    def competes_with(self, other: LabRow) -> bool:
        return self.kind == other.kind and self.method == getattr(other, "method", "")


class ReducedGravity(pydantic.BaseModel):
    g_m_s2: float
    u_m_s2: float
    measured: bool  # if not, it is normal gravity
    provenance: Provenance


class Corner(Settings):
    corner_hz: float = setting("The corner of the input's AC coupling.", gt=0, unit="Hz")
    corner_u_rel: float | None = setting(
        "Its standard uncertainty; as recorded, if left out.", None, ge=0, lt=1, unit="1"
    )
    serial: str = setting("Of its digitiser; any, if left out.", "")
    input: str = setting("Of that digitiser; any, if left out.", "")


class BenchFacts(Settings):
    mains_hz: float | None = setting("The frequency of the mains.", None, ge=15, le=400, unit="Hz")
    latitude_deg: float | None = setting(
        "North positive. With the height, it lets a wrong local gravity be noticed.",
        None,
        ge=-90,
        le=90,
        unit="deg",
    )
    height_m: float | None = setting("Height above sea level.", None, ge=-500, le=9000, unit="m")
    local_gravity_m_s2: float | None = setting(
        "Gravity at the bench. A recipe's own value comes first.",
        None,
        gt=9.7,
        lt=9.9,
        unit="m/s^2",
    )
    local_gravity_u_m_s2: float | None = setting(
        "Its standard uncertainty.", None, ge=0, unit="m/s^2"
    )
    local_gravity_from: str | None = setting(
        "In place of those two: the input or output of `labcal gravity reduce`.", None
    )
    reduced_gravity: ReducedGravity | None = setting("labcal fills this in from that file.", None)
    equipment: list[BenchEquipment] = setting("Equipment that has no driver.", [])
    instruments: dict[str, BenchEquipment] = setting(
        "labcal fills this in from the instruments' own tables.", {}
    )
    corners: dict[str, Corner] = setting(
        "For reprocessing, by signal: in place of the corners that were stored with the records.",
        {},
    )
    budget: list[BenchRow] = setting("The laboratory's own budget rows for this bench.", [])
    adopted: list[str] = setting(
        "Budget rows and settings for which the laboratory has checked labcal's value, and "
        "takes it as its own.",
        [],
    )

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse_overlap(self.budget)
        if self.latitude_deg is not None and self.height_m is None:
            raise SettingError("height_m", "missing, and latitude_deg needs it. Add it.")
        if self.local_gravity_from and (self.local_gravity_m_s2 or self.local_gravity_u_m_s2):
            raise SettingError(
                "local_gravity_from", "local gravity is stated as well. Remove one of them."
            )
        if self.local_gravity_u_m_s2 is not None and not self.local_gravity_m_s2:
            raise SettingError("local_gravity_m_s2", "missing beside its uncertainty. Add it.")
        return self

    @property
    def gravity_m_s2(self) -> float | None:
        """As it is stated, or as its file gave it."""
        return self.reduced_gravity.g_m_s2 if self.reduced_gravity else self.local_gravity_m_s2

    def completed_by(self, other: "BenchFacts", method: str) -> "BenchFacts":
        """These facts, and the other's wherever these state nothing. Rows are for one method."""
        values = {
            key: getattr(other if getattr(self, key) is None else self, key)
            for key in BenchFacts.model_fields
        }
        with_gravity = self if self.gravity_m_s2 else other
        values |= {key: getattr(with_gravity, key) for key in GRAVITY_KEYS}
        values["instruments"] = other.instruments
        roles = {each.role for each in self.equipment if each.role}
        values["equipment"] = self.equipment + [
            each
            for each in other.equipment
            if each.role not in roles and each not in self.equipment
        ]
        own = [row for row in self.budget if row.method in ("", method)]
        kinds = {row.kind for row in own}
        more = [row for row in other.budget if row.method in ("", method) and row.kind not in kinds]
        values["budget"] = own + more
        values["adopted"] = list(dict.fromkeys([*other.adopted, *self.adopted]))
        return BenchFacts(**values)

    def adopts(self, name: str) -> bool:
        return name.casefold() in (each.casefold() for each in self.adopted)
