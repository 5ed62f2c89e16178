"""Budgets as tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from labcal.model.point import Point
from labcal.model.presentation import Column
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.reports.grid import Grid
from labcal.reports.point_table import magnitude_name
from labcal.reports.value_tables import symbol_of
from labcal.uncertainty.budget import Budget, Component

ASSUMED_SHARE = "Assumed share of the variance"
MOST_DOF = 1e5  # more are stated as infinite
_PARTLY = "partly assumed"
_POINTS_IN_A_TABLE = 7
_INFINITE = Decimal("Infinity")


class ShownBudget(NamedTuple):
    item: Point | Value
    key: str  # magnitude, phase or value
    quantity: str  # in words
    budget: Budget
    scale: float  # to `unit`
    unit: str
    own_unit: str  # of the budget's numbers


def budgets_of(result: Result, item: Point | Value) -> list[ShownBudget]:
    if isinstance(item, Value):
        factor, unit = item.measurand.shown
        if item.budget is None:
            return []
        return [
            ShownBudget(
                item, "value", item.measurand.name, item.budget, 1 / factor, unit, item.unit
            )
        ]
    name = magnitude_name(result.measurand) if result.measurand else "Magnitude"
    return [
        ShownBudget(item, key, "Phase", budget, 1, "deg", "deg")
        if key == "phase"
        else ShownBudget(item, key, name, budget, 100, "%", "relative")
        for key, budget in item.budget.items()
    ]


def in_unit(unit: str) -> str:
    """The end of a title."""
    if unit in ("", "1"):
        return ""
    return " in degrees" if unit == "deg" else f" in {unit}"


def dof_text(dof: float | None) -> str:
    if dof is None or dof > 1e6:
        return "inf"
    return f"{dof:.3g}" if dof < 100 else f"{dof:.0f}"


def origin_text(row: Component) -> str:
    """A row with an assumed part and another says so, whichever of them is larger."""
    origins = {row.part_origins.get(part) for part, u in row.parts.items() if u}
    return _PARTLY if "assumed" in origins and len(origins) > 1 else row.origin


def assumed_text(budget: Budget) -> str:
    """A sentence on the assumed rows. It is empty if they contribute nothing."""
    if not budget.assumed_share:
        return ""
    percent = 100 * budget.assumed_share
    share = f"{percent:.1f} %" if percent >= 0.1 else "less than 0.1 %"
    return f"Assumed values make up {share} of the variance."


def budget_table(budget: Budget, scale: float = 1, unit: str = "") -> Grid:
    """One budget, with a row for each source."""
    columns = [
        Column("source", "Source"),
        Column("type", "Type"),
        Column("origin", "Origin"),
        Column("distribution", "Distribution"),
        Column("u", "u", digits=3),
        Column("sensitivity", "Sensitivity", digits=3),
        Column("size", "Contribution", unit, scale=scale, digits=3),
        Column.fixed("share", "Share", "%", 1),
        Column("dof", "dof"),
    ]
    rows = [
        row.model_dump(include={"source", "type", "distribution", "u", "sensitivity"})
        | {
            "origin": origin_text(row),
            "size": abs(row.contribution),
            "share": 100 * (row.contribution / (budget.u or 1)) ** 2,
            "dof": Decimal(dof_text(row.dof)),
        }
        for row in budget.components
    ]
    return Grid("", columns, rows)


def budget_summaries(result: Result) -> Iterator[Grid]:
    """Sources down, and a few points or values across."""
    groups: dict[tuple[str, str], list[ShownBudget]] = defaultdict(list)
    for key in ("magnitude", "phase", "value"):
        for item in result.items:
            for shown in budgets_of(result, item):
                name = shown.quantity
                if isinstance(item, Point) and len(result.channels) > 1:
                    name += f" of {item.channel}"
                if isinstance(item, Point) and result.has_frequency_apart:
                    name += f" at {item.nominal_hz:g} Hz"
                if shown.key == key:
                    groups[name, shown.unit].append(shown)
    for (name, unit), budgets in groups.items():
        tables = -(-len(budgets) // _POINTS_IN_A_TABLE)
        size = -(-len(budgets) // tables)
        for at in range(0, len(budgets), size):
            title = f"{name}: standard uncertainties{in_unit(unit)}"
            yield _summary(title, result, budgets[at : at + size])


def _summary(title: str, result: Result, budgets: Sequence[ShownBudget]) -> Grid:
    columns = [Column("source", "Source"), Column("type", "Type"), Column("origin", "Origin")]
    rows: dict[tuple[str, str, str], dict[str, Any]] = {}
    combined: dict[str, Any] = {"source": "Combined standard uncertainty", "type": "", "origin": ""}
    freedom = combined | {"source": "Degrees of freedom"}
    assumed = combined | {"source": f"{ASSUMED_SHARE}, %"}
    keys = [str(number) for number in range(len(budgets))]
    origins: dict[str, set[str]] = defaultdict(set)  # a row's may differ between the points
    for row in (row for shown in budgets for row in shown.budget.components):
        origins[row.source].add(origin_text(row))
    for key, (item, _, _, budget, scale, *_) in zip(keys, budgets, strict=True):
        if isinstance(item, Value):
            columns.append(Column(key, symbol_of(item)))
        else:
            columns.append(Column(key, f"{result.position(item):.6g}", result.axis.unit))
        sizes: dict[tuple[str, str, str], float] = defaultdict(float)
        for row in budget.components:
            is_partly = len(origins[row.source]) > 1 and _PARTLY in origins[row.source]
            origin = _PARTLY if is_partly else origin_text(row)
            sizes[row.source, row.type, origin] += row.contribution**2
        for kind, variance in sizes.items():
            empty = dict(zip(("source", "type", "origin"), kind, strict=True))
            rows.setdefault(kind, empty)[key] = rounded_size(
                scale * variance**0.5, scale * budget.u
            )
        combined[key] = rounded_size(scale * budget.u, scale * budget.u)
        freedom[key] = round(budget.dof) if budget.dof and budget.dof < MOST_DOF else _INFINITE
        assumed[key] = Decimal(f"{100 * budget.assumed_share:.1f}")
    return Grid(title, columns, [*rows.values(), combined, freedom, assumed])


def rounded_size(u: float, combined: float) -> Decimal:
    """Two digits, and none that is far below the combined uncertainty."""
    if not u or u < combined / 2000:
        return Decimal(0)
    finest = Decimal(f"{combined:e}").adjusted() - 3
    return Decimal(u).quantize(Decimal(1).scaleb(max(Decimal(f"{u:.1e}").adjusted() - 1, finest)))
