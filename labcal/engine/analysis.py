"""From stored records to a result: the one path, for a live run and years later."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from labcal import __version__
from labcal.engine.loading import Job, in_file, parse_recipe
from labcal.errors import InputError
from labcal.model.record import Record
from labcal.model.result import Point, Result
from labcal.store.journal import Journal
from labcal.store.run import Run


def stored_job(run: Run, overrides: Mapping[str, Any] | None = None) -> Job:
    content = deepcopy(run.header["recipe"])
    for key, value in (overrides or {}).items():
        path = (
            key.split(".")
            if key.startswith(("sensor.", "settings."))
            else ["settings", *key.split(".")]
        )
        table = content
        for name in path[:-1]:
            if not isinstance(table.get(name), dict):
                table[name] = {}
            table = table[name]
        table[path[-1]] = value
    label = f"{run.path} with --set" if overrides else run.path
    return parse_recipe(content, run.header["recipe_text"], label, Path())


def analyse(run: Run, overrides: Mapping[str, Any] | None = None, job: Job | None = None) -> Result:
    """`job` is the run's own, if its file is at hand for messages to name."""
    job = job or stored_job(run, overrides)
    _refuse_idle_overrides(job, overrides or {})
    rejected: list[str] = []
    simulated = run.header["simulated"]

    def records() -> Iterator[Record]:
        nonlocal simulated
        for record in run:
            simulated = simulated or record.about.get("simulated", False)
            if record.rejected:
                rejected.append(
                    f"An attempt at record {record.key} was rejected: {record.rejected}"
                )
            else:
                yield record

    with in_file(job.label):
        result = job.method.analyse(job.recipe, records())
    warnings = [note["text"] for note in run.notes if note["note"] == "warning"]
    if not run.complete:
        warnings.insert(0, f"The run is incomplete: this is the result of {len(run)} records.")
    return result.model_copy(
        update={
            "method": job.recipe.method,
            "simulated": simulated,
            "complete": run.complete,
            "sensor": job.recipe.sensor.model_dump(mode="json"),
            "points": _with_unmeasured(result.points, run, job),
            "warnings": warnings + rejected + result.warnings + _misspelt_rows(job, result),
            "raw_sha256": run.raw_sha256,
            "overrides": dict(overrides or {}),
            "software": f"labcal {__version__}",
        }
    )


def _refuse_idle_overrides(job: Job, overrides: Mapping[str, Any]) -> None:
    for key in overrides:
        field = job.method.settings.model_fields.get(key.removeprefix("settings."))
        if field and field.json_schema_extra:
            raise InputError(
                f"{job.label}: settings.{key}: this steers the measuring, and cannot change what "
                "was recorded. Put it in the recipe and run again."
            )


def _with_unmeasured(points: list[Point], run: Run, job: Job) -> list[Point]:
    channels = job.recipe.sensor.channels
    measured = {point.details.get("nominal_frequency_hz") for point in points}
    missing = [
        Point.without_value(frequency_hz, channel, ["not measured"])
        for frequency_hz in run.header.get("frequencies_hz", [])
        for channel in channels
        if frequency_hz not in measured
    ]
    order = {name: index for index, name in enumerate(channels)}
    return sorted(points + missing, key=lambda p: (order.get(p.channel, 0), p.frequency_hz))


def _misspelt_rows(job: Job, result: Result) -> list[str]:
    stated = {row.source.casefold(): row.source for row in job.recipe.budget}
    own = {
        component.source.casefold()
        for point in result.points
        for budget in point.budget.values()
        for component in budget.components
        if not component.stated_by_laboratory
    }
    return [
        f"The budget row '{source}' was added. To replace '{close[0]}', give it that very name."
        for name, source in stated.items()
        if name not in own and (close := get_close_matches(name, own, 1, 0.8))
    ]


def finish(journal: Journal) -> Result:
    """The records reach the run file even if their analysis fails."""
    result = None
    try:
        with Run(journal.path) as run:
            result = analyse(run)
    finally:
        journal.merge(result)
    return result
