"""Commands for comparisons and for gravity."""

from pathlib import Path
from typing import Annotated

import typer

from labcal.cli.options import AsJson, print_json, tell
from labcal.errors import InputError

app = typer.Typer()
gravity = typer.Typer(help="Absolute gravity.", no_args_is_help=True)
app.add_typer(gravity, name="gravity")


@app.command()
def compare(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables, or labcal results.")
    ],
    quantity: Annotated[
        str | None, typer.Option(metavar="magnitude|phase", help="If the files do not say.")
    ] = None,
    stability: Annotated[
        Path | None, typer.Option(help="The pilot's series: point, date, value.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for tables, workbook and plots.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Evaluate a comparison between laboratories."""
    from labcal import api
    from labcal.api import discrepancy_table, reference_table, write_comparison
    from labcal.cli.tables import print_grid

    found = api.compare(files, quantity, stability)
    if as_json:
        print_json(found.model_dump(mode="json"))
    else:
        references, discrepancies = reference_table(found), discrepancy_table(found)
        print(references.title)
        print_grid(references)
        print(f"\n{discrepancies.title}" + ("" if discrepancies.rows else ": none"))
        print_grid(discrepancies)
        for departure in found.departures:
            print(f"The departure of {departure['lab']} {departure['text']}.")
        for remark in found.remarks:
            print(remark)
    if out:
        write_comparison(found, out)
        tell(f"Wrote tables, workbook and plots to {out}.")


@gravity.command()
def reduce(
    file: Annotated[Path, typer.Argument(help="A TOML file with the site and the measurement.")],
    out: Annotated[Path | None, typer.Option(help="A JSON file, for local_gravity_from.")] = None,
    as_json: AsJson = False,
) -> None:
    """Correct a measured g and transfer it in height, or give normal gravity."""
    from labcal.api import correction_table, local_gravity, round_up, to_match
    from labcal.cli.tables import print_grid, show_budget

    if out and out.suffix.lower() != ".json":
        raise InputError(f"{out}: the name must end in .json.")
    found = local_gravity(file)
    if out:
        out.write_text(found.model_dump_json(indent=1), encoding="utf-8")
    if as_json:
        print_json(found.model_dump(mode="json"))
        return
    print_grid(correction_table(found))
    print("\nUncertainty budget, in uGal")
    show_budget(found.budget)
    where = f"at {found.height_m:g} m" if found.measured else "normal gravity, not measured"
    print(
        f"g = {to_match(found.g_m_s2, found.u_m_s2)} m/s^2, u = {round_up(found.u_m_s2):f} "
        f"m/s^2 ({where})"
    )


@gravity.command()
def adjust(
    file: Annotated[Path, typer.Argument(help="A table of gravimeter, station, g_ugal, u_ugal.")],
    constraint: Annotated[
        str, typer.Option(metavar="equal|weighted", help="How the reference biases sum to zero.")
    ] = "weighted",
    gradients: Annotated[
        Path | None, typer.Option(help="Each station's, if heights differ.")
    ] = None,
    height: Annotated[float | None, typer.Option(metavar="M", help="The common height.")] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Write the plot of biases to this file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Adjust a comparison of absolute gravimeters."""
    from labcal import api
    from labcal.api import adjustment_tables
    from labcal.cli.tables import print_grid

    if constraint not in ("equal", "weighted"):
        raise InputError(f"--constraint {constraint}: use equal or weighted.")
    found = api.adjust_gravimeters(
        api.read_observations(file, gradients, height), constraint == "weighted"
    )
    if as_json:
        print_json(found)
    else:
        for table in adjustment_tables(found):
            print_grid(table)
            print()
        print(
            f"Constraint: {constraint}. Chi-squared {found['chi2']:.1f}, with {found['dof']} "
            "degrees of freedom."
        )
    if plot:
        api.save_bias_plot(found["gravimeters"], plot)
