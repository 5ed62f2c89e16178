"""An issued certificate: a folder that is written once, and the note of its withdrawal."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

import pydantic

from labcal.analysis.batch import ISSUED_RECORD
from labcal.errors import InputError, IntegrityError
from labcal.store import durable
from labcal.store.sealed import read_sealed, write_sealed
from labcal.store.verification import Verification

_ISSUED, _WITHDRAWN = "labcal issued certificate", "labcal withdrawal"
WITHDRAWAL_ENDING = ".withdrawn.json"
_LEFT_BY_FILE_MANAGERS = {".ds_store", "thumbs.db", "desktop.ini"}


class Issued(pydantic.BaseModel):
    """The content of issued.json."""

    number: str
    time: str  # local, with its offset from UTC
    approved_by: str
    operator: str
    model: str
    serial: str
    method: str
    customer: str
    order: str
    simulated: bool
    signed: bool
    supersedes: str
    reason: str
    run: str  # where it was, from the workspace
    raw_sha256: str
    revision: int
    settings: dict[str, Any]  # what was given for this certificate alone
    particulars_before: dict[str, Any]  # the run's or its revision's, without those settings
    warnings: list[str]  # that the approver was shown
    software: dict[str, str]  # the version of each package
    builds_on: list[str] = []  # the numbers and raw digests of all that it rests on
    files: dict[str, str] = {}  # the SHA-256 of each


class Withdrawal(pydantic.BaseModel):
    number: str
    time: str
    by: str
    reason: str


def is_issued(folder: Path) -> bool:
    return (folder / ISSUED_RECORD).is_file()


def read_issued(folder: Path) -> Issued:
    if not is_issued(folder):
        raise IntegrityError(f"{folder / ISSUED_RECORD} is missing. Restore it from a backup.")
    return Issued.model_validate(read_sealed(folder / ISSUED_RECORD, _ISSUED))


def _digests(folder: Path) -> dict[str, str]:
    found = {}
    for path in sorted(folder.rglob("*")):
        if path.is_file() and path.name.casefold() not in {ISSUED_RECORD, *_LEFT_BY_FILE_MANAGERS}:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
            found[path.relative_to(folder).as_posix()] = digest
    return found


def seal(folder: Path, issued: Issued) -> None:
    """Lists its files, brings them to the disk, and makes them read-only."""
    content = issued.model_copy(update={"files": _digests(folder)}).model_dump()
    write_sealed(folder / ISSUED_RECORD, _ISSUED, content)
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            durable.sync(path)
            path.chmod(0o444)


def verify_issued(folder: Path) -> Verification:
    try:
        listed, found = read_issued(folder).files, _digests(folder)
    except IntegrityError as error:
        return {"records": 0, "complete": False, "damaged": [str(error)]}
    damaged = [
        f"{name}: {'is not as it was issued' if name in found else 'is missing'}"
        for name in listed
        if found.get(name) != listed[name]
    ]
    damaged += [f"{name}: was added after the issue" for name in found if name not in listed]
    return {"records": len(listed), "complete": listed.keys() <= found.keys(), "damaged": damaged}


def _checked(folder: Path, name: str) -> Path:
    if _digests(folder).get(name) != read_issued(folder).files[name]:
        raise IntegrityError(f"{folder / name} is not as it was issued. Restore it from a backup.")
    return folder / name


def copy_document(folder: Path, out: Path) -> None:
    """The very file that was issued."""
    if (name := f"certificate{out.suffix.lower()}") not in (files := read_issued(folder).files):
        endings = ", ".join(Path(each).suffix for each in files if each.startswith("certificate."))
        raise InputError(f"{out}: the name must end in one of {endings}.")
    out.parent.mkdir(parents=True, exist_ok=True)
    with durable.replacing(out) as draft:
        shutil.copyfile(_checked(folder, name), draft)


def stated_result(folder: Path) -> dict[str, Any]:
    content: dict[str, Any] = json.loads(_checked(folder, "certificate.json").read_bytes())
    return content


def refuse_inside_issued(out: Path) -> None:
    if folder := next(filter(is_issued, out.resolve().parents), None):
        raise InputError(
            f"{folder} is an issued certificate, and is never changed. Write to another folder, "
            "or amend it with `labcal issue --supersedes`."
        )


def withdrawal_path(folder: Path) -> Path:
    return folder.with_name(folder.name + WITHDRAWAL_ENDING)


def read_withdrawal(path: Path) -> Withdrawal:
    return Withdrawal.model_validate(read_sealed(path, _WITHDRAWN))


def write_withdrawal(folder: Path, withdrawal: Withdrawal) -> None:
    write_sealed(withdrawal_path(folder), _WITHDRAWN, withdrawal.model_dump())
