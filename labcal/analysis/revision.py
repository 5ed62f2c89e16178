"""What a reprocessing does otherwise than the run's own recipe."""

import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from labcal.catalogue.loading import Job, parse_recipe, read_bench_facts
from labcal.errors import InputError, IntegrityError
from labcal.model.recipe import Recipe
from labcal.model.record import Record
from labcal.settings import as_written, is_bench_only, types_in
from labcal.store.revisions import SavedRevision, read_revision, record_from_keys
from labcal.store.run import Run
from labcal.uncertainty.budget import LabRow

_EMPTY_IF_UNSET = (
    "bench", "bench.adopted", "bench.budget", "bench.corners", "bench.equipment",
    "certificate.waivers", "settings.omit_hz",
)  # fmt: skip
# The keys of [certificate] that can change a result or its flags.
_JUDGED = {
    f"certificate.{key}"
    for key in (
        "equipment",
        "calibration_date",
        "temperature_c",
        "humidity_percent",
        "sensor_temperature_c",
        "ambient_vibration_m_s",
    )
}


def full_key(key: str) -> str:
    """A key of `[settings]` may be given without that prefix."""
    top_level = key.partition(".")[0] in set(Recipe.model_fields) - {"method"}
    return key if top_level else f"settings.{key}"


@dataclass(frozen=True)
class Revision:
    settings: Mapping[str, Any] = field(default_factory=dict)
    budget: Sequence[LabRow] | None = None  # in place of the recipe's rows
    excluded: Mapping[str, str] = field(default_factory=dict)  # each record's key, with the reason
    folder: Path = field(default_factory=Path.cwd)  # for relative paths, on whatever machine
    number: int | None = None  # of the saved revision to build on; None for the current one
    saved: SavedRevision | None = None  # that revision, once `of` has put its changes in here
    goes_further: bool = True  # whether it may change numbers beyond the saved or stored result
    borrowed: Sequence[Record] | None = None  # what the saved one took from other files

    def __post_init__(self) -> None:
        if bare := [key for key, reason in self.excluded.items() if not reason.strip()]:
            raise InputError(
                f"Record {bare[0]} is excluded without a reason. Write {bare[0]}=REASON."
            )
        # The file is read once, and the result then names what it stated.
        if isinstance(named := self.settings.get("bench"), str | Path):
            facts = read_bench_facts(str(named), self.folder)
            settings = {f"bench.{key}": value for key, value in facts.items()}
            settings |= {key: value for key, value in self.settings.items() if key != "bench"}
            object.__setattr__(self, "settings", settings)

    def __bool__(self) -> bool:
        return bool(self.settings or self.excluded) or self.budget is not None

    def of(self, run: Run) -> "Revision":
        """These changes, on top of the run's saved revision."""
        keys = [full_key(key) for key in self.settings]
        further = bool(self.excluded) or self.budget is not None
        further |= any(not key.startswith("certificate.") or key in _JUDGED for key in keys)
        if not (saved := read_revision(run, self.number)):
            return replace(self, goes_further=further)
        kept = {key: value for key, value in saved.settings.items() if full_key(key) not in keys}
        rows = None if saved.budget is None else list(map(LabRow.model_validate, saved.budget))
        whole = replace(
            self,
            settings=kept | dict(self.settings),
            budget=rows if self.budget is None else self.budget,
            excluded=saved.excluded | dict(self.excluded),
            saved=saved,
            goes_further=further,
        )
        if saved.borrowed is None or self.names_files(whole.job(run)):
            return whole
        return replace(whole, borrowed=list(map(record_from_keys, saved.borrowed)))

    def overrides(self) -> dict[str, Any]:
        rows = [row.model_dump(mode="json") for row in self.budget or ()]
        settings = {key: to_jsonable_python(v) for key, v in self.settings.items()}
        return settings | ({} if self.budget is None else {"budget": rows})

    def job(self, run: Run) -> Job:
        content, text = self.revised(run.header["recipe"]), run.header["recipe_text"]
        label = f"{run.path} with --set" if self.settings else run.path
        job = parse_recipe(content, text, label, self.folder)
        for key, setting in self._fields(job).items():
            if is_bench_only(setting):
                raise InputError(
                    f"{label}: settings.{key}: this controls the measuring, and cannot change what "
                    "was recorded. Put it in the recipe and run again."
                )
        # The header holds the defaults too. Only the text tells what the laboratory stated.
        written = self.revised(tomllib.loads(text))
        job = replace(job, recipe=as_written(job.recipe, written), knows_bench=True)
        began_utc = run.header["started_utc"]
        with suppress(IntegrityError):  # an import's header has only the time of the import
            if run.header.get("imported") and (stored := run.result):
                began_utc = stored.started_utc
        return job.of_run(run.header, began_utc)

    def revised(self, recipe: dict[str, Any]) -> dict[str, Any]:
        content = deepcopy(recipe)
        for key, value in self.overrides().items():
            *path, last = full_key(key).split(".")
            table = content
            for name in path:
                if not isinstance(table.get(name), dict):
                    table[name] = {}
                table = table[name]
            table[last] = value
            if value is None and full_key(key) in _EMPTY_IF_UNSET:
                del table[last]
        return content

    def _fields(self, job: Job) -> dict[str, Any]:
        known = job.method.settings.model_fields
        keys = [key.removeprefix("settings.") for key in self.settings]
        return {key: known[key] for key in keys if key in known}

    def names_files(self, job: Job) -> bool:
        """Whether what the run once borrowed from other files must be read anew."""
        return bool(self.file_keys(job))

    def file_keys(self, job: Job) -> list[str]:
        return [key for key, each in self._fields(job).items() if Path in types_in(each.annotation)]

    def borrow(self, job: Job) -> Sequence[Record]:
        return job.borrow() if self.borrowed is None else self.borrowed
