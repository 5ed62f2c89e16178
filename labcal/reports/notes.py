"""What else a customer must know. A result's warnings are for the laboratory, and are not here."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from labcal.model.bench_facts import GRAVITY_KEYS
from labcal.model.recipe import Recipe
from labcal.reports.certificate import Certificate
from labcal.reports.flag_wording import flag_notes
from labcal.reports.laboratory import local_time
from labcal.settings import Settings, unit_of
from labcal.store import last_calibration
from labcal.units import FRACTION, in_key, pretty

_LONG_OVERRIDES = {
    "budget": "another budget",
    "bench.budget": "other budget rows for the bench",
    "bench.adopted": "another list of the values that the laboratory has adopted",
    "bench.corners": "other corners of the inputs' AC coupling",
    **dict.fromkeys(("bench.instruments", "bench.equipment"), "the records of the equipment"),
    **dict.fromkeys((f"bench.{key}" for key in GRAVITY_KEYS), "the bench's local gravity"),
}


def notes(certificate: Certificate) -> list[str]:
    """Remarks, flags, exclusions and reprocessing."""
    result = certificate.result
    found = [*result.remarks, *filter(None, [certificate.particulars.remarks])]
    if not result.complete:
        found.append("The measurement is incomplete.")
    found += _about_the_last_calibration(certificate)
    found += flag_notes(result)
    for reason, count in Counter(result.excluded.values()).items():
        which = "One record was" if count == 1 else f"{count} records were"
        found.append(f"{which} excluded: {reason}")
    changes = dict.fromkeys(
        _LONG_OVERRIDES.get(key) or _setting_in_words(certificate.recipe, key)
        for key in result.overrides
        if key.partition(".")[0] != "certificate"
    )
    if changes:
        found.append(f"The raw data were reprocessed with {'; '.join(changes)}.")
    if result.difference:
        found.append("This result was computed anew, and differs from the one on record.")
    return found


def _about_the_last_calibration(certificate: Certificate) -> Iterator[str]:
    if not (rows := certificate.result.tables.get(last_calibration.TABLE)):
        return
    if not (measured := rows[0].get("last_measured")):
        yield "The date of the last calibration, from which the change is counted, is not known."
        return
    time = datetime.fromisoformat(measured)
    day = (local_time(certificate.laboratory, time) if time.tzinfo else time).date()
    yield f"The change is counted from the last calibration, of {day}."


def _setting_in_words(recipe: Recipe[Any], key: str) -> str:
    """By its label and unit, with the value that the recipe now has."""
    path = key.split(".")
    value: Any = recipe if path[0] in Recipe.model_fields else recipe.settings
    words, unit = [], ""
    for name in path:
        if isinstance(value, Settings) and (field := type(value).model_fields.get(name)):
            value, unit = getattr(value, name), unit_of(field)
            words += [] if value is recipe.settings else [_label(name, field)]
        else:  # a name of the user's, as of a channel
            value = value.get(name) if isinstance(value, Mapping) else None
            words.append(name)
    subject = f"the setting \u201c{', '.join(words) or 'method'}\u201d"
    if value is None or value in ([], ""):
        return f"{subject} removed"
    values = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(each, Path) for each in values):
        return f"{subject} naming another file"
    if not all(isinstance(each, str | int | float) for each in values):
        return f"{subject} changed"
    return f"{subject} changed to {', '.join(_with_unit(each, unit) for each in values)}"


def _label(key: str, field: FieldInfo) -> str:
    unit = unit_of(field)
    words = (key.removesuffix(f"_{in_key(unit)}") if unit else key).replace("_", " ")
    return field.title or re.sub(" u$", " uncertainty", words)


def _with_unit(value: str | float, unit: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if unit == FRACTION:
        return f"{100 * value:.10g} %"
    return f"{value:.10g}{'' if unit == 'deg' else ' '}{pretty(unit)}".strip()
