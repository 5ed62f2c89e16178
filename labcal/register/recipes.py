"""The recipe that a sensor's model starts from, and the recipe for its next calibration."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from labcal.analysis.revision import Revision
from labcal.catalogue import plugins
from labcal.catalogue.loading import Job, load_recipe, parse_recipe
from labcal.errors import InputError
from labcal.register import lookup
from labcal.register.cards import CustomerCard, customer_file, read_card
from labcal.register.entries import sensor_key
from labcal.register.index import Index
from labcal.register.workspace import Workspace, file_name, relative, write_toml
from labcal.store.run import Run, run_path

Content = dict[str, Any]
_ANY_SERIAL = "?"
# The keys of [certificate] that describe how the work is done, and not one item or one day.
_OF_THE_PROCEDURE = {
    "orientation", "mounting_surface", "adapters", "grease", "cable_fixing", "amplifier",
    "filters", "equipment",
}  # fmt: skip


def _job_of(source: Path) -> Job:
    if run_path(source).suffix != ".h5":
        return load_recipe(source)
    with Run(source) as run:
        if run.header.get("imported"):
            raise InputError(
                f"{source} was imported, and has no recipe for a bench. Name a recipe."
            )
        return Revision().of(run).job(run)


def _starting_point(source: Path, *, same_sensor: bool) -> Content:
    """What a recipe or a run says that holds for a later run. Paths are whole."""
    job = _job_of(source)
    content = job.recipe.model_dump(exclude_unset=True, exclude_none=True)
    if job.knows_bench:  # the next run takes the bench's facts as they are then
        content["bench"] = tomllib.loads(job.text).get("bench")
        if not isinstance(content["bench"], dict):
            del content["bench"]
    declared = job.method.settings
    left_out = {"last_calibration", "omit_hz", *declared.of_one_run}
    left_out |= set() if same_sensor else set(declared.of_one_sensor)
    settings, stated = content.get("settings", {}), content.get("certificate", {})
    content["settings"] = {key: v for key, v in settings.items() if key not in left_out}
    content["certificate"] = {key: v for key, v in stated.items() if key in _OF_THE_PROCEDURE}
    return content


def write_recipe(path: Path, content: Mapping[str, Any]) -> None:
    def placed(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: placed(each) for key, each in value.items() if each is not None}
        if isinstance(value, list | tuple):
            return list(map(placed, value))
        return relative(value, path.parent.resolve()) if isinstance(value, Path) else value

    write_toml(path, placed(content))


def save_model(workspace: Workspace, source: Path) -> Path:
    """From a recipe or a run. It replaces the model's earlier recipe for the same method."""
    content = _starting_point(source, same_sensor=False)
    content["sensor"]["serial"] = _ANY_SERIAL
    name = file_name(content["sensor"]["model"].casefold(), content["method"])
    write_recipe(path := workspace.make().root / "models" / f"{name}.toml", content)
    return path


def _model_of(index: Index, serial: str) -> str:
    models = [lookup.sensor(index, key, 1)["model"] for key in lookup.sensor_keys(index, serial)]
    if len(models) != 1:
        problem = f"is used by {' and '.join(models)}" if models else "is not in the register"
        raise InputError(f"The serial number {serial} {problem}. Give its --model.")
    return models[0]


def next_recipe(
    index: Index, serial: str, model: str | None, method: str | None, *, simulated: bool
) -> Content:
    """From its model's recipe; or else from its own last run."""
    workspace, model = index.workspace, model or _model_of(index, serial)
    key = sensor_key(model, serial)
    runs = [r for r in lookup.runs_of(index, key) if r["finished"] and r["simulated"] == simulated]
    on_a_bench = [run for run in lookup.runs_of(index, key) if run["bench"] and run["finished"]]
    on_a_bench.sort(key=lambda run: run["simulated"] == simulated)
    starts = {r.facts["method"]: r.name for r in index.rows("model", key=model.casefold())}
    methods = [on_a_bench[-1]["method"]] if on_a_bench else list(starts)
    if not method and len(methods) > 1:
        raise InputError(f"The model {model} has recipes for {', '.join(methods)}. Give --method.")
    method = method or next(iter(methods), None)
    own = [Path(run["run"]) for run in on_a_bench if run["method"] == method]
    if method in starts:
        content = _starting_point(workspace.path_of(starts[method]), same_sensor=False)
        if own:
            last = _starting_point(own[-1], same_sensor=True)["settings"]
            keys = plugins.method(content["method"]).settings.of_one_sensor
            content["settings"] |= {key: last[key] for key in keys if key in last}
    elif own:
        content = _starting_point(own[-1], same_sensor=True)
    else:
        raise InputError(
            f"The register has no {f'{method} ' if method else ''}recipe for the model {model}. "
            "Add one with `labcal register model RECIPE`."
        )
    content["sensor"]["serial"] = serial
    if earlier := [run for run in lookup.calibrations(runs) if run["method"] == method]:
        content["settings"]["last_calibration"] = Path(earlier[-1]["run"])
    if key in lookup.sensor_keys(index, serial):
        content["certificate"]["customer"] = lookup.sensor(index, key, 1)["customer"]
    return content


def with_particulars(workspace: Workspace, content: Content, given: Mapping[str, Any]) -> Content:
    """With these settings, and the address that the register has for the customer."""
    content = Revision(given).revised(content)
    stated = content["certificate"]
    if stated.get("customer") and not stated.get("customer_address"):
        card = read_card(CustomerCard, customer_file(workspace, str(stated["customer"])))
        stated |= {"customer": card.name, "customer_address": card.address} if card else {}
    recipe = parse_recipe(content, "", "The new recipe", Path.cwd()).recipe
    return recipe.model_dump(exclude_unset=True, exclude_none=True)
