"""A first manifest for a folder of waveform files, for a person to complete."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from labcal.catalogue import plugins
from labcal.errors import InputError, SettingError
from labcal.model.method import Method
from labcal.readers.alignment import align
from labcal.readers.formats import read_waveforms
from labcal.readers.table import folded
from labcal.readers.titles import name_and_unit
from labcal.readers.waveform import Trace
from labcal.signals.channels import FitSettings, fit_channels

_FEWEST_SAMPLES, _MOST_SAMPLES = 30, 1 << 20
_NOT_WAVEFORMS = (".toml", ".json", ".pdf", ".png", ".md", ".xml", ".tdms_index")


def draft_manifest(folder: Path, method_name: str, out: Path) -> None:
    """What the files do not say is left as a comment, so that an import asks for it."""
    if out.exists():
        raise InputError(f"{out} exists, and is not overwritten. Choose another name.")
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name the one that holds the waveform files.")
    try:
        method = plugins.method(method_name)
    except SettingError as error:
        raise InputError(f"--method: {error.problem}") from None
    files = [
        path
        for path in sorted(folder.iterdir(), key=_in_natural_order)
        if path.is_file() and path.suffix.lower() not in _NOT_WAVEFORMS and path.name[0] != "."
    ]
    records, titles, passed_over = [], list[list[str]](), []
    for path in files:
        try:
            traces = [trace for trace in read_waveforms(path) if not trace.is_axis]
            records += _record(path, out, traces, method)
            titles.append([trace.name for trace in traces])
        except InputError as error:
            passed_over.append(_comment(f"Passed over: {error}"))
    if not titles:
        raise InputError(f"{folder} holds no waveform file. `labcal inspect FILE` tells why.")
    lines = [
        "# A draft. Complete each line that has a ?, and take away its #. Check each frequency.",
        f"method = {_quoted(method_name)}",
        *("", "[sensor]", '# model = "?"', '# serial = "?"', "", "[settings]"),
        *_required(method.settings),
        *("", "[every_record]", *_channels(titles, method), *records, "", *passed_over),
    ]
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text("\n".join(lines).rstrip() + "\n", encoding="utf-8")


def _in_natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(12), path.name.casefold())


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _comment(text: str) -> str:
    return "# " + re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _required(model: Any) -> list[str]:
    fields = model.model_fields.items()
    return [f"# {key} = ?    # {each.description}" for key, each in fields if each.is_required()]


def _channels(titles: list[list[str]], method: Method[Any]) -> Iterator[str]:
    """A role gets a channel only by its very name: the order of columns says nothing."""
    common = [title for title in titles[0] if all(title in others for others in titles)]
    by_name = {folded(name_and_unit(title)[0]): title for title in common}
    roles = ["sensor", *(signal.name for signal in method.wiring)]
    yield _comment(f"All files have: {', '.join(map(_quoted, common)) or 'no title in common'}")
    yield from (f"# {signal.name}: {signal.description}" for signal in method.wiring)
    for role in roles:
        title = by_name.get(role)
        yield f"channels.{role} = {_quoted(title)}" if title else f'# channels.{role} = "?"'
    yield "# sample_rate_hz = ?    # only for files that state none"


def _record(path: Path, out: Path, traces: list[Trace], method: Method[Any]) -> list[str]:
    try:
        name = Path(os.path.relpath(path, out.parent)).as_posix()
    except ValueError:  # on another drive
        name = path.resolve().as_posix()
    lines = ["", "[[record]]", f"file = {_quoted(name)}"]
    try:
        aligned = align({trace.name: trace for trace in traces}, None)
    except InputError as error:
        lines += [_comment(f"frequency_hz = ?    # {error}")]
    else:
        values = {key: channel[:_MOST_SAMPLES] for key, channel in aligned.channels.items()}
        if (count := len(values[traces[0].name])) < _FEWEST_SAMPLES:
            raise InputError(f"{path} has only {count} samples.")
        fit = fit_channels(values, aligned.rate_hz, None, FitSettings())[traces[0].name]
        lines += [f"frequency_hz = {fit.frequency_hz:.4g}    # as measured; write what you set"]
    return lines + _required(method.import_keys)
