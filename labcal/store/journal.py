"""Writing a run: one small file for each record while measuring, merged at the end."""

import json
import shutil
import tempfile
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from labcal.errors import InputError, IntegrityError
from labcal.model.record import Record
from labcal.model.result import Result
from labcal.store import durable, layout
from labcal.store.run import Run, journal_path, read_log, read_part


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


class Journal:
    def __init__(self, path: Path) -> None:
        """Opens the journal of the run file `path`, to go on writing it."""
        self.path, self.folder = path, journal_path(path)
        stems = [part.stem for part in self.folder.glob("*.h5")]
        self.records = max((int(stem) for stem in stems if stem.isdecimal()), default=0)
        self._notes = max((int(s[5:]) for s in stems if s.startswith("note-")), default=0)

    @classmethod
    def create(cls, path: Path, header: dict[str, Any], first: Sequence[Record] = ()) -> "Journal":
        """It appears with its header and its `first` records, or not at all."""
        refuse_existing(path)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(".part", path.name, path.parent) as scratch:
                folder = Path(scratch, "journal")
                folder.mkdir()
                _write_document(folder / "header.h5", "header", header | {"id": str(uuid.uuid4())})
                for number, record in enumerate(first, 1):
                    _write_record(folder, number, record)
                durable.rename(folder, journal_path(path))
        except OSError as error:
            raise InputError(
                f"{path} cannot be written: {error.strerror or error}. Choose another place."
            ) from None
        return cls(path)

    def add(self, record: Record) -> None:
        """When this returns, the record is on disk."""
        _write_record(self.folder, self.records + 1, record)
        self.records += 1

    def give_up(self, number: int) -> None:
        """Moves a damaged record's file beside the run, and marks its place."""
        part, kept = self.folder / f"{number:06}.h5", Path(f"{self.path}.damaged-{number:06}")
        if part.exists():
            durable.rename(part, kept)
        reason = f"its file was damaged or missing; what there was of it is kept as {kept.name}"
        _write_record(
            self.folder, number, Record("attempt", {}, key=f"number {number}", rejected=reason)
        )

    def note(self, kind: str, time_utc: str, **facts: Any) -> None:
        """Something that happened to the run, kept as safely as a record."""
        note = {"note": kind, "time_utc": time_utc, **facts}
        _write_document(self.folder / f"note-{self._notes + 1:06}.h5", "note", note)
        self._notes += 1

    def log(self, line: str) -> None:
        # A full disk must not turn a line of the log into the reason why the bench keeps running.
        with suppress(OSError), (self.folder / "log.txt").open("a", encoding="utf-8") as file:
            file.write(line + "\n")

    def merge(self, result: Result | None) -> None:
        with Run(self.path) as run:
            notes = run.notes

        def check(merged: Path) -> None:
            with Run(merged) as copy:
                if damaged := copy.damaged():
                    raise IntegrityError(
                        f"{self.path} could not be written whole ({damaged[0]}). "
                        f"The records are kept in {self.folder}. Check the disk."
                    )

        with durable.new_file(self.path, check) as file, layout.create(file) as root:
            with layout.open_file(self.folder / "header.h5") as part:
                part.copy("header", root)
            records, digests = root.create_group("records"), {}
            for name in (f"{number + 1:06}" for number in range(self.records)):
                with layout.open_file(self.folder / f"{name}.h5") as part:
                    part.copy("record", records, name)
                    digests[name] = part["record"].attrs["sha256"].decode()
            layout.write_text(root, "digests", layout.to_json(digests))
            layout.write_text(root, "notes", layout.to_json(notes))
            layout.write_text(root, "log", read_log(self.folder))
            if result is not None:
                layout.write_text(root, "result", layout.to_json(result.model_dump(mode="json")))
        self.remove()

    def remove_if_merged(self, run: Run) -> None:
        """Clears what a kill during `remove` has left; never another run's journal."""
        header = self.folder / "header.h5"
        own = (
            not header.exists() or json.loads(read_part(header, "header"))["id"] == run.header["id"]
        )
        if own and not run.damaged():
            self.remove()

    def remove(self) -> None:
        # On Windows a viewer may hold a part open. What is left is harmless.
        shutil.rmtree(self.folder, ignore_errors=True)


def _write_record(folder: Path, number: int, record: Record) -> None:
    with durable.new_file(folder / f"{number:06}.h5") as file, layout.create(file) as root:
        layout.write_record(root.create_group("record"), record)


def _write_document(path: Path, name: str, content: dict[str, Any]) -> None:
    with durable.new_file(path) as file, layout.create(file) as root:
        layout.write_text(root, name, layout.to_json(content))
