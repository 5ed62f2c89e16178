"""One run from recipe to run file."""

import os
from collections.abc import Callable
from pathlib import Path

from labcal.analysis.analysis import finish
from labcal.bench.file import BenchFile
from labcal.catalogue.loading import Job
from labcal.measuring import planning
from labcal.measuring.hooks import Hooks
from labcal.measuring.session import Session, check_disk, holding, session
from labcal.model.result import Result
from labcal.register import daily_check
from labcal.store.journal import Journal, refuse_existing

# Has the right sensor mounted. It is called once the instruments are connected.
Mount = Callable[[Session], None] | None


def measure(job: Job, file: BenchFile, out: Path, hooks: Hooks, mount: Mount = None) -> Result:
    refuse_existing(out)
    job = job.on(file)
    borrowed, simulated = job.borrow(), file.settings.simulation is not None
    warnings = daily_check.warnings_before(file.settings.name, simulated, file.path, out)
    with holding(file, out, hooks):
        with session(job, file, out, hooks) as current:
            procedure = current.connect(borrowed)
            check_disk(out, planning.disk_bytes(procedure))
            if mount:
                mount(current)
            current.prepare()
            header = job.header(
                started_utc=current.bench.clock.stamp(),
                simulated=simulated,
                bench_file=relative(file.path, out),
                bench_text=file.text,
                apparatus=file.apparatus(),
                instruments=current.instruments(),
                frequencies_hz=sorted(
                    {s.frequency_hz for s in procedure.steps if s.frequency_hz is not None}
                ),
            )
            journal = Journal.create(out, header, borrowed)
            procedure.warnings = [*warnings, *procedure.warnings]
            current.sweep(procedure, journal, ())
        return conclude(journal, hooks)


def relative(path: Path, beside: Path) -> str:
    try:
        return Path(os.path.relpath(path, beside.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return str(path)


def conclude(journal: Journal, hooks: Hooks) -> Result:
    result = finish(journal)
    hooks.emit({"event": "finished", "run": str(journal.path)})
    return result
