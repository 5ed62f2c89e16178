"""Saving a reprocessing as a run's next revision."""

from collections.abc import Collection
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

from filelock import FileLock
from pydantic_core import to_jsonable_python

from labcal.analysis.analysis import analyse, revision_remark
from labcal.analysis.revision import Revision, full_key
from labcal.errors import InputError, choices
from labcal.model.result import Result, RevisionNote
from labcal.store import durable
from labcal.store.revisions import (
    SavedRevision,
    read_revision,
    record_as_keys,
    revision_numbers,
    write_revision,
)
from labcal.store.run import Run
from labcal.store.sealed import local_time


def required_text(text: str | None, what: str) -> str:
    """A name or a reason, which will stand in the records."""
    if not (text := " ".join((text or "").split())):
        raise InputError(f"{what} is missing. The laboratory's records need it.")
    if not text.isprintable():
        raise InputError(f"{what} holds a control character. Remove it.")
    return text


def save_revision(
    path: Path, changes: Revision, undo: Collection[str], by: str, reason: str, zone: tzinfo | None
) -> Result:
    """`undo` names settings, excluded records and "budget", which become as in the run itself."""
    by, reason = required_text(by, "The name (--by)"), required_text(reason, "The reason")
    with Run(path) as run:
        if not run.path.exists():
            raise InputError(
                f"{run.path} is unfinished. Finish it with `labcal resume`, or end it as it is "
                "with `labcal close`."
            )
        try:
            # Two people who revise at once must each build on what the other has saved.
            with FileLock(run.path.with_name(".revising.lock"), mode=0o666):
                return _save(run, _without(changes.of(run), undo, run), by, reason, zone)
        except OSError as error:
            raise durable.cannot_write(run.path.parent, error) from None


def _without(revision: Revision, undo: Collection[str], run: Run) -> Revision:
    if not undo:
        return revision

    def is_undone(key: str, by: str) -> bool:
        return f"{full_key(key)}.".startswith(f"{full_key(by)}.")

    changed = [*revision.overrides(), *revision.excluded]
    for name in undo:
        if not any(is_undone(key, name) for key in changed):
            raise InputError(
                f"{run.path}: '{name}' is not changed or excluded. {choices(name, changed)}"
            )
    rest = replace(
        revision,
        settings={
            k: v for k, v in revision.settings.items() if not any(is_undone(k, u) for u in undo)
        },
        excluded={key: why for key, why in revision.excluded.items() if key not in undo},
        budget=None if "budget" in undo else revision.budget,
        goes_further=True,
    )
    same_files = rest.file_keys(job := rest.job(run)) == revision.file_keys(job)
    return rest if same_files else replace(rest, borrowed=None)


def _save(run: Run, revision: Revision, by: str, reason: str, zone: tzinfo | None) -> Result:
    if damaged := run.contradictions():
        raise InputError(f"{run.path} was changed after the run ({damaged[0]}). Restore it.")
    job = revision.job(run)
    settings = {key: to_jsonable_python(value) for key, value in revision.settings.items()}
    borrowed = None
    if file_keys := [full_key(key) for key in revision.file_keys(job)]:
        borrowed = revision.borrow(job)
        # With whole paths, since the next revision may be made from another folder.
        whole = job.recipe.settings.model_dump(mode="json")
        settings |= {
            k: whole[k.removeprefix("settings.")] for k in settings if full_key(k) in file_keys
        }
    revision = replace(revision, settings=settings, borrowed=borrowed, goes_further=True)
    result = analyse(run, revision, job)
    number = max(revision_numbers(run.path), default=0) + 1
    note = RevisionNote(number=number, by=by, time=local_time(zone), reason=reason)
    earlier = revision.saved and revision_remark(revision.saved.note)
    result.remarks = [*(text for text in result.remarks if text != earlier), revision_remark(note)]
    result.revision = note
    saved = SavedRevision(
        note=note,
        raw_sha256=run.raw_sha256,
        settings=settings,
        budget=revision.overrides().get("budget") if revision.budget is not None else None,
        excluded=dict(revision.excluded),
        borrowed=None if borrowed is None else list(map(record_as_keys, borrowed)),
        result=result,
    )
    write_revision(run.path, saved)
    return result


def list_revisions(path: Path) -> list[SavedRevision]:
    with Run(path) as run:
        return list(filter(None, (read_revision(run, n) for n in revision_numbers(run.path))))
