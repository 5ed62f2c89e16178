"""From an absolute gravimeter's readings to g at a chosen height."""

import math
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import pydantic

from labcal.errors import InputError, SettingError
from labcal.gravity import corrections
from labcal.gravity.corrections import HIGHEST_M, Gradient, Site
from labcal.readers.named_table import Entry, read_entries, warn_of_copies
from labcal.readers.text import read_text, read_toml
from labcal.settings import FilePath, Settings, setting, validate
from labcal.uncertainty.budget import Budget, Row
from labcal.uncertainty.inputs import evaluate

_ANOMALY_UGAL = (
    50_000  # rms of real gravity about the normal one; mountains reach several times that
)
_SITE_TIDE_U_UGAL, _SOLID_TIDE_U_UGAL = 0.5, 3


class Stated(Settings):
    name: str = setting("Such as self-attraction, diffraction or site drift.", min_length=1)
    ugal: float = setting("What is added.", unit="uGal")
    u_ugal: float = setting("Its uncertainty.", ge=0, unit="uGal")


class Measurement(Settings):
    readings: FilePath = setting("A table of time_utc, g_ugal and pressure_hpa.")
    height_m: float = setting(
        "Above the mark; 1.21 for an FG5 and 1.27 for an FG5-X.", ge=0, le=HIGHEST_M, unit="m"
    )
    u_ugal: float = setting("The gravimeter's own uncertainty.", gt=0, unit="uGal")
    pressure: bool = setting(
        "Whether the readings still need the correction for air pressure.", True
    )
    polar_motion: bool = setting("The same for polar motion.", True)
    pole_arcsec: tuple[float, float] | None = setting(
        "x and y; looked up if left out.", None, unit="arcsec"
    )
    tide: bool = setting("The same for the tide.", True)
    wave_groups: FilePath | None = setting("The site's; an elastic Earth's if left out.", None)
    correction: list[Stated] = setting("Corrections that the operator states.", [])

    @pydantic.model_validator(mode="after")
    def _pole_in_arcseconds(self) -> "Measurement":
        if self.pole_arcsec and max(map(abs, self.pole_arcsec)) > 1:
            raise SettingError(
                "pole_arcsec", "the pole stays within 1 arcsecond. Divide milliarcseconds by 1000."
            )
        return self


class Transfer(Gradient):
    to_height_m: float = setting(
        "Above the mark, where g is wanted.", ge=-HIGHEST_M, le=HIGHEST_M, unit="m"
    )


class Reduction(Settings):
    site: Site = setting("Where it is.")
    measurement: Measurement | None = setting("If left out, normal gravity is given.", None)
    transfer: Transfer | None = setting("To another height.", None)

    @pydantic.model_validator(mode="after")
    def _something_to_transfer(self) -> "Reduction":
        if self.transfer and not self.measurement:
            raise SettingError(
                "transfer", "needs a [measurement]. Remove it, and use site.height_m."
            )
        return self


class LocalGravity(pydantic.BaseModel):
    site: str
    measured: bool
    g_m_s2: float
    u_m_s2: float
    g_ugal: float
    u_ugal: float
    height_m: float | None = None
    corrections_ugal: dict[str, float] = {}
    readings: list[dict[str, Any]] = []
    budget: Budget


def local_gravity(path: Path) -> LocalGravity:
    """From a reduction's file, or from the JSON that it gave."""
    if path.suffix.lower() == ".json":
        try:
            return LocalGravity.model_validate_json(read_text(path))
        except pydantic.ValidationError:
            raise InputError(
                f"{path} is not from `labcal gravity reduce`. Write it with --out."
            ) from None
    return reduce(validate(Reduction, read_toml(path)[0], path, folder=path.parent))


def reduce(reduction: Reduction) -> LocalGravity:
    site, measurement, transfer = reduction.site, reduction.measurement, reduction.transfer
    if measurement is None:
        rows = [Row(source="gravity anomaly", value=_ANOMALY_UGAL)]
        normal_m_s2 = corrections.normal_gravity_m_s2(site.latitude_deg, site.height_m)
        return _result(site, 1e8 * normal_m_s2, rows, measured=False)
    readings = _corrected(site, measurement)
    values = [reading["corrected_ugal"] for reading in readings]
    applied = {
        key[:-5]: fmean(r[key] for r in readings)
        for key in ("pressure_ugal", "polar_ugal", "tide_ugal")
        if key in readings[0]
    }
    rows = [Row(source="gravimeter", value=measurement.u_ugal)]
    if len(values) > 1:
        rows.append(
            Row(
                source="scatter",
                value=stdev(values) / math.sqrt(len(values)),
                dof=len(values) - 1,
                type="A",
            )
        )
    tide_u = _SITE_TIDE_U_UGAL if measurement.wave_groups else _SOLID_TIDE_U_UGAL
    doubts = {
        "pressure": math.hypot(0.15, 0.2 * applied.get("pressure", 0)),
        "polar": 0.05,
        "tide": tide_u,
    }
    rows += [Row(source=name, value=doubts[name]) for name in applied]
    added = [(each.name, each.ugal, each.u_ugal) for each in measurement.correction]
    added += (
        [("height", *transfer.transfer(measurement.height_m, transfer.to_height_m))]
        if transfer
        else []
    )
    return _result(
        site,
        fmean(values) + sum(ugal for _, ugal, _ in added),
        rows + [Row(source=name, value=u) for name, _, u in added],
        measured=True,
        height_m=transfer.to_height_m if transfer else measurement.height_m,
        corrections_ugal=applied | {name: ugal for name, ugal, _ in added},
        readings=readings,
    )


def _result(site: Site, g_ugal: float, rows: list[Row], **more: Any) -> LocalGravity:
    budget = evaluate(rows)
    return LocalGravity(
        site=site.name,
        g_m_s2=g_ugal / 1e8,
        u_m_s2=budget.u / 1e8,
        g_ugal=g_ugal,
        u_ugal=budget.u,
        budget=budget,
        **more,
    )


def _within(entry: Entry, name: str, lowest: float, highest: float) -> float:
    if not lowest < (value := entry.number(name)) < highest:
        raise entry.error(
            f"{name}: {value:g} is not between {lowest:g} and {highest:g}. Check its unit."
        )
    return value


def _corrected(site: Site, measurement: Measurement) -> list[dict[str, Any]]:
    required = ("time_utc", "g_ugal", *["pressure_hpa"] * measurement.pressure)
    # The pressure needs no warning where the measurement has switched its correction off.
    unneeded = () if measurement.pressure else ("pressure_hpa",)
    entries = read_entries(measurement.readings, required, (), ("time_utc",), rare=unneeded)
    warn_of_copies(entries)
    times = [entry.moment("time_utc") for entry in entries]
    columns: dict[str, list[float]] = {
        "g_ugal": [_within(entry, "g_ugal", 9.7e8, 9.9e8) for entry in entries]
    }
    if measurement.pressure:
        columns["pressure_ugal"] = [
            corrections.pressure_ugal(site, _within(e, "pressure_hpa", 300, 1150)) for e in entries
        ]
    if measurement.polar_motion:
        poles = (
            [measurement.pole_arcsec] * len(times)
            if measurement.pole_arcsec
            else corrections.pole_arcsec(times)
        )
        columns["polar_ugal"] = [corrections.polar_ugal(site, *pole) for pole in poles]
    if measurement.tide:
        groups = (
            corrections.read_wave_groups(measurement.wave_groups)
            if measurement.wave_groups
            else corrections.SOLID_EARTH
        )
        columns["tide_ugal"] = corrections.tide_ugal(site, times, groups)
    return [
        {
            "time_utc": f"{time:%Y-%m-%dT%H:%M:%SZ}",
            **dict(zip(columns, values, strict=True)),
            "corrected_ugal": sum(values),
        }
        for time, *values in zip(times, *columns.values(), strict=True)
    ]
