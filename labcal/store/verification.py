"""Checking a stored run."""

from collections.abc import Iterator
from typing import TypedDict

from labcal.errors import InputError, IntegrityError
from labcal.settings import File
from labcal.store.damage import DamagedRunError
from labcal.store.revisions import read_revision, revision_numbers
from labcal.store.run import Run


class Verification(TypedDict):
    records: int
    complete: bool
    damaged: list[str]  # a sentence for each part that is damaged, or does not fit the others


def _damaged_revisions(run: Run) -> Iterator[str]:
    numbers = revision_numbers(run.path)
    for number in range(1, max(numbers, default=0) + 1):
        try:
            read_revision(run, number)
        except (InputError, IntegrityError) as error:
            yield str(error) if number in numbers else f"revision {number}: is missing"


def verify(run: File) -> Verification:
    """Check each part of a run against its digest, and header, records and result together."""
    try:
        with Run(run) as opened:
            return {
                "records": len(opened),
                "complete": opened.complete,
                "damaged": [*opened.damaged(), *_damaged_revisions(opened)],
            }
    except DamagedRunError as error:
        return {"records": 0, "complete": False, "damaged": [error.what]}
