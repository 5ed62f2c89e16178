"""Flags, as a customer is told them. A flag's own text is for the operator, and has a remedy."""

from collections import defaultdict

from labcal.model.flags import Flag, Severity
from labcal.model.point import Point
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.reports.places import name_of

_FACTS = {
    "ambient-vibration": "the ambient vibration exceeded its limit",
    "bench-changed": "the set-up changed while the measurement was interrupted",
    "budget-row": "a contribution is missing from the uncertainty budget",
    "changed": "the change since the earlier calibration is larger than allowed",
    "climate": "the temperature or the humidity was outside its limits",
    "damaged": "a damaged record was not used",
    "directions-disagree": "the two directions of turning disagree",
    "distortion": "a signal was distorted",
    "event-width": "the signal that marks the angle was not steady",
    "far-from-nominal": "the result is far from the nominal value",
    "frequency": "the measured frequency differs from the nominal one",
    "gravity": "the local gravity that was used does not fit the place",
    "interpolation": "the reference's calibration does not cover this frequency closely enough",
    "jump": "the result departs from a smooth curve",
    "not-finite": "no number could be computed",
    "not-measured": "not measured",
    "one-direction": "only one direction of turning was measured",
    "outlier": "one or more records that disagree with the others were set aside",
    "polarity": "the polarity is reversed",
    "records-disagree": "repeated measurements disagree",
    "resolution": "the resolution of the readings is not known",
    "saturation": "a signal was saturated",
    "set-aside": "one or more records were set aside",
    "spot-missing": "not all laser positions were measured",
    "step-between-bands": "the result has a step between two settings of the conditioner",
    "too-few-readings": "there are too few readings",
    "uneven-turning": "the table turned unevenly",
    "unsteady": "the signal was not steady",
    "zero": "the magnitude is zero",
}
_CONSEQUENCES = {
    Severity.NOTE: "",
    Severity.WARNING: ", so the value is not certified",
    Severity.ERROR: ", so there is no value",
}


def flag_sentences(item: Point | Value) -> list[str]:
    """Without their full stops. A flag with a plug-in's own code keeps its text."""
    return list(dict.fromkeys(map(_sentence, item.findings)))


def _sentence(flag: Flag) -> str:
    if flag.code not in _FACTS:
        return flag.text.removesuffix(".")
    return _FACTS[flag.code] + _CONSEQUENCES[flag.severity]


def flag_notes(result: Result) -> list[str]:
    """Each thing once, with all the points or values that it concerns."""
    notes = []
    for start, items, every in (
        ("At ", result.points, "all points"),
        ("", result.values, "All values"),
    ):
        places: dict[str, list[str]] = defaultdict(list)
        for item in items:
            for sentence in flag_sentences(item):
                places[sentence].append(name_of(result, item))
        notes += [
            f"{start}{every if len(names) == len(items) > 1 else '; '.join(names)}: {sentence}."
            for sentence, names in places.items()
        ]
    return notes
