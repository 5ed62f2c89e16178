"""From the records of an interferometry run to its result, with the guide's curvature."""

from collections.abc import Iterable
from itertools import chain

from labcal.plugin import (
    Need,
    Record,
    Result,
    SettingError,
    Usage,
)
from labcal_sequences.caveats import add_warnings
from labcal_sequences.interferometry import guide
from labcal_sequences.interferometry.references import MOTION_UNITS, REFERENCES
from labcal_sequences.interferometry.settings import InterferometryRecipe
from labcal_sequences.local_gravity import disagreement
from labcal_sequences.screening import is_drive_off, require_signals, sensor_channel
from labcal_sequences.shaker.analyse import ShakerAnalysis
from labcal_sequences.shaker.settings import chain_equipment

_GRAVITY_U_M_S2 = 0.005  # a value that is rounded to 9.81 will do for the guide


def equipment(recipe: InterferometryRecipe, usage: Usage) -> list[Need]:
    settings = recipe.settings
    role = REFERENCES[usage.details.get("reference", settings.reference)].role
    needs = [Need(role, role.capitalize()), *chain_equipment(settings)]
    if role == "laser" and settings.wavelength_vacuum_m:
        needs.append(Need("barometer", "Barometer", optional=True))
    # The acceleration goes with the frequency, or with its square.
    gives_frequency = settings.timebase == "generator" and not usage.imported
    return [*needs, Need("generator", "Generator", calibrated=gives_frequency, optional=True)]


def _with_bench_gravity(recipe: InterferometryRecipe) -> InterferometryRecipe:
    """Unless the recipe states its own."""
    gravity = recipe.bench.gravity_m_s2
    if not gravity or recipe.settings.origin_of("local_gravity_m_s2") == "stated":
        return recipe
    settings = recipe.settings.model_copy(update={"local_gravity_m_s2": gravity})
    return recipe.model_copy(update={"settings": settings})


def _reference_of(record: Record, otherwise: str) -> str:
    named = (name for name, kind in REFERENCES.items() if kind.signals[0] in record.channels)
    return next(named, otherwise)


def check_import(recipe: InterferometryRecipe, record: Record) -> None:
    reference = REFERENCES[_reference_of(record, "quadrature")]
    if not is_drive_off(record):
        reference(recipe.settings)  # it tells what the settings lack
    require_signals(record, sensor_channel(recipe), reference.signals)


def analyse(recipe: InterferometryRecipe, records: Iterable[Record]) -> Result:
    recipe = _with_bench_gravity(recipe)
    settings, records, leading = recipe.settings, iter(records), []
    for record in records:
        leading.append(record)
        if record.channels and not is_drive_off(record):
            break
    kind = _reference_of(leading[-1], settings.reference) if leading else settings.reference
    reference = REFERENCES[kind](settings)
    reference.certificate = recipe.certificate_of(reference.role)
    analysis = ShakerAnalysis(recipe, reference)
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
    result.details["reference"] = kind
    result.warnings += disagreement(recipe, settings.local_gravity_m_s2, _GRAVITY_U_M_S2)
    add_warnings(result, guide.trend_warnings(settings, result.points))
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
        result.remarks.append(f"The {kind} is taken to be in SI units, as no scale is given.")
