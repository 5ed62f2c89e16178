"""What a stage builds on: the sensitivity Sv in the laboratory, the coefficient c in situ."""

import math

from labcal.plugin import (
    Calibration,
    CalibrationPoint,
    Need,
    Record,
    SettingError,
    Usage,
    read_calibration,
)
from labcal_sequences.certified import DIGITISERS, DRIVE
from labcal_sequences.coil.settings import CoilRecipe
from labcal_sequences.motion import MOTION_UNITS, derivative

KIND = "basis"


def source_key(recipe: CoilRecipe) -> str:
    return "coefficient_from" if recipe.settings.coefficient_from else "sensitivity_from"


def equipment(recipe: CoilRecipe, usage: Usage) -> list[Need]:
    """The drive is measured at the coil, so the generator's own errors do not count."""
    settings, key = recipe.settings, source_key(recipe)
    needs = [
        DIGITISERS,
        DRIVE,
        Need("series_resistor", "Series resistor", optional=True),
        Need("sensor_thermometer", "Thermometer on the sensor", optional=True),
    ]
    if settings.coefficient_from:
        needs.append(Need("coefficient", "Coil coefficient", source=key, expires=False))
    elif settings.sensitivity_from:
        needs.append(Need("sensitivity", "Sensitivity Sv", source=key, expires=False))
    return needs


def units(recipe: CoilRecipe) -> tuple[str, str]:
    """Of the sensitivity, and of the coefficient."""
    motion = MOTION_UNITS[recipe.sensor.measures]
    return f"V/{motion}", f"{motion}/V"


def borrow(recipe: CoilRecipe) -> list[Record]:
    key = source_key(recipe)
    if (path := getattr(recipe.settings, key)) is None:
        return []
    found, in_situ = read_calibration(path, key), key == "coefficient_from"
    if found.is_of_another(recipe.sensor.serial) or (in_situ and not found.serials):
        raise SettingError(
            f"settings.{key}",
            f"{path} is of serial number {(*found.serials, 'unknown')[0]}, not "
            f"{recipe.sensor.serial}. "
            "Name this sensor's.",
        )
    unit = units(recipe)[in_situ]
    orders = {f"V/{name}": order for order, name in enumerate(MOTION_UNITS.values())}
    if not in_situ and found.unit in orders:
        by = orders[found.unit] - orders[unit]
        found.values = [_integrated(value, by) for value in found.values]
    elif found.unit not in (None, unit):
        raise SettingError(
            f"settings.{key}",
            f"{path} is in {found.unit}, not {unit}. Check it, and sensor.measures.",
        )
    found.unit = unit
    return [found.as_record(KIND)]


def _integrated(value: CalibrationPoint, times: int) -> CalibrationPoint:
    """The same sensitivity, to a motion that is `times` derivatives lower."""
    magnitude = value.magnitude * (2 * math.pi * value.frequency_hz) ** times
    return value._replace(magnitude=magnitude, phase_deg=value.phase_deg + 90 * times)


def value_at(
    recipe: CoilRecipe, basis: Calibration, frequency_hz: float, measured_hz: float | None = None
) -> CalibrationPoint:
    value = basis.exactly_at(measured_hz or frequency_hz) or basis.exactly_at(frequency_hz)
    if value is None:
        listed = ", ".join(f"{each.frequency_hz:g}" for each in basis.values)
        raise SettingError(
            f"settings.{source_key(recipe)}",
            f"{basis.source} has no valid value at {frequency_hz:g} Hz. Use only: {listed}.",
        )
    return value


def output_then_v(recipe: CoilRecipe, value: CalibrationPoint) -> float | None:
    """The output at which the value was found, if that is known."""
    if "output_v" in value.details or "acceleration_m_s2" not in value.details:
        return value.details.get("output_v")
    omega, order = 2 * math.pi * value.frequency_hz, derivative(recipe.sensor.measures)
    return float(value.magnitude * value.details["acceleration_m_s2"] / omega ** (2 - order))
