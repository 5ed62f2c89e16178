"""Commands that revise runs, and that issue, list and withdraw certificates."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from labcal.cli.options import (
    AsJson,
    BudgetOption,
    ByOption,
    ExcludeOption,
    ReasonOption,
    RunArgument,
    SetOption,
    WorkspaceOption,
    print_json,
    reasons_from,
    settings_from,
    status_of,
    tell,
    warn,
)
from labcal.errors import InputError

app = typer.Typer()


@app.command()
def revise(
    run: RunArgument,
    by: ByOption,
    reason: ReasonOption,
    assignments: SetOption = None,
    budget: BudgetOption = None,
    exclude: ExcludeOption = None,
    undo: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="Take back a setting, an excluded record, or 'budget'."),
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: AsJson = False,
) -> None:
    """Save changed settings and exclusions as a run's next revision."""
    from labcal import api
    from labcal.cli.tables import show_result

    result = api.revise(
        run,
        settings_from(assignments),
        by=by,
        reason=reason,
        budget=budget,
        exclude=reasons_from(exclude),
        undo=undo or (),
        workspace=workspace,
    )
    show_result(result, as_json)
    tell(f"{run} now has {result.revision}.")
    raise typer.Exit(status_of(result))


@app.command()
def revisions(run: RunArgument, as_json: AsJson = False) -> None:
    """List a run's saved revisions."""
    from labcal import api

    saved = api.list_revisions(run)
    if as_json:
        keys = {"settings", "budget", "excluded"}
        print_json({"revisions": [s.note.model_dump() | s.model_dump(include=keys) for s in saved]})
        return
    for each in saved:
        print(f"Revision {each.note.number}, {each.note.time}, {each.note.by}: {each.note.reason}")
        lines = [f"{key} = {value}" for key, value in each.settings.items()]
        lines += [f"Record {key} is excluded: {why}" for key, why in each.excluded.items()]
        lines += [] if each.budget is None else [f"A budget of {len(each.budget)} rows"]
        for line in filter(None, [*lines, each.result.difference]):
            print(f"  {line}")
    if not saved:
        print(f"{run} has no revision.")


@app.command()
def close(run: RunArgument, by: ByOption, reason: ReasonOption, as_json: AsJson = False) -> None:
    """End an interrupted run with the points that it has. It cannot be resumed afterwards."""
    from labcal import api
    from labcal.cli.tables import show_result

    show_result(result := api.as_certified(api.close(run, by, reason), run), as_json)
    raise typer.Exit(status_of(result))


@app.command()
def issue(
    run: RunArgument,
    approved_by: Annotated[str, typer.Option(metavar="NAME", help="Who approves it.")],
    operator: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who calibrated, if the recipe does not say.")
    ] = None,
    number: Annotated[
        str | None, typer.Option(help="In place of the next number of the laboratory's pattern.")
    ] = None,
    supersedes: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="The certificate that this one amends.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="For the amendment.")] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="certificate.KEY=VALUE", help="State a particular."),
    ] = None,
    waive: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT=REASON",
            help="Accept a missing or overdue calibration of the equipment; may be repeated.",
        ),
    ] = None,
    laboratory: Annotated[Path | None, typer.Option(help="The laboratory's profile.")] = None,
    workspace: WorkspaceOption = None,
    as_json: AsJson = False,
) -> None:
    """Issue a run's certificate under a new number, and keep it for good."""
    from labcal import api

    settings = settings_from(assignments) | ({"certificate.operator": operator} if operator else {})
    issued = api.issue(
        run,
        settings,
        approved_by=approved_by,
        number=number,
        supersedes=supersedes,
        reason=reason,
        laboratory=laboratory,
        workspace=workspace,
        password=_password(api.profile_for(run, laboratory, workspace)),
        waive=_waivers(waive or []),
    )
    warn(issued.warnings)
    if as_json:
        print_json(
            {"number": issued.number, "folder": str(issued.folder), "warnings": issued.warnings}
        )
    else:
        print(f"Issued {issued.number}: {issued.folder}")
    raise typer.Exit(status_of(issued.result))


def _waivers(texts: list[str]) -> dict[str, str]:
    parts = [text.partition("=") for text in texts]
    if bare := [what for what, _, reason in parts if reason.strip() in ("", "REASON")]:
        raise InputError(f'The waiver has no reason. Write --waive "{bare[0]}=" and the reason.')
    return {what: reason for what, _, reason in parts}


def _password(profile: Path | None) -> str | None:
    from labcal.api import PASSWORD_VARIABLE, read_laboratory

    key = profile and read_laboratory(profile).signing_key
    if not key or PASSWORD_VARIABLE in os.environ or not sys.stdin.isatty():
        return None
    text = f"Password of {key.name}"
    return str(typer.prompt(text, "", hide_input=True, show_default=False, err=True))


@app.command()
def withdraw(
    number: Annotated[str, typer.Argument(help="The certificate's number.")],
    by: ByOption,
    reason: ReasonOption,
    workspace: WorkspaceOption = None,
) -> None:
    """Withdraw an issued certificate. Its folder is kept, and its number stays used."""
    from labcal import api

    if others := api.withdraw(number, by=by, reason=reason, workspace=workspace):
        warn([f"These certificates build on it, and are still valid: {', '.join(others)}."])
    tell(f"{number} is withdrawn. Tell the customer.")


@app.command()
def certificates(workspace: WorkspaceOption = None, as_json: AsJson = False) -> None:
    """List the issued certificates."""
    from labcal import api
    from labcal.cli.register import print_certificates

    found = api.certificates(workspace)
    if as_json:
        print_json(found)
    elif found["certificates"]:
        print_certificates(found["certificates"])
    else:
        print(f"{api.find_workspace(workspace).root} has no certificate.")
    warn(found["warnings"])
