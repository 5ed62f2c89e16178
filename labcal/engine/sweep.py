"""Going through a procedure's steps, and storing each record."""

from dataclasses import replace

from labcal.bench.roles import Digitiser
from labcal.engine.connection import Connection
from labcal.engine.hooks import Hooks
from labcal.errors import LabcalError
from labcal.model.method import Procedure, Step
from labcal.store.journal import Journal


class Sweep:
    def __init__(
        self, procedure: Procedure, connection: Connection, journal: Journal, hooks: Hooks
    ) -> None:
        self._procedure, self._connection = procedure, connection
        self._journal, self._hooks = journal, hooks
        self._bench, self._clock = connection.bench, connection.bench.clock

    def run(self) -> None:
        steps = self._procedure.steps
        left_s = sum(step.duration_s for step in steps)
        self._hooks.emit(
            "started", run=str(self._journal.path), steps=len(steps), duration_s=left_s
        )
        for index, step in enumerate(steps):
            self._hooks.emit("step", key=step.key, step=index + 1, steps=len(steps), left_s=left_s)
            self._take(step)
            left_s = max(left_s - step.duration_s, 0)
        self._procedure.wind_down()

    def _take(self, step: Step) -> None:
        self._clock.checkpoint()
        self._autocalibrate()
        ambient = self._bench.ambient()
        record = step.measure()
        record = replace(
            record, key=step.key, ambient=ambient, time_utc=record.time_utc or self._clock.stamp()
        )
        try:
            step.confirm(record)
        except LabcalError as error:
            self._journal.add(replace(record, rejected=str(error)))
            raise
        self._journal.add(record)
        self._hooks.emit("record", key=step.key, number=self._journal.records, kind=record.kind)
        self._procedure.take_note(record)

    def _autocalibrate(self) -> None:
        digitisers = [each for each in self._bench.used.values() if isinstance(each, Digitiser)]
        due = {each: reason for each in digitisers if (reason := each.autocalibration_due())}
        if not due:
            return
        # No alternating signal may be on the inputs meanwhile.
        self._procedure.wind_down()
        self._connection.make_safe()
        self._procedure.bench_was_stopped()
        for digitiser, reason in due.items():
            self._connection.log(f"{digitiser.key}: autocalibrating, as {reason}")
        wait_s = max([digitiser.start_autocalibration() for digitiser in due])
        self._hooks.emit("waiting", text="autocalibration", duration_s=wait_s)
        self._clock.sleep(wait_s)
        for digitiser in due:
            digitiser.finish_autocalibration()
