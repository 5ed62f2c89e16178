"""Results on the terminal."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from labcal.cli.options import print_json, tell
from labcal.model.result import Point, Result
from labcal.reports.units import (
    abscissa,
    cell,
    duration,
    heading,
    largest_corrections,
    shown_unit,
    title,
)
from labcal.signals.angles import phase_deg, wrap_deg
from labcal.uncertainty.budget import Budget
from labcal.uncertainty.rounding import round_up, to_match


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
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


def print_rows(rows: Sequence[Mapping[str, Any]]) -> None:
    """Rows whose keys end in their units."""
    if not rows:
        return
    keys = list(dict.fromkeys(key for row in rows for key in row))
    words = [at for at, key in enumerate(keys) if any(isinstance(r.get(key), str) for r in rows)]
    headings = ["\n".join(heading(key)) for key in keys]
    print_table(headings, ([cell(key, row.get(key)) for key in keys] for row in rows), words)


def show_result(result: Result, as_json: bool, truth: Sequence[complex | None] = ()) -> None:
    if as_json:
        print_json(result.model_dump(mode="json"))
        return
    (factor, unit), axis = shown_unit(result), abscissa(result)
    several = len({point.channel for point in result.points}) > 1
    headings = ["Channel"] * several + [f"{axis.name}\n{axis.unit}", f"Magnitude\n{unit}", "U\n%"]
    rows = [[p.channel] * several + _cells(p, factor, axis.factor) for p in result.points]
    if reads_speed := axis.key == "speed_rpm":
        headings[-2:] = [f"Reading\n{unit}", "U\n%", "Error\n%", "k"]
        for row, point in zip(rows, result.points, strict=True):
            error = point.details.get("error_rel")
            row[-3:-1] = [
                "-" if error is None else to_match(100 * error, 100 * (point.U_magnitude_rel or 0))
            ]
    else:
        headings += ["Phase\ndeg", "U\ndeg", "k"]
    if any(point.conformity for point in result.points):
        headings.append("Decision")
        rows = [
            [*row, point.conformity or "-"] for row, point in zip(rows, result.points, strict=True)
        ]
    if any(truth):
        headings += ["True\nvalue", *["True\nphase"] * (not reads_speed), "Within\nU"]
        for row, point, true in zip(rows, result.points, truth, strict=True):
            row += _beside(point, true, factor)[:: 1 + reads_speed]
    print(title(result))
    print_table(headings, rows, text=range(several))
    for name, table in result.tables.items():
        print(f"\n{name}")
        print_rows(table)
    if corrections := largest_corrections(result):
        print("\nLargest correction of each kind")
        print_rows(corrections)
    for remark in result.remarks:
        print(remark)
    for point in result.points:
        for flag in point.flags:
            print(
                f"{point.frequency_hz * axis.factor:g} "
                f"{axis.unit}{f', {point.channel}' * several}: {flag}"
            )
    for warning in result.warnings:
        tell(f"Warning: {warning}")


def _cells(point: Point, factor: float, per_hz: float) -> list[str]:
    frequency = f"{'* ' * bool(point.flags)}{point.frequency_hz * per_hz:.6g}"
    if point.magnitude is None or point.U_magnitude_rel is None:
        return [frequency, *"-----"]
    magnitude, relative = point.magnitude / factor, point.U_magnitude_rel
    cells = [frequency, to_match(magnitude, magnitude * relative), f"{round_up(100 * relative):f}"]
    if point.phase_deg is None or point.U_phase_deg is None:
        return [*cells, "-", "-", f"{point.k:.3g}"]
    phase = [to_match(point.phase_deg, point.U_phase_deg), f"{round_up(point.U_phase_deg):f}"]
    return [*cells, *phase, f"{point.k:.3g}"]


def _beside(point: Point, true: complex | None, factor: float) -> list[str]:
    if true is None or point.magnitude is None or point.U_magnitude_rel is None:
        return [*"---"]
    magnitude_u = point.magnitude * point.U_magnitude_rel
    covered = abs(point.magnitude - abs(true)) <= magnitude_u
    phase = "-"
    if point.phase_deg is not None and point.U_phase_deg is not None:
        covered &= abs(wrap_deg(point.phase_deg - phase_deg(true))) <= point.U_phase_deg
        phase = to_match(phase_deg(true), point.U_phase_deg)
    return [to_match(abs(true) / factor, magnitude_u / factor), phase, "yes" if covered else "NO"]


def show_budgets(result: Result) -> None:
    for point in result.points:
        for quantity, budget in point.budget.items():
            unit = "degrees" if quantity == "phase" else "relative"
            print(f"\n{point.frequency_hz:g} Hz, {point.channel}: {quantity}, {unit}")
            show_budget(budget)


def show_budget(budget: Budget) -> None:
    def dof(value: float | None) -> str:
        return (
            "inf"
            if value is None or value > 1e6
            else f"{value:.3g}"
            if value < 100
            else f"{value:.0f}"
        )

    rows = [
        [
            c.source,
            c.type,
            c.distribution,
            f"{c.u:.3g}",
            f"{c.sensitivity:.3g}",
            f"{abs(c.contribution):.3g}",
            f"{100 * (c.contribution / (budget.u or 1)) ** 2:.1f}",
            dof(c.dof),
        ]
        for c in budget.components
    ]
    headings = ["Source", "Type", "Distribution", "u", "Sensitivity", "Contribution", "%", "dof"]
    print_table(headings, rows, text=range(3))
    print(f"u = {budget.u:.4g}   dof = {dof(budget.dof)}   k = {budget.k:.3f}   U = {budget.U:.4g}")
    if budget.unapplied:
        print(f"U includes {abs(budget.unapplied):.4g} for corrections that are not applied.")
    if trial := budget.monte_carlo:
        verdict = "confirms" if trial.agrees else "differs in the second digit of u from"
        print(
            f"Monte Carlo: u = {trial.u:.4g}; 95 % from {trial.low:.4g} to {trial.high:+.4g}, "
            f"which {verdict} the above."
        )


def show_plan(plan: dict[str, Any]) -> None:
    rows = [point | {"duration_s": duration(point["duration_s"])} for point in plan["points"]]
    print_rows([{key.replace("duration_s", "time"): v for key, v in row.items()} for row in rows])
    print(
        f"{len(rows)} points; {plan['records']} records with set-up; about "
        f"{duration(plan['duration_s'])}; {plan['disk_bytes'] / 1e6:.1f} MB."
    )
    for remark in plan["remarks"]:
        print(remark)
    for warning in plan["warnings"]:
        tell(f"Warning: {warning}")
