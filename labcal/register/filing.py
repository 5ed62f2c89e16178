"""Giving a certificate its number and its folder, one process at a time."""

import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import filelock

from labcal.errors import InputError, LabcalError
from labcal.register import issued
from labcal.register.index import Index
from labcal.register.workspace import Workspace
from labcal.reports.certificate import Certificate
from labcal.reports.formats import WRITERS, write_certificate
from labcal.reports.laboratory import PROFILE_NAME
from labcal.reports.numbering import NumberPattern
from labcal.store import durable
from labcal.store.revisions import revision_numbers, revision_path

_SIMULATED_SERIES = "SIM-"
_LONGEST_WAIT_S = 900


@contextmanager
def alone(workspace: Workspace) -> Iterator[None]:
    workspace.certificates.mkdir(exist_ok=True)
    lock = filelock.FileLock(workspace.certificates / ".lock", mode=0o666)
    try:
        with lock.acquire(timeout=_LONGEST_WAIT_S, poll_interval=0.02):
            for left in workspace.certificates.glob("*.part"):  # by a process that was killed
                _remove(left)
            yield
    except filelock.Timeout:
        raise LabcalError(
            f"Another process has been issuing in {workspace.root} for a long time. End it, and "
            "try again."
        ) from None


def _remove(path: Path) -> None:
    with suppress(OSError):
        for file in path.rglob("*"):
            file.chmod(stat.S_IRWXU)  # Windows deletes no read-only file
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def free_number(index: Index, wanted: str | None, certificate: Certificate) -> str:
    names = [each.name for each in index.workspace.certificates.iterdir()]
    taken = {unquote(name.removesuffix(issued.WITHDRAWAL_ENDING)).casefold() for name in names}
    taken |= index.seen("certificate").keys()
    if not wanted:
        assert certificate.laboratory
        series = _SIMULATED_SERIES if certificate.result.simulated else ""
        pattern = NumberPattern(series + certificate.laboratory.number_pattern)
        return pattern.following(taken, certificate.issued)
    if wanted.casefold() in taken:
        raise InputError(
            f"Certificate {wanted} exists, and a number is never used twice. Leave "
            "--number out. To amend that certificate, give --supersedes."
        )
    return wanted


def _numbered(certificate: Certificate, number: str) -> Certificate:
    recipe, given = certificate.recipe, {"certificate.number": number}
    stated = recipe.certificate.model_copy(update={"number": number})
    result, unrounded = (
        each.model_copy(update={"overrides": each.overrides | given})
        for each in (certificate.result, certificate.unrounded)
    )
    recipe = recipe.model_copy(update={"certificate": stated})
    return replace(certificate, recipe=recipe, result=result, unrounded=unrounded)


def write_folder(
    folder: Path,
    certificate: Certificate,
    record: issued.Issued,
    run: Path,
    profile: Path | None,
    password: str | None,
) -> None:
    certificate = _numbered(certificate, record.number)
    draft = folder.with_name(folder.name + ".part")
    try:
        draft.mkdir()
        for ending in WRITERS:
            write_certificate(certificate, draft / f"certificate{ending}")
        _sign(draft, certificate, password)
        _keep_sources(draft, certificate, run, record.revision, profile)
        issued.seal(draft, record)
        durable.rename(draft, folder)
    except OSError as error:
        raise durable.cannot_write(folder, error) from None
    finally:
        _remove(draft)


def _sign(folder: Path, certificate: Certificate, password: str | None) -> None:
    if certificate.laboratory and (key := certificate.laboratory.signing_key):
        from labcal.reports.signing import sign_documents

        sign_documents(folder / "certificate.pdf", folder / "certificate.xml", key, password)


def _keep_sources(
    folder: Path, certificate: Certificate, run: Path, revision: int, profile: Path | None
) -> None:
    """All that made it, but for the signing key."""
    (folder / "result.json").write_text(certificate.unrounded.model_dump_json(), "utf-8")
    (folder / "recipe.json").write_text(certificate.recipe.model_dump_json(indent=1), "utf-8")
    shutil.copyfile(run, copy := folder / "run.h5")
    for number in revision_numbers(run):
        if number <= revision:
            shutil.copyfile(revision_path(run, number), revision_path(copy, number))
    if profile:
        shutil.copyfile(profile, folder / PROFILE_NAME)
    if certificate.laboratory and (logo := certificate.laboratory.logo):
        shutil.copyfile(logo, folder / f"logo{logo.suffix}")
