"""Commands for a bench's daily check."""

from pathlib import Path
from typing import Annotated

import typer

from labcal.cli.options import AsJson, BenchOption, WorkspaceOption, print_json, tell, warn

app = typer.Typer()
commands = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(commands, name="daily-check", help="Measure a known sensor regularly, and chart it.")

PlotOption = Annotated[Path | None, typer.Option(help="Write the chart to this file.")]


@commands.command("set")
def set_up(
    recipe: Annotated[Path, typer.Argument(help="A few points of the known sensor.")],
    bench: BenchOption,
    every_days: Annotated[float, typer.Option(help="An older check is overdue.")] = 1,
    limit_rel: Annotated[
        float | None, typer.Option(help="The allowed change of a magnitude, as a fraction.")
    ] = None,
    limit_deg: Annotated[float | None, typer.Option(help="That of a phase, in degrees.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Set up a bench's check, and start a new chart. Earlier checks are kept."""
    from labcal import api

    api.check(recipe, bench)
    found = api.find_workspace(workspace, bench)
    folder = api.daily_check.set_up(
        found, recipe, bench, every_days=every_days, limit_rel=limit_rel, limit_deg=limit_deg
    )
    tell(f"The check is kept in {folder}.")
    if api.find_workspace(None, bench) != found:
        warn(
            [
                f"A run is told of this check only if its file or its bench file is in "
                f"{found.root}, or LABCAL_WORKSPACE names that folder."
            ]
        )


@commands.command()
def run(
    bench: BenchOption,
    plot: PlotOption = None,
    workspace: WorkspaceOption = None,
    as_json: AsJson = False,
) -> None:
    """Measure the check. The exit status is 3 if it is out of control."""
    from labcal import api
    from labcal.cli.progress import Terminal

    folder = api.daily_check.folder_of(api.find_workspace(workspace, bench), bench)
    recipe, out = api.daily_check.next_run(folder)
    with Terminal() as terminal:
        api.run(recipe, bench, out, on_event=terminal, operator=terminal.operator)
    show(bench, plot, workspace, as_json)


@commands.command()
def show(
    bench: BenchOption,
    plot: PlotOption = None,
    workspace: WorkspaceOption = None,
    as_json: AsJson = False,
) -> None:
    """Show the checks. The exit status is 3 if the last is out of control or overdue."""
    from labcal import api
    from labcal.cli.tables import print_rows

    folder = api.daily_check.folder_of(api.find_workspace(workspace, bench), bench)
    chart = api.daily_check.chart(folder)
    if as_json:
        print_json(chart)
    else:
        print(f"Daily check: {chart['bench']}{' - SIMULATED' if chart['simulated'] else ''}")
        rows = [
            {
                "time": check["time_utc"][:16].replace("T", " "),
                "state": "in control" if check["in_control"] else "OUT OF CONTROL",
                "problems": "; ".join(check["problems"][:2]),
            }
            for check in chart["checks"][-20:]
        ]
        print_rows(rows, time="Time (UTC)", state="State", problems="Why")
    warn(chart["warnings"])
    if plot:
        api.save_control_chart(chart, plot)
    raise typer.Exit(3 if chart["warnings"] else 0)
