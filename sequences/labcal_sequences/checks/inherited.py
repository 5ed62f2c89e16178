"""labcal's assumptions in an earlier result stay assumptions in the result that builds on it."""

from typing import Any

from labcal.plugin import Calibration, Recipe, Result


def note_assumptions(result: Result, recipe: Recipe[Any], basis: Calibration, row: str) -> None:
    """In place. `row` is the budget row that `basis` gives."""
    share = max(
        value.inherited(quantity).get("assumed_share", 0)
        for value in basis.values
        for quantity in ("magnitude", "phase")
    )
    replaced = any(each.source.casefold() == row for each in recipe.laboratory_rows())
    if share and not replaced and not recipe.bench.adopts(row):
        result.warnings.append(
            f"Up to {100 * share:.0f} % of the variance in {basis.source} is from rows that labcal "
            f"assumed. Analyse that run with your own rows, or add '{row}' to adopted in the bench "
            "file."
        )
        result.unconfirmed.append(f"The laboratory's own budget for {basis.source}")
