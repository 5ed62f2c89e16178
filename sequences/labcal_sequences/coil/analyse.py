"""From the records of a coil run to the result of its stage."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from labcal.plugin import (
    Calibration,
    CalibrationPoint,
    Flag,
    Measurand,
    Point,
    Record,
    Result,
    UnsoundError,
    set_aside_flags,
    wrap_deg,
)
from labcal_sequences import certified
from labcal_sequences.caveats import Caveat, add_warnings
from labcal_sequences.checks import evidence, interference
from labcal_sequences.checks.inherited import note_assumptions
from labcal_sequences.checks.leeway import THROUGH_A_COIL
from labcal_sequences.checks.nonlinearity import blind_warnings, nonlinearity
from labcal_sequences.checks.outliers import Repeat, screen_records
from labcal_sequences.checks.shape import mean_of
from labcal_sequences.checks.steadiness import steadiness
from labcal_sequences.coil import basis
from labcal_sequences.coil.budget import basis_row, evaluate_point
from labcal_sequences.coil.details import (
    CHANGES,
    ELECTRICAL_SENSITIVITY,
    Change,
    coefficient,
    details_of,
    inputs_table,
)
from labcal_sequences.coil.reading import Ambient, Reading, read, read_ambient
from labcal_sequences.coil.settings import CoilRecipe
from labcal_sequences.measurands import sensitivity
from labcal_sequences.motion import derivative
from labcal_sequences.screening import STEADY_PARTS, is_drive_off, require_signals, sensor_channel

_MATCH_TOLERANCE = 0.1


def check_import(recipe: CoilRecipe, record: Record) -> None:
    require_signals(record, sensor_channel(recipe), ["drive"])


def analyse(recipe: CoilRecipe, records: Iterable[Record]) -> Result:
    found: Calibration | None = None
    electrical = ELECTRICAL_SENSITIVITY
    ambients: dict[float, Ambient] = {}
    readings: dict[float, list[Reading]] = defaultdict(list)
    set_aside: dict[float, dict[str, str]] = defaultdict(dict)
    for record in records:
        if record.kind == basis.KIND:
            found = Calibration(**record.about)
        elif record.kind == "ambient" or is_drive_off(record):
            with suppress(UnsoundError):  # the budget then has the example's value
                ambients[record.about["frequency_hz"]] = read_ambient(recipe, record)
        else:
            units = [record.channels[name].unit for name in (sensor_channel(recipe), "drive")]
            if units.count("count") == 1:
                unit = "/".join(each if each == "count" else "V" for each in units)
                electrical = electrical.model_copy(update={"unit": unit})
            valid = readings[hz := record.about["frequency_hz"]]
            try:
                valid.append(read(recipe, record))
            except UnsoundError as error:
                set_aside[hz][record.key] = str(error)
    heard = [reading.hum_v for each in readings.values() for reading in each]
    points, values, shapes, unchecked = [], {}, {}, []
    for hz, valid in sorted(readings.items()):
        flags = set_aside_flags(set_aside[hz])
        kept, disagreements = screen_records(
            {r.key: Repeat(r.sensitivity, r.noise_v / r.output_v) for r in valid}
        )
        valid = [reading for reading in valid if reading.key in kept]
        measured_hz = valid[0].frequency_hz if valid else hz
        if found:
            values[hz] = basis.value_at(recipe, found, hz, measured_hz)
        if not valid:
            points.append(Point.without_value(hz, sensor_channel(recipe), flags))
            continue
        ambient = ambients.get(hz)
        hum_v = interference.hum_near(measured_hz, valid[0].duration_s, heard)
        if ambient is None and hum_v is None:
            unchecked.append((hz, valid[0].duration_s, valid[0].rate_hz))
        shown = _evidence(valid, ambient, heard)
        shapes[hz] = valid[0].shapes
        ambient_v = ambient.noise_v if ambient else None
        points.append(evaluate_point(recipe, hz, valid, ambient_v, values.get(hz), shown))
        points[-1].flags += flags + disagreements
    result = Result(measurand=_measurand(recipe, points) if found else electrical)
    result.points, result.details = points, {"stage": "electrical"}
    result.add_table(
        STEADY_PARTS, [r.window for each in readings.values() for r in each if r.window]
    )
    if found:
        _complete_stage(recipe, result, found, values, ambients)
        note_assumptions(result, recipe, found, basis_row(recipe))
        found.cited(basis.source_key(recipe)).cite_in(result.details)
    _judge_vibration(recipe, result)
    add_warnings(result, interference.unchecked_warnings(unchecked, recipe.bench.mains_hz))
    add_warnings(
        result, [*evidence.warnings(points), *blind_warnings(shapes), *certified.warnings(points)]
    )
    return result


def _evidence(
    readings: Sequence[Reading], ambient: Ambient | None, heard: Sequence[dict[float, float]]
) -> list[evidence.Evidence]:
    shapes = [reading.shapes for reading in readings]
    hz, duration_s, output_v = (
        readings[0].frequency_hz,
        readings[0].duration_s,
        readings[0].output_v,
    )
    if ambient:
        tone_v, third_v, noise_v = ambient.tone_v, ambient.third_v, ambient.noise_v
    else:
        tone_v, third_v = (interference.hum_near(n * hz, duration_s, heard) or 0 for n in (1, 3))
        noise_v = 0
    return [
        *nonlinearity(mean_of(shapes), THROUGH_A_COIL, "drive", third_v / output_v),
        *steadiness(shapes, [reading.sensitivity for reading in readings]),
        *interference.interference(tone_v, noise_v, output_v),
    ]


def _judge_vibration(recipe: CoilRecipe, result: Result) -> None:
    """As it was measured, or else as it is stated."""
    settings, key = recipe.settings, "ambient_vibration_m_s"
    vibration = result.conditions.get(key, recipe.certificate.ambient_vibration_m_s)
    if vibration is None or vibration <= (allowed := settings.preset.vibration_m_s):
        return
    text = (
        f"the ambient vibration of {1e6 * vibration:.3g} um/s exceeds the {1e6 * allowed:g} um/s "
        f"of example {settings.example}. Measure at a quieter time or place"
    )
    for point in result.points:
        if point.magnitude:
            point.flags.append(Flag("ambient-vibration", text))


def _measurand(recipe: CoilRecipe, points: Sequence[Point]) -> Measurand:
    if recipe.settings.coefficient_from is None:
        return coefficient(basis.units(recipe)[1])
    return sensitivity("V", recipe.sensor.measures, points, "Sv2")


def _complete_stage(
    recipe: CoilRecipe,
    result: Result,
    found: Calibration,
    values: dict[float, CalibrationPoint],
    ambients: dict[float, Ambient],
) -> None:
    in_situ = recipe.settings.coefficient_from is not None
    per_motion, per_volt = basis.units(recipe)
    result.details["stage"] = "in situ" if in_situ else "laboratory"
    pairs = [(p, values[p.nominal_hz]) for p in result.points if p.magnitude]
    for point, value in pairs:
        now_v, then_v = details_of(point)["output_v"], basis.output_then_v(recipe, value)
        if then_v and abs(now_v / then_v - 1) > _MATCH_TOLERANCE:
            text = (
                f"At {point.nominal_hz:g} Hz the output is {now_v:.3g} V, and was {then_v:.3g} V "
                "in the earlier calibration. Any nonlinearity between them is in the result."
            )
            add_warnings(result, [Caveat(text, text)])
    title, symbol, unit, electrical = "Sensitivity", "Sv", per_motion, "S"
    if in_situ:
        title, symbol, unit, electrical = "Coefficient", "c", per_volt, "S2"
    rows = [_row(point, value, symbol, electrical) for point, value in pairs]
    result.add_table(inputs_table(title, symbol, unit, electrical), rows)
    if in_situ:
        result.add_table(CHANGES, list(_changes(pairs)))
        for point, _ in pairs:
            point.flags += _change_flags(recipe, point)
            if point.sensitivity and (change := details_of(point).get("change")):
                since = cmath.rect(
                    1 + change["change_rel"], math.radians(change["phase_change_deg"])
                )
                result.expected_shape[point.frequency_hz] = point.sensitivity / since
    source = "an earlier calibration" if found.provenance else found.source
    when = f", measured on {found.measured_utc[:10]}" if found.measured_utc else ""
    result.remarks.append(
        "The result is "
        f"{'the sensitivity Sv2 = S2 / c' if in_situ else 'the coil coefficient c = S / Sv'}, "
        f"with {'c' if in_situ else 'Sv'} from {source}{when}."
    )
    sensitivities = {
        v.frequency_hz: (p.magnitude or 0) if in_situ else v.magnitude for p, v in pairs
    }
    if ambients and pairs:
        heard = [ambients.get(point.nominal_hz) for point, _ in pairs]
        vibration = _vibration_m_s(recipe, sensitivities, heard)
        result.conditions["ambient_vibration_m_s"] = vibration
        result.details["ambient_vibration_m_s"] = vibration


def _row(
    point: Point, value: CalibrationPoint, basis_name: str, electrical_name: str
) -> dict[str, Any]:
    electrical = details_of(point)["electrical"]
    return {
        "frequency_hz": point.frequency_hz,
        "output_v": details_of(point)["output_v"],
        "drive_v": details_of(point)["drive_v"],
        basis_name: value.magnitude,
        f"U_{basis_name}_rel": 2 * value.u_rel,
        electrical_name: electrical["magnitude"],
        f"U_{electrical_name}_rel": electrical["U_rel"],
        f"{electrical_name}_phase_deg": electrical["phase_deg"],
    }


def _changes(pairs: Sequence[tuple[Point, CalibrationPoint]]) -> Iterator[dict[str, Any]]:
    """Sv2 / Sv is S2 / S, so the first calibration's own uncertainty cancels."""
    for point, value in pairs:
        if then := value.details.get("electrical"):
            now = details_of(point)["electrical"]
            change: Change = {
                "change_rel": now["magnitude"] / then["magnitude"] - 1,
                "U_change_rel": math.hypot(now["U_rel"], then["U_rel"]),
                "phase_change_deg": wrap_deg(now["phase_deg"] - then["phase_deg"]),
                "U_phase_change_deg": math.hypot(now["U_deg"], then["U_deg"]),
            }
            details_of(point)["change"] = change
            yield {"frequency_hz": point.frequency_hz, **change}


def _change_flags(recipe: CoilRecipe, point: Point) -> list[Flag]:
    """A change as large as this is more likely a slip than the sensor's ageing."""
    if (change := details_of(point).get("change")) is None:
        return []
    factor, turn_deg = 1 + change["change_rel"], change["phase_change_deg"]
    allowed = math.log(1 + recipe.sensor.nominal_tolerance_rel) + change["U_change_rel"]
    if abs(math.log(factor)) < allowed and abs(turn_deg) < 90:
        return []
    text = (
        f"it has changed by a factor of {factor:.3g} and by {turn_deg:.0f} degrees since the "
        "laboratory stage: check the gain, the polarity, and which signal is on which input. If "
        "the sensor itself has changed, raise sensor.nominal_tolerance_rel"
    )
    return [Flag("changed", text)]


def _vibration_m_s(
    recipe: CoilRecipe, sensitivities: dict[float, float], heard: Sequence[Ambient | None]
) -> float:
    """Rms velocity over the band that is calibrated. Each point speaks for its part of it."""
    points_hz, third = list(sensitivities), 2 ** (1 / 6)
    between = [math.sqrt(low * high) for low, high in pairwise(points_hz)]
    bands = pairwise([points_hz[0] / third, *between, points_hz[-1] * third])
    order = derivative(recipe.sensor.measures)
    parts = [
        ambient.rms_v(*band) / sensitivities[hz] * (2 * math.pi * hz) ** (1 - order)
        for hz, band, ambient in zip(points_hz, bands, heard, strict=True)
        if ambient
    ]
    return math.hypot(*parts)
