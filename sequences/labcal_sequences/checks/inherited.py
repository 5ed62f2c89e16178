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
    if not (share or basis.is_draft) or recipe.bench.adopts(row):
        return
    what = f"{basis.source} is a draft, or rests on values that its laboratory has not confirmed"
    if share:
        what = f"Up to {100 * share:.0f} % of the variance in {basis.source} is from assumed rows"
    result.warnings.append(
        f"{what}. Analyse that run with your own values, or add '{row}' to adopted in the bench "
        "file."
    )
    result.unconfirmed.append(f"The laboratory's own budget for {basis.source}")
