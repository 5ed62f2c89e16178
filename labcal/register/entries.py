"""What the index keeps of each kind of file."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from labcal.analysis.batch import ISSUED_RECORD
from labcal.model.conformity import reference_point
from labcal.model.result import Result
from labcal.readers.text import read_toml
from labcal.register import issued
from labcal.register.cards import CustomerCard, SensorCard
from labcal.reports.stated import as_stated
from labcal.settings import validate
from labcal.store.results import current_result
from labcal.store.revisions import REVISION_NAME, read_revision_file
from labcal.store.run import Run, run_path
from labcal.uncertainty.rounding import round_up, to_match


class Entry(NamedTuple):
    """One row of the index."""

    kind: str
    key: str  # the same for all entries about one sensor, model, customer or certificate
    facts: dict[str, Any]
    words: list[str]  # by which a search finds it
    time: str = ""
    raw_sha256: str = ""


class Found(NamedTuple):
    stamp: str  # changes whenever the entry may have changed
    read: Callable[[Path], Entry]


def sensor_key(model: str, serial: str) -> str:
    return f"{serial}\n{model}".casefold()


def _stamp(item: os.DirEntry[str]) -> str:
    return f"{item.stat().st_size} {item.stat().st_mtime_ns}"


def look_into(folder: Path, name: str) -> tuple[dict[str, Found], list[str]]:
    """A folder's files of interest and its folders. `name` is its path from the workspace."""
    with os.scandir(folder) as listing:
        items = [i for i in listing if not i.name.endswith(".part") and i.name[0] != "."]
    if name == "certificates":
        return dict(_certificates(items)), []
    if read := {"sensors": _sensor, "customers": _customer, "models": _model}.get(name):
        return {i.name: Found(_stamp(i), read) for i in items if i.name.endswith(".toml")}, []
    if any(item.name == ISSUED_RECORD for item in items):
        return {}, []
    revisions: dict[str, str] = {}
    for item in items:
        if found := REVISION_NAME.fullmatch(item.name):
            revisions[found["run"]] = f"{revisions.get(found['run'], '')} {_stamp(item)}"
    journals = {i.name for i in items if i.name.endswith(".h5.journal")}
    runs = {run_path(journal).name: Found("unfinished", _run) for journal in journals}
    for item in items:
        if item.name.endswith(".h5") and item.is_file():
            runs[item.name] = Found(_stamp(item) + revisions.get(item.name, ""), _run)
    for item in items:
        if (found := REVISION_NAME.fullmatch(item.name)) and found["run"] not in runs:
            runs[item.name] = Found(_stamp(item), _revision_without_run)
    folders = [i.name for i in items if i.is_dir(follow_symlinks=False) and i.name not in journals]
    # A daily check is no calibration of its sensor.
    return runs, [each for each in folders if name != "." or each not in ("index", "checks")]


def _certificates(items: list[os.DirEntry[str]]) -> Iterator[tuple[str, Found]]:
    for item in items:
        if item.is_dir():
            yield item.name, Found(_stamp(item), _certificate)
        elif item.name.endswith(issued.WITHDRAWAL_ENDING):
            yield item.name, Found(_stamp(item), _withdrawal)


def _run(path: Path) -> Entry:
    with Run(path) as run:
        header, result, raw_sha256 = run.header, current_result(run), ""
    sensor, stated = header["recipe"]["sensor"], header["recipe"].get("certificate", {})
    if result:
        sensor, raw_sha256 = result.sensor, result.raw_sha256
        stated |= {key.removeprefix("certificate."): v for key, v in result.overrides.items()}
    facts = {
        "model": sensor["model"],
        "serial": sensor["serial"],
        "method": header["recipe"]["method"],
        "customer": stated.get("customer") or "",
        "bench": header.get("apparatus", {}).get("Bench", ""),
        "simulated": result.simulated if result else header["simulated"],
        "finished": bool(result),
        "imported": header.get("imported", False),
        "revision": result.revision.number if result and result.revision else 0,
        "result": _in_a_line(result) if result else "",
    }
    words = [facts["serial"], facts["model"], sensor.get("manufacturer", ""), facts["customer"]]
    time = result.started_utc if result else header["started_utc"]
    key = sensor_key(sensor["model"], sensor["serial"])
    return Entry("run", key, facts, [*words, stated.get("order") or ""], time, raw_sha256)


def _revision_without_run(path: Path) -> Entry:
    saved = read_revision_file(path)
    return Entry("revision", "", {"revision": saved.note.number}, [], "", saved.raw_sha256)


def _in_a_line(result: Result) -> str:
    """Empty if the run calibrates nothing: it has no valid value, or is a first stage."""
    result = as_stated(result)
    if result.measurand and result.measurand.intermediate:
        return ""
    if result.measurand and (valid := [p for p in result.points if not p.doubtful]):
        point = reference_point(result, valid[0])
        point = point if point and not point.doubtful else valid[0]
        factor, unit = result.measurand.shown
        shown, relative = (point.magnitude or 0) / factor, point.U_magnitude_rel or 0
        return (
            f"{to_match(shown, abs(shown) * relative)} {unit} at {result.where(point)}, "
            f"U = {round_up(100 * relative):f} %"
        )
    for value in result.values:
        if value.value is not None and value.U is not None and not value.doubtful:
            factor, unit = value.measurand.shown
            return (
                f"{value.name} {value.value / factor:.9g} {unit}, U = {value.U / factor:.2g} {unit}"
            )
    return ""


def _sensor(path: Path) -> Entry:
    card = validate(SensorCard, read_toml(path)[0], path)
    words = [card.serial, card.model, card.customer, card.notes]
    return Entry("sensor", sensor_key(card.model, card.serial), card.model_dump(), words)


def _customer(path: Path) -> Entry:
    card = validate(CustomerCard, read_toml(path)[0], path)
    words = [card.name, card.address, card.notes]
    return Entry("customer", card.name.casefold(), card.model_dump(), words)


def _model(path: Path) -> Entry:
    content = read_toml(path)[0]
    sensor = content["sensor"]
    facts = {
        "model": str(sensor["model"]),
        "manufacturer": str(sensor.get("manufacturer", "")),
        "method": content["method"],
        "nominal_sensitivity": sensor.get("nominal_sensitivity"),
    }
    return Entry("model", facts["model"].casefold(), facts, [facts["model"], facts["manufacturer"]])


def _certificate(folder: Path) -> Entry:
    record = issued.read_issued(folder)
    if record.number != unquote(folder.name):
        raise ValueError(f"it is a copy of certificate {record.number}. Move it elsewhere")
    facts = record.model_dump(
        exclude={"files", "software", "settings", "particulars_before", "warnings"}
    )
    words = [record.number, record.serial, record.model, record.customer, record.order]
    key = record.number.casefold()
    return Entry("certificate", key, facts, words, record.time, record.raw_sha256)


def _withdrawal(path: Path) -> Entry:
    note = issued.read_withdrawal(path)
    return Entry("withdrawal", note.number.casefold(), note.model_dump(), [], note.time)
