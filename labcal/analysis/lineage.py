"""Telling in a result which earlier calibrations it builds on, and how old they were."""

from collections.abc import Iterator
from datetime import date

from labcal.analysis.traceability import cited
from labcal.catalogue.equipment import in_words
from labcal.catalogue.loading import Job
from labcal.model.equipment import Need, Usage
from labcal.model.provenance import BUILDS_ON, Provenance, cited_in
from labcal.model.result import Result


def note_lineage(result: Result, job: Job) -> None:
    """In place. Each source gains what its entry adds, so that a later run inherits that too."""
    if not (sources := cited_in(result.details)):
        return
    usage = Usage(details=result.details)
    needs = job.method.equipment(job.recipe, usage) if job.method.equipment else ()
    for source in sources:
        if need := next((each for each in needs if each.source == source.setting), None):
            _complete(source, need, job, result)
    result.details[BUILDS_ON] = [source.model_dump(mode="json") for source in sources]


def _complete(source: Provenance, need: Need, job: Job, result: Result) -> None:
    item, _ = cited(job.recipe, need, source)
    source.serials = source.serials or list(filter(None, [item.serial]))
    source.numbers = list(dict.fromkeys(filter(None, [item.certificate_number, *source.numbers])))
    source.calibrated_by = item.calibrated_by
    source.calibration_date, source.calibration_due = item.calibration_date, item.calibration_due
    if not source.calibration_date:
        return
    text = f"{need.name}: the values are from {in_words(source)}."
    age_days = (date.fromisoformat(result.started_utc[:10]) - source.calibration_date).days
    if result.is_dated and age_days >= 0:
        source.age_days = age_days
        text += f" They were {age_days} {'day' if age_days == 1 else 'days'} old."
    result.remarks.append(" ".join([text, *_ancestors(source)]))


def _ancestors(source: Provenance) -> Iterator[str]:
    for each in source.builds_on:
        serial = f" (serial {each.serials[0]})" if each.serials else ""
        yield f"That builds on {in_words(each)}{serial}."
        yield from _ancestors(each)
