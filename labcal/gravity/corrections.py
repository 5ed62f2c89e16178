"""What is added to a measured gravity, in uGal; and gravity where none is measured."""

import math
import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from labcal.errors import InputError
from labcal.extras import import_extra
from labcal.readers.named_table import read_entries
from labcal.readers.text import read_text
from labcal.settings import Settings, setting

_SPIN_RAD_S, _EQUATOR_M = 7.292115e-5, 6378136.0
HIGHEST_M = 20  # above a station's mark; a height in centimetres is more
_MJD_ZERO = datetime(1858, 11, 17, tzinfo=UTC)


class Site(Settings):
    name: str = setting("What the station is called.", "")
    latitude_deg: float = setting("North positive.", ge=-90, le=90, unit="deg")
    longitude_deg: float = setting("East positive.", ge=-180, le=360, unit="deg")
    height_m: float = setting("Above sea level.", ge=-500, le=9000, unit="m")


class Gradient(Settings):
    """g(z) = a z^2 + b z + c above the station's mark."""

    a_ugal_m2: float = setting("a.", 0, unit="uGal/m^2")
    b_ugal_m: float = setting("b; about -300.", ge=-1000, le=0, unit="uGal/m")
    u_a_ugal_m2: float = setting("Uncertainty of a.", 0, ge=0, unit="uGal/m^2")
    u_b_ugal_m: float = setting("Uncertainty of b.", ge=0, unit="uGal/m")
    covariance_ab: float = setting("Their covariance, in uGal^2/m^3.", 0, unit="uGal^2/m^3")

    def transfer(self, from_m: float, to_m: float) -> tuple[float, float]:
        """With its standard uncertainty."""
        if abs(self.covariance_ab) > 1.01 * self.u_a_ugal_m2 * self.u_b_ugal_m:
            raise InputError(
                "covariance_ab exceeds the product of the two uncertainties. Correct it."
            )
        squared, linear = to_m**2 - from_m**2, to_m - from_m
        variance = (squared * self.u_a_ugal_m2) ** 2 + (linear * self.u_b_ugal_m) ** 2
        variance += 2 * squared * linear * self.covariance_ab
        return self.a_ugal_m2 * squared + self.b_ugal_m * linear, math.sqrt(max(variance, 0))


class WaveGroup(NamedTuple):
    from_cpd: float
    to_cpd: float
    factor: float
    lead_deg: float


# An elastic Earth with no ocean. The permanent tide is left at one: the zero-tide system.
SOLID_EARTH = (
    WaveGroup(0, 1e-6, 1, 0),
    WaveGroup(2e-6, 2.5, 1.16, 0),
    WaveGroup(2.500001, 7, 1.07, 0),
)


def normal_gravity_m_s2(latitude_deg: float, height_m: float) -> float:
    """Of the GRS 80 ellipsoid, reduced through free air."""
    s2, h = math.sin(math.radians(latitude_deg)) ** 2, height_m
    at_sea = 9.7803267715 * (1 + 0.001931851353 * s2) / math.sqrt(1 - 0.00669438002290 * s2)
    return at_sea - (3.0877e-6 - 4.4e-9 * s2) * h + 7.2e-13 * h**2


def pressure_ugal(site: Site, pressure_hpa: float) -> float:
    return 0.3 * (pressure_hpa - 1013.25 * math.pow(1 - 0.0065 * site.height_m / 288.15, 5.2559))


def polar_ugal(site: Site, x_arcsec: float, y_arcsec: float) -> float:
    latitude, longitude = math.radians(site.latitude_deg), math.radians(site.longitude_deg)
    tilt = math.radians((x_arcsec * math.cos(longitude) - y_arcsec * math.sin(longitude)) / 3600)
    return -1.164e8 * _SPIN_RAD_S**2 * _EQUATOR_M * math.sin(2 * latitude) * tilt


def pole_arcsec(times: Sequence[datetime]) -> list[tuple[float, float]]:
    """From the IERS's table, measured or predicted."""
    path = Path(import_extra("astropy_iers_data", "Looking up the pole").IERS_A_FILE)
    lines = [line for line in path.read_text().splitlines() if line[18:27].strip()]
    days, x, y = np.array([(line[7:15], line[18:27], line[37:46]) for line in lines], dtype=float).T
    wanted = [(time - _MJD_ZERO) / timedelta(days=1) for time in times]
    if min(wanted) < days[0] or max(wanted) > days[-1]:
        raise InputError(
            "The IERS's table does not reach that date. Upgrade astropy-iers-data, or state "
            "the pole."
        )
    return list(
        zip(np.interp(wanted, days, x).tolist(), np.interp(wanted, days, y).tolist(), strict=True)
    )


def tide_ugal(site: Site, times: Sequence[datetime], groups: Sequence[WaveGroup]) -> list[float]:
    pygtide = import_extra("pygtide", "The tide correction")
    day = min(times).astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    seconds = [(time - day).total_seconds() for time in times]
    if max(seconds) > 366 * 86400:
        raise InputError("The readings span more than a year. Reduce each visit apart.")
    model = pygtide.pygtide(msg=False)
    model.set_wavegroup(np.array(groups, dtype=float))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that its own pole table has ended, which is not used
        place = site.latitude_deg, math.remainder(site.longitude_deg, 360), site.height_m
        hours = int(max(seconds) / 3600) + 2
        model.predict(
            *place, day.replace(tzinfo=None), hours, 60, tidalpoten=4, poltidecor=0, lodtidecor=0
        )
    effect_nm_s2 = model.results()["Signal [nm/s**2]"].to_numpy()  # the tide alone, with those off
    corrections: list[float] = (
        -np.interp(seconds, 60 * np.arange(len(effect_nm_s2)), effect_nm_s2) / 10
    ).tolist()
    return corrections


def read_wave_groups(path: Path) -> list[WaveGroup]:
    """From TIDALPARAM lines, or from a table."""
    text = "" if path.suffix.lower() == ".xlsx" else read_text(path)
    if lines := re.findall(r"^\s*TIDALPARAM\s*=?([^#\n]*)", text, re.MULTILINE | re.IGNORECASE):
        try:
            groups = [WaveGroup(*map(float, line.split()[:4])) for line in lines]
        except (ValueError, TypeError):
            raise InputError(
                f"{path}: write each line as TIDALPARAM= from to factor lead name."
            ) from None
    else:
        groups = [
            WaveGroup(*map(e.number, WaveGroup._fields))
            for e in read_entries(path, WaveGroup._fields, (), ())
        ]
    ends = [end for group in groups for end in group[:2]]
    if ends != sorted(ends) or ends[0] < 0 or not all(0 <= group.factor < 3 for group in groups):
        raise InputError(
            f"{path}: the groups must rise in frequency, with factors near one. Correct them."
        )
    return groups
