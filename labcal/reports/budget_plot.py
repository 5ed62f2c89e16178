"""The rows of the budgets, along the axis of the points."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from labcal.model.point import Point
from labcal.model.presentation import Panel, Plot, Series
from labcal.model.result import Result
from labcal.reports.budget_tables import ShownBudget, budgets_of, in_unit
from labcal.units import pretty

MOST_ROWS = 12  # as many as a reader can tell apart
_LEAST_OF_COMBINED = 0.01


def budget_plots(result: Result) -> Iterator[Plot]:
    """One for each curve with several points. A panel's first series is the combined one."""
    for name, places in result.curves().items():
        budgets: dict[str, list[ShownBudget]] = defaultdict(list)
        for at in places:
            for shown in budgets_of(result, result.points[at]):
                budgets[shown.key] += [shown] if shown.budget.u else []
        if panels := [_panel(result, some) for some in budgets.values() if len(some) > 1]:
            title = f"Standard uncertainties against {result.axis.name.lower()}"
            yield Plot(
                title=f"{title}: {name}" if name else title,
                label=result.axis.name + in_unit(pretty(result.axis.unit)),
                panels=tuple(panels),
                logarithmic=result.axis.per_hz is not None,
            )


def _panel(result: Result, budgets: Sequence[ShownBudget]) -> Panel:
    x = tuple(result.position(each.item) for each in budgets if isinstance(each.item, Point))
    combined = [each.scale * each.budget.u for each in budgets]
    rows: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(budgets))
    for at, each in enumerate(budgets):
        for row in each.budget.components:
            rows[row.source][at] = math.hypot(rows[row.source][at], each.scale * row.contribution)

    def weight(sizes: list[float]) -> float:
        return max(size / whole for size, whole in zip(sizes, combined, strict=True))

    ranked = sorted(rows.items(), key=lambda row: -weight(row[1]))
    drawn = [row for row in ranked if weight(row[1]) >= _LEAST_OF_COMBINED][:MOST_ROWS]
    rest = [math.hypot(*(sizes[at] for _, sizes in ranked[len(drawn) :])) for at in range(len(x))]
    if weight(rest) >= _LEAST_OF_COMBINED:
        drawn.append(("all other rows", rest))
    return Panel(
        label=budgets[0].quantity + in_unit(budgets[0].unit),
        series=tuple(
            Series(name=name, x=x, y=tuple(size or None for size in sizes), style="line")
            for name, sizes in [("combined", combined), *drawn]
        ),
        logarithmic=True,
    )
