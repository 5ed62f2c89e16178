"""From the records of an interferometry run to its result, with the guide's curvature."""

from collections.abc import Iterable
from itertools import chain

from labcal.plugin import (
    Record,
    Result,
    SettingError,
)
from labcal_sequences.interferometry import guide
from labcal_sequences.interferometry.references import MOTION_UNITS, REFERENCES
from labcal_sequences.interferometry.settings import InterferometryRecipe
from labcal_sequences.screening import is_drive_off, require_signals, sensor_channel
from labcal_sequences.shaker.analyse import ShakerAnalysis


def _reference_of(record: Record, otherwise: str) -> str:
    named = (name for name, kind in REFERENCES.items() if kind.signals[0] in record.channels)
    return next(named, otherwise)


def check_import(recipe: InterferometryRecipe, record: Record) -> None:
    reference = REFERENCES[_reference_of(record, "quadrature")]
    if not is_drive_off(record):
        reference(recipe.settings)  # it tells what the settings lack
    require_signals(record, sensor_channel(recipe), reference.signals)


def analyse(recipe: InterferometryRecipe, records: Iterable[Record]) -> Result:
    settings, records, leading = recipe.settings, iter(records), []
    for record in records:
        leading.append(record)
        if record.channels and not is_drive_off(record):
            break
    kind = _reference_of(leading[-1], settings.reference) if leading else settings.reference
    analysis = ShakerAnalysis(recipe, REFERENCES[kind](settings))
    for record in chain(leading, records):
        if _reference_of(record, kind) != kind and not is_drive_off(record):
            raise SettingError(
                "record", "the records have different references. Import each kind apart."
            )
        analysis.add(record)
    sensitivities = {hz: each.sensitivity for hz, each in analysis.combined().items()}
    curvature, remarks = guide.curvature(settings, sensitivities)
    result = analysis.result(lambda hz: (guide.correction(curvature, settings, hz), curvature.dof))
    result.remarks += remarks
    result.details["guide_curvature"] = curvature._asdict()
    result.warnings += guide.trend_warnings(settings, result.points)
    if kind in ("velocity", "displacement") and leading and kind in leading[-1].channels:
        _tell_of_the_scale(result, kind, leading[-1], settings.decoder_per_volt)
    return result


def _tell_of_the_scale(result: Result, kind: str, record: Record, per_volt: float | None) -> None:
    channel = record.channels[kind]
    written = channel.about.get("unit_in_file")
    if channel.unit in MOTION_UNITS:
        result.remarks.append(
            f"The {kind} was recorded in {written or channel.unit}, so its scale is the "
            "recorder's own. The row 'decoder calibration' stands for that scale."
        )
    elif per_volt or "decoder_per_volt" in record.about:
        return
    elif written:
        more = ", and the channel's scale in volts per count" if channel.unit == "count" else ""
        raise SettingError(
            "settings.decoder_per_volt", f"missing, and the {kind} is in {written}. Give it{more}."
        )
    else:
        result.remarks.append(
            f"The {kind} is taken to be in SI units, as decoder_per_volt is not given."
        )
