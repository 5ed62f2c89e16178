"""Making a run file from other systems' waveform files, as a manifest lists them."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import pydantic
from pydantic import Field

from labcal.analysis.analysis import analyse
from labcal.analysis.channel_units import in_role_unit, unit_warnings, units_of_role
from labcal.bench.clock import Clock
from labcal.catalogue.loading import Job, in_file, parse_recipe
from labcal.errors import InputError, SettingError
from labcal.model import limits
from labcal.model.method import Method
from labcal.model.record import Record
from labcal.model.result import Result
from labcal.readers import description
from labcal.readers.alignment import align
from labcal.readers.formats import read_waveforms
from labcal.readers.layout import ColumnName, StatedLayout
from labcal.readers.text import read_toml
from labcal.readers.waveform import Trace, find_trace
from labcal.settings import FilePath, Name, Settings, setting, validate
from labcal.store.journal import Journal, refuse_existing
from labcal.store.run import Run

Read = Callable[[Path, StatedLayout, tuple[str, ...]], list[Trace]]


class ManifestRecord(StatedLayout):
    file: list[FilePath] = setting("The waveform file, or a list of them.", min_length=1)
    frequency_hz: float = setting("The nominal frequency; the fit refines it.", gt=0, unit="Hz")
    channels: dict[Name, ColumnName] = setting(
        'Each role, with its channel\'s title or column number. "FILE:TITLE" also names the file.'
    )
    sample_rate_hz: float | None = setting(
        "Needed unless the file states it.", None, gt=0, unit="Hz"
    )
    start: Annotated[float, Field(strict=True)] | datetime | None = setting(
        "Where the part to be used begins: a UTC date-time, or seconds into the file.", None
    )
    duration_s: float | None = setting("The length of that part.", None, gt=0, unit="s")
    scale: dict[Name, float] = setting("Volts per count, for each role.", {})
    units: dict[Name, str] = setting(
        "By role: the unit of its numbers, in place of the file's.", {}
    )

    @pydantic.field_validator("file", mode="before")
    @classmethod
    def _one_or_many(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @pydantic.model_validator(mode="after")
    def _scales_fit(self) -> "ManifestRecord":
        for role, scale in self.scale.items():
            if role not in self.channels or not scale:
                raise SettingError(f"scale.{role}", "give a role from `channels`, and not zero.")
        for role in self.units:
            if role not in self.channels or role in self.scale:
                raise SettingError(
                    f"units.{role}", "give a role from `channels` that has no scale."
                )
        return self


def import_run(manifest: Path, out: Path) -> Result:
    refuse_existing(out)
    content, text = read_toml(manifest)
    listed, common = content.pop("record", None), content.pop("every_record", {})
    if not isinstance(common, dict):
        raise InputError(f"{manifest}: every_record: write it as one table, [every_record].")
    if isinstance(listed, list):
        listed = [common | each if isinstance(each, dict) else each for each in listed]
    with in_file(manifest):
        _check_size(content, listed if isinstance(listed, list) else [])
    job = parse_recipe(content, text, manifest, manifest.parent)
    # A bench file does not tell which of its instruments made these files.
    job = job.with_facts(job.recipe.bench.model_copy(update={"instruments": {}}))
    if not listed or not isinstance(listed, list):
        raise InputError(f"{manifest}: record: missing. Add a [[record]] table for each waveform.")
    # The method's keys come first, so that it can declare frequency_hz anew.
    own = () if job.method.import_keys is Settings else (job.method.import_keys,)
    model = pydantic.create_model("record", __base__=(*own, ManifestRecord))
    entries: list[Any] = [
        validate(model, entry, manifest, under=f"record[{number}]", folder=manifest.parent)
        for number, entry in enumerate(listed, 1)
    ]
    with in_file(manifest):
        limits.check_items("record", len({entry.frequency_hz for entry in entries}), "points")
    borrowed = job.borrow()
    now = Clock().stamp()
    journal = Journal.create(
        out, job.header(started_utc=now, simulated=False, imported=True), borrowed
    )
    try:
        told: dict[str, None] = {}
        for record in _records(job, entries):
            journal.add(record)
            told |= dict.fromkeys(unit_warnings(record.channels, job.method))
        for text in told:
            journal.note("warning", now, text=text)
        journal.note("finished", now)
        with Run(out) as run:
            result = analyse(run, job=job)
        journal.merge(result)
    except BaseException:
        journal.remove()  # the files that it came from are all still there
        raise
    return result


def how_it_was_read(run: Path) -> list[str]:
    """A sentence for each layout that an imported run's records had."""
    keys, rates_hz = defaultdict(list), defaultdict(list)
    with Run(run) as opened:
        for record in opened:
            if layout := record.about.get("layout"):
                keys[text := description.in_words(layout)].append(record.key)
                rates_hz[text].append(record.rate_hz)
    sentences = []
    for text, some in keys.items():
        which = f"Record {some[0]}" if len(some) == 1 else f"{len(some)} records from {some[0]} on"
        ends = dict.fromkeys(f"{end(rates_hz[text]):.9g} Hz" for end in (min, max))
        sentences.append(f"{which}, sampled at {' to '.join(ends)}: {text}")
    return sentences


def _check_size(recipe: Mapping[str, object], listed: list[object]) -> None:
    limits.check_sizes(recipe)
    limits.check_items("record", len(listed), "records", limits.MOST_RECORDS)
    for number, entry in enumerate(listed, 1):
        limits.check_sizes(entry, f"record[{number}]")


def _records(job: Job, entries: list[ManifestRecord]) -> Iterator[Record]:
    read = lru_cache(maxsize=8)(read_waveforms)
    numbers: dict[str, int] = {}
    units: dict[str, str] = {}
    for number, entry in enumerate(entries, 1):
        place = f"{job.label}: record[{number}]"
        content = json.dumps(entry.model_dump(mode="json"), sort_keys=True)
        if (first := numbers.setdefault(content, number)) != number:
            raise InputError(f"{place}: repeats record[{first}]. Remove it.")
        try:
            record = _record(entry, str(number), read, job.method)
            _check_same_units(record, units, job.method)
            job.method.check_import(job.recipe, record)
        except SettingError as error:
            own = not error.key.startswith(("settings", "sensor"))
            raise InputError(f"{place}.{error}" if own else f"{job.label}: {error}") from None
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        yield record


def _check_same_units(record: Record, before: dict[str, str], method: Method[Any]) -> None:
    for role, channel in record.channels.items():
        if units_of_role(method, role) and before.setdefault(role, channel.unit) != channel.unit:
            raise SettingError(
                f"channels.{role}",
                f"it is in {channel.unit} here, and in {before[role]} in an earlier record. Give "
                "`scale` or `units`, so that all are of one kind.",
            )


def _file_names(paths: list[Path]) -> list[str]:
    """As short as will tell them apart."""
    for parts in range(1, max(len(path.parts) for path in paths)):
        names = ["/".join(path.parts[-parts:]) for path in paths]
        if len(set(names)) == len(set(paths)):
            return names
    return list(map(str, paths))


def _as_stated(trace: Trace, role: str, entry: ManifestRecord) -> Trace:
    if role in entry.scale:
        return replace(trace, unit="V", scale=entry.scale[role], offset=0)
    return replace(trace, unit=entry.units.get(role, trace.unit))


def _record(entry: ManifestRecord, key: str, read: Read, method: Method[Any]) -> Record:
    stated = StatedLayout(**{name: getattr(entry, name) for name in StatedLayout.model_fields})
    titles = [name for name in entry.channels.values() if isinstance(name, str)]
    wanted = tuple(sorted({*titles, *(title.rpartition(":")[2] for title in titles)}))
    available = [
        replace(trace, file=name)
        for path, name in zip(entry.file, _file_names(entry.file), strict=True)
        for trace in read(path, stated, wanted)
    ]
    where = " + ".join(map(str, entry.file))
    traces = {role: find_trace(available, name, where) for role, name in entry.channels.items()}
    if len(set(map(id, traces.values()))) < len(traces):
        raise SettingError("channels", "two roles have the same channel. Correct one.")
    traces = {role: _as_stated(trace, role, entry) for role, trace in traces.items()}
    start = entry.start
    if isinstance(start, datetime) and start.tzinfo is None:
        start = start.replace(tzinfo=UTC)
    aligned = align(traces, entry.sample_rate_hz, start, entry.duration_s)
    if (entry.frequency_hz or 0) >= aligned.rate_hz / 2:
        raise SettingError(
            "frequency_hz",
            f"is not below half the sample rate of {aligned.rate_hz:g} Hz. Correct it.",
        )
    of_reading = {
        "file",
        "channels",
        "sample_rate_hz",
        "scale",
        "units",
        *StatedLayout.model_fields,
    }
    about = entry.model_dump(mode="json", exclude=of_reading)
    about["layout"] = description.as_read(traces, aligned)
    about["files"] = {path.name: _sha256(path) for path in entry.file}
    channels = {
        role: in_role_unit(channel, traces[role], role, units_of_role(method, role))
        for role, channel in aligned.channels.items()
    }
    began = aligned.start or next((t.layout.date for t in traces.values() if t.layout.date), None)
    time_utc = f"{began.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z" if began else None
    return Record("imported", about, channels, aligned.rate_hz, key, time_utc)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
