"""Arguments and output that several commands share."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labcal.errors import InputError

if TYPE_CHECKING:
    from labcal.api import Result

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON value instead of a table.")]
BenchOption = Annotated[Path, typer.Option("--bench", help="The bench file.")]
RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run file.")]
MonteCarloOption = Annotated[
    bool, typer.Option("--monte-carlo", help="Check each budget with a million trials (JCGM 101).")
]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting.")
]
BudgetOption = Annotated[
    Path | None, typer.Option(help="A budget table, in place of the recipe's rows.")
]
ExcludeOption = Annotated[
    list[str] | None,
    typer.Option(metavar="RECORD=REASON", help="Leave a record out; may be repeated."),
]
WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="The folder of the laboratory's records. If left out: the one above the run or the "
        "working folder, or else your own.",
    ),
]
RevisionOption = Annotated[
    int | None,
    typer.Option(min=0, help="A saved revision in place of the current one; 0 for none."),
]
ByOption = Annotated[str, typer.Option(metavar="NAME", help="Who does this.")]
ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Why.")]


_ALWAYS_TEXT = (
    "certificate.number",
    "certificate.order",
    "certificate.customer",
    "sensor.serial",
    "sensor.model",
)


def _pairs(texts: list[str] | None, form: str) -> Iterator[tuple[str, str]]:
    for text in texts or ():
        key, equals, value = map(str.strip, text.partition("="))
        if not key or not equals:
            raise InputError(f"'{text}': write it as {form}.")
        yield key, value


def reasons_from(texts: list[str] | None) -> dict[str, str]:
    return dict(_pairs(texts, "--exclude RECORD=REASON"))


def settings_from(texts: list[str] | None) -> dict[str, Any]:
    """Values are TOML. A bare word is text, and nothing at all unsets the key."""
    import tomllib

    values: dict[str, Any] = {}
    for key, value in _pairs(texts, "--set KEY=VALUE"):
        if key in _ALWAYS_TEXT and not value.startswith(('"', "'")):
            values[key] = value  # 1.10 is no number here
            continue
        try:
            values[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            values[key] = value or None
    return values


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


def status_of(result: "Result") -> int:
    return 3 if result.out_of_tolerance else 0


def positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("it must be a number above zero.")
    return value
