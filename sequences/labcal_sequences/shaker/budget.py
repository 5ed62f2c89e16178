"""One point of a shaker method, with its budgets."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any, TypedDict

from labcal.plugin import (
    Correction,
    Point,
    Quantity,
    Recipe,
    effective_dof,
    phase_deg,
    table_frequency,
)
from labcal_sequences import certified
from labcal_sequences.checks import evidence
from labcal_sequences.checks.evidence import Evidence
from labcal_sequences.frequencies import stated_frequency
from labcal_sequences.screening import sensor_channel
from labcal_sequences.shaker.reading import Reading
from labcal_sequences.shaker.reference import CALIBRATION_ROW, Part, Reference
from labcal_sequences.shaker.series import Combined, noise
from labcal_sequences.shaker.settings import ShakerSettings

_ROW_OF_CORRECTION = {
    "aperture": "voltage measurement",
    "meter bandwidth": "voltage measurement",
    "conditioner filter": "filtering",
    "decoder delay": "channel delay",
    certified.DIGITISER: "voltage measurement",
    certified.CHARGE_AMPLIFIER: "conditioner gain",
    certified.REFERENCE_AMPLIFIER: "conditioner gain",
    certified.DECODER: "decoder calibration",
    certified.LASER: "wavelength and air index",
}
# For each certificate: the part of that row which it replaces, and the setting behind that.
_REPLACED = {
    certified.DIGITISER: ("gain", "voltage_u_rel"),
    certified.CHARGE_AMPLIFIER: ("charge amplifier", "charge_gain_u_rel"),
    certified.REFERENCE_AMPLIFIER: ("reference", "reference_gain_u_rel"),
    certified.DECODER: ("reference", "decoder_u_rel"),
}
_NOISE_DOF = 20  # ten spectral lines of each record
_SPOT_PLACEMENT_REL = 0.1  # how much of the rocking is left by spots that are not quite opposite
_ONE_SPOT_ROCKING = Part(2e-4, 0.01)


class PointDetails(TypedDict):
    nominal_frequency_hz: float
    acceleration_m_s2: float
    distortion_rel: float
    records: int
    series: list[list[float]]  # each one's real and imaginary part; this run's come first
    own_series: int
    spot_spread_rel: float


def evaluate_point(
    recipe: Recipe[Any],
    reference: Reference,
    nominal_hz: float,
    readings: Sequence[Reading],
    combined: Combined,
    guide: tuple[Correction, float | None] | None,
    found: Sequence[Evidence],
) -> Point:
    """`guide` is the correction for a curved guide, with its degrees of freedom."""
    corrections = [*readings[-1].corrections, *([guide[0]] if guide else [])]
    sensitivity = combined.sensitivity * (guide[0].factor if guide else 1)
    stated = _stated_rows(recipe.settings, reference, readings, combined, corrections)
    frequency_hz = stated_frequency(nominal_hz, [reading.frequency_hz for reading in readings])
    table_hz, calibration = table_frequency(nominal_hz, frequency_hz), readings[-1].calibration
    distortion_rel = max(reading.distortion_rel for reading in readings)
    own = len({reading.series for reading in readings})
    noises = {
        "hum and noise": noise(readings, "sensor_noise_rel", own / len(combined.series)),
        reference.noise_row: noise(readings, "reference_noise_rel", own / len(combined.series)),
    }

    def equation(quantity: Quantity) -> tuple[Any, Any]:
        """All errors are small and multiply the result, so they add: as fractions or as degrees."""
        inputs, of_phase = recipe.inputs(quantity, table_hz), quantity == "phase"
        unit = math.degrees(1) if of_phase else 1
        errors = [
            calibration.error(inputs, row, quantity, "reference")
            if calibration and row == CALIBRATION_ROW
            else inputs.error(
                row,
                {name: part.u_deg if of_phase else part.u_rel for name, part in parts.items()},
                origin={name: part.origin for name, part in parts.items()},
                dof=guide[1] if guide and row == guide[0].name else None,
            )
            for row, parts in stated.items()
        ]
        errors += [
            inputs.error(row, unit * u, dof=_NOISE_DOF * len(readings), type="A", correlated=False)
            for row, u in noises.items()
        ]
        u, dof = _repeatability(combined, math.hypot(*noises.values()), of_phase)
        errors.append(inputs.error("repeatability", unit * u, dof=dof, type="A", correlated=False))
        errors.append(evidence.errors(inputs, quantity, found))
        if of_phase:
            return inputs, phase_deg(sensitivity) + sum(errors)
        return inputs, abs(sensitivity) * (1 + sum(errors))

    point = Point.from_equations(
        equation("magnitude"),
        equation("phase"),
        recipe.settings.coverage_factor,
        frequency_hz=frequency_hz,
        distortion_rel=distortion_rel,
        channel=sensor_channel(recipe),
        corrections=corrections,
        nominal_frequency_hz=nominal_hz,
        details=PointDetails(
            {
                "nominal_frequency_hz": nominal_hz,
                "acceleration_m_s2": fmean(reading.acceleration_m_s2 for reading in readings),
                "distortion_rel": distortion_rel,
                "records": len(readings),
                "series": [[value.real, value.imag] for value in combined.series],
                "own_series": own,
                "spot_spread_rel": abs(combined.spot_spread),
            }
        ),
    )
    certified.note(point, readings[-1].uncertified)
    point.flags += [*readings[-1].flags, *evidence.flags(point, found)]
    return point


def _repeatability(
    combined: Combined, noise_u: float, of_phase: bool
) -> tuple[float, float | None]:
    """With its degrees of freedom. The scatter holds the noise too, which has its own rows."""
    outer, inner = (
        each.imag if of_phase else each.real for each in (combined.standard_error, combined.within)
    )
    # Series that agree by chance must not hide the scatter of their records.
    of_records = math.sqrt(max(inner**2 - noise_u**2, 0))
    dof: float | None = combined.within_dof or None
    count = len(combined.series)
    earlier = [
        (each.series / count * math.radians(each.u_deg), each.dof_phase)
        if of_phase
        else (each.series / count * each.u_rel, each.dof)
        for each in combined.earlier
    ]
    # So far the earlier series were taken to have had records like these.
    assumed = max(inner, noise_u) ** 2 * sum(each.series for each in combined.earlier) / count
    if (more := sum(u**2 for u, _ in earlier) - assumed) > 0:
        dof = effective_dof([(of_records, dof), (math.sqrt(more), effective_dof(earlier))])
        of_records = math.sqrt(of_records**2 + more)
    of_series = math.sqrt(max(outer**2 - of_records**2 - noise_u**2, 0))
    if of_records and of_series > 1e-6 * of_records:
        return math.hypot(of_records, of_series), combined.dof
    return (of_records, dof) if of_records else (of_series, combined.dof or None)


def _stated_rows(
    settings: ShakerSettings,
    reference: Reference,
    readings: Sequence[Reading],
    combined: Combined,
    corrections: Sequence[Correction],
) -> dict[str, dict[str, Part]]:
    """Each Type B row with its parts."""
    rows: dict[str, dict[str, Part]] = defaultdict(dict)
    rows["voltage measurement"]["gain"] = Part(
        settings.voltage_u_rel, origin=settings.origin_of("voltage_u_rel")
    )
    for row, u in reference.stated_rows.items():
        rows[row]["stated"] = u
    for row in dict.fromkeys(row for reading in readings for row in reading.rows):
        each = [reading.rows[row] for reading in readings if row in reading.rows]
        rows[row]["reference"] = max(each)._replace(u_deg=max(part.u_deg for part in each))
    if reference.measures != "acceleration":
        left = _SPOT_PLACEMENT_REL * combined.spot_spread
        several = len({reading.spot for reading in readings}) > 1
        rocking = (
            Part(left.real, math.degrees(left.imag), "measured") if several else _ONE_SPOT_ROCKING
        )
        rows["transverse and rocking motion"]["rocking"] = rocking
    charge_u_rel = settings.charge_gain_u_rel if settings.charge_gain_v_per_c else 0
    rows["conditioner gain"]["charge amplifier"] = Part(
        charge_u_rel, origin=settings.origin_of("charge_gain_u_rel")
    )
    for correction in corrections:
        row = _ROW_OF_CORRECTION.get(correction.name, correction.name)
        rows[row][correction.name] = Part(
            correction.u_magnitude_rel, correction.u_phase_deg, correction.origin
        )
        if correction.name in _REPLACED:
            part, key = _REPLACED[correction.name]
            del rows[row][part]
            if u_rel := certified.stated_beyond(settings, key, correction):
                rows[row][part] = Part(u_rel, origin="stated")
    return rows
