"""What can be done with a workspace: revising, issuing, and asking the register."""

import os
from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, TypedDict

from labcal.analysis import revising
from labcal.analysis.revision import Revision
from labcal.catalogue.loading import load_bench
from labcal.errors import InputError
from labcal.model.result import Result
from labcal.register import cards, issuing, jobs, lookup, recipes
from labcal.register.index import open_index
from labcal.register.issued import refuse_inside_issued
from labcal.register.workspace import Workspace, find_workspace
from labcal.reports.history import sensor_history
from labcal.reports.laboratory import PROFILE_NAME, find_profile, zone_of
from labcal.settings import File
from labcal.store.run import Run, run_path
from labcal.stored_runs import as_certified, changes_from

PASSWORD_VARIABLE = "LABCAL_KEY_PASSWORD"


class Certificates(TypedDict):
    certificates: list[lookup.ListedCertificate]
    warnings: list[str]


def revise(
    run: File,
    settings: Mapping[str, Any] | None = None,
    *,
    by: str,
    reason: str,
    budget: File | None = None,
    exclude: Mapping[str, str] | None = None,
    undo: Collection[str] = (),
    workspace: File | None = None,
) -> Result:
    """Save changes as the run's next revision, and return its result. The run file is unchanged.

    `settings`, `budget` and `exclude` are those of `analyse`, and add to the current revision.
    `undo` names settings, excluded records or "budget", which become as in the run itself.
    """
    path = run_path(run)
    refuse_inside_issued(path)
    changes, zone = (
        changes_from(settings, budget, exclude),
        zone_of(profile_for(run, None, workspace)),
    )
    result = revising.save_revision(path, changes, undo, by, reason, zone)
    found = find_workspace(workspace, path)
    if workspace:
        found.take_in(path.resolve().parent, with_all_below=False)
    if found.exists:
        with open_index(found) as index:
            valid = lookup.certificates(index, raw_sha256=result.raw_sha256)
        result.warnings += [
            f"Certificate {each['number']} stays as it was issued. To replace it, use `labcal "
            f"issue --supersedes {each['number']}`."
            for each in valid
            if each["status"] == "valid"
        ]
    return as_certified(result, path)


def profile_for(run: File, laboratory: File | None, workspace: File | None) -> Path | None:
    """As `report` finds it; or else the workspace's."""
    own = find_workspace(workspace, Path(run)).root / PROFILE_NAME
    found = Path(laboratory) if laboratory else find_profile(Path(run))
    return found or (own if own.is_file() else None)


def issue(
    run: File,
    settings: Mapping[str, Any] | None = None,
    *,
    approved_by: str,
    number: str | None = None,
    supersedes: str | None = None,
    reason: str | None = None,
    laboratory: File | None = None,
    workspace: File | None = None,
    password: str | None = None,
    waive: Mapping[str, str] | None = None,
) -> issuing.IssuedCertificate:
    """Issue the certificate of a run's current revision, under the next number.

    `settings` may hold only keys such as "certificate.order". An amendment names the certificate
    that it `supersedes`, and the `reason`. `password` opens the laboratory's signing key.
    `waive` holds what the approver accepts of the equipment, each with the reason.
    Raises an `InputError` if the certificate would be a draft, or the number is taken.
    """
    profile = profile_for(run, laboratory, workspace)
    password = password or os.environ.get(PASSWORD_VARIABLE)
    if waive:
        settings = _with_waivers(Path(run), settings or {}, waive, approved_by)
    request = issuing.Request(
        approved_by, profile, settings or {}, number, supersedes, reason, password
    )
    # The profile has the pattern of the numbers, so its workspace has their series.
    near = [Path(run), *filter(None, [profile])]
    return issuing.issue(Path(run), find_workspace(workspace, *near), request)


def _with_waivers(
    run: Path, settings: Mapping[str, Any], reasons: Mapping[str, str], by: str
) -> dict[str, Any]:
    """Beside those that the recipe, a revision or the settings have."""
    with Run(run) as opened:
        stated = Revision(settings).of(opened).job(opened).recipe.certificate.waivers
    by = revising.required_text(by, "The approver's name")
    waivers = [each.model_dump() for each in stated] + [
        {"what": what, "by": by, "reason": revising.required_text(why, f"The reason for {what}")}
        for what, why in reasons.items()
    ]
    return {**settings, "certificate.waivers": waivers}


def withdraw(number: str, *, by: str, reason: str, workspace: File | None = None) -> list[str]:
    """Mark an issued certificate as withdrawn. Its folder stays, and so does its number.

    Returns the numbers of the valid certificates that build on it.
    """
    return issuing.withdraw(find_workspace(workspace), number, by, reason)


def certificates(workspace: File | None = None) -> Certificates:
    """All issued certificates with their status, in the order of issue."""
    with open_index(find_workspace(workspace)) as index:
        warnings = [*lookup.lost_certificates(index), *index.problems("certificates")]
        return {"certificates": lookup.certificates(index), "warnings": warnings}


def status_of_issued(folder: Path) -> lookup.ListedCertificate | None:
    """Unless the folder has been copied out of its workspace."""
    if not (workspace := Workspace(folder.resolve().parent.parent)).exists:
        return None
    with open_index(workspace) as index:
        return next(iter(lookup.certificates(index, name=workspace.name_of(folder))), None)


def search(text: str, workspace: File | None = None, most: int | None = 50) -> lookup.Matches:
    with open_index(find_workspace(workspace)) as index:
        return lookup.search(index, text, most)


def sensors(text: str = "", workspace: File | None = None) -> list[lookup.ListedSensor]:
    with open_index(find_workspace(workspace)) as index:
        return lookup.sensors(index, text)


def sensor_runs(serial: str, workspace: File | None = None) -> list[lookup.ListedRun]:
    with open_index(find_workspace(workspace)) as index:
        keys = lookup.sensor_keys(index, serial)
        return [run for key in keys for run in lookup.runs_of(index, key)]


def registered_history(serial: str, workspace: File | None = None) -> dict[str, Any]:
    if not (runs := sensor_runs(serial, workspace)):
        raise InputError(
            f"The register has no run of serial number '{serial}'. Try `labcal search`."
        )
    return sensor_history([Path(run["run"]) for run in runs], serial)


def take_in(
    folders: Collection[Path], workspace: File | None, *, anew: bool = False
) -> tuple[int, list[str]]:
    """Returns the number of runs in the register, and what could not be read."""
    found = find_workspace(workspace).make()
    for folder in folders:
        found.take_in(folder, with_all_below=True)
    with open_index(found, everything=anew) as index:
        return len(index.rows("run")), [*lookup.lost_certificates(index), *index.problems()]


def save_sensor(model: str, serial: str, workspace: File | None = None, **facts: Any) -> None:
    path = cards.sensor_file(find_workspace(workspace).make(), model, serial)
    cards.update_card(cards.SensorCard, path, model=model, serial=serial, **facts)


def save_customer(name: str, workspace: File | None = None, **facts: Any) -> None:
    path = cards.customer_file(find_workspace(workspace).make(), name)
    cards.update_card(cards.CustomerCard, path, name=name, **facts)


def save_model(source: Path, workspace: File | None = None) -> Path:
    return recipes.save_model(find_workspace(workspace), source)


def add_job(
    serial: str,
    bench: Path,
    settings: Mapping[str, Any],
    *,
    model: str | None = None,
    method: str | None = None,
    start_at: datetime | None = None,
    workspace: File | None = None,
) -> jobs.ListedJob:
    simulated = load_bench(bench).settings.simulation is not None
    with open_index(found := find_workspace(workspace)) as index:
        recipe = recipes.next_recipe(index, serial, model, method, simulated=simulated)
        name = jobs.add_job(
            found, recipes.with_particulars(found, recipe, settings), bench, start_at
        )
        return next(job for job in jobs.list_jobs(index) if job["name"] == name)


def list_jobs(workspace: File | None = None) -> list[jobs.ListedJob]:
    with open_index(find_workspace(workspace)) as index:
        return jobs.list_jobs(index)


def remove_job(name: str, workspace: File | None = None) -> None:
    jobs.remove_job(find_workspace(workspace), name)
