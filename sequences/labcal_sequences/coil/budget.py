"""One point of the coil method: S = E / Ue, c = S / Sv, and Sv2 = S2 / c."""

import cmath
import math
from collections.abc import Sequence
from statistics import fmean, stdev

from labcal.plugin import (
    CalibrationPoint,
    Inputs,
    Origin,
    Point,
    Quantity,
    Uncertain,
    effective_dof,
    phase_deg,
    student_k,
    table_frequency,
)
from labcal_sequences import certified
from labcal_sequences.checks import evidence
from labcal_sequences.checks.evidence import Evidence
from labcal_sequences.coil.details import Electrical, PointDetails
from labcal_sequences.coil.reading import Reading
from labcal_sequences.coil.settings import CoilRecipe
from labcal_sequences.digitiser_response import is_coupling
from labcal_sequences.frequencies import stated_frequency
from labcal_sequences.motion import derivative
from labcal_sequences.screening import sensor_channel

_ROOT_3 = math.sqrt(3)
_ORIGINS: dict[str, Origin] = {
    "stated": "assumed",
    "meters": "assumed",
    "certificate": "certificate",
}


def basis_row(recipe: CoilRecipe) -> str:
    return "coil coefficient" if recipe.settings.coefficient_from else "sensitivity"


def evaluate_point(
    recipe: CoilRecipe,
    nominal_hz: float,
    readings: Sequence[Reading],
    ambient_v: float | None,
    basis: CalibrationPoint | None,
    found: Sequence[Evidence],
) -> Point:
    """Without a basis it is the electrical sensitivity; with one, that over the basis."""
    preset, in_situ = recipe.settings.preset, recipe.settings.coefficient_from is not None
    electrical = sum(reading.sensitivity for reading in readings) / len(readings)
    output_v = fmean(reading.output_v for reading in readings)
    noise_v = math.sqrt(fmean(reading.noise_v**2 for reading in readings))
    noise_rel = max(noise_v, ambient_v or 0) / output_v / math.sqrt(len(readings))
    frequency_hz = stated_frequency(nominal_hz, [reading.frequency_hz for reading in readings])
    table_hz = table_frequency(nominal_hz, frequency_hz)
    deviations = [cmath.log(reading.sensitivity / electrical) for reading in readings]
    digitiser = certified.find(readings[-1].corrections, certified.DIGITISER)

    def equation(quantity: Quantity) -> tuple[Inputs, Uncertain]:
        """An error of the same size in any direction of the complex plane acts on both alike."""
        inputs, of_phase = recipe.inputs(quantity, table_hz), quantity == "phase"
        unit = math.degrees(1) if of_phase else 1

        def bounded(source: str, half_width: float, **parts: float) -> Uncertain:
            """The half-width is that of the standard's example."""
            u = {"stated": unit * half_width / _ROOT_3}
            u |= {name: unit * part for name, part in parts.items()}
            return inputs.error(source, u, distribution="rectangular", origin=_ORIGINS)

        scatter = (
            stdev(d.imag if of_phase else d.real for d in deviations) if len(readings) > 1 else 0
        )
        meters = [
            c.u_phase_deg / unit if of_phase else c.u_magnitude_rel
            for c in readings[-1].corrections
            if not is_coupling(c) and c is not digitiser
        ]
        u_certified = digitiser and (
            digitiser.u_phase_deg if of_phase else digitiser.u_magnitude_rel
        )
        if u_certified:  # of the ratio, and so the two rows share it
            parts = {"certificate": u_certified / math.sqrt(2)}
            drive = inputs.error("coil drive voltage", parts, origin=_ORIGINS)
            parts |= {"meters": unit * math.hypot(*meters)} if any(meters) else {}
            output = inputs.error("output voltage", parts, origin=_ORIGINS)
        else:
            drive = bounded("coil drive voltage", preset.voltage_rel)
            output = bounded("output voltage", preset.voltage_rel, meters=math.hypot(*meters))
        if ambient_v is None and noise_rel < preset.ambient_rel / _ROOT_3:
            ambient = bounded("ambient vibration", preset.ambient_rel)
        else:
            ambient = inputs.error(
                "ambient vibration", unit * noise_rel, dof=20, type="A", correlated=False
            )
        error = output - drive + ambient + bounded("residual effects", preset.residual_rel)
        for each in filter(is_coupling, readings[-1].corrections):
            u = each.u_phase_deg if of_phase else each.u_magnitude_rel
            error += inputs.error(each.name, u, origin=each.origin)
        if len(readings) > 1:
            beyond_noise = math.sqrt(max(scatter**2 / len(readings) - noise_rel**2, 0))
            dof = len(readings) - 1
            error += inputs.error(
                "repeatability", unit * beyond_noise, dof=dof, type="A", correlated=False
            )
        error += evidence.errors(inputs, quantity, found)
        value = electrical / (basis.sensitivity if basis else 1)
        if basis:
            error -= basis.error(inputs, basis_row(recipe), quantity)
        if in_situ:
            error -= bounded("stability of the coefficient", preset.stability_rel)
        return inputs, phase_deg(value) + error if of_phase else abs(value) * (1 + error)

    point = Point.from_equations(
        equation("magnitude"),
        equation("phase"),
        recipe.settings.coverage_factor,
        frequency_hz=frequency_hz,
        distortion_rel=max(reading.distortion_rel for reading in readings),
        nominal_frequency_hz=nominal_hz,
        channel=sensor_channel(recipe),
        corrections=readings[-1].corrections,
    )
    point.flags += evidence.flags(point, found)
    details: PointDetails = {
        "nominal_frequency_hz": nominal_hz,
        "output_v": output_v,
        "drive_v": fmean(reading.drive_v for reading in readings),
        "electrical": _electrical(point, electrical, recipe.settings.coverage_factor),
    }
    if basis:  # the motion that gives this output
        per_motion = point.magnitude if in_situ else basis.magnitude
        to_acceleration = (2 * math.pi * nominal_hz) ** (2 - derivative(recipe.sensor.measures))
        details["acceleration_m_s2"] = output_v / (per_motion or 1) * to_acceleration
    point.details = dict(details)
    certified.note(point, readings[-1].uncertified)
    return point


def _electrical(point: Point, value: complex, fixed_k: float | None) -> Electrical:
    """S alone: the point's budget without what the basis adds."""
    of_basis = ("sensitivity", "coil coefficient", "stability of the coefficient")
    expanded = []
    for budget in point.budget.values():
        rows = [(c.contribution, c.dof) for c in budget.components if c.source not in of_basis]
        k = fixed_k or max(2, student_k(effective_dof(rows)))
        expanded.append(k * math.hypot(*(u for u, _ in rows)))
    return {
        "magnitude": abs(value),
        "phase_deg": phase_deg(value),
        "U_rel": expanded[0],
        "U_deg": expanded[1],
    }
