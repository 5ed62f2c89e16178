"""A result that was computed earlier."""

from pathlib import Path

import pydantic

from labcal.errors import InputError
from labcal.model.result import Result
from labcal.readers.text import read_text
from labcal.store.damage import DamagedRunError
from labcal.store.revisions import read_revision
from labcal.store.run import Run

SUFFIXES = (".h5", ".hdf5", ".json")


def stored_result(run: Run) -> Result | None:
    """Unless it was edited, or belongs to another run."""
    if (result := run.result) and (found := run.contradictions()):
        raise DamagedRunError(run.path, found[0])
    return result


def current_result(run: Run) -> Result | None:
    """That of its current revision, or else the stored one."""
    stored, saved = stored_result(run), read_revision(run)
    return saved.result if saved else stored


def read_result(path: Path) -> Result:
    """A run's current one; or as `labcal analyse` or `labcal report` wrote it."""
    if path.suffix.lower() == ".json":
        try:
            return Result.model_validate_json(read_text(path))
        except pydantic.ValidationError:
            raise InputError(
                f"{path} is no labcal result. Write it with `labcal analyse --json`."
            ) from None
    with Run(path) as run:
        result = current_result(run)
    if result is None:
        raise InputError(f"{path} holds no result. Finish it with `labcal resume`.")
    return result
