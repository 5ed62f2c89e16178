"""Small JSON files that are written once, and show it if they are damaged or edited."""

import hashlib
import json
from collections.abc import Mapping
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any

from labcal.errors import InputError, IntegrityError
from labcal.store import durable

_VERSION = 1


def local_time(zone: tzinfo | None) -> str:
    return datetime.now(UTC).astimezone(zone).isoformat(timespec="seconds")


def _digest(content: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write_sealed(path: Path, kind: str, content: Mapping[str, Any]) -> None:
    """Raises a `FileExistsError` rather than replace a file."""
    whole = json.loads(json.dumps({"format": kind, "version": _VERSION, **content}))
    with durable.new_file(path) as file:
        text = json.dumps(whole | {"sha256": _digest(whole)}, ensure_ascii=False, indent=1)
        file.write(text.encode(errors="backslashreplace"))


def read_sealed(path: Path, kind: str) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        if content["format"] == kind and content["version"] > _VERSION:
            raise InputError(f"{path} was written by a later labcal. Install that version.")
        if content.pop("sha256") == _digest(content) and content.pop("format") == kind:
            del content["version"]
            return content
    except (ValueError, KeyError, TypeError):
        pass
    raise IntegrityError(f"{path} is damaged, or was edited. Restore it from a backup.")
