"""Arguments and output that several commands share."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value instead of a table.")]
BenchOption = Annotated[Path, typer.Option("--bench", help="The bench file.")]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run file.")]


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
