"""The `labcal` command. Each command imports what it needs, so that --help is quick."""

import io
import sys
import warnings
from typing import Annotated

import typer

from labcal import __version__
from labcal.cli import (
    daily_check,
    evaluate,
    evidence,
    examples,
    issuing,
    measure,
    records,
    register,
    reporting,
    stopping,
    stored,
    waveforms,
)
from labcal.errors import InputWarning, LabcalError

app = typer.Typer(
    help="Calibration of accelerometers and seismometers.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for commands in (
    examples, measure, stopping, stored, records, reporting, issuing, register, daily_check,
    waveforms, evaluate, evidence,
):  # fmt: skip
    app.add_typer(commands.app)


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    if version:
        print(f"labcal {__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows pipe lacks many characters
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda text, *_, **__: print(f"Warning: {text}", file=sys.stderr)
        try:
            app(arguments, prog_name="labcal")
        except LabcalError as error:
            print(error, file=sys.stderr)
            sys.exit(error.exit_status)
        except OSError as error:
            print(f"{error}. Check the path, its permissions and the disk.", file=sys.stderr)
            sys.exit(2 if error.filename else 1)
