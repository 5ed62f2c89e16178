"""Whose values a result rests on: the laboratory's, or labcal's."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from labcal.analysis.lineage import note_lineage
from labcal.catalogue.loading import Job
from labcal.model.bench_facts import BenchFacts
from labcal.model.result import Result
from labcal.uncertainty.budget import Budget, Component
from labcal.uncertainty.inputs import main_origin

_REPROCESS = "A run that is already stored takes the changed file with --set bench=FILE."


def mark_assumptions(result: Result, job: Job) -> None:
    """In place: marks what the laboratory has adopted, and warns of what it has not."""
    result.warnings += job.warnings
    note_lineage(result, job)
    facts = job.recipe.bench
    if adopted := _adopt(result, facts):
        result.remarks.append(
            "These budget rows have labcal's values, which the laboratory has adopted: "
            f"{'; '.join(adopted)}."
        )
    if assumed := _assumed_sources(result.budgets):
        result.warnings.append(_warning(result, assumed, facts))
        result.unconfirmed.append(
            "The laboratory's own values for these budget rows, or their names under `adopted` "
            f"in the bench file: {'; '.join(assumed)}"
        )
    if not result.simulated:
        result.warnings += [f"{warning} {_REPROCESS}" for warning in example_warnings(job)]
        result.unconfirmed += [
            f"The laboratory's own value of {key}: {value:g} is the example's"
            for key, value in _example_values(job).items()
        ]


def example_warnings(job: Job) -> list[str]:
    """For a real bench: of each setting that still describes the example's."""
    return [
        f"{key} = {value:g} is the example's value, which describes another laboratory. Give "
        f'your own. If it is right for your bench too, add "{key}" to `adopted` in the bench file.'
        for key, value in _example_values(job).items()
    ]


def _example_values(job: Job) -> dict[str, Any]:
    settings, bench = job.recipe.settings, job.recipe.bench
    return {
        key: value
        for key, value in job.method.example_values.items()
        if (getattr(settings, key) or getattr(bench, key, None)) == value and not bench.adopts(key)
    }


def _assumed_sources(budgets: Iterable[Budget]) -> list[str]:
    rows = (row for budget in budgets for row in budget.components)
    return list(dict.fromkeys(row.source for row in rows if row.assumed_variance))


def _adopt(result: Result, facts: BenchFacts) -> list[str]:
    """Returns the sources that were adopted, and contribute."""
    sources = [source for source in _assumed_sources(result.budgets) if facts.adopts(source)]
    for budget in result.budgets:
        budget.components = [
            _as_stated(row) if facts.adopts(row.source) else row for row in budget.components
        ]
    for correction in (each for point in result.points for each in point.corrections):
        if correction.origin == "assumed" and facts.adopts(correction.name):
            correction.origin = "stated"
    return sources


def _as_stated(row: Component) -> Component:
    row = row.model_copy()
    row.part_origins = {
        part: "stated" if origin == "assumed" else origin
        for part, origin in row.part_origins.items()
    }
    if row.part_origins and any(row.parts.values()):
        row.origin = main_origin(row.parts, row.part_origins)
    elif row.origin == "assumed":
        row.origin = "stated"
    return row


def _warning(result: Result, sources: list[str], facts: BenchFacts) -> str:
    # With what is adopted already, so that the line can take the place of the bench file's.
    line = json.dumps([*facts.adopted, *sources], ensure_ascii=False)
    return (
        f"labcal assumed the values of these budget rows: {'; '.join(sources)}. They make up "
        f"{', and '.join(_shares(result))}. Check them for your bench. State your own values as "
        "[[budget]] rows in the bench file, or adopt labcal's with the line below at the top of "
        f"that file. {_REPROCESS}\nadopted = {line}"
    )


def _shares(result: Result) -> Iterator[str]:
    budgets = {
        "the magnitude": [point.budget.get("magnitude") for point in result.points],
        "the phase": [point.budget.get("phase") for point in result.points],
        "the values": [value.budget for value in result.values],
    }
    for name, some in budgets.items():
        shares = [budget.assumed_share for budget in some if budget]
        if any(shares):
            ends = dict.fromkeys(map(_percent, (min(shares), max(shares))))
            yield f"{' to '.join(ends)} of the variance of {name}"


def _percent(share: float) -> str:
    return "less than 1 %" if 0 < share < 0.01 else f"{100 * share:.0f} %"
