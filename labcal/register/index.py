"""One SQLite file that finds a workspace's records quickly. It can be made anew from them."""

import json
import os
import posixpath
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from labcal.errors import LabcalError
from labcal.register.entries import Entry, Found, look_into
from labcal.register.workspace import Workspace
from labcal.reports.laboratory import PROFILE_NAME, zone_of

_VERSION = 1
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS folders (name TEXT PRIMARY KEY, changed_ns INT, folders TEXT);
CREATE TABLE IF NOT EXISTS entries (
    name TEXT PRIMARY KEY, folder TEXT, stamp TEXT,
    kind TEXT, key TEXT, time TEXT, raw_sha256 TEXT, supersedes TEXT, facts TEXT);
CREATE INDEX IF NOT EXISTS by_folder ON entries (folder);
CREATE INDEX IF NOT EXISTS by_key ON entries (kind, key, time);
CREATE INDEX IF NOT EXISTS by_digest ON entries (raw_sha256);
CREATE INDEX IF NOT EXISTS by_superseded ON entries (supersedes);
CREATE TABLE IF NOT EXISTS terms (
    term TEXT, kind TEXT, key TEXT, PRIMARY KEY (term, kind, key)) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS terms_by_key ON terms (kind, key, term);
CREATE TABLE IF NOT EXISTS seen (kind TEXT, key TEXT, what, PRIMARY KEY (kind, key));
PRAGMA user_version = {_VERSION};
COMMIT;
"""
_LONGEST_WAIT_S = 120
_FILES_AT_ONCE = 200  # in a transaction, which others must wait for
_SETTLED_NS = 3e9  # a share may give the same time to changes that are this close
_LAST = "\U0010ffff"
_UNKNOWN_FOLDER = "", None, "[]"
_SEARCHED_AS = {"run": "sensor"}


class Row(NamedTuple):
    name: str  # the file's path from the workspace
    key: str
    time: str
    raw_sha256: str
    facts: dict[str, Any]


class Index:
    def __init__(self, workspace: Workspace, connection: sqlite3.Connection) -> None:
        self.workspace, self._db = workspace, connection
        self._root = str(workspace.root)

    @cached_property
    def zone(self) -> ZoneInfo | None:
        return zone_of(self.workspace.root / PROFILE_NAME)

    def rows(self, kind: str, **equal: str) -> list[Row]:
        """In the order of time. The keywords are columns, such as `key`."""
        # A plus keeps SQLite from choosing the index that starts with the kind.
        conditions = ["kind = ?" if "key" in equal or not equal else "+kind = ?"]
        conditions += [f"{column} = ?" for column in equal]
        return self._select(" AND ".join(conditions), kind, *equal.values())

    def rows_from(self, kind: str, start_of_key: str) -> list[Row]:
        return self._select(
            "kind = ? AND key >= ? AND key < ?", kind, start_of_key, start_of_key + _LAST
        )

    def _select(self, where: str, *values: str) -> list[Row]:
        query = f"SELECT name, key, time, raw_sha256, facts FROM entries WHERE {where}"
        found = [
            Row._make([*row, json.loads(facts)]) for *row, facts in self._db.execute(query, values)
        ]
        return sorted(found, key=lambda row: (row.time, row.name))

    def search(self, kind: str, text: str, most: int | None) -> list[str]:
        """The keys of those that have every word of the text, or a word that holds it."""
        words = sorted(text.casefold().split(), key=len, reverse=True) or [""]
        holds = "term >= ? AND term < ?"
        further = (
            " AND EXISTS (SELECT 1 FROM terms INDEXED BY terms_by_key "
            f"WHERE kind = first.kind AND key = first.key AND {holds})"
        )
        query = (
            f"SELECT DISTINCT key FROM terms AS first WHERE +kind = ? AND {holds}"
            f"{further * (len(words) - 1)} LIMIT ?"
        )
        limits = [limit for word in words for limit in (word, word + _LAST)]
        return sorted(key for (key,) in self._db.execute(query, [kind, *limits, most or -1]))

    def seen(self, kind: str) -> dict[str, Any]:
        """What it remembers even when the files are gone: each certificate's number."""
        return dict(self._db.execute("SELECT key, what FROM seen WHERE kind = ?", [kind]))

    def last_revision_seen(self, raw_sha256: str) -> int:
        query = "SELECT what FROM seen WHERE kind = 'run' AND key = ?"
        return int((self._db.execute(query, [raw_sha256]).fetchone() or [0])[0])

    def problems(self, folder: str = "") -> list[str]:
        """Of the files that could not be read: in one folder of the workspace, or in all."""
        rows = self.rows("problem", folder=folder) if folder else self.rows("problem")
        return [row.facts["problem"] for row in rows]

    def refresh(self, *, everything: bool = False) -> None:
        """Looks into the folders that have changed, and reads the files that have."""
        known = {row[0]: row for row in self._db.execute("SELECT * FROM folders")}
        settings, visited = self.workspace.settings(), set()
        # The single ones come last, so that they do not hide what is below them from the others.
        for waiting, with_all_below in (
            ([".", *settings.folders], True),
            (settings.single_folders, False),
        ):
            for name in waiting:  # which grows meanwhile
                if name in visited:
                    continue
                visited.add(name)
                _, known_ns, inner = known.get(name, _UNKNOWN_FOLDER)
                if everything or known_ns is None or known_ns != self._changed_ns(name):
                    inner = self._refresh_folder(name, everything)
                if with_all_below and inner != "[]":
                    waiting += json.loads(inner)
        for name in known.keys() - visited:
            self._update(name, {}, everything=False)
            with self._db:
                self._db.execute("DELETE FROM folders WHERE name = ?", [name])

    def _changed_ns(self, folder: str) -> int | None:
        try:
            return os.stat(f"{self._root}/{folder}").st_mtime_ns  # noqa: PTH116 - faster
        except OSError:
            return None

    def _refresh_folder(self, name: str, everything: bool) -> str:
        """Returns the folders in it, as JSON."""
        path, changed_ns = self.workspace.path_of(name), self._changed_ns(name)
        try:
            files, folders = look_into(path, name)
        except OSError as error:
            text = f"{path} cannot be read: {error.strerror}. Its runs are left out."
            files, folders = {"?": Found("", lambda _: _problem(text, passes=True))}, []
        is_whole = self._update(name, files, everything)
        if not is_whole or time.time_ns() - (changed_ns or 0) < _SETTLED_NS:
            changed_ns = None
        inner = json.dumps([self.workspace.name_of(path / each) for each in folders])
        with self._db:
            self._db.execute(
                "INSERT OR REPLACE INTO folders VALUES (?, ?, ?)", [name, changed_ns, inner]
            )
        return inner

    def _update(self, folder: str, files: dict[str, Found], everything: bool) -> bool:
        """Returns False if a file must be tried again the next time."""
        query = "SELECT name, stamp FROM entries WHERE folder = ?"
        stamps = dict(self._db.execute(query, [folder]))
        named = {posixpath.normpath(f"{folder}/{name}"): found for name, found in files.items()}
        due = [name for name in named if everything or stamps.get(name) != named[name].stamp]
        due += stamps.keys() - named.keys()
        is_whole = True
        for start in range(0, len(due), _FILES_AT_ONCE):
            some = due[start : start + _FILES_AT_ONCE]
            read = {name: self._read(name, named[name]) for name in some if name in named}
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                for name in some:
                    self._remove(name)
                for name, entry in read.items():
                    is_whole &= not (again := entry.facts.get("passes", False))
                    self._add(name, folder, None if again else named[name].stamp, entry)
        return is_whole

    def _read(self, name: str, found: Found) -> Entry:
        path = self.workspace.path_of(name)
        try:
            return found.read(path)
        except LabcalError as error:
            # Repairing a file within a folder need not change the folder's own stamp.
            return _problem(str(error), passes=not path.is_file())
        except (OSError, KeyError, ValueError, TypeError) as error:
            return _problem(f"{path} cannot be read: {error}.", passes=isinstance(error, OSError))

    def _remove(self, name: str) -> None:
        query = "SELECT kind, key FROM entries WHERE name = ?"
        for kind, key in self._db.execute(query, [name]).fetchall():
            self._db.execute("DELETE FROM entries WHERE name = ?", [name])
            searched = _SEARCHED_AS.get(kind, kind)
            self._db.execute("DELETE FROM terms WHERE kind = ? AND key = ?", [searched, key])
            for other in {searched, *(k for k, v in _SEARCHED_AS.items() if v == searched)}:
                for row in self.rows(other, key=key):
                    self._add_terms(other, key, row.facts["words"])

    def _add(self, name: str, folder: str, stamp: str | None, entry: Entry) -> None:
        facts = json.dumps(entry.facts | {"words": entry.words})
        supersedes = entry.facts.get("supersedes", "").casefold() or None
        row = name, folder, stamp, entry.kind, entry.key, entry.time, entry.raw_sha256, supersedes
        self._db.execute("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", [*row, facts])
        self._add_terms(entry.kind, entry.key, entry.words)
        if entry.kind == "certificate":
            what = entry.kind, entry.key, entry.facts["number"]
            self._db.execute("INSERT OR REPLACE INTO seen VALUES (?, ?, ?)", what)
        if entry.facts.get("revision", 0) > self.last_revision_seen(entry.raw_sha256):
            what = "run", entry.raw_sha256, entry.facts["revision"]
            self._db.execute("INSERT OR REPLACE INTO seen VALUES (?, ?, ?)", what)

    def _add_terms(self, kind: str, key: str, texts: list[str]) -> None:
        # With every ending of every word, a part of a word is found without reading all rows.
        words = " ".join(texts).casefold().split()
        terms = {word[start:] for word in words for start in range(len(word))}
        rows = [(term, _SEARCHED_AS.get(kind, kind), key) for term in terms]
        self._db.executemany("INSERT OR IGNORE INTO terms VALUES (?, ?, ?)", rows)


def _problem(text: str, *, passes: bool) -> Entry:
    return Entry("problem", "", {"problem": text, "passes": passes}, [])


@contextmanager
def open_index(workspace: Workspace, *, everything: bool = False) -> Iterator[Index]:
    """Brought up to date. If its file cannot be used, one in memory does the same, more slowly."""
    try:
        connection = _refreshed(workspace, everything, in_memory=False)
    except (sqlite3.Error, OSError):
        connection = _refreshed(workspace, everything, in_memory=True)
    with closing(connection):
        yield Index(workspace, connection)


def _refreshed(workspace: Workspace, everything: bool, *, in_memory: bool) -> sqlite3.Connection:
    path = workspace.make().root / "index" / "register.sqlite"
    if not in_memory:
        path.parent.mkdir(exist_ok=True)
    # No WAL mode, which does not work on a network share.
    connection = sqlite3.connect(
        ":memory:" if in_memory else path, timeout=_LONGEST_WAIT_S, isolation_level="IMMEDIATE"
    )
    try:
        if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > _VERSION:
            raise sqlite3.OperationalError("a later labcal uses this index")
        if not version:
            connection.executescript(_SCHEMA)
        Index(workspace, connection).refresh(everything=everything)
    except BaseException as error:
        connection.close()
        if type(error) is sqlite3.DatabaseError:  # damaged, and not merely busy or read-only
            path.unlink(missing_ok=True)
        raise
    return connection
