"""What can be done with stored runs: analysing, reporting and looking into them."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from labcal.analysis import analysis, batch
from labcal.analysis.revision import Revision
from labcal.catalogue import plugins
from labcal.errors import InputError, LabcalError
from labcal.model.provenance import Provenance
from labcal.model.recipe import Recipe
from labcal.model.result import Result
from labcal.readers.budget_table import read_budget
from labcal.register import issued, lookup
from labcal.register.index import open_index
from labcal.register.workspace import file_name, find_workspace
from labcal.reports import preview as previews
from labcal.reports.capability import has_guard_band, with_capability
from labcal.reports.certificate import Certificate, make_certificate
from labcal.reports.data_files import write_comparison_sheet
from labcal.reports.formats import write_certificate
from labcal.reports.history import sensor_history
from labcal.reports.laboratory import Laboratory, find_laboratory, read_laboratory
from labcal.settings import File
from labcal.store import verification
from labcal.store.damage import DamagedRecord
from labcal.store.durable import replacing
from labcal.store.run import Run
from labcal.store.verification import Verification


class Report(NamedTuple):
    result: Result  # with its values as stated
    missing: list[str]  # if there is anything, the certificate is a draft


def open_run(run: File) -> Run:
    """A stored run, finished or not: a sequence of records, to be closed after use."""
    return Run(run)


def changes_from(
    settings: Mapping[str, Any] | None,
    budget: File | None,
    exclude: Mapping[str, str] | None,
    number: int | None = None,
) -> Revision:
    rows = read_budget(Path(budget), for_a_run=True) if budget else None
    return Revision(settings or {}, rows, exclude or {}, number=number)


def _profile(run: File, named: File | None) -> Laboratory | None:
    return read_laboratory(Path(named)) if named else find_laboratory(Path(run))


def as_certified(result: Result, run: File, laboratory: File | None = None) -> Result:
    """With the decisions of its certificate, whose guard band the laboratory's capability widens.

    The profile is found as by `report`. A faulty one that was not named costs only a warning,
    since the result may be that of a run which has just ended.
    """
    if not (laboratory or has_guard_band(result)):
        return result
    try:
        profile = _profile(run, laboratory)
    except InputError as error:
        if laboratory:
            raise
        warning = f"The decisions do not take the laboratory's capability into account. {error}"
        return result.model_copy(update={"warnings": [*result.warnings, warning]})
    return with_capability(result, profile.capability if profile else [])


def analyse(
    run: File | Run,
    settings: Mapping[str, Any] | None = None,
    *,
    budget: File | None = None,
    exclude: Mapping[str, str] | None = None,
    laboratory: File | None = None,
    revision: int | None = None,
) -> Result:
    """Compute the result from the raw records. The run file is left as it is.

    `settings` override the recipe's, the table `budget` replaces its rows, and `exclude` gives
    the keys of records to be left out, each with its reason. The laboratory's profile is found
    as by `report`, if the decision rule has a guard band. These changes come on top of the run's
    current revision, or of the one with the number `revision`; 0 is the run as it was measured.
    """
    changes = changes_from(settings, budget, exclude, revision)
    if isinstance(run, Run):
        return as_certified(analysis.analyse(run, changes.of(run)), run.path, laboratory)
    with Run(run) as opened:
        return as_certified(analysis.analyse(opened, changes.of(opened)), run, laboratory)


def analyse_all(
    runs: Iterable[File],
    settings: Mapping[str, Any] | None = None,
    *,
    budget: File | None = None,
    executor: Executor | None = None,
    laboratory: File | None = None,
) -> Iterator[tuple[Path, Result | LabcalError]]:
    """`analyse` for runs and folders of runs. One that fails gives its error instead."""
    paths = batch.runs_in(map(Path, runs))
    return (
        (path, as_certified(outcome, path, laboratory) if isinstance(outcome, Result) else outcome)
        for path, outcome in batch.analyse_each(
            paths, changes_from(settings, budget, None), executor
        )
    )


def report(
    run: File,
    out: File,
    settings: Mapping[str, Any] | None = None,
    *,
    laboratory: File | None = None,
    budget: File | None = None,
    exclude: Mapping[str, str] | None = None,
    sheet: str | None = None,
    revision: int | None = None,
) -> Report:
    """Write the certificate, in the format that the name `out` ends in.

    It is computed from the raw records, as by `analyse`. `settings` may hold "certificate.number"
    and the like. With `sheet` as "magnitude" or "phase", it is the sheet for a comparison instead.
    If `run` is the folder of an issued certificate, its document is copied as it was issued.
    """
    changes = changes_from(settings, budget, exclude, revision)
    issued.refuse_inside_issued(Path(out))
    if issued.is_issued(folder := Path(run)):
        if changes or sheet or laboratory or revision is not None:
            raise InputError(
                f"{folder} is issued, and is given only as it is. Leave the options out."
            )
        issued.copy_document(folder, Path(out))
        return Report(Result.model_validate(issued.stated_result(folder)), [])
    with Run(run) as opened:
        job = (changes := changes.of(opened)).job(opened)
        result, header = analysis.analyse(opened, changes, job), opened.header
    profile = _profile(run, laboratory)
    certificate = make_certificate(
        result, job.recipe, job.method, header, profile, partial(_taken_back, Path(run))
    )
    objections = certificate.objections + _number_in_use(certificate, Path(run))
    if revision is None and (workspace := find_workspace(None, Path(run))).exists:
        with open_index(workspace) as index:
            objections += tuple(filter(None, [lookup.lost_revision(index, Path(run), result)]))
    certificate = replace(certificate, objections=objections)
    if sheet:
        Path(out).parent.mkdir(parents=True, exist_ok=True)
        with replacing(Path(out)) as draft:
            write_comparison_sheet(certificate, sheet, draft)
    else:
        write_certificate(certificate, Path(out))
    return Report(certificate.result, certificate.missing())


def _taken_back(run: Path, source: Provenance) -> str:
    if not (workspace := find_workspace(None, run)).certificates.is_dir():
        return ""
    with open_index(workspace) as index:
        return lookup.taken_back(index, source)


def _number_in_use(certificate: Certificate, run: Path) -> tuple[str, ...]:
    """A preview must not pass for a certificate that has been issued."""
    number = certificate.particulars.number.strip()
    with suppress(InputError):  # it is too long to have been issued
        if (
            number
            and (folder := find_workspace(None, run).certificates / file_name(number)).is_dir()
        ):
            return (
                f"A number of its own: {number} is issued already, as the folder {folder.name}",
            )
    return ()


def verify(run: File) -> Verification:
    """Check a run, with its revisions, or the folder of an issued certificate."""
    path = Path(run)
    if path.is_dir() and (issued.is_issued(path) or (path / "certificate.json").exists()):
        return issued.verify_issued(path)
    return verification.verify(run)


def history(folder: File, serial: str) -> dict[str, Any]:
    """One sensor's stored results across a folder of runs, as `labcal history` gives them."""
    return sensor_history(batch.runs_in([Path(folder)]), serial)


def preview(run: File, index: int, channel: str | None = None) -> previews.Preview:
    with Run(run) as opened:
        return previews.preview(
            opened[index], plugins.method(opened.header["recipe"]["method"]).wiring, channel
        )


def recipe_of(run: Run) -> Recipe[Any]:
    return Revision().of(run).job(run).recipe


class ListedRecord(NamedTuple):
    key: str
    kind: str
    time_utc: str | None
    rejected: str | None
    frequency_hz: float | None


def list_records(run: Run) -> list[ListedRecord]:
    """In the run's order. A damaged record is of the kind "damaged"."""
    return [
        ListedRecord(r.key, "damaged", None, r.problem, r.entry.frequency_hz if r.entry else None)
        if isinstance(r, DamagedRecord)
        else ListedRecord(r.key, r.kind, r.time_utc, r.rejected, r.about.get("frequency_hz"))
        for r in run.salvage()
    ]
