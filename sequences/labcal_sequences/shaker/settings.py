"""The settings of all shaker methods. Uncertainties are standard ones."""

import cmath
import math
from itertools import combinations
from typing import Annotated, Any

import pydantic
from pydantic import AfterValidator, Field

from labcal.plugin import (
    Band,
    Column,
    FilePath,
    FitSettings,
    MethodSettings,
    Name,
    Need,
    Recipe,
    SettingError,
    Settings,
    bench_setting,
    distinct,
    setting,
)
from labcal_sequences.certified import DIGITISERS
from labcal_sequences.frequencies import Frequencies

Positive = Annotated[float, Field(gt=0)]


class ConditionerBand(Band):
    gain: float = setting("Gain, over the one to which the result is referred.", 1, gt=0)
    gain_u_rel: float = setting("Its uncertainty.", 0, ge=0, unit="1")
    low_pass_hz: float | None = setting(
        "Corner of a Butterworth filter that is taken out.", None, gt=0, unit="Hz"
    )
    low_pass_order: int = setting("Its order.", 2, ge=1, le=8)
    high_pass_hz: float | None = setting(
        "Corner of a one-pole filter that is taken out.", None, gt=0, unit="Hz"
    )
    corner_u_rel: float = setting("Uncertainty of the corners.", 0.01, ge=0, lt=1, unit="1")
    set_by_hand: bool = setting("Whether the operator is asked to switch to it.", True)

    def filter(self, frequency_hz: float) -> complex:
        response = 1 / (1 + (self.high_pass_hz or 0) / (1j * frequency_hz))
        order = self.low_pass_order
        for k in range(order if self.low_pass_hz else 0):
            pole = cmath.exp(1j * math.pi * (2 * k + order + 1) / (2 * order))
            response *= pole / (pole - 1j * frequency_hz / (self.low_pass_hz or 1))
        return response

    def __str__(self) -> str:
        low = f"{self.low_pass_hz:g} Hz" if self.low_pass_hz else "off"
        high = f"{self.high_pass_hz:g} Hz" if self.high_pass_hz else "off"
        return f"gain {self.gain:g}, low-pass {low}, high-pass {high}"


class ShakerSettings(FitSettings, MethodSettings):
    frequencies_hz: Frequencies = bench_setting("In this order.", [16.0], unit="Hz")
    acceleration_m_s2: Positive | list[Positive] = bench_setting(
        "Peak; one, or one for each frequency.", 1.0, unit="m/s^2"
    )
    records: int = bench_setting("Records at each point, spot and series.", 3, ge=1, le=1000)
    cycles: float = bench_setting("The fewest cycles in a record.", 4, ge=2)
    record_s: float = bench_setting("The shortest record, where memory allows.", 1, ge=0, unit="s")
    settling_s: float = bench_setting("Wait after each change of level.", 3, ge=0, unit="s")
    range_v: float = bench_setting("The largest voltage from the sensor.", 10, gt=0, unit="V")
    reference_range_v: float = bench_setting(
        "The largest voltage from the reference.", 10, gt=0, unit="V"
    )
    least_sample_rate_hz: float = bench_setting(
        "The lowest sample rate of a record. No card needs it.", 0, ge=0, unit="Hz"
    )
    series: int = bench_setting("Series, between which the sensor is remounted.", 1, ge=1, le=100)
    earlier_series: list[FilePath] = setting(
        "Runs of this sensor whose series join this one's.", []
    )
    linearity_hz: float | None = bench_setting(
        "The frequency of an amplitude-linearity sweep.", None, gt=0, unit="Hz"
    )
    linearity_m_s2: Annotated[list[Positive], AfterValidator(distinct)] = bench_setting(
        "Its peak accelerations.", [], unit="m/s^2"
    )

    conditioner: list[ConditionerBand] = setting("The conditioner's setting in each band.", [])
    charge_gain_v_per_c: float | None = setting(
        "Of a charge amplifier; the result is then a charge sensitivity.", None, gt=0, unit="V/C"
    )
    charge_gain_u_rel: float = setting("Its uncertainty.", 5e-4, ge=0, unit="1")
    channel_delay_s: float = setting(
        "Delay of the sensor's channel, less that of the reference's.", 0, unit="s"
    )
    channel_delay_u_s: float = setting("Its uncertainty.", 20e-9, ge=0, unit="s")
    voltage_u_rel: float = setting("Uncertainty of the digitiser's gain.", 2e-4, ge=0, unit="1")
    drift_degree: int = setting("Degree of the drift fitted with the sine.", 2, ge=1, le=4)

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> "ShakerSettings":
        levels = self.acceleration_m_s2
        if isinstance(levels, list) and len(levels) != len(self.frequencies_hz):
            raise SettingError(
                "acceleration_m_s2",
                f"{len(levels)} values for {len(self.frequencies_hz)} frequencies. Give one, "
                "or one each.",
            )
        if bool(self.linearity_hz) != bool(self.linearity_m_s2):
            raise SettingError("linearity_hz", "goes with linearity_m_s2. Give both or neither.")
        for first, second in combinations(self.conditioner, 2):
            if first.overlap_hz(second) >= 0:
                raise SettingError("conditioner", "two bands share a frequency. Separate them.")
        return self

    def band(self, frequency_hz: float) -> ConditionerBand | None:
        for band in self.conditioner:
            if band.holds(frequency_hz):
                return band
        if self.conditioner:
            raise SettingError(
                "settings.conditioner", f"no band holds {frequency_hz:g} Hz. Add one."
            )
        return None

    def levels(self) -> dict[float, float]:
        levels = self.acceleration_m_s2
        each = levels if isinstance(levels, list) else [levels] * len(self.frequencies_hz)
        return dict(zip(self.frequencies_hz, each, strict=True))


class ImportKeys(Settings):
    series: int = setting("The series to which it belongs.", 1, ge=1)
    spot: int = setting("The laser spot at which it was taken.", 1, ge=1)
    linearity_m_s2: float | None = setting(
        "Its nominal level, if part of a linearity sweep.", None, gt=0, unit="m/s^2"
    )
    drive_off: bool = setting("Whether the drive was off, so that it shows hum alone.", False)
    aperture_s: dict[Name, Positive] = setting(
        "By role: the aperture that follows each time stamp.", {}, unit="s"
    )


SENSOR_UNITS = ("V", "C", "count")
PLAN_COLUMNS = (
    Column("acceleration_m_s2", "Acceleration", "m/s^2", digits=4),
    Column("fringe_rate_hz", "Fringe rate", "Hz"),
    Column("sample_rate_hz", "Sample rate", "Hz"),
    Column("digitisers_that_will_do", "Suitable digitisers"),
)


def describe(recipe: Recipe[Any]) -> dict[str, str]:
    settings: ShakerSettings = recipe.settings
    items = {}
    for band in settings.conditioner:
        slope = f" ({6 * band.low_pass_order} dB an octave)" if band.low_pass_hz else ""
        items[f"Conditioner {band.in_words()}".strip()] = (
            str(band).replace(", high", f"{slope}, high") + "; referred to gain 1"
        )
    if settings.charge_gain_v_per_c:
        items["Charge amplifier"] = f"{settings.charge_gain_v_per_c / 1e9:g} mV/pC"
    return items


def chain_equipment(settings: ShakerSettings) -> list[Need]:
    """What lies between the sensor and its samples."""
    needs = [DIGITISERS]
    if settings.charge_gain_v_per_c:
        needs.append(Need("charge_amplifier", "Charge amplifier"))
    # Otherwise it is a part of the item, or has nothing that is taken out of the result.
    if any(b.gain != 1 or b.low_pass_hz or b.high_pass_hz for b in settings.conditioner):
        needs.append(Need("conditioner", "Conditioner"))
    return needs


def must_state(recipe: Recipe[Any]) -> list[str]:
    return ["orientation", "amplifier"]
