"""Issuing, amending and withdrawing certificates."""

import re
import sys
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from labcal.analysis.analysis import analyse
from labcal.analysis.revising import required_text
from labcal.analysis.revision import Revision
from labcal.errors import InputError, IntegrityError
from labcal.model.paperwork import Particulars
from labcal.model.provenance import cited_in, with_ancestors
from labcal.model.result import Result
from labcal.register import daily_check, filing, issued, lookup
from labcal.register.cards import SensorCard, read_card, sensor_file
from labcal.register.index import Index, open_index
from labcal.register.workspace import Workspace, file_name
from labcal.reports.certificate import Approval, Certificate, make_certificate
from labcal.reports.laboratory import local_time, read_laboratory
from labcal.store.run import Run
from labcal.store.sealed import local_time as now

_ONLY_BY_REVISION = ("calibration_date", "equipment")
_OF_THE_ORDER = ("customer", "customer_address", "order", "received_date", "received_condition")
_PACKAGES = ("labcal", "numpy", "scipy", "GTC", "h5py", "matplotlib", "typst")


@dataclass(frozen=True)
class Request:
    approved_by: str
    profile: Path | None
    settings: Mapping[str, Any] = field(default_factory=dict)  # keys of [certificate]
    number: str | None = None
    supersedes: str | None = None
    reason: str | None = None
    password: str | None = None  # of the signing key


class IssuedCertificate(NamedTuple):
    number: str
    folder: Path
    result: Result  # with its values as stated
    warnings: list[str]


def issue(path: Path, workspace: Workspace, request: Request) -> IssuedCertificate:
    request = _checked(request)
    with Run(path) as run:
        issued.refuse_inside_issued(run.path)
        workspace.take_in(run.path.resolve().parent, with_all_below=False)
        with open_index(workspace) as index:
            earlier = _superseded(index, request)
            certificate, record = _prepare(run, index, request, earlier)
    # Under one lock, a number is used only by a certificate that exists: the series has no gaps.
    with filing.alone(workspace), open_index(workspace) as index:
        _superseded(index, request)
        number = filing.free_number(index, request.number, certificate)
        folder = workspace.certificates / file_name(number)
        record = record.model_copy(update={"number": number})
        if not index.seen("certificate"):
            record.warnings.append(
                f"This is the first certificate in {workspace.root}. If the laboratory has another "
                "workspace, its numbers are not known here."
            )
        filing.write_folder(
            folder, certificate, record, run.path, request.profile, request.password
        )
        index.refresh()
    return IssuedCertificate(number, folder, certificate.result, record.warnings)


def _checked(request: Request) -> Request:
    for key in request.settings:
        if key == "certificate.number":
            raise InputError("certificate.number: give the number with --number.")
        if not key.startswith("certificate.") or key.split(".")[1] in _ONLY_BY_REVISION:
            raise InputError(
                f"{key} can change the result or its traceability, so it is not given when "
                "issuing. Save it first with `labcal revise`."
            )
    if request.reason and not request.supersedes:
        raise InputError("A reason belongs to an amendment. Give --supersedes too.")
    return replace(
        request,
        approved_by=required_text(request.approved_by, "The approver's name"),
        number=None
        if request.number is None
        else _plain(required_text(request.number, "The number")),
        reason=request.supersedes and required_text(request.reason, "The amendment's reason"),
    )


def _plain(number: str) -> str:
    """A word processor's dashes would make another number that looks the same."""
    return re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", number))


def _superseded(index: Index, request: Request) -> issued.Issued | None:
    if not request.supersedes:
        return None
    listed = lookup.certificate(index, request.supersedes)
    if later := listed["superseded_by"]:
        raise InputError(f"{listed['number']} is superseded by {later} already. Amend that one.")
    return issued.read_issued(Path(listed["folder"]))


def _prepare(
    run: Run, index: Index, request: Request, earlier: issued.Issued | None
) -> tuple[Certificate, issued.Issued]:
    if damaged := run.damaged():
        raise IntegrityError(f"{run.path} is damaged: {damaged[0]}. Restore it from a backup.")
    before = Revision().of(run).job(run).recipe.certificate.model_dump(mode="json")
    settings = _inherited(earlier, run, before) | dict(request.settings)
    revision = Revision({**settings, "certificate.number": request.number or "?"}).of(run)
    job = revision.job(run)
    result = analyse(run, revision, job)
    _refuse_unsaved(run, index, result)
    laboratory = read_laboratory(request.profile) if request.profile else None
    certificate = make_certificate(
        result,
        job.recipe,
        job.method,
        run.header,
        laboratory,
        partial(lookup.taken_back, index, superseding=earlier.number if earlier else ""),
    )
    if missing := certificate.missing():
        raise InputError(
            "\n  ".join(
                [f"{run.path} gives only a draft, which is not issued. It lacks:", *missing]
            )
        )
    if earlier:
        _refuse_unrelated(earlier, result)
    approval = Approval(
        request.approved_by,
        earlier.number if earlier else "",
        date.fromisoformat(earlier.time[:10]) if earlier else None,
        request.reason or "",
        is_signed=bool(laboratory and laboratory.signing_key),
    )
    stated = job.recipe.certificate
    record = issued.Issued(
        number="",
        time=local_time(laboratory, datetime.now(UTC)).isoformat(timespec="seconds"),
        approved_by=approval.by,
        operator=stated.operator,
        model=job.recipe.sensor.model,
        serial=job.recipe.sensor.serial,
        method=result.method,
        customer=stated.customer,
        order=stated.order,
        simulated=result.simulated,
        signed=approval.is_signed,
        supersedes=approval.supersedes,
        reason=approval.reason,
        run=index.workspace.name_of(run.path),
        raw_sha256=result.raw_sha256,
        revision=result.revision.number if result.revision else 0,
        settings=Revision(settings).overrides(),
        particulars_before=before,
        warnings=[
            *result.warnings,
            *_warnings(index, run, result, approval, stated.customer),
            *_changes(earlier, stated),
        ],
        software=_versions(),
        builds_on=[
            name.casefold()
            for source in with_ancestors(cited_in(result.details))
            for name in filter(None, [*source.numbers, source.raw_sha256])
        ],
    )
    day = date.fromisoformat(record.time[:10])
    return replace(certificate, approval=approval, issued=day), record


def _inherited(earlier: issued.Issued | None, run: Run, now: dict[str, Any]) -> dict[str, Any]:
    """What was given for the superseded certificate, unless a revision has changed it since."""
    if not earlier:
        return {}
    then, is_same_run = earlier.particulars_before, earlier.raw_sha256 == run.raw_sha256
    return {
        key: value
        for key, value in earlier.settings.items()
        if then.get(name := key.split(".")[1]) == now.get(name)
        and (is_same_run or name in _OF_THE_ORDER)
    }


def _refuse_unsaved(run: Run, index: Index, result: Result) -> None:
    """A certificate states the numbers that the records hold, and that its approver has seen."""
    if lost := lookup.lost_revision(index, run.path, result):
        raise InputError(f"{lost}.")
    if result.difference:
        raise InputError(
            f"{run.path}: {result.difference} The cause is an option of this command, or "
            "an upgrade of labcal. Look at it with `labcal analyse`, and accept it with "
            "`labcal revise`."
        )


def _refuse_unrelated(earlier: issued.Issued, result: Result) -> None:
    if earlier.simulated != result.simulated:
        raise InputError(
            f"Only one of {earlier.number} and this run is simulated, so neither replaces the "
            "other. Check the number."
        )
    if earlier.raw_sha256 != result.raw_sha256 and earlier.serial != result.sensor["serial"]:
        raise InputError(
            f"{earlier.number} is of serial number {earlier.serial}, and this run is of "
            f"{result.sensor['serial']}. Check the number."
        )


def _warnings(
    index: Index, run: Run, result: Result, approval: Approval, customer: str
) -> Iterator[str]:
    for other in lookup.certificates(index, raw_sha256=result.raw_sha256):
        if other["status"] == "valid" and other["number"] != approval.supersedes:
            yield (
                f"This run has the valid certificate {other['number']} too. If that is replaced, "
                "withdraw it."
            )
            break
    for source in with_ancestors(cited_in(result.details)):
        for number in lookup.revised_since(index, source):
            yield f"This result builds on {number}, whose run has been revised since. Look at why."
    if approval.supersedes and (others := lookup.building_on(index, approval.supersedes)):
        yield f"These certificates build on {approval.supersedes}: {', '.join(others)}."
    card = read_card(
        SensorCard, sensor_file(index.workspace, result.sensor["model"], result.sensor["serial"])
    )
    if card and card.customer not in ("", customer):
        yield (
            f"The register has '{card.customer}' as this sensor's customer, and so will its next "
            "job. Correct that with `labcal register sensor`."
        )
    yield from daily_check.warnings_afterwards(index.workspace, run.path, run.header)


def _changes(earlier: issued.Issued | None, stated: Particulars) -> Iterator[str]:
    for key in ("customer", "order") if earlier else ():
        if (was := getattr(earlier, key)) != (new := getattr(stated, key)):
            yield f"The {key} is now '{new}', and was '{was}' on the superseded certificate."


@cache
def _versions() -> dict[str, str]:
    return {"python": sys.version.split()[0]} | {name: metadata.version(name) for name in _PACKAGES}


def withdraw(workspace: Workspace, number: str, by: str, reason: str) -> list[str]:
    by, reason = required_text(by, "The name (--by)"), required_text(reason, "The reason")
    with filing.alone(workspace.make()), open_index(workspace) as index:
        listed = lookup.certificate(index, number)
        if listed["status"] == "withdrawn":
            raise InputError(f"{listed['number']} is withdrawn already.")
        note = issued.Withdrawal(
            number=listed["number"], time=now(index.zone), by=by, reason=reason
        )
        issued.write_withdrawal(Path(listed["folder"]), note)
        return lookup.building_on(index, listed["number"])
