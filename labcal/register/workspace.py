"""The folder that holds a laboratory's records."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import filelock
import platformdirs
import tomlkit

from labcal.errors import InputError
from labcal.readers.text import read_toml
from labcal.settings import File, Settings, setting, validate
from labcal.store import durable

VARIABLE = "LABCAL_WORKSPACE"
_SETTINGS = "labcal-workspace.toml"
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_LONGEST_NAME = 180


class WorkspaceSettings(Settings):
    folders: list[str] = setting("Folders of runs elsewhere, with all below them.", [])
    single_folders: list[str] = setting("The same, without what is below them.", [])
    interval_months: int = setting(
        "The time between two calibrations of a sensor that has none of its own.", 12, ge=1, le=1200
    )


def file_name(*texts: str) -> str:
    """Valid on every system. `unquote` gives one text back."""
    name = "+".join(quote(text, safe=" ,()", errors="backslashreplace") for text in texts)
    name = re.sub(r"^[. ]|[. ]$", lambda end: f"%{ord(end[0]):02X}", name)
    if len(name) > _LONGEST_NAME:
        raise InputError(f"'{' '.join(texts)}' is too long for the name of a file. Shorten it.")
    return f"%{ord(name[0]):02X}{name[1:]}" if _RESERVED_ON_WINDOWS.match(name) else name


def relative(path: Path, folder: Path) -> str:
    """So that it holds on every PC, whatever letter a network drive has there."""
    try:
        return Path(os.path.relpath(path.resolve(), folder)).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def write_toml(path: Path, content: Mapping[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with durable.replacing(path) as draft:
        draft.write_text(tomlkit.dumps(content), encoding="utf-8")


@dataclass(frozen=True)
class Workspace:
    root: Path

    @property
    def certificates(self) -> Path:
        return self.root / "certificates"

    @property
    def exists(self) -> bool:
        return (self.root / _SETTINGS).is_file()

    def settings(self) -> WorkspaceSettings:
        path = self.root / _SETTINGS
        return validate(WorkspaceSettings, read_toml(path)[0] if self.exists else {}, path)

    def name_of(self, path: Path) -> str:
        return relative(path, self.root)

    def path_of(self, name: str) -> Path:
        return Path(os.path.normpath(self.root / name))

    def make(self) -> "Workspace":
        if not self.exists:
            if self.root.is_file():
                raise InputError(f"{self.root} is a file. Name a folder as the workspace.")
            with self._changing_settings():
                if not self.exists:
                    write_toml(self.root / _SETTINGS, WorkspaceSettings().model_dump())
        return self

    def _changing_settings(self) -> filelock.BaseFileLock:
        self.root.mkdir(parents=True, exist_ok=True)
        return filelock.FileLock(self.root / ".lock", mode=0o666)

    def take_in(self, folder: Path, *, with_all_below: bool) -> None:
        """Its runs stay where they are."""
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Name the one that holds the runs.")
        key, name = "folders" if with_all_below else "single_folders", self.name_of(folder)
        known = [self.root, *map(self.path_of, self.make().settings().folders)]
        if any(map(folder.resolve().is_relative_to, known)) or name in getattr(
            self.settings(), key
        ):
            return
        with self._changing_settings():
            document = tomlkit.parse(read_toml(self.root / _SETTINGS)[1])
            document[key] = list(dict.fromkeys([*getattr(self.settings(), key), name]))
            write_toml(self.root / _SETTINGS, document)


def find_workspace(named: File | None = None, *near: Path) -> Workspace:
    """The named one; or the one above these files or the working folder; or the user's own."""
    if named:
        return Workspace(Path(named).expanduser().resolve())
    for start in (*near, Path.cwd()):
        for folder in (start.resolve(), *start.resolve().parents):
            if (folder / _SETTINGS).is_file():
                return Workspace(folder)
    own = os.environ.get(VARIABLE) or platformdirs.user_documents_path() / "labcal"
    return Workspace(Path(own).expanduser().resolve())
