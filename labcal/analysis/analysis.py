"""From stored records to a result: the one path, for a live run and years later."""

from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches

from labcal import __version__
from labcal.analysis.changes import add_changes, difference
from labcal.analysis.checks.conditions import check_stated_conditions
from labcal.analysis.checks.expected import check_against_sensor
from labcal.analysis.checks.frequency import check_frequencies
from labcal.analysis.checks.jumps import check_jumps
from labcal.analysis.checks.last_calibration import check_against_last
from labcal.analysis.feed import Feed
from labcal.analysis.no_number import clear_missing_numbers
from labcal.analysis.ownership import mark_assumptions
from labcal.analysis.revision import Revision
from labcal.band import Band
from labcal.catalogue.loading import Job, in_file
from labcal.errors import InputError, IntegrityError, LabcalError, choices
from labcal.model import old_results
from labcal.model.conformity import judge
from labcal.model.flags import NOT_MEASURED
from labcal.model.point import Point
from labcal.model.result import Result, RevisionNote
from labcal.store.journal import Journal
from labcal.store.results import stored_result
from labcal.store.run import Run


def analyse(run: Run, revision: Revision | None = None, job: Job | None = None) -> Result:
    """`job` is the run's own, if its file is at hand for messages to name."""
    revision = Revision() if revision is None else revision
    job = job or revision.job(run)
    feed = Feed(run, job, revision)
    with feed.blaming_damage(), in_file(job.label):
        result = job.method.analyse(job.recipe, feed)
    if unknown := [key for key in revision.excluded if key not in feed.excluded]:
        raise InputError(f"{run.path} has no record '{unknown[0]}'. `labcal records` lists them.")
    old_results.complete(result)
    clear_missing_numbers(result)
    if contradiction := next(result.contradictions(), None):
        raise LabcalError(
            f"The method {job.recipe.method} gave a result in which {contradiction}. The records "
            "are kept. Tell the method's author."
        )
    result.warnings = feed.warnings() + result.warnings + list(_row_warnings(job, result))
    result.warnings += _level_warnings(job, result)
    result.points = _with_unmeasured(result, run, job)
    _omit(result, run, job)
    result.remarks += feed.remarks()
    for point in result.points:
        point.flags += feed.flags(point.nominal_hz)
    for value in result.values:
        value.flags += feed.flags(None)
    result.method, result.sensor = job.recipe.method, job.recipe.sensor.model_dump(mode="json")
    result.simulated, result.complete = feed.simulated, run.complete
    _date(result, run, job, feed)
    result.climate = {name: (min(values), max(values)) for name, values in feed.climate.items()}
    result.raw_sha256, result.software = run.raw_sha256, f"labcal {__version__}"
    result.overrides, result.excluded = revision.overrides(), feed.excluded
    _check(result, job, feed)
    mark_assumptions(result, job)
    judge(result, job.recipe)
    _hold_against_earlier(result, run, revision)
    return result


def _hold_against_earlier(result: Result, run: Run, revision: Revision) -> None:
    earlier, name = None, "the stored result"
    if saved := revision.saved:
        result.revision, earlier = saved.note, saved.result
        result.remarks.append(revision_remark(saved.note))
        name = f"revision {saved.note.number}"
    else:
        with suppress(IntegrityError):  # a damaged stored result costs only this comparison
            earlier = stored_result(run)
    if not earlier:
        return
    if found := difference(earlier, result):
        result.difference = f"This result differs from {name}: {found}."
    if found and not revision.goes_further:
        result.warnings.append(
            f"{result.difference} No setting was changed, but that was computed by an earlier "
            f"installation ({earlier.software}). To keep the new result, save it with "
            "`labcal revise`."
        )
    if found or (revision and revision.goes_further):
        add_changes(earlier, result)


def revision_remark(note: RevisionNote) -> str:
    return f"The result rests on {note}. Reason: {note.reason}"


def _date(result: Result, run: Run, job: Job, feed: Feed) -> None:
    times_utc, stated = feed.times_utc, job.recipe.certificate.calibration_date
    if stated and run.header.get("imported"):
        if times_utc and not min(times_utc)[:10] <= str(stated) <= max(times_utc)[:10]:
            result.warnings.append(
                f"certificate.calibration_date is {stated}, but the files are dated "
                f"{min(times_utc)[:10]}. The stated date is used."
            )
        times_utc = [f"{stated}T00:00:00.000Z"]
    elif stated:
        result.warnings.append("certificate.calibration_date is not used: this run has its own.")
    result.is_dated = bool(times_utc) or not run.header.get("imported")
    times_utc = times_utc or [run.header["started_utc"]]
    result.started_utc, result.ended_utc = min(times_utc), max(times_utc)


def _check(result: Result, job: Job, feed: Feed) -> None:
    recipe = job.recipe
    check_jumps(result, recipe.sensor, recipe.settings.allowed_jump_rel)
    check_against_sensor(result, recipe.sensor, job.method)
    result.expects_inversion, result.expected_shape = None, {}  # they are not stored
    check_frequencies(result)
    check_stated_conditions(result, recipe)
    if feed.last_calibration:
        check_against_last(result, feed.last_calibration, recipe.settings.allowed_change_rel)


def _with_unmeasured(result: Result, run: Run, job: Job) -> list[Point]:
    channels = job.recipe.sensor.channels
    measured = {point.nominal_hz for point in result.points}
    along_frequency = result.measurand and result.axis.per_hz
    missing = [
        Point.without_value(frequency_hz, channel, [NOT_MEASURED])
        for frequency_hz in run.header.get("frequencies_hz", [])
        for channel in channels
        if along_frequency and frequency_hz not in measured
    ]
    order = {name: index for index, name in enumerate(channels)}
    return sorted(
        result.points + missing,
        key=lambda p: (
            order.get(p.channel, 0),
            p.frequency_hz if along_frequency else p.nominal_hz,
            p.level or 0,
        ),
    )


def _omit(result: Result, run: Run, job: Job) -> None:
    """The points that a person has left out, or has decided not to measure."""
    places = {point.nominal_hz: result.where(point) for point in result.points}
    omitted = job.recipe.settings.omit_hz
    if unknown := [hz for hz in omitted if hz not in places]:
        raise InputError(f"{job.label}: settings.omit_hz: there is no point at {unknown[0]:g} Hz.")
    if omitted:
        result.points = [point for point in result.points if point.nominal_hz not in omitted]
        result.remarks.append(
            f"The results at {', '.join(map(places.__getitem__, omitted))} are left out."
        )
    if any(note["note"] == "closed" for note in run.notes):
        result.points = [point for point in result.points if NOT_MEASURED not in point.flags]


def _row_warnings(job: Job, result: Result) -> Iterator[str]:
    """Of the laboratory's budget rows that do not do what they were probably meant to."""
    rows = [row for budget in result.budgets for row in budget.components]
    own = {row.source.casefold() for row in rows if not row.stated_by_laboratory}
    evident = {
        row.source.casefold()
        for point in result.points
        for quantity, budget in point.budget.items()
        for row in budget.components
        for lab in job.recipe.laboratory_rows()
        if not row.stated_by_laboratory
        and (lab.quantity, lab.source.casefold()) == (quantity, row.source.casefold())
        and lab.holds(point.table_hz)
    }
    has_phase = any("phase" in point.budget for point in result.points)
    names = [value.name for value in result.values]
    stated = {row.source.casefold(): row.source for row in job.recipe.laboratory_rows()}
    for name, source in stated.items():
        if name in evident:
            yield f"The budget row '{source}' is not used where this run's own value is larger."
        if name not in own and (close := get_close_matches(name, own, 1, 0.8)):
            yield (
                f"The budget row '{source}' was added. To replace '{close[0]}', give it that "
                "very name."
            )
    for row in job.recipe.budget:
        if row.value_name and row.value_name not in names:
            yield (
                f"The budget row '{row.source}' is not used, as there is no value "
                f"'{row.value_name}'. {choices(row.value_name, names)}"
            )
        elif not row.value_name and names and not result.points:
            yield (
                f"The budget row '{row.source}' is not used, as this result has no points. Give "
                'it quantity = "value" and a value_name.'
            )
        elif row.quantity == "phase" and result.budgets and not has_phase:
            yield f"The budget row '{row.source}' is not used, as this result has no phase."


def _level_warnings(job: Job, result: Result) -> Iterator[str]:
    """Of what cannot apply to points that lie along a level."""
    if not (result.points and result.measurand) or result.axis.per_hz:
        return
    level, conformity = result.measurand.reference_level, job.recipe.conformity
    if level is not None and all(point.level != level for point in result.points):
        yield f"There is no point at the reference level, {level:g} {result.axis.unit}."
    if any(point.nominal_hz for point in result.points):
        return
    bands: list[tuple[str, Band]] = [
        (f"The budget row '{r.source}'", r) for r in job.recipe.laboratory_rows()
    ]
    bands += [("A tolerance", each) for each in (conformity.tolerance if conformity else ())]
    for name, band in bands:
        if not band.holds(0):
            yield f"{name} is not used: it holds {band.in_words()}, and all points are at 0 Hz."


def finish(journal: Journal) -> Result:
    """The records reach the run file even if their analysis fails."""
    result = None
    try:
        with Run(journal.path) as run:
            result = analyse(run)
    finally:
        journal.merge(result)
    return result
