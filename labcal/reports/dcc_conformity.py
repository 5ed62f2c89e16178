"""Tolerances and decisions in a Digital Calibration Certificate."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from labcal.band import Band
from labcal.model.conformity import tolerance_limits
from labcal.model.measurand import Deviation
from labcal.model.point import Decision
from labcal.reports import wording
from labcal.reports.certificate import Certificate
from labcal.reports.dcc_elements import D, Number, real, real_list, text
from labcal.reports.places import where
from labcal.uncertainty.budget import Quantity
from labcal.uncertainty.rounding import to_match

_WORDS: dict[Decision, str] = {"fail": "fail", "undecided": "noPass", "pass": "pass"}  # from worst


def _exact(number: float) -> Decimal:
    return Decimal(f"{number:.10g}")


def conformity_statements(certificate: Certificate) -> Iterator[Any]:
    """The worst decision of all, and the rule with the tolerances of each band."""
    if not (words := wording.decision(certificate)):
        return
    made = {point.conformity for point in certificate.result.points}
    worst = [D.conformity(word) for decision, word in _WORDS.items() if decision in made][:1]
    yield D.statement(text("declaration", words), *worst, refType="basic_conformity")
    conformity = certificate.recipe.conformity
    assert conformity
    bands = []
    for each in conformity.tolerance:
        highest_hz = each.to_hz if each.to_hz < Band().to_hz else None
        numbers = [
            ("Lowest frequency", each.from_hz, "Hz", "labcal_bandFrom"),
            ("Highest frequency", highest_hz, "Hz", "labcal_bandTo"),
        ]
        if each.magnitude_rel:
            percent = 100 * each.magnitude_rel
            numbers.append(("Magnitude tolerance", percent, "%", "labcal_magnitudeTolerance"))
        if each.phase_deg:
            numbers.append(("Nominal phase", each.nominal_phase_deg, "deg", "basic_nominalValue"))
            numbers.append(("Phase tolerance", each.phase_deg, "deg", "labcal_phaseTolerance"))
        quantities = (
            D.quantity(text("name", name), real(_exact(number), unit), refType=kind)
            for name, number, unit, kind in numbers
            if number is not None
        )
        bands.append(D.list(text("name", f"Tolerance {each.in_words()}"), *quantities))
    yield D.statement(
        text("name", "Decision rule"),
        text("declaration", wording.decision_rule(conformity)),
        D.data(*bands),
        refType="basic_decisionRule",
    )


def decisions(certificate: Certificate, places: Sequence[int], quantity: Quantity) -> list[Any]:
    """What follows the numbers of one quantity of these points. Empty if none has a tolerance."""
    result = certificate.result
    points = [result.points[at] for at in places]
    made = [p.conformity_phase if quantity == "phase" else p.conformity_magnitude for p in points]
    if not any(made):
        return []
    assert result.measurand
    unit = "deg" if quantity == "phase" else result.measurand.shown[1]
    ends = zip(*(_limits(certificate, at, quantity) for at in places), strict=True)
    data = [
        D.quantity(
            text("name", f"{side} tolerance limit"),
            real_list(limits, unit),
            refType=f"basic_toleranceLimit{side}",
        )
        for side, limits in zip(("Lower", "Upper"), ends, strict=True)
    ]
    words = " ".join(_WORDS[each] if each else "none" for each in made)
    if all(made):
        verdict = D.conformityXMLList(words)
    else:  # the schema's list has no word for a point without a tolerance
        decided = (f"{where(result, p)}: {d}" for p, d in zip(points, made, strict=True) if d)
        verdict = text("declaration", "; ".join(decided))
        data.append(
            D.quantity(text("name", "Decision"), D.charsXMLList(words), refType="labcal_decision")
        )
    return [D.measurementMetaData(D.metaData(verdict, D.data(*data), refType="basic_conformity"))]


def _limits(certificate: Certificate, at: int, quantity: Quantity) -> Sequence[Number]:
    result, stated = certificate.unrounded, certificate.result.points[at]
    assert result.measurand and result.tolerances
    found = tolerance_limits(result.points[at], result, result.tolerances)
    ends = [end for end in (found[2:] if quantity == "phase" else found[:2]) if end is not None]
    if not ends:
        return None, None
    if quantity == "phase":  # in the same turn as the phase, which is stated within ±180°
        turns = round(((stated.phase_deg or 0) - sum(ends) / 2) / 360)
        return [_exact(end + 360 * turns) for end in ends]
    factor = result.measurand.shown[0]
    if result.tolerances.against == "nominal" or result.measurand.deviation is Deviation.READING:
        return sorted(_exact(end / factor) for end in ends)
    expanded = abs(stated.magnitude or 0) * (stated.U_magnitude_rel or 0) / factor
    return sorted(Decimal(to_match(end / factor, expanded)) for end in ends)
