"""The laboratory's profile: what is the same on all its certificates."""

from contextlib import AbstractContextManager, suppress
from datetime import datetime
from importlib.resources import as_file, files
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

import platformdirs
import pydantic

from labcal.band import Band
from labcal.errors import InputError, SettingError
from labcal.model.bench_facts import refuse_mistyped_method
from labcal.readers.text import read_toml
from labcal.reports.numbering import NumberPattern
from labcal.settings import FilePath, Settings, setting, validate

PROFILE_NAME = "laboratory.toml"


class Capability(Band):
    method: str = setting("The method for which it is stated; all, if left out.", "")
    U_magnitude_rel: float = setting("No certificate states less than this.", 0, ge=0, unit="1")
    U_phase_deg: float = setting("The same for phase.", 0, ge=0, unit="deg")

    @pydantic.model_validator(mode="after")
    def _method_is_not_mistyped(self) -> "Capability":
        refuse_mistyped_method(self.method)
        return self


class Laboratory(Settings):
    name: str = setting("The laboratory's name.", min_length=1)
    short_name: str = setting("How it is called in comparisons.", "")
    address: str = setting("Its address.", min_length=1)
    country_code: str = setting("Two capitals, after ISO 3166.", pattern="^[A-Z]{2}$")
    traceability: str = setting("Its statement of traceability.", min_length=1)
    accreditation: str = setting("Its accreditation.", "")
    signatory: str = setting("Who signs.", "Head of laboratory", min_length=1)
    number_pattern: str = setting(
        "For the numbers of issued certificates. It holds {sequence}, and may hold {year} and "
        "{month}. {sequence:4} has four digits.",
        "{year}-{sequence:4}",
    )
    time_zone: str = setting(
        "For the dates on certificates, such as Europe/Berlin; the computer's, if left out.", ""
    )
    signing_key: FilePath | None = setting(
        "A PKCS#12 file (.p12 or .pfx) with which issued certificates are signed.", None
    )
    logo: FilePath | None = setting("A PNG, JPEG or SVG file.", None)
    fonts: FilePath | None = setting("A folder of further fonts, for other scripts.", None)
    paper: Literal["a4", "us-letter"] = setting("The page size.", "a4")
    per_g: bool = setting("Whether sensitivities are also given per standard gravity.", False)
    capability: list[Capability] = setting("Its best expanded uncertainties, by band.", [])

    @pydantic.model_validator(mode="after")
    def _can_number_and_date(self) -> "Laboratory":
        NumberPattern(self.number_pattern)
        try:
            if self.time_zone:
                ZoneInfo(self.time_zone)
        except (KeyError, ValueError, OSError):
            raise SettingError(
                "time_zone", f"'{self.time_zone}' is not known. Write it as Europe/Berlin."
            ) from None
        return self


def local_time(laboratory: Laboratory | None, time: datetime) -> datetime:
    zone = laboratory.time_zone if laboratory else ""
    return time.astimezone(ZoneInfo(zone) if zone else None)


def zone_of(profile: Path | None) -> ZoneInfo | None:
    """None stands for the computer's. A fault in the profile is told where it matters more."""
    with suppress(InputError):
        if profile and profile.is_file() and (zone := read_laboratory(profile).time_zone):
            return ZoneInfo(zone)
    return None


def example_profile() -> str:
    return (files("labcal.reports") / PROFILE_NAME).read_text(encoding="utf-8")


def example_laboratory() -> AbstractContextManager[Path]:
    """The profile for simulated runs, as a file."""
    return as_file(files("labcal.reports") / PROFILE_NAME)


def read_laboratory(path: Path) -> Laboratory:
    return validate(Laboratory, read_toml(path)[0], path, folder=path.parent)


def find_profile(run: Path) -> Path | None:
    """Beside the run or in a folder above it, or else among the user's settings."""
    folders = [*run.resolve().parents, platformdirs.user_config_path("labcal", appauthor=False)]
    return next(
        (folder / PROFILE_NAME for folder in folders if (folder / PROFILE_NAME).is_file()), None
    )


def find_laboratory(run: Path) -> Laboratory | None:
    found = find_profile(run)
    return read_laboratory(found) if found else None
