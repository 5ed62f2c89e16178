"""Commands that concern run files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labcal.cli.options import (
    AsJson,
    BudgetOption,
    ExcludeOption,
    MonteCarloOption,
    RevisionOption,
    SetOption,
    print_json,
    reasons_from,
    settings_from,
    status_of,
    tell,
)
from labcal.errors import InputError, LabcalError

if TYPE_CHECKING:
    from labcal.api import Result

app = typer.Typer()


@app.command("import")
def import_(
    manifest: Annotated[Path, typer.Argument(help="Lists the waveform files.")],
    out: Annotated[Path, typer.Option(help="The run file to be made.")],
    as_json: AsJson = False,
) -> None:
    """Make a run file from other systems' waveform files."""
    from labcal.api import as_certified, how_it_was_read, import_run
    from labcal.cli.tables import show_result

    show_result(result := as_certified(import_run(manifest, out), out), as_json)
    for sentence in how_it_was_read(out):
        tell(sentence)
    tell(f"Wrote {out}.")
    raise typer.Exit(status_of(result))


@app.command()
def analyse(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Run files, or folders.")],
    assignments: SetOption = None,
    budget: BudgetOption = None,
    exclude: ExcludeOption = None,
    jobs: Annotated[int, typer.Option(min=1, max=60, help="Runs analysed at once.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Analyse on this Dask cluster.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A folder for each result as JSON.")] = None,
    budgets: Annotated[bool, typer.Option("--budgets", help="Show every point's budgets.")] = False,
    monte_carlo: MonteCarloOption = False,
    plot: Annotated[Path | None, typer.Option(help="Write the plot to this file.")] = None,
    laboratory: Annotated[
        Path | None, typer.Option(help="The laboratory's profile, for a guard band.")
    ] = None,
    revision: RevisionOption = None,
    as_json: AsJson = False,
) -> None:
    """Compute results again from the raw records."""
    from labcal import api
    from labcal.api import check_by_trials, run_path
    from labcal.cli.tables import show_budgets, show_result

    for path in filter(None, [out and out / "result", plot]):
        api.refuse_inside_issued(path)
    if scheduler or len(runs) > 1 or run_path(runs[0]).is_dir():
        if plot or exclude or budgets or monte_carlo or revision is not None:
            raise InputError(
                "--plot, --exclude, --revision, --budgets and --monte-carlo take one run, on this "
                "machine. Name only one, and no scheduler."
            )
        settings, where = settings_from(assignments), scheduler or jobs
        raise typer.Exit(_analyse_many(runs, settings, budget, laboratory, where, out, as_json))
    result = api.analyse(
        runs[0],
        settings_from(assignments),
        budget=budget,
        exclude=reasons_from(exclude),
        laboratory=laboratory,
        revision=revision,
    )
    for each in result.budgets if monte_carlo else ():
        each.monte_carlo = check_by_trials(each)
    show_result(result, as_json)
    if (budgets or monte_carlo) and not as_json:
        show_budgets(result)
    if out:
        _keep(result, runs[0], out)
    if plot:
        from labcal.api import save_plot

        save_plot(result, plot)
    raise typer.Exit(status_of(result))


def _keep(result: "Result", run: Path, folder: Path) -> None:
    from labcal.api import unused_name

    folder.mkdir(parents=True, exist_ok=True)
    unused_name(folder / f"{run.stem}.json").write_text(result.model_dump_json(), "utf-8")


def _analyse_many(
    runs: list[Path],
    settings: dict[str, Any],
    budget: Path | None,
    laboratory: Path | None,
    where: int | str,
    out: Path | None,
    as_json: bool,
) -> int:
    from labcal import api
    from labcal.api import cluster, processes
    from labcal.cli.tables import show_result

    status, told = 0, []
    with cluster(where) if isinstance(where, str) else processes(where) as executor:
        for path, outcome in api.analyse_all(
            runs, settings, budget=budget, executor=executor, laboratory=laboratory
        ):
            if isinstance(outcome, LabcalError):
                tell(str(outcome))
                status = 1
                told.append({"run": str(path), "error": str(outcome)})
                continue
            status = status or status_of(outcome)
            if out:
                _keep(outcome, path, out)
            if as_json:
                told.append({"run": str(path)} | outcome.model_dump(mode="json"))
            else:
                print(f"\n{path}")
                show_result(outcome, as_json=False)
    if as_json:
        print_json(told)
    return status
