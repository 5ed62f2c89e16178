"""Going on with an interrupted run, once the bench has proved to be the same."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from labcal import __version__
from labcal.access import locks
from labcal.analysis.analysis import analyse, finish
from labcal.analysis.revising import required_text
from labcal.analysis.revision import Revision
from labcal.bench.clock import Clock
from labcal.bench.file import BenchFile
from labcal.catalogue.loading import Job, bench_from_text, load_bench
from labcal.errors import InputError, IntegrityError, LabcalError, OtherSetUpError
from labcal.measuring import planning, runner, sameness
from labcal.measuring.hooks import Hooks
from labcal.measuring.recheck import ACCEPT, Rechecked, accept_change
from labcal.measuring.session import Session, check_disk, holding, session
from labcal.model.record import Record
from labcal.model.result import Result
from labcal.store import layout
from labcal.store.damage import DamagedRecord, DamagedRunError
from labcal.store.journal import Journal
from labcal.store.results import stored_result
from labcal.store.run import Run, journal_path, run_path


def bench_for(path: Path, named: Path | None) -> BenchFile:
    """As the file is now, since an address may have been corrected; or else as it was."""
    with Run(path) as run:
        header = run.header
    if "bench_text" not in header:
        raise InputError(
            f"{path} is an import that was cut short. Delete {journal_path(path)}, and "
            "import again."
        )
    own = (path.resolve().parent / header["bench_file"]).resolve()
    if named or own.is_file():
        return load_bench(named or own)
    return bench_from_text(header["bench_text"], own)


def finished_result(path: Path) -> Result:
    with Run(path) as run:
        if journal_path(path).exists():
            Journal(path).remove_if_merged(run)
        with suppress(IntegrityError):  # a damaged result can be computed again
            if stored := stored_result(run):
                return stored
        return analyse(run)


def close(path: Path, by: str, reason: str) -> Result:
    """End an interrupted run with the records that it has. It cannot be resumed afterwards."""
    text = f"{required_text(by, 'The name (--by)')} ended the run early. Reason: "
    text += required_text(reason, "The reason")
    path = run_path(path)
    with locks.trying(str(path.resolve()), ".lock", 0.3) as is_free, Run(path) as run:
        if not is_free:
            raise InputError(f"{path} is being measured. Stop it first, with `labcal stop`.")
        if path.exists():
            raise InputError(f"{path} is finished already.")
        if all(item.doubtful for item in analyse(run).items):
            raise InputError(f"{path} has no valid result yet. Go on with `labcal resume`.")
        journal, now = Journal(path), Clock().stamp()
        if not run.complete:
            journal.note("warning", now, text=text)
            journal.note("closed", now, text=text)
            journal.note("finished", now)
        return finish(journal)


def has_a_point(path: Path) -> bool:
    """Whether an interrupted run has a record by which its sensor can be recognised."""
    with suppress(LabcalError), Run(path) as run:
        points_hz = run.header.get("frequencies_hz", [])
        return any(
            isinstance(record, Record)
            and not record.rejected
            and not {"borrowed", "without_stimulus"} & set(record.about)
            and record.about.get("frequency_hz") in points_hz
            for record in run.salvage()
        )
    return False


@dataclass
class _Kept:
    """What an interrupted run holds."""

    borrowed: list[Record] = field(default_factory=list)
    done: dict[str, int] = field(default_factory=dict)  # each valid record's place, by its key
    signals: set[str] = field(default_factory=set)
    damaged: list[DamagedRecord] = field(default_factory=list)
    restored: dict[int, Record] = field(default_factory=dict)  # read again, by number


def resume(
    path: Path, file: BenchFile, hooks: Hooks, *, accept: bool = False, mount: runner.Mount = None
) -> Result:
    with holding(file, path, hooks), Run(path) as run:
        if path.exists():  # it was finished while we waited for the bench
            return finished_result(path)
        if found := run.contradictions():
            raise DamagedRunError(path, found[0])
        job, journal = Revision().job(run), Journal(path)
        kept = _survey(run, job)
        if kept.damaged or not run.complete:
            with session(job, file, path, hooks) as current:
                _go_on(current, run, journal, kept, hooks, accept, mount)
        return runner.conclude(journal, hooks)


def _survey(run: Run, job: Job) -> _Kept:
    kept, measuring_began = _Kept(), False
    for place, record in enumerate(run.salvage()):
        if isinstance(record, DamagedRecord):
            kept.damaged.append(record)
            borrowed = record.entry.borrowed if record.entry else not measuring_began
            if borrowed and (again := _borrow_again(run, job, record)):
                kept.borrowed.append(kept.restored.setdefault(record.number, again))
        elif "borrowed" in record.about:
            kept.borrowed.append(record)
        else:
            measuring_began = True
            if not record.rejected:
                kept.done[record.key] = place
                kept.signals.update(record.channels)
    return kept


def _borrow_again(run: Run, job: Job, damaged: DamagedRecord) -> Record | None:
    """Copies from other files are a run's first records, and cannot be measured again."""
    remedy = "Put the original file back, or restore the run from a backup."
    start = f"{run.path} is damaged: {damaged.problem}. It was a copy from another file"
    try:
        borrowed = job.borrow()
    except InputError as error:
        raise IntegrityError(f"{start}, which cannot be read. {remedy}\n{error}") from None
    record = borrowed[damaged.number - 1] if damaged.number <= len(borrowed) else None
    if damaged.entry and (not record or layout.digest_of(record) != damaged.entry.sha256):
        raise IntegrityError(f"{start}, which has changed since. {remedy}")
    return record


def _go_on(
    current: Session,
    run: Run,
    journal: Journal,
    kept: _Kept,
    hooks: Hooks,
    accept: bool,
    mount: runner.Mount,
) -> None:
    header, file = run.header, current.bench.file
    if (current.connection.simulation is not None) != header["simulated"]:
        raise InputError(
            f"{run.path}: a run cannot be part simulated and part real. Name its own bench."
        )
    current.connection.make_safe(everything=True, only=header["instruments"])
    procedure = current.connect(kept.borrowed, kept.done)
    then, now = header["instruments"], current.instruments()
    sameness.confirm_instruments(then, now, file)
    changed = [
        *sameness.changed_wiring(then, now, kept.signals),
        *sameness.changed_apparatus(header, file),
    ]
    if changed and not accept:
        raise OtherSetUpError(
            f"{file.label} is not the bench with which {run.path} began: {'; '.join(changed)}. "
            f"Put this back as it was, or start a new run. {ACCEPT}"
        )
    kept_bytes = sum(part.stat().st_size for part in journal.folder.glob("*.h5"))
    check_disk(run.path, planning.disk_bytes(procedure, kept.done), kept_bytes)
    if mount:
        mount(current)
    current.prepare()
    _note_resumption(current, run, journal)
    if changed:
        accept_change(current, journal, "; ".join(changed))
    if settings := ", ".join(sameness.changed_settings(then, now)):
        current.warn(journal, f"The bench file was changed during the interruption: {settings}.")
    _replace_damaged(current, journal, kept)
    attended = bool(current.connection.simulation or hooks.operator)
    checked = Rechecked(
        procedure, current, run, journal, kept.done, attended=attended, accept=accept
    )
    current.sweep(checked, journal, run)


def cause_of_interruption(run: Run) -> str:
    if run.notes and run.notes[-1]["note"] in ("stopped", "failed"):
        return run.notes[-1]["text"]
    if run.lost:
        return "The cause is not known, since a note is damaged."
    if run.complete:
        return "All was measured, but the run file was not written."
    return "It was cut off, as by a kill or a power cut."


def _note_resumption(current: Session, run: Run, journal: Journal) -> None:
    cause, now = cause_of_interruption(run).partition("\n")[0], current.bench.clock.stamp()
    journal.note(
        "resumed", now, software=f"labcal {__version__}", bench_text=current.bench.file.text
    )
    current.warn(
        journal, f"The run was interrupted after {len(run)} records, and resumed at {now}. {cause}"
    )


def _replace_damaged(current: Session, journal: Journal, kept: _Kept) -> None:
    for damaged in kept.damaged:
        if record := kept.restored.get(damaged.number):
            text = f"Record {record.key} was damaged, and has been copied again from its file."
            current.warn(journal, text)
        else:
            name = journal.kept_as(f"{damaged.number:06}").name
            record = Record(
                "attempt",
                {"frequency_hz": damaged.entry.frequency_hz if damaged.entry else None},
                key=damaged.key,
                rejected=f"its file was damaged or missing; what there was of it is kept as {name}",
            )
        journal.replace(damaged.number, record)
