"""A certificate's statements, in the words that all its formats use."""

from collections.abc import Iterator

from labcal.model.paperwork import Conformity
from labcal.reports.certificate import MOUNTING, Certificate
from labcal.reports.units import abscissa

SIMULATED = "SIMULATED: these data come from a simulated bench, and describe no real item."


def identification(certificate: Certificate) -> dict[str, str]:
    stated, sensor, result = certificate.particulars, certificate.recipe.sensor, certificate.result
    facts = {
        "Certificate number": stated.number,
        "Customer": "\n".join(filter(None, [stated.customer, stated.customer_address])),
        "Order": stated.order,
        "Item": sensor.model,
        "Manufacturer": sensor.manufacturer,
        "Serial number": sensor.serial,
        "Method": certificate.method.title,
        "Place": stated.place,
        "Date of calibration": " to ".join(
            dict.fromkeys([result.started_utc[:10], result.ended_utc[:10]])
        ),
        "Date of issue": str(certificate.issued),
    }
    return {name: text for name, text in facts.items() if text}


def mounting(certificate: Certificate) -> dict[str, str]:
    stated = certificate.apparatus | {
        label: getattr(certificate.particulars, key) for key, label in MOUNTING.items()
    }
    return {
        name: text
        for name, text in (stated | certificate.method.describe(certificate.recipe)).items()
        if text
    }


def uncertainty(certificate: Certificate) -> str:
    text = (
        "U is the standard uncertainty, evaluated after the GUM (JCGM 100), multiplied by "
        "the coverage "
        "factor k, for a coverage probability of about 95 %. It is rounded up. "
    )
    if certificate.floored:
        text += (
            "Where the budget gives less than the laboratory's best capability, that is stated. "
        )
    return text + "The results hold for this item, at the time and under the conditions given."


def conventions(certificate: Certificate) -> str:
    if not any(point.phase_deg is not None for point in certificate.result.points):
        return "The deviation is the reading's error, as a part of the true value."
    text = (
        "Amplitudes are peak values. The phase is that of the output minus that of the "
        "input; a lag is negative."
    )
    if (references := certificate.reference_points()) and not certificate.is_coefficient:
        text += f" The deviation is from the magnitude at {references[0].frequency_hz:g} Hz."
    return text


def decision(certificate: Certificate) -> str | None:
    conformity, points = certificate.recipe.conformity, certificate.result.points
    if conformity is None:
        return None
    counts = [
        (sum(p.conformity == word for p in points), word) for word in ("pass", "fail", "undecided")
    ]
    rule = (
        "simple acceptance, in which the value alone decides"
        if conformity.rule == "simple"
        else "a guard band of U, within which a point is undecided"
    )
    tally = (
        ", ".join(f"{count} {word}" for count, word in counts if count) or "none has a tolerance"
    )
    return (
        f"Of {len(points)} points: {tally}. The decision rule is {rule}. "
        f"{' '.join(_limits(conformity, certificate))}"
    )


def _limits(conformity: Conformity, certificate: Certificate) -> Iterator[str]:
    axis = abscissa(certificate.result)
    basis = (
        "the nominal value"
        if conformity.against == "nominal"
        else "the value at the reference frequency"
    )
    for each in conformity.tolerance:
        limits = [f"±{100 * each.magnitude_rel:g} % of {basis}"] if each.magnitude_rel else []
        limits += [f"{each.nominal_phase_deg:g}° ±{each.phase_deg:g}°"] if each.phase_deg else []
        band = f" from {each.from_hz * axis.factor:g} {axis.unit}" * (each.from_hz > 0)
        band += f" up to {each.to_hz * axis.factor:g} {axis.unit}" * (each.to_hz < 1e9)
        yield f"Tolerance{band}: {' and '.join(limits)}."


def notes(certificate: Certificate) -> list[str]:
    """Exclusions, reprocessing, and whatever else a reader must know."""
    result, axis = certificate.result, abscissa(certificate.result)
    told = [*result.remarks, *filter(None, [certificate.particulars.remarks])]
    told += [
        f"At {p.frequency_hz * axis.factor:g} {axis.unit}: {flag}."
        for p in result.points
        for flag in p.flags
    ]
    told += [f"Record {key} was excluded: {reason}" for key, reason in result.excluded.items()]
    changed = {
        key: value for key, value in result.overrides.items() if not key.startswith("certificate.")
    }
    told += [
        "The raw data were reprocessed with "
        + ("another budget." if key == "budget" else f"{key} = {value}.")
        for key, value in changed.items()
    ]
    return told + result.warnings
