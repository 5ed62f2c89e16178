"""How a file was read, as plain data for a run file and for people."""

from collections.abc import Mapping
from typing import Any

from labcal.readers.alignment import Aligned
from labcal.readers.waveform import Trace

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces", "|": "bars"}


def of_file(trace: Trace) -> dict[str, Any]:
    layout = trace.layout
    return {
        "format": layout.format,
        "encoding": layout.encoding,
        "separator": layout.separator,
        "header_line": layout.header_line,
        "units_line": layout.units_line,
        "first_data_line": layout.first_data_line,
    }


def as_read(traces: Mapping[str, Trace], aligned: Aligned) -> dict[str, Any]:
    """Of the channels that are used, by their roles."""
    channels = {
        role: {"file": trace.file, "name": trace.name, "column": trace.column}
        | {"unit": trace.unit, "scale": trace.scale, "offset": trace.offset}
        | {"time_column": aligned.time_columns[role], **of_file(trace)}
        for role, trace in traces.items()
    }
    return {
        "sample_rate_hz": aligned.rate_hz,
        "rate_from": aligned.rate.source,
        "channels": channels,
    }


def file_in_words(found: Mapping[str, Any]) -> str:
    parts = [found["format"], found["encoding"], _SEPARATORS.get(found["separator"])]
    if found["first_data_line"]:
        line = found["header_line"]
        parts.append(f"titles in line {line}" if line else "no titles")
        if found["units_line"]:
            parts.append(f"units in line {found['units_line']}")
        parts.append(f"samples from line {found['first_data_line']}")
    return ", ".join(filter(None, parts))


def in_words(read: Mapping[str, Any]) -> str:
    """One sentence on what `as_read` gives. It names neither the file nor the rate's value."""
    channels = []
    for role, each in read["channels"].items():
        title = "" if each["name"] in (role, f"column {each['column']}") else f" '{each['name']}'"
        unit = f"in {each['unit']}" if each["unit"] else "with no unit"
        scale = f", times {each['scale']:.7g}" if each["scale"] != 1 else ""
        channels.append(f"{role} is column {each['column']}{title}{scale}, {unit}")
    files = " and ".join(dict.fromkeys(map(file_in_words, read["channels"].values())))
    rate = "as given" if read["rate_from"] == "as given" else f"from {read['rate_from']}"
    return f"{files}; {'; '.join(channels)}; the rate is {rate}."
