"""What a laboratory states once for a bench, and not in every recipe."""

from importlib.metadata import entry_points
from typing import Self

import pydantic

from labcal.errors import SettingError, choices
from labcal.settings import Settings, setting
from labcal.uncertainty.budget import LabRow, refuse_overlap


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
        return self

    def completed_by(self, other: "BenchFacts", method: str) -> "BenchFacts":
        """These facts, and the other's wherever these state nothing. Rows are for one method."""
        values = {
            key: getattr(other if getattr(self, key) is None else self, key)
            for key in BenchFacts.model_fields
        }
        own = [row for row in self.budget if row.method in ("", method)]
        kinds = {row.kind for row in own}
        more = [row for row in other.budget if row.method in ("", method) and row.kind not in kinds]
        values["budget"] = own + more
        values["adopted"] = list(dict.fromkeys([*other.adopted, *self.adopted]))
        return BenchFacts(**values)

    def adopts(self, name: str) -> bool:
        return name.casefold() in (each.casefold() for each in self.adopted)
