"""Recipes and bench files, read and checked."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from labcal import __version__
from labcal.bench.file import BenchFile, BenchSettings, parse_bench
from labcal.catalogue import plugins
from labcal.catalogue.equipment import instruments_in, matched_to_run, with_files_read
from labcal.catalogue.salvage import salvage_bench
from labcal.errors import InputError, SettingError
from labcal.model import limits
from labcal.model.bench_facts import GRAVITY_KEYS, BenchFacts
from labcal.model.header import Header
from labcal.model.method import Method
from labcal.model.recipe import Recipe
from labcal.model.record import Record
from labcal.readers.text import read_toml
from labcal.settings import validate
from labcal.store import last_calibration


@contextmanager
def in_file(file: object) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise error.within(file) from None


@dataclass(frozen=True)
class Job:
    """A recipe with its method."""

    label: str  # how messages name it
    text: str
    recipe: Recipe[Any]
    method: Method[Any]
    knows_bench: bool = False  # whether the recipe holds its bench file's facts already
    warnings: tuple[str, ...] = ()  # of facts that were given for a stored run, and are not used

    def files(self) -> set[Path]:
        """Those that the settings name."""
        values = [v if isinstance(v, list) else [v] for v in dict(self.recipe.settings).values()]
        return {each.resolve() for some in values for each in some if isinstance(each, Path)}

    def on(self, file: BenchFile) -> "Job":
        """With what the bench file states. What the recipe itself states comes first.

        A run that is resumed keeps the facts with which it began, since its analysis uses those.
        """
        if self.knows_bench:
            return self
        instruments = instruments_in(tomllib.loads(file.text), file.label)
        stated = file.settings.model_copy(update={"instruments": instruments})
        stated = with_files_read(stated, file.path.parent, file.label)
        facts = self.recipe.bench.completed_by(stated, self.recipe.method)
        return replace(self.with_facts(facts), knows_bench=True)

    def of_run(self, header: Header, began_utc: str) -> "Job":
        """With the equipment that this run used, whatever a later bench file holds."""
        stated = self.recipe.certificate
        day = header.get("imported") and stated.calibration_date
        day = day or date.fromisoformat(began_utc[:10])
        facts, notes = matched_to_run(self.recipe.bench, stated.equipment, header, day)
        return replace(self.with_facts(facts), warnings=tuple(notes))

    def with_facts(self, facts: BenchFacts) -> "Job":
        return replace(self, recipe=self.recipe.model_copy(update={"bench": facts}))

    def borrow(self) -> list[Record]:
        with in_file(self.label):
            records = [*self.method.borrow(self.recipe), *last_calibration.borrow(self.recipe)]
        return [replace(record, about=record.about | {"borrowed": True}) for record in records]

    def header(self, **more: Any) -> dict[str, Any]:
        """Every default is written out, so that a later release's defaults change no result."""
        recipe = self.recipe.model_dump(mode="json")
        return {
            "software": f"labcal {__version__}",
            "recipe": recipe,
            "recipe_text": self.text,
        } | more


def parse_recipe(content: Mapping[str, Any], text: str, file: object, folder: Path) -> Job:
    with in_file(file):
        if "method" not in content:
            names = ", ".join(sorted(plugins.installed("method")))
            problem = f"missing. Add it at the top, as one of: {names}."
            raise SettingError("method", problem + plugins.broken_methods())
        method = plugins.method(str(content["method"]))
    if isinstance(named := content.get("bench"), str):
        try:
            content = {**content, "bench": read_bench_facts(named, folder)}
        except InputError as error:
            raise InputError(f"{file}: bench: {error}") from None
    model = Recipe[method.settings]  # type: ignore[name-defined]
    job = Job(str(file), text, validate(model, content, file, folder=folder), method)
    facts = with_files_read(job.recipe.bench, folder, f"{file}: bench")
    return job if facts == job.recipe.bench else job.with_facts(facts)


def read_bench_facts(name: str, folder: Path) -> dict[str, Any]:
    """The keys of `BenchFacts` that a file states. It may be a whole bench file, or only these."""
    path = folder / name.replace("\\", "/")
    content = read_toml(path)[0]
    # Other tables may be the roles of plug-ins. Any other key is a mistake, and is reported.
    facts = {
        key: value
        for key, value in content.items()
        if key in BenchFacts.model_fields
        or not (key in BenchSettings.model_fields or isinstance(value, dict))
    }
    if instruments := instruments_in(content, path):
        facts["instruments"] = instruments
    if corners := _corners_in(content):
        facts["corners"] = corners
    found = with_files_read(validate(BenchFacts, facts, path), path.parent, path)
    keys = found.model_dump(mode="json", exclude_unset=True)
    return (dict.fromkeys(GRAVITY_KEYS) if found.gravity_m_s2 else {}) | keys


def _corners_in(bench: Mapping[str, Any]) -> dict[str, Any]:
    def tables(of: object) -> dict[str, Any]:
        return {k: v for k, v in of.items() if isinstance(v, dict)} if isinstance(of, dict) else {}

    return {
        signal: {key: each[key] for key in ("corner_hz", "corner_u_rel") if key in each}
        | {"serial": digitiser.get("serial", "")}
        | {"input": tables(digitiser).get("inputs", {}).get(signal, "")}
        for digitiser in tables(bench.get("digitiser")).values()
        for signal, each in tables(digitiser.get("conditioning")).items()
        if "corner_hz" in each
    }


def load_recipe(path: Path) -> Job:
    content, text = read_toml(path)
    with in_file(path):
        limits.check_sizes(content)
    return parse_recipe(content, text, path, path.parent)


def load_bench(path: Path) -> BenchFile:
    return _bench(*read_toml(path), path)


def load_bench_to_stop(path: Path) -> tuple[BenchFile, list[str]]:
    """As much of the bench as can be read, and those faults of its file that may hide a source."""
    try:
        return load_bench(path), []
    except InputError as error:
        return salvage_bench(path, error)


def bench_from_text(text: str, path: Path) -> BenchFile:
    """From the text that was once read at `path`."""
    return _bench(tomllib.loads(text), text, path)


def _bench(content: dict[str, Any], text: str, path: Path) -> BenchFile:
    # Only the roles that the file names: a broken plug-in must not block other benches.
    named = [name for name in plugins.installed("role") if name in content]
    with in_file(path):
        added = {
            name: plugins.role(name) for name in named if name not in BenchSettings.model_fields
        }
    return parse_bench(content, text, path, plugins.driver, added)
