"""What a laboratory states once for a bench, and not in every recipe."""

from labcal.settings import Settings, setting
from labcal.uncertainty.budget import LabRow


class BenchRow(LabRow):
    method: str = setting("The method for which it holds; all, if left out.", "")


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

    def adopts(self, name: str) -> bool:
        return name.casefold() in (each.casefold() for each in self.adopted)
