"""Jobs: calibrations that have been ordered. Each is a small file, and a recipe beside its run."""

import re
from collections.abc import Mapping
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Literal, TypedDict

import pydantic

from labcal.errors import InputError, choices
from labcal.readers.text import read_toml
from labcal.register import lookup
from labcal.register.cards import SensorCard, sensor_file, update_card
from labcal.register.index import Index
from labcal.register.recipes import write_recipe
from labcal.register.workspace import Workspace, write_toml
from labcal.settings import Settings, setting, validate
from labcal.store.run import journal_path

State = Literal["pending", "begun", "measured", "issued"]


class JobCard(Settings):
    model: str = setting("The sensor's type.")
    serial: str = setting("Its serial number.")
    customer: str = setting("Its owner.", "")
    order: str = setting("The customer's order.", "")
    method: str = setting("The calibration method.")
    bench: str = setting("The bench file, from the workspace.")
    position: float = setting("The lowest comes first in the list.")
    start_at: pydantic.AwareDatetime | None = setting("It does not start before this.", None)


class ListedJob(TypedDict):
    name: str
    state: State
    model: str
    serial: str
    customer: str
    order: str
    method: str
    start_at: str | None
    recipe: str
    bench: str
    run: str


def _file(workspace: Workspace, name: str) -> Path:
    return workspace.root / "jobs" / f"{name}.toml"


def _run(workspace: Workspace, name: str) -> Path:
    return workspace.root / "runs" / f"{name}.h5"


def _cards(workspace: Workspace) -> dict[str, JobCard]:
    files = (workspace.root / "jobs").glob("*.toml")
    cards = {path.stem: validate(JobCard, read_toml(path)[0], path) for path in files}
    return dict(sorted(cards.items(), key=lambda pair: (pair[1].position, pair[0])))


def _new_recipe_file(workspace: Workspace, serial: str, method: str) -> Path:
    start = re.sub(r"[^\w-]+", "_", f"{serial[:60]}-{method}-{datetime.now().astimezone():%Y%m%d}")
    (workspace.root / "runs").mkdir(exist_ok=True)
    for number in count(1):
        run = _run(workspace, start if number == 1 else f"{start}-{number}")
        if not (run.exists() or journal_path(run).exists()):
            try:
                run.with_suffix(".toml").touch(exist_ok=False)  # so no other process takes it
            except FileExistsError:
                continue
            break
    return run.with_suffix(".toml")


def add_job(
    workspace: Workspace, recipe: Mapping[str, Any], bench: Path, start_at: datetime | None = None
) -> str:
    """Returns its name. The sensor enters the register too."""
    sensor, stated = recipe["sensor"], recipe.get("certificate", {})
    who = {"model": sensor["model"], "serial": sensor["serial"]}
    customer = stated.get("customer") or None
    update_card(SensorCard, sensor_file(workspace.make(), **who), **who, customer=customer)
    write_recipe(path := _new_recipe_file(workspace, who["serial"], recipe["method"]), recipe)
    card = JobCard(
        **who,
        customer=customer or "",
        order=stated.get("order", ""),
        method=recipe["method"],
        bench=workspace.name_of(bench),
        position=max((each.position for each in _cards(workspace).values()), default=0) + 1,
        start_at=start_at and start_at.astimezone(),
    )
    write_toml(_file(workspace, path.stem), card.model_dump(exclude_none=True))
    return path.stem


def _state(index: Index, name: str) -> State:
    run = _run(index.workspace, name)
    if not run.exists():
        return "begun" if journal_path(run).exists() else "pending"
    rows = index.rows("run", name=index.workspace.name_of(run))
    found = lookup.certificates(index, raw_sha256=rows[0].raw_sha256) if rows else []
    return "issued" if any(each["status"] == "valid" for each in found) else "measured"


def list_jobs(index: Index) -> list[ListedJob]:
    workspace = index.workspace
    return [
        {
            "name": name,
            "state": _state(index, name),
            "model": card.model,
            "serial": card.serial,
            "customer": card.customer,
            "order": card.order,
            "method": card.method,
            "start_at": card.start_at.isoformat(timespec="minutes") if card.start_at else None,
            "recipe": str(_run(workspace, name).with_suffix(".toml")),
            "bench": str(workspace.path_of(card.bench)),
            "run": str(_run(workspace, name)),
        }
        for name, card in _cards(workspace).items()
    ]


def _card(workspace: Workspace, name: str) -> JobCard:
    if name not in (cards := _cards(workspace)):
        raise InputError(f"{workspace.root} has no job {name}. {choices(name, cards)}")
    return cards[name]


def remove_job(workspace: Workspace, name: str) -> None:
    """From the list. Its recipe and its run stay."""
    _card(workspace, name)
    _file(workspace, name).unlink()
