"""The functions that scripts and the command line call. `labcal` exports the public ones."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from labcal.bench.bench import Bench
from labcal.bench.clock import Control
from labcal.engine import analysis, planning, runner
from labcal.engine.hooks import Event, Hooks
from labcal.engine.loading import load_bench, load_recipe
from labcal.model.result import Result
from labcal.store.run import DamagedRunError, Run

File = str | os.PathLike[str]


def run(
    recipe: File,
    bench: File,
    out: File,
    *,
    on_event: Callable[[Event], None] | None = None,
    operator: Callable[[str], str | None] | None = None,
    control: Control | None = None,
    trace: bool = False,
) -> Result:
    """Measure a recipe on a bench, into the run file `out`.

    `operator` is given each request to the person at the bench, and returns when it is done.
    """
    hooks = Hooks(on_event, operator, control or Control(), trace)
    return runner.measure(load_recipe(Path(recipe)), load_bench(Path(bench)), Path(out), hooks)


def open_run(run: File) -> Run:
    """A stored run, finished or not: a sequence of records, to be closed after use."""
    return Run(run)


def analyse(run: File | Run, settings: Mapping[str, Any] | None = None) -> Result:
    """Compute the result from the raw records, with `settings` in place of the recipe's."""
    if isinstance(run, Run):
        return analysis.analyse(run, settings)
    with Run(run) as opened:
        return analysis.analyse(opened, settings)


def check(recipe: File, bench: File) -> dict[str, Any]:
    job, offline = load_recipe(Path(recipe)), Bench(load_bench(Path(bench)))
    return planning.summary(job, planning.plan(job, offline, job.borrow()), offline)


def verify(run: File) -> dict[str, Any]:
    try:
        with Run(run) as opened:
            return {
                "records": len(opened),
                "complete": opened.complete,
                "damaged": opened.damaged(),
            }
    except DamagedRunError as error:
        return {"records": 0, "complete": False, "damaged": [error.what]}
