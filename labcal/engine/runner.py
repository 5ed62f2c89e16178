"""One run from recipe to run file. However it ends, the bench is made safe."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from labcal.bench.file import BenchFile
from labcal.bench.simulation import Prompt
from labcal.engine import planning
from labcal.engine.analysis import finish
from labcal.engine.connection import Connection, UnsafeError
from labcal.engine.hooks import Hooks, ask_operator, signals_stop
from labcal.engine.loading import Job
from labcal.engine.sweep import Sweep
from labcal.errors import InputError, LabcalError, StoppedError
from labcal.model.method import Procedure
from labcal.model.record import Record
from labcal.model.result import Result
from labcal.store.journal import Journal, refuse_existing


def measure(job: Job, file: BenchFile, out: Path, hooks: Hooks) -> Result:
    refuse_existing(out)
    borrowed = job.borrow()
    with signals_stop(hooks.control):
        with Connection(file, hooks.control, hooks.trace) as connection:
            procedure = _get_ready(job, borrowed, connection, hooks)
            header = job.header(
                started_utc=connection.bench.clock.stamp(),
                simulated=connection.simulation is not None,
                bench_text=file.text,
                instruments=_instruments(connection),
                frequencies_hz=sorted({s.frequency_hz for s in procedure.steps if s.frequency_hz}),
            )
            journal = Journal.create(out, header)
            for record in borrowed:
                journal.add(record)
            _sweep(procedure, connection, journal, hooks)
        result = finish(journal)
    hooks.emit("finished", run=str(out))
    return result


def _get_ready(job: Job, borrowed: list[Record], connection: Connection, hooks: Hooks) -> Procedure:
    bench = connection.bench
    procedure = planning.plan(job, bench, borrowed)
    attended = connection.simulation or hooks.operator
    if not attended and any(step.needs_operator for step in procedure.steps):
        raise InputError(
            f"{job.label} needs an operator at the bench. Run it from a terminal, or pass "
            "`operator=input` from a script."
        )

    def ask(prompt: Prompt) -> str:
        connection.log(f"operator: {prompt.text}")
        hooks.emit("prompt", text=prompt.text)
        if connection.simulation:
            return connection.simulation.operate(prompt)
        return ask_operator(hooks.operator or input, prompt, bench.clock)

    bench.ask = ask
    connection.open()
    procedure = planning.plan(
        job, bench, borrowed
    )  # now with what the instruments say of themselves
    connection.prepare()
    return procedure


def _instruments(connection: Connection) -> dict[str, dict[str, Any]]:
    return {
        key: instrument.entry.model_dump(mode="json") | {"identity": connection.identities[key]}
        for key, instrument in connection.bench.used.items()
    }


def _sweep(procedure: Procedure, connection: Connection, journal: Journal, hooks: Hooks) -> None:
    bench = connection.bench
    bench.scratch = journal.folder
    connection.write_log = journal.log
    for line in connection.backlog:
        journal.log(line)
    try:
        try:
            for warning in planning.overdue(bench):
                journal.note("warning", bench.clock.stamp(), text=warning)
                hooks.emit("warning", text=warning)
            Sweep(procedure, connection, journal, hooks).run()
        finally:
            connection.make_safe()
    except BaseException as error:
        raise _accounted_for(error, connection, journal) from error
    journal.note("finished", bench.clock.stamp())


def _accounted_for(error: BaseException, connection: Connection, journal: Journal) -> BaseException:
    text = str(error) or type(error).__name__
    if isinstance(error, UnsafeError) and error.__context__:
        text = f"{error.__context__}\n{text}"
    if isinstance(error, OSError):
        text = f"{journal.folder} cannot be written: {error.strerror or error}. Check the disk."
    connection.log(f"ended: {text}")
    with suppress(OSError):
        kind = "stopped" if isinstance(error, StoppedError) else "failed"
        journal.note(kind, connection.bench.clock.stamp(), text=text)
    if not isinstance(error, LabcalError | OSError):
        return error
    safe = "" if isinstance(error, UnsafeError) else "The bench is safe. "
    kept = f"{safe}{journal.records} records are kept in {journal.folder}."
    kinds = (StoppedError, UnsafeError)
    return next((k for k in kinds if isinstance(error, k)), LabcalError)(f"{text}\n{kept}")
