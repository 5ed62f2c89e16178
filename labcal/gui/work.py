"""What the window has done in other processes. Nothing here knows of Qt."""

import re
import tempfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from labcal import api
from labcal.api import Plan, load_bench, read_toml, validate
from labcal.errors import IntegrityError, LabcalError

Content = dict[str, Any]
DRAFT = "recipe"  # how messages name a recipe that is only in the form


def warm_up() -> None:
    import GTC  # noqa: F401 - a second, better spent before the first result is wanted


def simulated_example(workspace: Path, method: str) -> tuple[Path, Content]:
    folder = workspace / "simulated" / method
    if not (folder / "bench.toml").exists():
        api.write_example(method, folder)
    return folder / "bench.toml", read_recipe(folder / "recipe.toml")


def read_recipe(path: Path) -> Content:
    """As written, but with whole paths, so that it can be saved anywhere."""
    recipe = api.load_recipe(path).recipe
    content = recipe.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    if isinstance(named := read_toml(path)[0].get("bench"), str):
        content["bench"] = str((path.parent / named.replace("\\", "/")).resolve())
    return content


def write_toml(path: Path, content: Content) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(tomlkit.dumps(content), encoding="utf-8")
    return path


def check(content: Content, bench: Path) -> Plan:
    with tempfile.TemporaryDirectory() as folder:
        draft = write_toml(Path(folder, "draft.toml"), content)
        try:
            return api.check(draft, bench)
        except LabcalError as error:
            raise LabcalError(str(error).replace(str(draft), DRAFT)) from None


def enqueue(content: Content, workspace: Path) -> Path:
    serial = re.sub(r"[^\w-]+", "_", content["sensor"]["serial"])
    name = f"{serial}-{content['method']}-{datetime.now().astimezone():%Y%m%d-%H%M%S}"
    while (workspace / "runs" / f"{name}.toml").exists():
        name += "+"
    return write_toml(workspace / "runs" / f"{name}.toml", content)


def describe_bench(path: Path) -> Content:
    file = load_bench(path)
    entries = {
        key: each.entry.model_dump(include={"driver", "address", "serial", "calibration_due"})
        for key, each in file.instruments.items()
    }
    return {
        "name": file.settings.name,
        "simulated": file.settings.simulation is not None,
        "instruments": entries,
    }


def set_address(path: Path, key: str, address: str) -> None:
    """Comments and layout stay as they are."""
    document = table = tomlkit.parse(read_toml(path)[1])
    for name in key.split("."):
        table = table[name]
    table["address"] = address
    path.write_text(tomlkit.dumps(document), encoding="utf-8")


def read_profile(workspace: Path) -> Content:
    path = workspace / api.PROFILE_NAME
    return (
        api.read_laboratory(path).model_dump(mode="json", exclude_unset=True)
        if path.exists()
        else {}
    )


def save_profile(workspace: Path, content: Content) -> None:
    validate(api.Laboratory, content, DRAFT)
    write_toml(workspace / api.PROFILE_NAME, content)


def survey(workspace: Path) -> tuple[list[Content], list[Path]]:
    """The sensors that have been calibrated here, and the runs that were interrupted."""
    sensors, interrupted = {}, []
    with suppress(LabcalError):  # there are none yet
        for path in api.runs_in([workspace / "runs"]):
            with suppress(LabcalError), api.open_run(path) as run:
                sensor = run.header["recipe"]["sensor"]
                sensors[sensor["model"], sensor["serial"]] = sensor
                if not path.exists() and not api.is_being_measured(path):
                    interrupted.append(path)
    return [sensors[key] for key in sorted(sensors)], interrupted


class Review(NamedTuple):
    result: api.Result
    records: list[api.ListedRecord]
    stored_recipe: Content
    log: str


def review(path: Path, settings: Content, excluded: dict[str, str]) -> Review:
    with api.open_run(path) as run:
        try:
            log = run.log[-200_000:]
        except IntegrityError as error:
            log = str(error)
        return Review(
            api.analyse(run, settings, exclude=excluded),
            api.list_records(run),
            api.recipe_of(run).model_dump(mode="json"),
            log,
        )


def export(path: Path, out: Path, settings: Content, excluded: dict[str, str]) -> list[str]:
    """A simulated run borrows the example's profile if the laboratory has none yet."""
    with (
        api.open_run(path) as run,
        api.example_laboratory() as example,
    ):
        borrows = run.header["simulated"] and api.find_laboratory(path) is None
        return api.report(
            path, out, settings, exclude=excluded, laboratory=example if borrows else None
        ).missing
