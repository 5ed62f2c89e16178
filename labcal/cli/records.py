"""Commands that list and verify the records of a run."""

from pathlib import Path
from typing import Annotated

import typer

from labcal.cli.options import AsJson, RunArgument, print_json

app = typer.Typer()


@app.command()
def records(run: RunArgument, as_json: AsJson = False) -> None:
    """List a run's records."""
    from labcal import api
    from labcal.cli.tables import print_grid

    with api.open_run(run) as opened:
        listed = api.list_records(opened)
    headings = {"key": "Key", "kind": "Kind", "time_utc": "Time (UTC)", "rejected": "Rejected"}
    rows = [{key: getattr(record, key) for key in headings} for record in listed]
    if as_json:
        print_json(rows)
    else:
        print_grid(api.Grid("Records", [api.Column(*pair) for pair in headings.items()], rows))


@app.command()
def verify(
    run: Annotated[Path, typer.Argument(help="A run file, or an issued certificate's folder.")],
    as_json: AsJson = False,
) -> None:
    """Check a run with its revisions, or an issued certificate, against the stored digests."""
    from labcal import api

    found = api.verify(run)
    listed = api.status_of_issued(run) if api.is_issued(run) else None
    if as_json:
        print_json({**found, "status": listed["status"]} if listed else found)
    else:
        state = "complete" if found["complete"] else "incomplete"
        state += f", {listed['status']} in the register" if listed else ""
        parts = "files" if api.is_issued(run) else "records"
        print(
            f"{run}: {found['records']} {parts}, {state}, {len(found['damaged']) or 'none'} "
            "damaged."
        )
        for damage in found["damaged"]:
            print(damage)
    if found["damaged"]:
        raise typer.Exit(1)
