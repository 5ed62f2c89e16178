"""Writing a run: one small file for each record while measuring, merged at the end."""

import hashlib
import json
import shutil
import tempfile
import uuid
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from labcal.errors import InputError, IntegrityError
from labcal.model.header import Note
from labcal.model.record import Record
from labcal.model.result import Result
from labcal.store import durable, index, layout
from labcal.store.index import IndexEntry
from labcal.store.revisions import revision_numbers
from labcal.store.run import Run, journal_path, last_number, read_log, read_part


def refuse_existing(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the run file, such as {path / 'run.h5'}.")
    if path.exists():
        raise InputError(f"{path} exists, and a run is never overwritten. Choose another name.")
    if journal_path(path).exists():
        raise InputError(
            f"{path} was begun and not finished. Go on with `labcal resume {path}`, "
            "or choose another name."
        )
    if revision_numbers(path):
        raise InputError(f"There are revisions of an earlier {path}. Choose another name.")


class Journal:
    def __init__(self, path: Path) -> None:
        """Opens the journal of the run file `path`, to go on writing it."""
        self.path, self.folder = path, journal_path(path)
        stems = [part.stem for part in self.folder.glob("*.h5")]
        self.records = last_number(stems)
        self._notes, self._checks = last_number(stems, "note-"), last_number(stems, "check-")

    @cached_property
    def _run_id(self) -> str:
        return str(json.loads(read_part(self.folder / "header.h5", "header"))["id"])

    @classmethod
    def create(
        cls, path: Path, header: Mapping[str, object], first: Sequence[Record] = ()
    ) -> "Journal":
        """It appears with its header and its `first` records, or not at all."""
        refuse_existing(path)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(".part", path.name, path.parent) as scratch:
                folder = Path(scratch, "journal")
                folder.mkdir()
                run_id = str(uuid.uuid4())
                text = layout.to_json({**header, "id": run_id})
                _write_text(folder / "header.h5", "header", text)
                index.append(folder, IndexEntry(0, hashlib.sha256(text).hexdigest()))
                for number, record in enumerate(first, 1):
                    _add_record(folder, number, record, run_id)
                durable.rename(folder, journal_path(path))
        except OSError as error:
            raise durable.cannot_write(path, error) from None
        return cls(path)

    def add(self, record: Record) -> None:
        """When this returns, the record is on disk."""
        _add_record(self.folder, self.records + 1, record, self._run_id)
        self.records += 1

    def add_check(self, record: Record) -> None:
        """It is kept apart from the records, so that no analysis can take it for one."""
        _write_record(self.folder / f"check-{self._checks + 1:06}.h5", record, self._run_id)
        self._checks += 1

    def replace(self, number: int, record: Record) -> None:
        """Puts `record` in the place of a damaged one, whose file is kept beside the run."""
        self._move_aside(f"{number:06}")
        _add_record(self.folder, number, record, self._run_id)
        self.records = max(self.records, number)

    def kept_as(self, name: str) -> Path:
        """Where the file of a damaged part goes."""
        return Path(f"{self.path}.damaged-{name}")

    def _move_aside(self, name: str) -> None:
        part, kept = self.folder / f"{name}.h5", self.kept_as(name)
        if part.exists():
            durable.rename(part, durable.unused_name(kept))

    def note(self, kind: str, time_utc: str, **facts: object) -> None:
        """Something that happened to the run, kept as safely as a record."""
        note = {"note": kind, "time_utc": time_utc, **facts}
        _write_text(self.folder / f"note-{self._notes + 1:06}.h5", "note", layout.to_json(note))
        self._notes += 1

    def log(self, line: str) -> None:
        # A full disk must not turn a line of the log into the reason why the bench keeps running.
        with suppress(OSError), (self.folder / "log.txt").open("a", encoding="utf-8") as file:
            file.write(line + "\n")

    def merge(self, result: Result | None) -> None:
        """What is damaged in the journal is marked as lost, and its file is kept beside the run."""

        def check(merged: Path) -> None:
            with Run(merged) as copy:
                found = [what for name, what in copy.damaged_parts().items() if name not in damaged]
            if found:
                raise IntegrityError(
                    f"{self.path} could not be written whole ({found[0]}). "
                    f"The records are kept in {self.folder}. Check the disk."
                )

        with Run(self.path) as run:
            damaged = run.damaged_parts()
            with durable.new_file(self.path, check) as file, layout.create(file) as root:
                self._fill(root, run, damaged, result)
        for name in damaged:
            self._move_aside(name)
        self.remove()

    def _fill(
        self, root: h5py.File, run: Run, damaged: Container[str], result: Result | None
    ) -> None:
        with layout.open_file(self.folder / "header.h5") as part:
            part.copy("header", root)
        names = [f"{number + 1:06}" for number in range(len(run))]
        self._copy(names, damaged, root.create_group("records"))
        if checks := sorted(part.stem for part in self.folder.glob("check-*.h5")):
            self._copy(checks, damaged, root.create_group("checks"))
        notes = [
            Note(note="warning", time_utc=run.header["started_utc"], text=text)
            for text in run.loss_warnings()
        ] + run.notes
        layout.write_text(root, "digests", layout.to_json({n: run.digest(n) for n in names}))
        layout.write_text(root, "index", index.read_bytes(self.folder) + b"\n")
        layout.write_text(root, "notes", layout.to_json(notes))
        layout.write_text(root, "log", read_log(self.folder))
        if result is not None:
            layout.write_text(root, "result", layout.to_json(result.model_dump(mode="json")))
        root.attrs["seal"] = np.bytes_(layout.seal(root))

    def _copy(self, names: list[str], damaged: Container[str], group: h5py.Group) -> None:
        for name in names:
            if name in damaged:
                group.create_group(name)  # so that the loss stays visible
                continue
            with layout.open_file(self.folder / f"{name}.h5") as part:
                part.copy("record", group, name)

    def remove_if_merged(self, run: Run) -> None:
        """Clears what a kill during `remove` has left; never another run's journal."""
        own = not (self.folder / "header.h5").exists() or self._run_id == run.header["id"]
        if own and not run.damaged():
            self.remove()

    def remove(self) -> None:
        # On Windows a viewer may hold a part open. What is left is harmless.
        shutil.rmtree(self.folder, ignore_errors=True)


def _add_record(folder: Path, number: int, record: Record, run_id: str) -> None:
    digest = _write_record(folder / f"{number:06}.h5", record, run_id)
    index.append(folder, IndexEntry.of(number, record, digest))


def _write_record(path: Path, record: Record, run_id: str) -> str:
    with durable.new_file(path) as file, layout.create(file) as root:
        root.attrs["run"] = np.bytes_(run_id)
        return layout.write_record(root.create_group("record"), record)


def _write_text(path: Path, name: str, text: bytes) -> None:
    with durable.new_file(path) as file, layout.create(file) as root:
        layout.write_text(root, name, text)
