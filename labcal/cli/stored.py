"""Commands that concern run files."""

from pathlib import Path
from typing import Annotated, Any

import typer

from labcal.cli.options import AsJson, RunArgument, print_json, tell
from labcal.errors import InputError

app = typer.Typer()


@app.command("import")
def import_(
    manifest: Annotated[Path, typer.Argument(help="Lists the waveform files.")],
    out: Annotated[Path, typer.Option(help="The run file to be made.")],
    as_json: AsJson = False,
) -> None:
    """Make a run file from other systems' waveform files."""
    from labcal.cli.tables import show_result
    from labcal.engine.importer import import_run

    show_result(import_run(manifest, out), as_json)
    tell(f"Wrote {out}.")


def _assignments(texts: list[str]) -> dict[str, Any]:
    import tomllib

    values = {}
    for text in texts:
        key, equals, value = map(str.strip, text.partition("="))
        if not key or not equals:
            raise InputError(f"--set {text}: write it as KEY=VALUE.")
        try:
            values[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            values[key] = value or None
    return values


@app.command()
def analyse(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Run files.")],
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting.")
    ] = None,
    budgets: Annotated[bool, typer.Option("--budgets", help="Show every point's budgets.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Write the plot to this file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Compute results again from the raw records."""
    from labcal import api
    from labcal.cli.tables import show_budget, show_result

    if plot and len(runs) > 1:
        raise InputError("--plot takes one run. Name only one.")
    results = [api.analyse(run, _assignments(assignments or [])) for run in runs]
    if as_json and len(results) > 1:
        print_json([result.model_dump(mode="json") for result in results])
        return
    for result in results:
        show_result(result, as_json)
        for point in result.points if budgets and not as_json else ():
            for quantity, budget in point.budget.items():
                unit = "degrees" if quantity == "phase" else "relative"
                print(f"\n{point.frequency_hz:g} Hz, {point.channel}: {quantity}, {unit}")
                show_budget(budget)
    if plot:
        from labcal.reports.plot import save_plot

        save_plot(results[0], plot)


@app.command()
def verify(run: RunArgument, as_json: AsJson = False) -> None:
    """Check every record against its digest."""
    from labcal import api

    found = api.verify(run)
    if as_json:
        print_json(found)
    else:
        state = "complete" if found["complete"] else "incomplete"
        print(
            f"{run}: {found['records']} records, {state}, {len(found['damaged']) or 'none'} "
            "damaged."
        )
        for damage in found["damaged"]:
            print(damage)
    if found["damaged"]:
        raise typer.Exit(1)
