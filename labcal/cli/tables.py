"""Results on the terminal."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from labcal.api import (
    Budget,
    Column,
    Grid,
    Result,
    Truth,
    assumed_text,
    budget_table,
    budgets_of,
    dof_text,
    flag_lines,
    lay_out,
    title,
)
from labcal.cli.options import print_json, tell


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], text: Sequence[int] = ()
) -> None:
    """`text` gives the columns that hold words and not numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, name in enumerate(headings):
        table.add_column(name, justify="left" if index in text else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    width = None if sys.stdout.isatty() else 240
    # Users' text is never markup.
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    if console.measure(table, options=console.options.update_width(1000)).maximum > console.width:
        table.padding = (0, 0)  # closer columns are easier to read than folded ones
    console.print(table)


def print_grid(grid: Grid) -> None:
    if grid.rows:
        headings = [f"{column.heading}\n{column.unit}".strip() for column in grid.columns]
        print_table(headings, grid.texts(), grid.word_columns())


def print_rows(rows: Sequence[Mapping[str, Any]], **headings: str) -> None:
    """The columns of these keys that are not empty."""
    columns = [Column(key, name) for key, name in headings.items() if any(r.get(key) for r in rows)]
    print_grid(Grid("", columns, rows))


def show_result(result: Result, as_json: bool, truth: Truth | None = None) -> None:
    if as_json:
        print_json(result.model_dump(mode="json"))
        return
    layout = lay_out(result, truth)
    print(title(result))
    for grid, items in ((layout.points, result.points), (layout.values, result.values)):
        if grid:
            marks = ["*" if item.flags else "" for item in items]
            print(f"\n{grid.title}")
            print_grid(grid.with_column(Column("mark", ""), marks) if any(marks) else grid)
    for line in flag_lines(result):
        print(f"* {line}")
    for grid in filter(None, [*layout.tables, layout.corrections]):
        print(f"\n{grid.title}")
        print_grid(grid)
    for remark in result.remarks:
        print(remark)
    for warning in result.warnings:
        tell(f"Warning: {warning}")


def show_budgets(result: Result) -> None:
    for item in result.items:
        for shown in budgets_of(result, item):
            print(f"\n{result.name_of(item)}: budget of the {shown.quantity.lower()}")
            show_budget(shown.budget, shown.own_unit)


def show_budget(budget: Budget, unit: str = "") -> None:
    print_grid(budget_table(budget, unit=unit))
    dof = dof_text(budget.dof)
    print(f"u = {budget.u:.4g}   dof = {dof}   k = {budget.k:.3f}   U = {budget.U:.4g}")
    if assumed := assumed_text(budget):
        print(assumed)
    if budget.unapplied:
        print(f"U includes {abs(budget.unapplied):.4g} for corrections that are not applied.")
    if trial := budget.monte_carlo:
        verdict = "confirms" if trial.agrees else "differs in the second digit of u from"
        print(
            f"Monte Carlo: u = {trial.u:.4g}; 95 % from {trial.low:.4g} to "
            f"{trial.high:+.4g}, which {verdict} the above."
        )
