"""Commands that fill and search the register of sensors, models, customers and jobs."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from labcal.cli.options import (
    AsJson,
    BenchOption,
    SetOption,
    WorkspaceOption,
    print_json,
    settings_from,
    tell,
    warn,
)

app = typer.Typer()
register = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
jobs = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
app.add_typer(
    register, name="register", help="Put runs, models, sensors and customers into the register."
)
app.add_typer(jobs, name="jobs", help="Calibrations that have been ordered.")

SerialArgument = Annotated[str, typer.Argument(help="The sensor's serial number.")]
CustomerOption = Annotated[str | None, typer.Option(help="The owner's name.")]
NotesOption = Annotated[str | None, typer.Option(help="Anything else. It goes on no certificate.")]
Rows = Sequence[Mapping[str, Any]]
_MOST_MATCHES = 50


def print_certificates(rows: Rows) -> None:
    from labcal.cli.tables import print_rows

    print_rows(
        [{**row, "mark": "SIMULATED" if row["simulated"] else ""} for row in rows],
        number="Number",
        status="Status",
        issued="Issued",
        model="Model",
        serial="Serial",
        customer="Customer",
        approved_by="Approved by",
        supersedes="Supersedes",
        superseded_by="Superseded by",
        reason="Reason",
        mark="",
    )


def _print_sensors(rows: Rows) -> None:
    from labcal.cli.tables import print_rows

    def last(run: Mapping[str, Any] | None) -> dict[str, str]:
        if not run:
            return {}
        return {
            "day": run["day"],
            "result": run["result"] + (f" (revision {run['revision']})" if run["revision"] else ""),
            "number": ", ".join(
                f"{n} (before that revision)" if n in run["outdated"] else n
                for n, status in run["certificates"].items()
                if status == "valid"
            ),
            "mark": "SIMULATED" if run["simulated"] else "",
        }

    print_rows(
        [{**row, **last(row["last"])} for row in rows],
        serial="Serial",
        model="Model",
        customer="Customer",
        runs="Runs",
        day="Calibrated",
        result="Last result",
        number="Certificate",
        due="Due",
        mark="",
    )


@app.command()
def search(
    words: Annotated[list[str], typer.Argument(help="Parts of a serial number, name or number.")],
    workspace: WorkspaceOption = None,
    as_json: AsJson = False,
) -> None:
    """Find sensors, certificates, models and customers."""
    from labcal import api
    from labcal.cli.tables import print_rows

    found = api.search(" ".join(words), workspace, _MOST_MATCHES)
    if as_json:
        print_json(found)
    else:
        _print_sensors(found["sensors"])
        print_certificates(found["certificates"])
        print_rows(
            found["models"],
            model="Model",
            manufacturer="Maker",
            method="Recipe for",
            nominal_sensitivity="Nominal",
        )
        print_rows(found["customers"], name="Customer", address="Address", notes="Notes")
    counts = [len(found[kind]) for kind in ("sensors", "certificates", "models", "customers")]
    if not any(counts):
        tell(f"Nothing is found in {api.find_workspace(workspace).root}.")
    elif max(counts) >= _MOST_MATCHES:
        tell(f"Only {_MOST_MATCHES} of each kind are shown. Add a word.")


@app.command()
def sensors(
    words: Annotated[list[str] | None, typer.Argument(help="Only those with these words.")] = None,
    due_within: Annotated[
        int | None,
        typer.Option(metavar="DAYS", min=0, max=36500, help="Only those that are due by then."),
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: AsJson = False,
) -> None:
    """List sensors, each with its last result and its next due date."""
    from labcal import api

    found = api.sensors(" ".join(words or ()), workspace)
    if due_within is not None:
        last_day = str(datetime.now().astimezone().date() + timedelta(days=due_within))
        found = sorted(
            (s for s in found if s["due"] and s["due"] <= last_day), key=lambda s: s["due"] or ""
        )
    if as_json:
        print_json({"sensors": found})
    elif found:
        _print_sensors(found)
    else:
        print(f"{api.find_workspace(workspace).root} has no such sensor.")


@register.command("runs")
def register_runs(
    folders: Annotated[list[Path], typer.Argument(help="Their runs stay where they are.")],
    workspace: WorkspaceOption = None,
) -> None:
    """Take in folders of runs, with all below them."""
    _take_in(folders, workspace, anew=False)


@register.command()
def rebuild(workspace: WorkspaceOption = None) -> None:
    """Read every file again. Use it after you have edited a file by hand."""
    _take_in([], workspace, anew=True)


def _take_in(folders: list[Path], workspace: Path | None, *, anew: bool) -> None:
    from labcal import api

    count, problems = api.take_in(folders, workspace, anew=anew)
    warn(problems)
    print(f"Runs in the register of {api.find_workspace(workspace).root}: {count}.")


@register.command()
def model(
    source: Annotated[Path, typer.Argument(help="A recipe or a run of this model.")],
    workspace: WorkspaceOption = None,
) -> None:
    """Keep a model's nominal values, tolerances and settings, to start its jobs from."""
    from labcal import api

    tell(f"Wrote {api.save_model(source, workspace)}.")


@register.command()
def sensor(
    serial: SerialArgument,
    model: Annotated[str, typer.Option(help="Its model.")],
    customer: CustomerOption = None,
    interval_months: Annotated[
        int | None, typer.Option(help="The time between its calibrations.")
    ] = None,
    notes: NotesOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Add a sensor, or change what is known of it."""
    from labcal import api

    api.save_sensor(
        model, serial, workspace, customer=customer, interval_months=interval_months, notes=notes
    )


@register.command()
def customer(
    name: Annotated[str, typer.Argument(help="The customer's name.")],
    address: Annotated[str | None, typer.Option(help="As certificates state it.")] = None,
    notes: NotesOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Add a customer, or change what is known of one."""
    from labcal import api

    api.save_customer(name, workspace, address=address, notes=notes)


@jobs.command("add")
def add_job(
    serial: SerialArgument,
    bench: BenchOption,
    model: Annotated[str | None, typer.Option(help="Needed for a new sensor.")] = None,
    method: Annotated[str | None, typer.Option(help="That of its last run, if left out.")] = None,
    customer: CustomerOption = None,
    order: Annotated[str | None, typer.Option(help="The customer's order.")] = None,
    received: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="When the sensor came.")
    ] = None,
    condition: Annotated[str | None, typer.Option(help="The condition in which it came.")] = None,
    assignments: SetOption = None,
    workspace: WorkspaceOption = None,
    as_json: AsJson = False,
) -> None:
    """Write the recipe for a sensor's next calibration, and put it on the list."""
    from labcal import api

    stated = {
        "customer": customer,
        "order": order,
        "received_date": received,
        "received_condition": condition,
    }
    settings = {f"certificate.{key}": value for key, value in stated.items() if value}
    job = api.add_job(
        serial,
        bench,
        settings | settings_from(assignments),
        model=model,
        method=method,
        workspace=workspace,
    )
    if as_json:
        print_json(job)
    else:
        print(f'Next: labcal run "{job["recipe"]}" --bench "{job["bench"]}" --out "{job["run"]}"')


@jobs.command("list")
def list_jobs(workspace: WorkspaceOption = None, as_json: AsJson = False) -> None:
    """List the jobs, each with its state."""
    from labcal import api
    from labcal.cli.tables import print_rows

    found = api.list_jobs(workspace)
    if as_json:
        print_json({"jobs": found})
    elif found:
        print_rows(
            found,
            name="Job",
            state="State",
            serial="Serial",
            model="Model",
            method="Method",
            customer="Customer",
            order="Order",
        )
    else:
        print(f"{api.find_workspace(workspace).root} has no job.")


@jobs.command("remove")
def remove_job(
    name: Annotated[str, typer.Argument(help="As `labcal jobs list` shows it.")],
    workspace: WorkspaceOption = None,
) -> None:
    """Take a job off the list. Its recipe and its run are kept."""
    from labcal import api

    api.remove_job(name, workspace)
