"""Commands that evaluate one file of the user's."""

from pathlib import Path
from typing import Annotated

import typer

from labcal.cli.options import AsJson, MonteCarloOption, positive, print_json

app = typer.Typer()


@app.command()
def budget(
    file: Annotated[Path, typer.Argument(help="A budget table.")],
    k: Annotated[
        float | None, typer.Option("--k", callback=positive, help="In place of k for 95 %.")
    ] = None,
    frequency: Annotated[
        float | None, typer.Option(metavar="HZ", help="Needed if rows hold only in a band.")
    ] = None,
    monte_carlo: MonteCarloOption = False,
    as_json: AsJson = False,
) -> None:
    """Evaluate an uncertainty budget."""
    from labcal.api import evaluate_budget
    from labcal.cli.tables import show_budget

    found = evaluate_budget(file, k, frequency, monte_carlo)
    if as_json:
        print_json(found.model_dump(mode="json"))
    else:
        show_budget(found)
