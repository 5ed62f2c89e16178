"""Reading a faulty bench file table by table, so that its sources can still be stopped."""

import re
import tomllib
from pathlib import Path
from typing import Any

from labcal.bench.file import ROLES, BenchFile, BenchSettings, Table
from labcal.bench.instrument import Instrument, Source
from labcal.catalogue import plugins
from labcal.errors import InputError, SettingError
from labcal.model.equipment import CERTIFICATE_KEYS
from labcal.readers.text import read_text
from labcal.settings import validate

_LARGEST_BYTES = 1_000_000
_NOT_NEEDED = CERTIFICATE_KEYS  # a fault in these must not keep a source running
_HEADER = re.compile(r"""\s*\[+\s*["']?([A-Za-z][\w-]*)""")
_KEY = re.compile(r"\s*([A-Za-z][\w-]*)")


def _parts(text: str) -> dict[str, str]:
    """The text of each top-level key."""
    parts: dict[str, str] = {}
    name, is_in_table = "", False
    for line in text.splitlines():
        if header := _HEADER.match(line):
            name, is_in_table = header[1], True
        elif not is_in_table and (key := _KEY.match(line)):
            name = key[1]
        parts[name] = f"{parts.get(name, '')}{line}\n"
    return parts


def _may_be_a_source(key: str, part: str) -> bool:
    if key in ROLES:
        return issubclass(ROLES[key], Source)
    return key not in BenchSettings.model_fields and bool(re.search(r"\b(driver|address)\b", part))


def _instrument(key: str, table: Table, path: Path) -> Instrument[Any]:
    try:
        driver = plugins.driver(str(table.get("driver", "")))
    except SettingError as error:
        raise InputError(f"{path}: {key}.{error}") from None
    needed = {name: value for name, value in table.items() if name not in _NOT_NEEDED}
    return driver(key, validate(driver.entry_model, needed, path, under=key))


def salvage_bench(path: Path, fault: InputError) -> tuple[BenchFile, list[str]]:
    """The instruments that can be read, and why any source cannot. Raises `fault` if none can."""
    text = read_text(path, _LARGEST_BYTES)
    content: Table = {}
    instruments, doubts = {}, []
    for key, part in (parts := _parts(text)).items():
        try:
            content |= tomllib.loads(part)
            if isinstance(table := content.get(key), dict) and "driver" in table:
                instruments[key] = _instrument(key, table, path)
            problem = "" if isinstance(instruments.get(key), Source) else "it names no source"
            if key in instruments and key not in ROLES:
                problem = ""
        except (ValueError, RecursionError) as error:
            problem = str(error)
        if problem and _may_be_a_source(key, part):
            doubts.append(
                f"{key} MAY STILL BE RUNNING. Stop it by hand. Its table in {path} is faulty "
                f"({problem})"
            )
    if not instruments and not doubts:
        raise fault
    simulation = content.get("simulation")
    settings = BenchSettings(
        name=str(content.get("name") or path),
        visa_library=str(content.get("visa_library", "@py")),
        # A simulated bench must never be taken for a real one.
        simulation=simulation
        if isinstance(simulation, dict)
        else ({} if "simulation" in parts else None),
    )
    return BenchFile(str(path), path.resolve(), text, settings, instruments), doubts
