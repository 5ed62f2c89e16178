"""The settings of the rotation method. Uncertainties are standard ones."""

from typing import Literal

import pydantic

from labcal.plugin import (
    FilePath,
    FitSettings,
    MethodSettings,
    Name,
    Recipe,
    SettingError,
    Settings,
    bench_setting,
    setting,
)
from labcal_sequences.frequencies import Frequencies

PerChannel = float | dict[Name, float] | None

_SWEEP_HZ = [
    0.01, 0.0125, 0.016, 0.02, 0.025, 0.0315, 0.04, 0.05, 0.063, 0.08,
    0.1, 0.125, 0.16, 0.2, 0.25, 0.315, 0.4, 0.5, 0.63, 0.8, 1.0, 1.25, 1.5,
]  # fmt: skip


class RotationSettings(FitSettings, MethodSettings):
    of_one_run = ("axis_angle_deg", "axis_angle_from")

    local_gravity_m_s2: float | None = setting(
        "Gravity at the table. If left out, the bench file's.", None, gt=9.7, lt=9.9, unit="m/s^2"
    )
    local_gravity_from: FilePath | None = setting(
        "Or the input or output of `labcal gravity reduce`.", None
    )
    local_gravity_u_m_s2: float = setting("Its uncertainty.", 1.5e-5, ge=0, unit="m/s^2")
    tilt_deg: float = setting(
        "Angle of the axis of rotation from the vertical.", 90, gt=0, lt=180, unit="deg"
    )

    frequencies_hz: Frequencies = bench_setting(
        "Turns a second. The published scheme takes them in this order.", _SWEEP_HZ, unit="Hz"
    )
    scheme: Literal["published", "express"] = setting(
        "The express scheme chooses the order, the records and the turns to fit `time_limit_s`.",
        "published",
    )
    time_limit_s: float = bench_setting(
        "The bench time of the express scheme, with set-up.", 7200, gt=0, unit="s"
    )
    records: int = bench_setting(
        "Records at each frequency, each way. The express scheme plans this many at most.",
        10,
        ge=1,
        le=1000,
    )
    turns: int = bench_setting(
        "Turns in a record. The express scheme plans this many at most.", 5, ge=2, le=1000
    )
    samples_per_turn: int | None = bench_setting(
        "If left out, 2000, or as many as the meters' memory holds.", None, ge=50
    )
    aperture_s: float = bench_setting(
        "The meters' integration time.", 100e-6, gt=0, le=100e-6, unit="s"
    )
    range_v: float = bench_setting("The largest voltage from the sensor.", 10, gt=0, unit="V")
    settling_s: float = bench_setting("Wait after each change of rate or angle.", 5, ge=0, unit="s")

    event_angle_deg: float | None = setting(
        "Where the event signal becomes active as the angle increases. Measured if left out.",
        None,
        unit="deg",
    )
    event_angle_from: FilePath | None = setting("An earlier run to take it from.", None)
    event_angle_u_deg: float = setting("Its uncertainty.", 0.01, ge=0, unit="deg")
    event_active: Literal["high", "low"] = setting(
        "The event signal's level within its window of angle.", "high"
    )
    event_pulse_s: float | None = setting(
        "If the event is a pulse of fixed duration and not a window of angle: that duration.",
        None,
        gt=0,
        unit="s",
    )
    event_threshold_v: float = bench_setting(
        "Between the event signal's two levels.", 1.5, unit="V"
    )
    axis_angle_deg: PerChannel = setting(
        "Angle of the sensitive axis, or a table of them by channel. Measured if left out.",
        None,
        unit="deg",
    )
    axis_angle_from: FilePath | None = setting("An earlier run with the same mounting.", None)
    axis_angle_u_deg: float = setting(
        "Its uncertainty, if it is stated and not measured.", 0.03, ge=0, unit="deg"
    )
    axis_step_deg: float = bench_setting(
        "Step of the static readings.", 5, ge=0.5, le=45, unit="deg"
    )
    meter_skew_s: PerChannel = setting(
        "How much later the sensor's meter samples than the event's. Measured if left out.",
        None,
        unit="s",
    )
    meter_skew_from: FilePath | None = setting("An earlier run to take it from.", None)
    meter_skew_u_s: float = setting(
        "Its uncertainty, if it is stated and not measured.", 0, ge=0, unit="s"
    )
    rate_error_v_per_deg_s: float | None = setting(
        "Scale of the table's rate-error output. If left out, that output is not recorded.",
        None,
        gt=0,
        unit="V/(deg/s)",
    )

    scatter_of: Literal["records", "mean"] | None = setting(
        "Whose standard deviation the magnitude's row `scatter` is. If left out: that of the "
        "records in the published scheme, and that of the mean in the express scheme.",
        None,
    )
    rate_error_reversed: bool = setting(
        "Whether that output is the demanded rate less the true one.", False
    )
    sensor_radius_m: float = setting(
        "The furthest that the sensor may be from the axis of rotation.", 0.05, ge=0, unit="m"
    )
    pickup_hz: Frequencies | None = bench_setting(
        "Where the pick-up is measured, on a dummy load. Needs an operator.", None, unit="Hz"
    )
    pickup_from: FilePath | None = setting("An earlier run to take it from.", None)

    voltmeter_u_rel: float = setting("Uncertainty of the meter's gain.", 50e-6, ge=0, unit="1")
    pickup_v: float = setting(
        "Pick-up at the frequency of rotation, if it is not measured.", 40e-6, ge=0, unit="V"
    )
    clock_u_rel: float = setting("Effect of mismatch between the two clocks.", 1e-6, ge=0, unit="1")
    uneven_rotation_u_rel: float = setting(
        "Used where there is no rate-error record.", 50e-6, ge=0, unit="1"
    )
    tilt_u_deg: float = setting("Uncertainty of the tilt.", 0.1, ge=0, unit="deg")
    misalignment_deg: float = setting(
        "Of the sensitive axis from the plane of rotation.", 0.25, ge=0, unit="deg"
    )
    levelling_u_deg: float = setting("Uncertainty of the table's level.", 0.05, ge=0, unit="deg")
    max_distortion_rel: float = setting(
        "A record is set aside if its harmonics exceed this part of the sine.", 0.03, gt=0, unit="1"
    )

    @property
    def has_scatter_of_mean(self) -> bool:
        return self.scatter_of == "mean" if self.scatter_of else self.scheme == "express"

    @property
    def gravity_m_s2(self) -> float:
        """Once the analysis has put in what a file or the bench gave."""
        assert self.local_gravity_m_s2
        return self.local_gravity_m_s2

    @pydantic.model_validator(mode="after")
    def _enough_is_stated(self) -> "RotationSettings":
        if self.pickup_hz and self.pickup_from:
            raise SettingError("pickup_from", "pickup_hz is given too. Remove one.")
        if self.event_pulse_s and self.event_angle_deg is None:
            raise SettingError(
                "event_angle_deg", "static steps cannot find a pulse of fixed duration. State it."
            )
        return self


class ImportKeys(Settings):
    direction: Literal["+", "-"] = setting('"+" if the encoder angle increases, else "-".')
    dummy_load: bool = setting("Whether a dummy load replaced the sensor, for the pick-up.", False)


RotationRecipe = Recipe[RotationSettings]


def check_recipe(recipe: RotationRecipe) -> None:
    channels, settings = recipe.sensor.channels, recipe.settings
    if not (
        settings.local_gravity_m_s2 or settings.local_gravity_from or recipe.bench.gravity_m_s2
    ):
        raise SettingError(
            "settings.local_gravity_m_s2",
            "missing. Add it, or local_gravity_from, here or in the bench file.",
        )
    if recipe.sensor.measures != "acceleration":
        raise SettingError(
            "sensor.measures", "rotation calibrates accelerometers. Remove this key."
        )
    if taken := {"event", "rate_error"}.intersection(channels):
        raise SettingError("sensor.channels", f"'{taken.pop()}' is the table's signal. Rename it.")
    for key in ("axis_angle_deg", "meter_skew_s"):
        value = getattr(recipe.settings, key)
        one_for_all = isinstance(value, float) and len(channels) > 1 and key == "axis_angle_deg"
        if one_for_all or (isinstance(value, dict) and set(value) != set(channels)):
            each = ", ".join(f"{name} = 0" for name in channels)
            raise SettingError(f"settings.{key}", f"give one for each channel, as {{ {each} }}.")


def describe(recipe: RotationRecipe) -> dict[str, str]:
    return {
        "Axis of rotation": f"{recipe.settings.tilt_deg:g}° from the vertical; both directions",
    }
