"""Commands that concern a bench."""

from pathlib import Path
from typing import Annotated

import typer

from labcal.cli.options import AsJson, BenchOption, print_json, tell

app = typer.Typer()

MethodArgument = Annotated[str, typer.Argument(metavar="METHOD", help="Such as rotation.")]
RecipeArgument = Annotated[Path, typer.Argument(metavar="RECIPE", help="A recipe file.")]
Events = Annotated[bool, typer.Option("--events", help="Print one JSON object for each event.")]
Trace = Annotated[bool, typer.Option("--trace", help="Put all bus traffic in the run's log.")]


@app.command()
def demo(
    method: MethodArgument = "rotation",
    out: Annotated[Path, typer.Option(help="The folder for its files.")] = Path("labcal-demo"),
    as_json: AsJson = False,
) -> None:
    """A whole calibration on the simulated bench."""
    from labcal.cli.progress import Terminal
    from labcal.cli.tables import show_result
    from labcal.engine.examples import demonstrate
    from labcal.engine.hooks import Hooks
    from labcal.reports.plot import save_plot

    with Terminal() as terminal:
        stages = list(demonstrate(method, out, Hooks(terminal)))
    for path, result, truth in stages[-1:] if as_json else stages:
        show_result(result, as_json, truth)
        save_plot(result, path.with_suffix(".png"), truth)
        tell(f"Wrote {path} and {path.with_suffix('.png')}.")


@app.command()
def init(method: MethodArgument, folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a recipe and a simulated bench that run as they are."""
    from labcal.engine.examples import write_example

    write_example(method, folder)
    recipe, bench = folder / "recipe.toml", folder / "bench.toml"
    tell(f"Next: labcal run {recipe} --bench {bench} --out {folder / 'run.h5'}")


@app.command()
def check(recipe: RecipeArgument, bench: BenchOption, as_json: AsJson = False) -> None:
    """Validate a recipe, and list points, duration and disk use."""
    from labcal import api
    from labcal.cli.tables import show_plan

    (print_json if as_json else show_plan)(api.check(recipe, bench))


@app.command()
def run(
    recipe: RecipeArgument,
    bench: BenchOption,
    out: Annotated[Path, typer.Option(help="The run file to be made.")],
    events: Events = False,
    trace: Trace = False,
    as_json: AsJson = False,
) -> None:
    """Measure."""
    from labcal import api
    from labcal.cli.progress import Terminal
    from labcal.cli.tables import show_result
    from labcal.reports.plot import save_plot

    with Terminal(events) as terminal:
        result = api.run(
            recipe, bench, out, on_event=terminal, operator=terminal.operator, trace=trace
        )
    if as_json or not events:
        show_result(result, as_json)
    if not (plot := out.with_suffix(".png")).exists():
        save_plot(result, plot)
    tell(f"Wrote {out}.")
