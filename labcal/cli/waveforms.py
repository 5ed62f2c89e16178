"""Commands that look at other systems' waveform files."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from labcal.cli.options import AsJson, positive, print_json, tell
from labcal.errors import InputError

app = typer.Typer()

File = Annotated[Path, typer.Argument(help="A waveform file.")]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", callback=positive, help="The sample rate.")
]
HeaderLine = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="The line of column titles; 0 for none.")
]
FirstDataLine = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="The line of the first sample.")
]
TimeColumn = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The title or number of the column of times; 0 for none."),
]
TimeUnit = Annotated[
    str | None, typer.Option(metavar="UNIT", help="The unit of those times, such as ms.")
]
Units = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=UNIT", help="A channel's unit, by title or number; may be repeated."
    ),
]


def _moment(text: str | None) -> datetime | float | None:
    if text is None or re.fullmatch(r"\d+\.?\d*", text):
        return None if text is None else float(text)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(
            f"--start {text}: write seconds, or a time like 2024-05-31T14:00Z."
        ) from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _units(assignments: list[str] | None) -> dict[str, str]:
    pairs = [text.rpartition("=") for text in assignments or ()]
    if wrong := [unit for name, _, unit in pairs if not name.strip()]:
        raise InputError(f"--units {wrong[0]}: name the channel too, as in --units out=mV.")
    return {name.strip(): unit.strip() for name, _, unit in pairs}


def _layout(
    header_line: int | None, first_data_line: int | None, column: str | None, unit: str | None
) -> Any:
    from labcal.api import StatedLayout

    return StatedLayout(
        header_line=header_line, first_data_line=first_data_line, time_column=column, time_unit=unit
    )


@app.command()
def inspect(
    file: File,
    rate: Rate = None,
    header_line: HeaderLine = None,
    first_data_line: FirstDataLine = None,
    time_column: TimeColumn = None,
    time_unit: TimeUnit = None,
    units: Units = None,
    as_json: AsJson = False,
) -> None:
    """Show how a waveform file is read. The options correct any part of that."""
    from labcal.api import inspect_file

    layout = _layout(header_line, first_data_line, time_column, time_unit)
    found = inspect_file(file, rate, layout, _units(units))
    if as_json:
        print_json(found)
        return
    from labcal.cli.tables import print_table

    print(f"{file}: {found['in_words']}")
    if found["sample_rate_hz"]:
        source = "as given" if rate else f"from {found['rate_from']}"
        print(f"Sample rate: {found['sample_rate_hz']:.9g} Hz, {source}")
    else:
        print("Sample rate: not known")
    print(f"Date: {found['date'] or 'not stated'}")
    rows = [
        [
            str(each["column"]),
            each["name"],
            each["unit"] or "not stated",
            "" if each["scale"] == 1 else f"{each['scale']:.7g}",
            each["time_column"] or "",
            str(each["samples"]),
            "  ".join("NaN" if v is None else f"{v:.6g}" for v in each["first_values"]),
        ]
        for each in found["channels"]
    ]
    headings = ["Column", "Channel", "Unit", "Factor", "Times", "Samples", "First values"]
    print_table(headings, rows, text=(1, 2, 4, 6))
    for problem in dict.fromkeys(each["problem"] for each in found["channels"]):
        if problem:
            tell(f"Problem: {problem}")


@app.command()
def manifest(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of waveform files.")],
    method: Annotated[str, typer.Option(help="One of those that `labcal methods` lists.")],
    out: Annotated[
        Path | None, typer.Option(help="The manifest to write; DIR/manifest.toml if left out.")
    ] = None,
) -> None:
    """Draft a manifest for `labcal import`, with a record for each file."""
    from labcal.api import draft_manifest

    draft_manifest(folder, method, out := out or folder / "manifest.toml")
    tell(f"Wrote {out}. Complete the lines that have a ?, and then run labcal import.")


@app.command()
def fit(
    file: File,
    rate: Rate = None,
    frequency: Annotated[
        float | None,
        typer.Option(metavar="HZ", callback=positive, help="Roughly where the sine is."),
    ] = None,
    channel: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Fit only these; may be repeated.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            help="A UTC date-time, or seconds into the file. The steady part is then found."
        ),
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", callback=positive, help="From there.")
    ] = None,
    harmonics: Annotated[int, typer.Option(min=1, max=30, help="Counting the fundamental.")] = 5,
    drift: Annotated[int, typer.Option(min=0, max=4, help="Degree of the drift fitted.")] = 1,
    hann: Annotated[bool, typer.Option("--hann", help="Weight with a Hann window.")] = False,
    header_line: HeaderLine = None,
    first_data_line: FirstDataLine = None,
    time_column: TimeColumn = None,
    time_unit: TimeUnit = None,
    units: Units = None,
    as_json: AsJson = False,
) -> None:
    """Fit a sine to the channels of one waveform file."""
    from labcal.api import FitSettings, fit_file

    settings = FitSettings(
        harmonics=harmonics, drift_degree=drift, window="hann" if hann else "none"
    )
    layout = _layout(header_line, first_data_line, time_column, time_unit)
    part = _moment(start), duration
    found = fit_file(file, rate, frequency, channel or [], settings, *part, layout, _units(units))
    if as_json:
        print_json(found)
        return
    from labcal.cli.tables import print_table

    tell(f"Read as {found['layout_in_words']}")
    print(
        f"{found['frequency_hz']:.9g} Hz; {found['samples']} samples at "
        f"{found['sample_rate_hz']:.9g} Hz"
    )
    if (start, duration) != (None, None):
        print("Steady from {:.6g} s to {:.6g} s after the start".format(*found["window_s"]))
    rows = [
        [
            each["name"],
            f"{each['amplitude']:.7g} {each['unit']}".strip(),
            f"{each['phase_deg']:.4f}",
            f"{each['offset']:.5g}",
            "; ".join(each["flags"]),
        ]
        for each in found["channels"]
    ]
    print_table(["Channel", "Peak amplitude", "Phase, deg", "Offset", "Flags"], rows, text=(0, 4))
