"""Going through a procedure's steps: each record stored, and repeated after a fault."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from labcal.access.connection import Connection
from labcal.access.stopping import safe_statement
from labcal.bench.clock import PauseRequested
from labcal.errors import InputError, LabcalError, LinkError, TransientError, UnsoundError
from labcal.measuring.conditions import Conditions
from labcal.measuring.hooks import Hooks
from labcal.measuring.repeats import Repeats
from labcal.measuring.writer import Writer
from labcal.model.event import PauseChanged, Started, StepBegun, Warned
from labcal.model.procedure import Procedure, Step
from labcal.model.recipe import MethodSettings
from labcal.model.record import Record

_MOST_LOST_IN_A_ROW = 3
_SLOWEST_BYTES_S = 1e6  # at which a record is checked and stored


class Sweep:
    def __init__(
        self,
        procedure: Procedure,
        settings: MethodSettings,
        connection: Connection,
        writer: Writer,
        hooks: Hooks,
    ) -> None:
        self._procedure, self._settings, self._connection = procedure, settings, connection
        self._writer, self._hooks, self._clock = writer, hooks, connection.bench.clock
        self._conditions = Conditions(settings, connection, procedure, hooks)
        self._repeats = Repeats(settings, procedure)
        self._control = self._clock.control
        self._done: set[str] = set()
        self._in_doubt = False  # of the instruments' state, after a fault or a pause

    def run(self, run: Path, earlier: Iterable[Record]) -> None:
        for record in earlier:
            if not record.rejected:
                self._count(record)
        steps = self._procedure.steps
        left_s = sum(step.duration_s for step in steps if step.key not in self._done)
        simulated = self._connection.simulation is not None
        self._hooks.emit(
            Started(
                event="started",
                run=str(run),
                steps=len(steps),
                duration_s=left_s,
                simulated=simulated,
            )
        )
        slowest_s = max((step.size_bytes for step in steps), default=0) / _SLOWEST_BYTES_S
        with (
            self._clock.watching(self._writer.raise_failure),
            self._control.life.allowing(slowest_s),
        ):
            lost = 0
            for number, step in enumerate(chain(steps, self._procedure.further_steps()), 1):
                if step.key in self._done:
                    continue
                if number > len(steps):
                    left_s = step.duration_s
                if not self._repeats.enough(step):
                    self._hooks.emit(
                        StepBegun(
                            event="step",
                            key=step.key,
                            step=number,
                            steps=max(len(steps), number),
                            left_s=left_s,
                        )
                    )
                    try:
                        self._persist(step, partial(self._take, step))
                        lost = 0
                    except UnsoundError:
                        # One bad record should not cost the night; a bad set-up or sensor would.
                        lost += 1
                        if step.frequency_hz is None or lost == _MOST_LOST_IN_A_ROW:
                            raise
                left_s = max(left_s - step.duration_s, 0)
            with suppress(TransientError, PauseRequested):  # the bench is made safe next anyway
                self._procedure.wind_down()

    def _count(self, record: Record) -> None:
        self._done.add(record.key)
        self._procedure.take_note(record)
        self._repeats.add(record)

    def _persist(self, step: Step, attempt: Callable[[], None]) -> None:
        failures = 0
        while True:
            try:
                self._clock.checkpoint()
                if self._in_doubt:
                    self._start_afresh(wait_s=2.0 * failures)
                return attempt()
            except PauseRequested:
                self._pause()
            except (TransientError, UnsoundError) as error:
                failures += 1
                self._in_doubt |= isinstance(error, TransientError)
                self._connection.log(f"{step.key}: attempt {failures} failed: {error}")
                if not self._in_doubt:  # or else it is asked as the bench is made safe
                    self._confirm_not_stopped_if_possible()
                if failures > self._settings.retries:
                    raise type(error)(
                        f"Record {step.key} failed {failures} times: {error}"
                    ) from error

    def _confirm_not_stopped_if_possible(self) -> None:
        try:
            self._conditions.confirm_not_stopped()
        except TransientError:
            self._in_doubt = True

    def _start_afresh(self, wait_s: float) -> None:
        self._conditions.stop_bench()
        self._clock.sleep(wait_s)
        try:
            self._connection.open()
        except InputError as error:  # it was the right instrument a moment ago
            raise LinkError(str(error)) from None
        self._connection.prepare()
        self._in_doubt = False

    def _pause(self) -> None:
        def announce() -> None:
            self._connection.log("paused")
            self._hooks.emit(PauseChanged(event="pausing"))

        self._conditions.stop_bench(once_sent=announce)
        self._in_doubt = True  # a meter may be waiting for edges that will never come
        self._writer.flush(self._control)
        if not self._connection.sources():
            text = safe_statement(self._connection.bench.file, [])
            self._hooks.emit(Warned(event="warning", text=text))
        self._hooks.emit(PauseChanged(event="paused"))
        while self._control.paused and not self._control.stopped:
            time.sleep(0.05)
        if not self._control.stopped:
            self._connection.log("continued")
            self._hooks.emit(PauseChanged(event="continued"))

    def _take(self, step: Step) -> None:
        ambient = self._conditions.wait_until_fit()
        record = Record("attempt", {"frequency_hz": step.frequency_hz})
        # A source that is reached through a vendor's library passes no link that would see this.
        self._control.life.is_driving = bool(self._connection.sources())
        try:
            record = step.measure()
            record = replace(record, ambient=ambient)
            self._conditions.confirm_not_stopped()
            step.confirm(record)
        except (LabcalError, PauseRequested) as error:
            if isinstance(error, UnsoundError):  # another attempt follows with the bench running
                self._writer.flush(self._control)
            if record.channels or isinstance(error, TransientError):
                self._store(
                    step, replace(record, rejected=str(error) or "paused before it was checked")
                )
            raise
        self._writer.flush(self._control)  # one record deep, so that memory is bounded
        self._count(self._store(step, record))

    def _store(self, step: Step, record: Record) -> Record:
        record = replace(record, key=step.key, time_utc=record.time_utc or self._clock.stamp())
        self._writer.add(record)
        return record
