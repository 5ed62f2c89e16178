"""What a run file says about itself. docs/run-file.md describes these keys for users."""

from typing import Any, Literal, NotRequired, TypedDict


class UsedInstrument(TypedDict):
    """An instrument's table in the bench file. It also holds the keys that its driver adds."""

    driver: str
    address: str
    serial: str
    calibration_due: str | None  # an ISO 8601 date
    identity: str  # as the instrument gave it


class Header(TypedDict):
    id: str
    software: str
    recipe: dict[str, Any]  # with every default written out; its method's model validates it
    recipe_text: str
    started_utc: str
    simulated: bool
    imported: NotRequired[bool]
    # An imported run has none of the following.
    bench_file: NotRequired[str]  # relative to the run file
    bench_text: NotRequired[str]
    apparatus: NotRequired[dict[str, str]]
    instruments: NotRequired[dict[str, UsedInstrument]]  # by their keys in the bench file
    frequencies_hz: NotRequired[list[float]]


NoteKind = Literal[
    "warning",
    "stopped",
    "failed",
    "resumed",
    "checked",
    "unchecked",
    "changed",
    "closed",
    "finished",
]


class Note(TypedDict):
    """Something that happened to a run."""

    note: NoteKind
    time_utc: str
    text: NotRequired[str]  # of all but "resumed", "unchecked" and "finished"
    software: NotRequired[str]  # of "resumed"
    bench_text: NotRequired[str]  # of "resumed"
