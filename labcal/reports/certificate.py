"""What a certificate states. Every format is made from this, so all have the same numbers."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from labcal.errors import InputError
from labcal.model.conformity import basis_of, judge, reference_point
from labcal.model.method import Method
from labcal.model.paperwork import Equipment, Particulars
from labcal.model.recipe import Recipe
from labcal.model.result import Point, Result, is_reading
from labcal.reports.laboratory import Laboratory
from labcal.reports.units import abscissa, shown_unit
from labcal.uncertainty.rounding import round_up, to_match

_STANDARD_GRAVITY = 9.80665

# The particulars that a method may require, as the certificate names them.
MOUNTING = {
    "orientation": "Orientation",
    "mounting_surface": "Mounting surface",
    "adapters": "Adapters",
    "grease": "Grease",
    "cable_fixing": "Cable fixing",
    "amplifier": "Amplifier and gain",
    "filters": "Filter corners and slopes",
}

Row = dict[str, Decimal | float | str | None]


@dataclass(frozen=True)
class Certificate:
    result: Result  # with the values as they are stated
    unrounded: Result
    recipe: Recipe[Any]
    method: Method[Any]
    laboratory: Laboratory | None
    equipment: list[Equipment]
    apparatus: dict[str, str]  # what has no calibration of its own
    issued: date
    floored: bool  # whether the laboratory's capability has raised any U

    @property
    def particulars(self) -> Particulars:
        return self.recipe.certificate

    @property
    def marks(self) -> list[str]:
        return ["SIMULATED"] * self.result.simulated + ["DRAFT"] * bool(self.missing())

    @property
    def is_coefficient(self) -> bool:
        return self.result.unit.endswith("/V") and self.result.unit != "V/V"

    def conditions(self) -> dict[str, tuple[tuple[float, float], str]]:
        """The lowest and highest of each, as recorded or else as stated; and its unit."""
        stated, climate = self.particulars, self.result.climate
        vibration = self.result.details.get("ambient_vibration_m_s", stated.ambient_vibration_m_s)
        found = {
            "Air temperature": (climate.get("temperature_c", stated.temperature_c), "°C"),
            "Relative humidity": (climate.get("humidity_percent", stated.humidity_percent), "%"),
            "Air pressure": (climate.get("pressure_pa"), "Pa"),
            "Sensor temperature": (stated.sensor_temperature_c, "°C"),
            "Ambient vibration": (None if vibration is None else 1e6 * vibration, "µm/s"),
        }
        return {
            name: (value if isinstance(value, tuple) else (value, value), unit)
            for name, (value, unit) in found.items()
            if value is not None
        }

    def missing(self) -> list[str]:
        """Why it is only a draft."""
        return list(self._missing())

    def _missing(self) -> Iterator[str]:
        if not self.result.complete:
            yield "The rest of the run, which is incomplete"
        if doubtful := [
            f"{p.frequency_hz * abscissa(self.result).factor:g}"
            for p in self.result.points
            if p.doubtful
        ]:
            yield f"A sound value at {', '.join(doubtful)} {abscissa(self.result).unit}"
        if self.laboratory is None:
            yield "The laboratory's profile, laboratory.toml"
        if not self.equipment:
            yield "The instruments used (certificate.equipment)"
        for each in self.equipment:
            if each.calibration_due is None:
                yield f"The calibration due date of: {each.name}"
        conditions = self.conditions()
        recorded = {
            "temperature_c": "Air temperature" in conditions,
            "humidity_percent": "Relative humidity" in conditions,
            "ambient_vibration_m_s": "Ambient vibration" in conditions,
        }
        common = ("number", "customer", "temperature_c", "humidity_percent")
        for key in (*common, *self.method.must_state(self.recipe)):
            if not recorded.get(key) and getattr(self.particulars, key) in (None, ""):
                yield f"certificate.{key}: {Particulars.model_fields[key].description}".rstrip(".")

    def reference_points(self) -> list[Point]:
        channels = dict.fromkeys(point.channel for point in self.result.points)
        points = (reference_point(self.result, channel) for channel in channels)
        return [point for point in points if point and not is_reading(point)]

    def columns(self) -> dict[str, tuple[str, str]]:
        """Of the result table: each key with its heading and unit."""
        points, axis, unit = self.result.points, abscissa(self.result), shown_unit(self.result)[1]
        per_g = self.laboratory and self.laboratory.per_g and unit.endswith("/(m/s^2)")
        phased = any(point.phase_deg is not None for point in points)
        displayed = any(is_reading(point) for point in points)
        wanted = {
            "channel": (len({point.channel for point in points}) > 1, "Channel", ""),
            "at": (True, axis.name, axis.unit),
            "acceleration_m_s2": (
                any("acceleration_m_s2" in p.details for p in points),
                "Amplitude",
                "m/s^2",
            ),
            "magnitude": (True, "Reading" if displayed else "Magnitude", unit),
            "magnitude_per_g": (per_g, "Magnitude", unit.replace("(m/s^2)", "g")),
            "U_magnitude_percent": (True, "U", "%"),
            "deviation_percent": (not self.is_coefficient, "Deviation", "%"),
            "phase_deg": (phased, "Phase", "deg"),
            "U_phase_deg": (phased, "U", "deg"),
            "k": (True, "k", ""),
            "conformity": (any(point.conformity for point in points), "Decision", ""),
        }
        return {key: (heading, unit) for key, (shown, heading, unit) in wanted.items() if shown}

    def row(self, point: Point) -> Row:
        """With exactly the digits that are stated."""
        row: Row = dict.fromkeys(self.columns())
        row |= {"channel": point.channel, "conformity": point.conformity}
        row["at"] = Decimal(f"{point.frequency_hz * abscissa(self.result).factor:.7g}")
        if "acceleration_m_s2" in point.details:
            row["acceleration_m_s2"] = Decimal(f"{point.details['acceleration_m_s2']:.3g}")
        if point.magnitude is not None and point.U_magnitude_rel is not None:
            shown, relative = point.magnitude / shown_unit(self.result)[0], point.U_magnitude_rel
            per_g = shown * _STANDARD_GRAVITY
            row["magnitude"] = Decimal(to_match(shown, shown * relative))
            row["magnitude_per_g"] = Decimal(to_match(per_g, per_g * relative))
            row["U_magnitude_percent"], row["k"] = (
                round_up(100 * relative),
                Decimal(f"{point.k:.3g}"),
            )
            if basis := basis_of(point, self.result, "reference"):
                row["deviation_percent"] = Decimal(
                    to_match(100 * (point.magnitude / basis - 1), 100 * relative)
                )
        if point.phase_deg is not None and point.U_phase_deg is not None:
            row["phase_deg"] = Decimal(to_match(point.phase_deg, point.U_phase_deg))
            row["U_phase_deg"] = round_up(point.U_phase_deg)
        return row


def make_certificate(
    result: Result,
    recipe: Recipe[Any],
    method: Method[Any],
    header: dict[str, Any],
    laboratory: Laboratory | None,
) -> Certificate:
    texts = [
        recipe.model_dump(mode="json"),
        result.excluded,
        laboratory and laboratory.model_dump(mode="json"),
    ]
    if control := re.search(r"(?<!\\)(?:\\\\)*(\\u00[01]\w|\\[bf])", json.dumps(texts)):
        raise InputError(
            f"A text for the certificate holds the control character {control[1]}. Remove it."
        )
    stated = result.model_copy(deep=True)
    floored = [_state(point, stated, laboratory) for point in stated.points]
    judge(stated, recipe)
    equipment = [
        Equipment(
            name=f"{_role(key)}: {' '.join(' '.join(each['identity'].split(',')[:2]).split())}",
            serial=each["serial"],
            calibration_due=each["calibration_due"],
        )
        for key, each in header.get("instruments", {}).items()
        if key != "tachometer"  # that is the item itself
    ]
    equipment += recipe.certificate.equipment
    today = datetime.now(UTC).date()
    return Certificate(
        stated,
        result,
        recipe,
        method,
        laboratory,
        equipment,
        header.get("apparatus", {}),
        today,
        any(floored),
    )


def _role(key: str) -> str:
    role, _, signal = key.replace("_", " ").partition(".")
    return f"{role.capitalize()} ({signal})" if signal else role.capitalize()


def _state(point: Point, result: Result, laboratory: Laboratory | None) -> bool:
    """Floors and rounds the point in place. Returns whether the floor raised it."""
    capabilities = laboratory.capability if laboratory else []
    floors = [
        c for c in capabilities if c.holds(point.nominal_hz) and c.method in ("", result.method)
    ]
    raised = False
    if point.magnitude is not None and point.U_magnitude_rel is not None:
        relative = max([point.U_magnitude_rel, *(floor.U_magnitude_rel for floor in floors)])
        raised |= relative > point.U_magnitude_rel
        point.U_magnitude_rel = relative = float(round_up(relative))
        point.magnitude = float(to_match(point.magnitude, point.magnitude * relative))
        point.k = float(f"{point.k:.3g}")
    if point.phase_deg is not None and point.U_phase_deg is not None:
        degrees = max([point.U_phase_deg, *(floor.U_phase_deg for floor in floors)])
        raised |= degrees > point.U_phase_deg
        point.U_phase_deg = float(round_up(degrees))
        point.phase_deg = float(to_match(point.phase_deg, point.U_phase_deg))
    return raised
