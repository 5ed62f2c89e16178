"""Commands that concern a bench."""

import re
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labcal.cli.options import AsJson, BenchOption, print_json, tell
from labcal.errors import InputError

if TYPE_CHECKING:
    from labcal.cli.order import Order

app = typer.Typer()

RecipeArgument = Annotated[Path, typer.Argument(metavar="RECIPE", help="A recipe file.")]
RunOrQueue = Annotated[
    Path, typer.Argument(metavar="RUN_OR_FOLDER", help="A run file, or the folder of a queue.")
]
Detach = Annotated[
    bool, typer.Option("--detach", help="After the checks, go on without this terminal.")
]
Events = Annotated[bool, typer.Option("--events", help="Print one JSON object for each event.")]
Trace = Annotated[bool, typer.Option("--trace", help="Put all bus traffic in the run's log.")]


@app.command()
def check(
    recipe: RecipeArgument,
    bench: BenchOption,
    connect: Annotated[
        bool, typer.Option("--connect", help="Talk to each instrument, and save the exchange.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="The exchange's file; beside the bench file if left out.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Validate a recipe, and list points, duration and disk use. Nothing moves."""
    from labcal import api
    from labcal.cli.plan import show_plan

    if out and not connect:
        raise InputError("--out names the file for the exchange. Add --connect.")
    try:
        if not connect:
            return (print_json if as_json else show_plan)(api.check(recipe, bench))
        found = api.check_connected(recipe, bench, out)
    except InputError as first:
        try:
            api.load_bench(bench)  # a faulty recipe must not hide a faulty bench file
        except InputError as second:
            raise InputError("\n".join(dict.fromkeys([str(first), str(second)]))) from None
        raise
    if as_json:
        print_json(found.summary())
    else:
        for key, identity in found.identities.items():
            print(f"{key}: {identity or 'FAILED'}")
            for line in found.set_ups.get(key, ()):
                print(f"  {line}")
        show_plan(found.plan)
    for problem in found.problems:
        tell(str(problem))
    tell(f"Wrote the exchange to {found.exchange}.")
    raise typer.Exit(found.exit_status)


def _start_time(text: str | None) -> datetime | None:
    """A time of day is the next such; times are local unless they say otherwise."""
    now = datetime.now().astimezone()
    try:
        if text is None or not re.fullmatch(r"\d\d?:\d\d(:\d\d)?", text):
            return None if text is None else datetime.fromisoformat(text).astimezone()
        clock = time.fromisoformat(text.zfill(5 if text.count(":") == 1 else 8))
    except ValueError:
        raise InputError(f"--at {text}: write it like 22:00 or 2027-01-31T22:00.") from None
    return datetime.combine(now.date() + timedelta(days=clock < now.time()), clock).astimezone()


def _carry_out(order: "Order", detach: bool, as_json: bool, events: bool) -> None:
    from labcal.cli import watching
    from labcal.cli.order import save_plot_beside, show_ending
    from labcal.cli.progress import Terminal

    if detach:
        raise typer.Exit(watching.detach(order, as_json, events))
    was_finished = order.out.is_file()
    with Terminal(events) as terminal:
        ending = order.carry_out(terminal, terminal.operator)
    status = show_ending(ending, order.out, as_json, events)
    if not isinstance(ending, list):
        save_plot_beside(ending, order.out)
        tell(f"{order.out} was already finished." if was_finished else f"Wrote {order.out}.")
    raise typer.Exit(status)


@app.command()
def run(
    recipes: Annotated[list[Path], typer.Argument(metavar="RECIPE...", help="Recipe files.")],
    bench: BenchOption,
    out: Annotated[Path, typer.Option(help="The run file; or a folder, for several recipes.")],
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Check now, and start then.")
    ] = None,
    detach: Detach = False,
    events: Events = False,
    trace: Trace = False,
    as_json: AsJson = False,
) -> None:
    """Run a calibration, or a queue of them, and store the records."""
    asked_s = datetime.now(UTC).timestamp()  # before the slow imports
    from labcal.cli.order import Order

    is_queue = len(recipes) > 1 or out.is_dir()
    order = Order(out, is_queue, asked_s, bench, tuple(recipes), _start_time(at), trace)
    _carry_out(order, detach, as_json, events)


@app.command()
def resume(
    run: RunOrQueue,
    bench: Annotated[Path | None, typer.Option(help="The bench file, if it has moved.")] = None,
    accept_change: Annotated[
        bool,
        typer.Option(
            "--accept-change", help="Go on even if the bench has changed, and flag every point."
        ),
    ] = False,
    detach: Detach = False,
    events: Events = False,
    trace: Trace = False,
    as_json: AsJson = False,
) -> None:
    """Check that the bench is unchanged, and finish an interrupted run or queue."""
    asked_s = datetime.now(UTC).timestamp()
    from labcal.api import is_queue, run_path
    from labcal.cli.order import Order

    order = Order(
        run_path(run), is_queue(run), asked_s, bench, trace=trace, accept_change=accept_change
    )
    _carry_out(order, detach, as_json, events)


@app.command()
def watch(run: RunOrQueue, events: Events = False, as_json: AsJson = False) -> None:
    """Follow a run or queue to its end, and answer its questions if it is detached."""
    from labcal.api import run_path
    from labcal.cli import watching

    raise typer.Exit(watching.watch(run_path(run), as_json, events))


@app.command()
def sim(
    bench: BenchOption,
    speed: Annotated[
        float | None, typer.Option(min=0.01, help="Simulated seconds a real second.")
    ] = None,
) -> None:
    """Serve a simulated bench on loopback until stopped. Commands given the same file use it."""
    from labcal.api import Control, RealTime, load_bench, serving, signals_stop

    file, control = load_bench(bench), Control()
    with signals_stop(control), serving(file, speed) as simulation:
        print_json(
            {key: simulation.address(each.entry.address) for key, each in file.instruments.items()}
        )
        tell(f"Serving {bench}. Ctrl-C stops it.")
        while not control.stopped:
            RealTime().wait(1)
