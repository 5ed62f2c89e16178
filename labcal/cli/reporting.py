"""Commands that show results to people."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labcal.cli.options import (
    AsJson,
    BudgetOption,
    ExcludeOption,
    RevisionOption,
    SetOption,
    WorkspaceOption,
    print_json,
    reasons_from,
    settings_from,
    status_of,
    tell,
    warn,
)

if TYPE_CHECKING:
    from labcal.api import Result

app = typer.Typer()


@app.command()
def report(
    run: Annotated[Path, typer.Argument(help="A run file, or an issued certificate's folder.")],
    out: Annotated[Path, typer.Option(help="Ends in .pdf, .xml (DCC), .xlsx, .csv or .json.")],
    laboratory: Annotated[Path | None, typer.Option(help="The laboratory's profile.")] = None,
    assignments: SetOption = None,
    budget: BudgetOption = None,
    exclude: ExcludeOption = None,
    sheet: Annotated[
        str | None,
        typer.Option(metavar="magnitude|phase", help="Write the sheet for a comparison."),
    ] = None,
    revision: RevisionOption = None,
) -> None:
    """Write a preview or an export of a run's certificate."""
    from labcal import api

    written = api.report(
        run,
        out,
        settings_from(assignments),
        laboratory=laboratory,
        budget=budget,
        exclude=reasons_from(exclude),
        sheet=sheet,
        revision=revision,
    )
    _tell_of(written.result, run)
    tell(
        "\n  ".join(
            [
                f"Wrote {out}" + (" as a draft. It lacks:" if written.missing else "."),
                *written.missing,
            ]
        )
    )
    raise typer.Exit(status_of(written.result))


def _tell_of(result: "Result", run: Path) -> None:
    from labcal import api

    if api.is_issued(run):
        if (listed := api.status_of_issued(run)) and listed["status"] != "valid":
            warn([f"Certificate {listed['number']} is {listed['status']}."])
        return
    if result.revision:
        tell(f"This is {result.revision}.")
    if result.difference and not any(result.difference in each for each in result.warnings):
        tell(result.difference)
    warn(result.warnings)


@app.command()
def history(
    serial: Annotated[str, typer.Option(help="The sensor's serial number.")],
    folder: Annotated[
        Path | None,
        typer.Argument(help="Searched for runs, with all below it. The register, if left out."),
    ] = None,
    workspace: WorkspaceOption = None,
    plot: Annotated[Path | None, typer.Option(help="Write the plot to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show one sensor's results over time."""
    from labcal import api

    found = api.history(folder, serial) if folder else api.registered_history(serial, workspace)
    (print_json if as_json else _show_history)(found)
    for warning in found["warnings"]:
        tell(f"Warning: {warning}")
    if plot:
        api.save_history_plot(found, plot)


def _show_history(found: dict[str, Any]) -> None:
    from labcal.api import history_title, run_table, trend_tables
    from labcal.cli.tables import print_grid

    print(history_title(found))
    print_grid(run_table(found))
    for table in trend_tables(found):
        print()
        print_grid(table)


@app.command()
def gui(
    run: Annotated[Path | None, typer.Argument(metavar="[RUN]", help="A run to review.")] = None,
) -> None:
    """Open the operator's window."""
    from labcal.gui import launch

    raise typer.Exit(launch(run))
