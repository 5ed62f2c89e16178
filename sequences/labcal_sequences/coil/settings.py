"""The settings of the coil method."""

from typing import Annotated, Literal

import pydantic
from pydantic import Field

from labcal.plugin import (
    FilePath,
    FitSettings,
    MethodSettings,
    Recipe,
    SettingError,
    Settings,
    bench_setting,
    setting,
)
from labcal_sequences.coil.presets import PRESETS, Preset
from labcal_sequences.frequencies import Frequencies

Positive = Annotated[float, Field(gt=0)]


class CoilSettings(FitSettings, MethodSettings):
    of_one_sensor = ("sensitivity_from", "coefficient_from")

    sensitivity_from: FilePath | None = setting(
        "For the laboratory stage: the sensor's calibration, as a run, a result or a table.", None
    )
    coefficient_from: FilePath | None = setting(
        "For the in-situ stage: the laboratory stage's run or result.", None
    )
    example: Literal[1, 2] = setting(
        "The standard's example, for the budget and the conditions.", 1
    )

    frequencies_hz: Frequencies | None = bench_setting(
        "If left out, all of that file's.", None, unit="Hz"
    )
    output_v: Positive | list[Positive] | None = bench_setting(
        "Peak output to be matched; one, or one for each frequency. If left out, that file's.",
        None,
        unit="V",
    )
    drive_limit_v: float | None = bench_setting(
        "The highest peak voltage that the coil may get.", None, gt=0, unit="V"
    )
    start_v: float | None = bench_setting(
        "The first drive tried. If left out, 3 % of the limit.", None, gt=0, unit="V"
    )
    settling_s: float | None = bench_setting(
        "Wait for the ringing. If left out, nine time constants of the sensor's resonance.",
        None,
        ge=0,
        unit="s",
    )
    records: int = bench_setting("Records at each frequency.", 3, ge=1, le=1000)
    cycles: float = bench_setting("The fewest cycles in a record.", 10, ge=2)
    record_s: float = bench_setting("The shortest record, where memory allows.", 5, ge=0, unit="s")
    range_v: float = bench_setting("The largest voltage from the sensor.", 10, gt=0, unit="V")

    @pydantic.model_validator(mode="after")
    def _one_stage(self) -> "CoilSettings":
        if self.sensitivity_from and self.coefficient_from:
            raise SettingError("coefficient_from", "sensitivity_from is given too. Remove one.")
        return self

    @property
    def preset(self) -> Preset:
        return PRESETS[self.example, self.coefficient_from is not None]

    def climate_limits(self) -> tuple[tuple[float, float] | None, float | None]:
        own, preset = super().climate_limits(), self.preset
        return own[0] or preset.temperature_c, own[1] or preset.humidity_percent


class ImportKeys(Settings):
    drive_off: bool = setting(
        "Whether the drive was off, so that it shows the ambient alone.", False
    )


CoilRecipe = Recipe[CoilSettings]


def must_state(recipe: CoilRecipe) -> list[str]:
    mounting = ["mounting_surface", "adapters", "grease", "cable_fixing", "orientation"]
    always = ["sensor_temperature_c", "ambient_vibration_m_s", "amplifier", "filters"]
    return always + (mounting if recipe.settings.sensitivity_from else [])
