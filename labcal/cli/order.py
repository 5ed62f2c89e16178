"""What `run` or `resume` has been asked to do, and how its end is shown."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from labcal import api
from labcal.api import Event, Outcome, Result, account, asked_at
from labcal.cli.options import print_json, status_of, tell
from labcal.cli.tables import show_result

Ending = Result | list[Outcome]


@dataclass(frozen=True)
class Order:
    out: Path  # the run file, or the folder or file of a queue
    is_queue: bool
    asked_s: float  # the `time.time()` of the command: any later stop holds against it
    bench: Path | None
    recipes: tuple[Path, ...] = ()  # none for resuming
    start_at: datetime | None = None
    trace: bool = False
    accept_change: bool = False

    def carry_out(
        self, on_event: Callable[[Event], None], operator: Callable[[str], str]
    ) -> Ending:
        with asked_at(self.asked_s):
            return self._start(on_event, operator)

    def _start(self, on_event: Callable[[Event], None], operator: Callable[[str], str]) -> Ending:
        if not self.recipes or not self.bench:
            resume = api.resume_queue if self.is_queue else api.resume
            return resume(
                self.out,
                self.bench,
                on_event=on_event,
                operator=operator,
                trace=self.trace,
                accept_change=self.accept_change,
            )
        run = (
            partial(api.run_queue, self.recipes)
            if self.is_queue
            else partial(api.run, self.recipes[0])
        )
        return run(
            self.bench,
            self.out,
            start_at=self.start_at,
            on_event=on_event,
            operator=operator,
            trace=self.trace,
        )


def save_plot_beside(result: Result, run: Path) -> None:
    if not (plot := run.with_suffix(".png")).exists():
        api.save_plot(result, plot)


def show_ending(ending: Ending, out: Path, as_json: bool, events: bool) -> int:
    """Returns the exit status."""
    if isinstance(ending, Result):
        ending = api.as_certified(ending, out)
        if as_json or not events:
            show_result(ending, as_json)
        return status_of(ending)
    ending = [
        replace(each, result=each.result and api.as_certified(each.result, each.run))
        for each in ending
    ]
    if as_json:
        print_json([outcome.summary() for outcome in ending])
    else:
        (tell if events else print)(account(ending))
    statuses = {outcome.status for outcome in ending}
    if statuses != {"finished"}:
        tell(f"Go on with the queue: labcal resume {out}")
        return 1 if "failed" in statuses else 130
    return max((status_of(outcome.result) for outcome in ending if outcome.result), default=0)
