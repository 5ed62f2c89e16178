"""On resuming: measuring again what the run already has, before anything is added to it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain

from labcal.analysis.feed import WENT_ON
from labcal.errors import OtherResponseError, UnsoundError
from labcal.measuring.agreement import Change, Values, changes
from labcal.measuring.session import Session
from labcal.model.procedure import Procedure, Step
from labcal.model.record import Record
from labcal.store.journal import Journal
from labcal.store.run import Run

_MOST_CHECK_RECORDS = 5
_MOST_EARLIER_RECORDS = 10
_MOST_INVALID = 3
_DRIFT_AT_ENDS = 3  # times that of the first check: the ends of a range are less steady
ACCEPT = "To go on as it is, with every point flagged, resume with --accept-change."


def accept_change(session: Session, journal: Journal, what: str) -> None:
    text = f"the bench changed while the run was interrupted: {what}"
    journal.note("changed", session.bench.clock.stamp(), text=text)
    session.warn(journal, f"{WENT_ON}{text}.")


class Rechecked(Procedure):
    """A procedure whose first new record is preceded by the check.

    The check is thus part of a step, and is paused, repeated and stopped as any step is.
    """

    def __init__(
        self,
        procedure: Procedure,
        session: Session,
        run: Run,
        journal: Journal,
        done: Mapping[str, int],  # the key of each valid record, with its place in the run
        *,
        attended: bool,
        accept: bool,
    ) -> None:
        self._procedure, self._session, self._run = procedure, session, run
        self._journal, self._done, self._accept = journal, done, accept
        self._attended, self._checked = attended, False
        own = {step.key: step for step in procedure.steps}
        self._done_steps = [own[key] for key in done if key in own]
        self.steps = [replace(step, measure=partial(self._measure, step)) for step in own.values()]
        self.remarks = procedure.remarks

    def bench_was_stopped(self) -> None:
        self._procedure.bench_was_stopped()

    def take_note(self, record: Record) -> None:
        self._procedure.take_note(record)

    def further_steps(self) -> Iterator[Step]:
        for step in self._procedure.further_steps():
            yield replace(step, measure=partial(self._measure, step))

    def wind_down(self) -> None:
        self._procedure.wind_down()

    def repeated_values(self, record: Record) -> list[complex]:
        return self._procedure.repeated_values(record)

    def _measure(self, step: Step) -> Record:
        if not self._checked:
            self._check(step)
            self._checked = True
        return step.measure()

    def _check(self, following: Step) -> None:
        procedure, done = self._procedure, self._done_steps
        drift = procedure.reproducibility(following)
        first = list(self._candidates(procedure.check_steps(done, following)))
        problem = self._disagreement(first, drift)
        for step in procedure.further_check_steps(done, following):
            if not problem and all(step.key != other.key for other, _ in first):
                problem = self._disagreement(self._candidates([step]), _DRIFT_AT_ENDS * drift)
        if problem and self._accept:
            accept_change(self._session, self._journal, problem)
        elif problem:
            self.wind_down()
            raise OtherResponseError(
                f"The bench does not measure as it did before the interruption: {problem}.\n"
                "Check that the same sensor is mounted in the same way, and check its cables and "
                f"the amplifier's settings. Then resume again. {ACCEPT}"
            )
        elif not first and any(step.frequency_hz is not None for step in done):
            self._journal.note("unchecked", self._session.bench.clock.stamp())
            self._session.warn(
                self._journal,
                "No earlier record could be measured again and compared, so a change of sensor or "
                "cables during the interruption would not have been noticed.",
            )

    def _disagreement(self, ways: Iterable[tuple[Step, list[Values]]], drift: complex) -> str:
        """Empty if one of the ways to measure a step agrees with its earlier records."""
        finding = ""
        for step, before in ways:
            agrees, finding = self._compare(step, before, drift)
            finding = f"record {step.key} was measured again, and {finding}"
            self._journal.note("checked", self._session.bench.clock.stamp(), text=finding)
            self._session.connection.log(f"check: {finding}")
            if agrees:
                return ""
        return finding

    def _candidates(self, steps: Iterable[Step]) -> Iterator[tuple[Step, list[Values]]]:
        """The first step that can be compared, and any other way to measure that same step."""
        possible = (s for s in steps if self._attended or not s.needs_operator)
        if first := next((step for step in possible if self._values_of(step)), None):
            repeats = [step for step in self._done_steps if _are_repeats(step, first)]
            values = map(self._values_of, repeats[-_MOST_EARLIER_RECORDS:])
            before = list(filter(None, values)) or [self._values_of(first)]
            for step in chain([first], (step for step in possible if step.key == first.key)):
                yield step, before

    def _values_of(self, step: Step) -> Values:
        self._session.bench.clock.checkpoint()
        with suppress(UnsoundError):
            return self._procedure.check_values(self._run[self._done[step.key]])
        return {}

    def _compare(self, step: Step, before: list[Values], drift: complex) -> tuple[bool, str]:
        """One record will do if it agrees. If not, more of them tell a change from scatter."""
        after: list[Values] = []
        found: list[Change] = []
        invalid = 0
        while len(after) < _MOST_CHECK_RECORDS:
            try:
                after.append(self._take(step))
            except UnsoundError as error:
                self._confirm_not_stopped()  # or the next try would restart it
                if (invalid := invalid + 1) == _MOST_INVALID:
                    return False, f"it is no longer valid ({error})"
                continue
            if not (found := changes(before, after, drift)):
                return False, "the signals that it had are missing"
            if all(abs(change.size) <= change.expected_limit for change in found):
                break
            beyond = [change for change in found if abs(change.size) > change.limit]
            if beyond and len(after) > 1:  # one record alone may have been disturbed
                return False, " and ".join(map(str, beyond))
        return True, " and ".join(map(str, found))

    def _confirm_not_stopped(self) -> None:
        for source in self._session.connection.sources():
            source.confirm_not_stopped()

    def _take(self, step: Step) -> Values:
        bench = self._session.bench
        ambient, record = bench.ambient(), step.measure()
        time_utc = record.time_utc or bench.clock.stamp()
        record = replace(record, key=step.key, time_utc=time_utc, ambient=ambient)
        self._journal.add_check(record)
        self._confirm_not_stopped()
        step.confirm(record)
        return self._procedure.check_values(record)


def _are_repeats(one: Step, other: Step) -> bool:
    same_set = one.key.rpartition("/")[0] == other.key.rpartition("/")[0]
    return same_set and one.frequency_hz == other.frequency_hz
