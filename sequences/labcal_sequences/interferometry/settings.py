"""The settings of the interferometry method. Uncertainties are standard ones."""

from typing import Literal

import pydantic

from labcal.plugin import Recipe, SettingError, bench_setting, setting
from labcal_sequences.shaker.settings import ShakerSettings


class InterferometrySettings(ShakerSettings):
    reference: Literal["quadrature", "carrier", "velocity", "displacement"] = bench_setting(
        "What the interferometer gives. An import goes by its channels' roles.", "quadrature"
    )
    reference_reversed: bool = setting("Whether it counts against positive displacement.", False)
    spots: int = bench_setting("Laser spots, evenly spaced round the sensor.", 1, ge=1, le=8)
    carrier_hz: float | None = bench_setting(
        "The heterodyne carrier, as digitised.", None, gt=0, unit="Hz"
    )
    ellipse_hz: float = bench_setting(
        "Where the ellipse is found for motions under a fringe.", 80, gt=0, unit="Hz"
    )

    wavelength_air_m: float | None = setting(
        "The wavelength in air, if it is known as such.", None, gt=2e-7, lt=2e-6, unit="m"
    )
    wavelength_vacuum_m: float | None = setting(
        "Or in vacuum; the air's index is then computed.", None, gt=2e-7, lt=2e-6, unit="m"
    )
    wavelength_u_rel: float = setting("Its uncertainty.", 2e-6, ge=0, unit="1")
    passes: int = setting("How often the beam goes to the mirror and back.", 1, ge=1, le=4)
    air_temperature_c: float = setting(
        "Used where no sensor measured it.", 23, gt=0, lt=60, unit="°C"
    )
    air_humidity_percent: float = setting(
        "Used where no sensor measured it.", 50, ge=0, le=100, unit="%"
    )
    air_pressure_pa: float = setting(
        "Used where no sensor measured it.", 101325, gt=5e4, lt=1.3e5, unit="Pa"
    )
    air_pressure_u_pa: float = setting("Its uncertainty.", 1500, ge=0, unit="Pa")
    quadrature_u_rad: float = setting(
        "Periodic phase error left after the correction.", 1e-3, ge=0, unit="rad"
    )

    decoder_per_volt: float | None = setting(
        "A decoder's m/s or m per volt. If left out, the vibrometer is asked.", None, gt=0
    )
    decoder_u_rel: float = setting(
        "Uncertainty of the decoder's calibration.", 1e-3, ge=0, unit="1"
    )
    decoder_delay_s: float | None = setting(
        "Its delay. If left out, the vibrometer is asked.", None, unit="s"
    )
    decoder_delay_u_s: float = setting("Its uncertainty.", 0.2e-6, ge=0, unit="s")

    timebase: Literal["generator", "digitiser"] = setting(
        "Whose clock gives the frequency. An import goes by the digitiser's; unless this says "
        "so, its budget holds the difference from the nominal frequency.",
        "generator",
    )
    frequency_u_rel: float = setting("That clock's uncertainty.", 2e-5, ge=0, unit="1")

    guide_radius_m: float | None = setting(
        "Of a horizontal guide; positive for a valley.", None, unit="m"
    )
    fit_guide_curvature: bool = setting("Or fit it, taking the sensor to be flat.", False)
    flat_to_hz: float = setting("Up to where the sensor is taken to be flat.", 2, gt=0, unit="Hz")
    guide_curvature_u_per_m: float = setting(
        "Uncertainty of one over the radius, unless fitted. Zero for a vertical shaker.",
        1e-5,
        ge=0,
        unit="1/m",
    )
    local_gravity_m_s2: float = setting(
        "For the guide's correction. If left out, the bench's where it has one.",
        9.80665,
        gt=9.7,
        lt=9.9,
        unit="m/s^2",
    )

    @pydantic.model_validator(mode="after")
    def _one_of_each(self) -> "InterferometrySettings":
        if self.wavelength_air_m and self.wavelength_vacuum_m:
            raise SettingError("wavelength_air_m", "wavelength_vacuum_m is given too. Remove one.")
        if self.guide_radius_m is not None and self.fit_guide_curvature:
            raise SettingError("guide_radius_m", "fit_guide_curvature is set too. Remove one.")
        if self.guide_radius_m == 0:
            raise SettingError(
                "guide_radius_m", "cannot be zero. Leave it out for a straight guide."
            )
        return self


InterferometryRecipe = Recipe[InterferometrySettings]
