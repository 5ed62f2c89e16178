"""A certificate's statements, in the words that all its formats use."""

from collections.abc import Iterator

from labcal.model.conformity import reference_point
from labcal.model.measurand import FREQUENCY, Deviation, Measurand
from labcal.model.paperwork import Conformity
from labcal.model.point import Point
from labcal.model.result import Result
from labcal.reports.certificate import MOUNTING, Certificate
from labcal.reports.places import where
from labcal.reports.probability import probability_in_words
from labcal.units import pretty

SIMULATED = "SIMULATED: these data come from a simulated bench, and describe no real item."
ORIGINS = (
    "The origin of a row is one of: measured in this calibration, stated by the laboratory, taken "
    "from a certificate, or assumed by the software. Each budget gives the share of the variance "
    "that rests on assumed values."
)
CORRECTIONS = (
    "These corrections have been applied. Each is given where it is largest, to the last digit of "
    "U there, and with its standard uncertainty."
)


def identification(certificate: Certificate) -> dict[str, str]:
    stated, sensor = certificate.particulars, certificate.recipe.sensor
    facts = {
        "Certificate number": stated.number,
        "Customer": "\n".join(filter(None, [stated.customer, stated.customer_address])),
        "Order": stated.order,
        "Item": sensor.model,
        "Manufacturer": sensor.manufacturer,
        "Serial number": sensor.serial,
        "Date of receipt": str(stated.received_date or ""),
        "Condition on receipt": stated.received_condition,
        "Method": certificate.method.title,
        "Place": stated.place,
        "Date of calibration": days(certificate) or "Not stated",
        "Operator": stated.operator,
        "Date of issue": str(certificate.issued),
    }
    return {name: text for name, text in facts.items() if text}


def days(certificate: Certificate) -> str:
    """Of the calibration, in local time. Empty if they are not known."""
    return " to ".join(dict.fromkeys(map(str, certificate.calibrated or ())))


def amendment(certificate: Certificate) -> str | None:
    """What an amendment supersedes, and why (ISO/IEC 17025, 7.8.8)."""
    if not ((approval := certificate.approval) and approval.supersedes):
        return None
    issued = f", issued on {approval.superseded_issued}" if approval.superseded_issued else ""
    return (
        f"This certificate supersedes certificate {approval.supersedes}{issued}, which is no "
        f"longer valid. Reason: {approval.reason}"
    )


def validity(certificate: Certificate) -> str:
    """How it may be copied, and what makes it valid."""
    if certificate.approval and certificate.approval.is_signed:
        return (
            "This certificate may be reproduced only in full. It is signed electronically, and "
            "the signed file is the original."
        )
    return "This certificate may be reproduced only in full, and is not valid without a signature."


def waivers(certificate: Certificate) -> list[str]:
    """What the equipment lacks, who has accepted that, and why."""
    return [
        f"{each.what.removesuffix('.')}. Accepted by {each.by}. Reason: {each.reason}"
        for each in certificate.waived
    ]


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
        "the coverage factor k"
    )
    if probability := probability_in_words(certificate.result):
        text += f", for a coverage probability of {probability}"
    text += ". It is rounded up. "
    if certificate.layout.points and certificate.layout.points.column("k_phase"):
        text += "Magnitude and phase each have their own k, which follows their U. "
    if certificate.floored:
        text += (
            "Where the budget gives less than the laboratory's best capability, that is stated. "
        )
    return text + "The results hold for this item, at the time and under the conditions given."


def reference_points(result: Result) -> list[Point]:
    """Each curve's, unless the points are a display's readings, which have none."""
    if result.measurand is None or result.measurand.deviation is Deviation.READING:
        return []
    return list(
        filter(
            None, (reference_point(result, result.points[c[0]]) for c in result.curves().values())
        )
    )


def conventions(certificate: Certificate) -> str:
    result = certificate.result
    sentences: list[str] = []
    if result.measurand and certificate.layout.points:
        sentences += _about_points(result, result.measurand)
    sentences += dict.fromkeys(value.measurand.definition for value in result.values)
    if result.values:
        sentences.append("The U of a value is in that value's unit.")
    return " ".join(filter(None, sentences))


def _about_points(result: Result, measurand: Measurand) -> Iterator[str]:
    yield measurand.definition
    if measurand.has_phase:
        yield (
            "Amplitudes are peak values. The phase is that of the output minus that of the "
            "input; a lag is negative."
        )
    elif measurand.deviation is not Deviation.READING:
        yield "No phase was measured."
    if any(point.distortion_rel is not None for point in result.points):
        yield "The distortion is the rms of the output's harmonics over that of its fundamental."
    if any(point.frequency_hz == 0 for point in result.points) and result.axis.per_hz:
        yield f"The point at 0 {result.axis.unit} is for a constant input."
    if measurand.deviation is Deviation.READING:
        yield "The deviation is the reading's error, as a part of the true value."
    elif measurand.deviation is Deviation.NOMINAL and (nominal := _nominal(result)):
        yield f"The deviation is from the nominal value, {nominal}."
    elif measurand.deviation is Deviation.REFERENCE and (references := reference_points(result)):
        places = [where(result, point) for point in references]
        if len(set(places)) > 1 and len(result.channels) > 1:
            places = [f"{at} for {p.channel}" for at, p in zip(places, references, strict=True)]
        what = "magnitude" if measurand.has_phase else "value"
        yield f"The deviation is from the {what} at {pretty(', or '.join(dict.fromkeys(places)))}."


def _nominal(result: Result) -> str:
    if not (result.measurand and result.sensor.get("nominal_sensitivity")):
        return ""
    factor, unit = result.measurand.shown
    return f"{result.sensor['nominal_sensitivity'] / factor:g} {pretty(unit)}"


def decision_rule(conformity: Conformity) -> str:
    """How a value and its U give a decision."""
    rule = (
        "simple acceptance, in which the value alone decides"
        if conformity.rule == "simple"
        else "a guard band of U, within which a point is undecided"
    )
    return f"The decision rule is {rule}. Decisions are made before rounding."


def decision(certificate: Certificate) -> str | None:
    conformity, points = certificate.recipe.conformity, certificate.result.points
    if conformity is None:
        return None
    if not points:
        return "No decision is made: tolerances apply to points, and this result has none."
    counts = [
        (sum(p.conformity == word for p in points), word) for word in ("pass", "fail", "undecided")
    ]
    tally = (
        ", ".join(f"{count} {word}" for count, word in counts if count) or "none has a tolerance"
    )
    return (
        f"Of {len(points)} points: {tally}. {decision_rule(conformity)} "
        f"{' '.join(_limits(conformity, certificate))}"
    )


def _limits(conformity: Conformity, certificate: Certificate) -> Iterator[str]:
    axis = certificate.result.axis if certificate.result.axis.per_hz else FREQUENCY
    result = certificate.result
    measurand, basis = result.measurand, "the nominal value"
    if measurand and measurand.deviation is Deviation.READING:
        basis = "the true value"
    elif conformity.against == "reference":
        basis = f"the value at the reference {result.axis.name.lower()}"
        places = dict.fromkeys(where(result, point) for point in reference_points(result))
        if places and measurand and measurand.deviation is not Deviation.REFERENCE:
            basis += f", {pretty(', or '.join(places))}"  # else the conventions have said so
    elif nominal := _nominal(result):
        basis += f", {nominal}"
    for each in conformity.tolerance:
        limits = [f"±{100 * each.magnitude_rel:g} % of {basis}"] if each.magnitude_rel else []
        limits += [f"{each.nominal_phase_deg:g}° ±{each.phase_deg:g}°"] if each.phase_deg else []
        band = each.in_words(axis.unit, axis.per_hz or 1)
        yield f"{f'Tolerance {band}'.strip()}: {' and '.join(limits)}."
