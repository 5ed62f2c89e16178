"""Saved revisions: small files beside a run, each with all that differs from the run's recipe."""

import re
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from labcal.errors import InputError, IntegrityError
from labcal.model.record import Channel, Record
from labcal.model.result import Result, RevisionNote
from labcal.store.run import Run
from labcal.store.sealed import read_sealed, write_sealed

_KIND = "labcal revision"
REVISION_NAME = re.compile(r"(?P<run>.+)\.revision-(?P<number>[1-9]\d*)\.json")
_WIDEST_GAP = 10  # of missing files that is looked past


class SavedRevision(pydantic.BaseModel):
    note: RevisionNote
    raw_sha256: str  # of its run
    settings: dict[str, Any]
    budget: list[dict[str, Any]] | None
    excluded: dict[str, str]
    borrowed: list[dict[str, Any]] | None  # copies from other files, in place of the run's own
    result: Result


def revision_path(run: Path, number: int) -> Path:
    return run.with_name(f"{run.name}.revision-{number}.json")


def revision_numbers(run: Path) -> list[int]:
    """Found by their names, since listing a folder of many runs would be slow."""
    found: list[int] = []
    number = 1
    while number <= max(found, default=0) + _WIDEST_GAP:
        if revision_path(run, number).exists():
            found.append(number)
        number += 1
    return found


def read_revision_file(path: Path) -> SavedRevision:
    return SavedRevision.model_validate(read_sealed(path, _KIND))


def read_revision(run: Run, number: int | None = None) -> SavedRevision | None:
    """The current one, unless a number is given. Number 0 is the run as it was measured."""
    numbers = revision_numbers(run.path)
    if not (number := max(numbers, default=0) if number is None else number):
        return None
    if number not in numbers:
        raise InputError(f"{run.path} has no revision {number}. `labcal revisions` lists them.")
    path = revision_path(run.path, number)
    saved = read_revision_file(path)
    if saved.raw_sha256 != run.raw_sha256 or saved.note.number != number:
        raise IntegrityError(
            f"{path} is not revision {number} of this run. Move it away, or put its own run back."
        )
    return saved


def write_revision(run: Path, saved: SavedRevision) -> None:
    write_sealed(revision_path(run, saved.note.number), _KIND, saved.model_dump(mode="json"))


def record_as_keys(record: Record) -> dict[str, Any]:
    def of_channel(channel: Channel) -> dict[str, Any]:
        samples = np.asarray(channel.samples[:])
        return _keys(channel) | {"samples": samples.tolist(), "dtype": samples.dtype.name}

    return _keys(record) | {"channels": {n: of_channel(c) for n, c in record.channels.items()}}


def _keys(item: Record | Channel) -> dict[str, Any]:
    return {field.name: getattr(item, field.name) for field in fields(item)}


def record_from_keys(keys: dict[str, Any]) -> Record:
    def channel(samples: list[float], dtype: str, **others: Any) -> Channel:
        return Channel(np.array(samples, dtype), **others)

    channels = {name: channel(**each) for name, each in keys["channels"].items()}
    return replace(Record(**keys), channels=channels)
