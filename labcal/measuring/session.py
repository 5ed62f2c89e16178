"""Having the bench for one run: locked, guarded, connected, and safe at the end."""

import math
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from labcal.access import latch, locks
from labcal.access.connection import Connection
from labcal.access.guarding import guarded
from labcal.access.interrupts import signals_stop
from labcal.bench.digitiser import Digitiser
from labcal.bench.file import BenchFile
from labcal.bench.simulation import Prompt
from labcal.catalogue.loading import Job
from labcal.errors import (
    DiskError,
    InputError,
    LabcalError,
    TransientError,
)
from labcal.measuring import planning, requests
from labcal.measuring.ending import account_for, safe_afterwards
from labcal.measuring.hooks import Hooks
from labcal.measuring.operator import Operator
from labcal.measuring.sweep import Sweep
from labcal.measuring.writer import Writer
from labcal.model.event import Prompted, Warned
from labcal.model.procedure import Procedure
from labcal.model.record import Record
from labcal.store.journal import Journal

_SPARE_BYTES = 50e6


class Session:
    def __init__(self, job: Job, connection: Connection, hooks: Hooks) -> None:
        self.job, self.connection, self._hooks = job, connection, hooks
        self.bench = connection.bench
        self.bench.ask = self._ask_and_settle
        self._operator = Operator(hooks.operator or input, self.bench.clock)

    def _ask_and_settle(self, prompt: Prompt) -> str:
        answer = self._ask(prompt)
        for instrument in self.bench.used.values():
            if isinstance(instrument, Digitiser):
                instrument.settle()
        return answer

    def _ask(self, prompt: Prompt) -> str:
        def announce() -> None:
            self.connection.log(f"operator: {prompt.text}")
            with self._hooks.control.life.allowing(math.inf):  # a callback may wait for them too
                self._hooks.emit(
                    Prompted(event="prompt", text=prompt.text, needs_answer=prompt.needs_answer)
                )

        simulation = self.connection.simulation
        if simulation and not self._hooks.rehearse:
            announce()
            return simulation.operate(prompt)
        answer = self._operator.ask(prompt.text, announce)
        # In a rehearsal, no answer stands for what the simulated display shows.
        shown = simulation.operate(prompt) if simulation else ""
        return answer or shown

    def connect(self, borrowed: list[Record], done: Iterable[str] = ()) -> Procedure:
        """Checks the recipe, then the instruments, and the recipe again with what they say."""
        finished = set(done)
        steps = planning.plan(self.job, self.bench, borrowed).steps
        attended = self.connection.simulation or self._hooks.operator
        if not attended and any(step.needs_operator for step in steps if step.key not in finished):
            raise InputError(
                f"{self.job.label} needs an operator at the bench. Run it from a terminal, "
                "or pass "
                "`operator=input` from a script."
            )
        self.connection.with_retries(self.connection.open)
        return planning.plan(self.job, self.bench, borrowed)

    def prepare(self) -> None:
        def afresh() -> None:
            try:
                self.connection.prepare()
            except TransientError:
                self.connection.open()
                raise

        self.connection.with_retries(afresh)

    def instruments(self) -> dict[str, dict[str, Any]]:
        identities = self.connection.identities
        return {
            key: instrument.entry.model_dump(mode="json") | {"identity": identities[key]}
            for key, instrument in self.bench.used.items()
        }

    def warn(self, journal: Journal, text: str) -> None:
        journal.note("warning", self.bench.clock.stamp(), text=text)
        self._hooks.emit(Warned(event="warning", text=text))

    def sweep(self, procedure: Procedure, journal: Journal, earlier: Iterable[Record]) -> None:
        connection = self.connection
        self.bench.scratch, connection.write_log = journal.folder, journal.log
        for line in connection.backlog:
            journal.log(line)
        settings = self.job.recipe.settings
        try:
            # The bench is safe before anything waits for the last record to be written.
            with Writer(journal, self._hooks) as writer, safe_afterwards(connection):
                for warning in procedure.warnings:
                    self.warn(journal, warning)
                Sweep(procedure, settings, connection, writer, self._hooks).run(
                    journal.path, earlier
                )
            try:
                journal.note("finished", self.bench.clock.stamp())
            except OSError as error:
                raise DiskError(journal.folder, error) from error
        except BaseException as error:
            account_for(error, connection, journal, self._hooks)


@contextmanager
def holding(file: BenchFile, run: Path, hooks: Hooks) -> Iterator[None]:
    """No other run gets the bench, and no signal cuts this one off, until its file is whole."""
    names, control = [*locks.bench_names(file), str(run.resolve())], hooks.control
    with (
        signals_stop(control),
        latch.obeying_stops(file, control),
        requests.handle_requests(run, control),
        locks.locked(names, f"the run {run}", control, file),
    ):
        try:
            yield
        finally:
            if control.stopped and not control.stop_is_noted:
                # It holds against the timed starts of this bench too.
                with suppress(LabcalError):
                    latch.note_stop(file, control.cause, control.stopped_at_s)


@contextmanager
def session(job: Job, file: BenchFile, run: Path, hooks: Hooks) -> Iterator[Session]:
    hooks.control.raise_if_stopped()
    with ExitStack() as stack:
        connection = stack.enter_context(Connection(file, hooks.control, hooks.trace))
        if connection.is_external:
            stack.enter_context(guarded(connection, run))
            stack.enter_context(awake())
        hooks.logs.append(connection.log)
        stack.callback(hooks.logs.remove, connection.log)
        stack.enter_context(safe_afterwards(connection, only_if_driving=True))
        yield Session(job, connection, hooks)


@contextmanager
def awake() -> Iterator[None]:
    from wakepy import keep

    with keep.running(on_fail="pass"):
        yield


def check_disk(path: Path, size_bytes: int, kept_bytes: int = 0) -> None:
    """Journal and run file exist side by side for a moment."""
    folder = next(parent for parent in path.resolve().parents if parent.exists())
    needed, free = 2 * size_bytes + kept_bytes + _SPARE_BYTES, shutil.disk_usage(folder).free
    if free < needed:
        raise InputError(
            f"{path} needs {needed / 1e6:.0f} MB, and its disk has {free / 1e6:.0f} MB free. "
            "Make room, or choose another place."
        )
