"""A method turns a recipe into records, and records into a result."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources.abc import Traversable
from typing import TYPE_CHECKING, Generic

from labcal.errors import SettingError
from labcal.model.equipment import Need, Usage
from labcal.model.presentation import Column
from labcal.model.procedure import Procedure
from labcal.model.recipe import M, Recipe
from labcal.model.record import Record
from labcal.model.result import Result
from labcal.settings import Settings

if TYPE_CHECKING:
    from labcal.bench.bench import Bench


def _imports_nothing(recipe: Recipe[M], record: Record) -> None:
    raise SettingError("file", f"{recipe.method} takes no imported waveforms. Use `labcal run`.")


@dataclass(frozen=True)
class Signal:
    """One of the signals that a method records, beside the sensor's own channels."""

    name: str  # as in the bench file and the manifest
    description: str  # what must be connected to it
    is_sine: bool = True  # whether a sine at the record's frequency is fitted for display
    against: str = ""  # another signal, against which it is also plotted
    # The SI units in which it may be imported, such as "V" and "count". Empty if its size does
    # not matter. With None, an import converts no unit but multiples of the volt.
    units: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Method(Generic[M]):
    """What an entry point in the group `labcal.methods` names."""

    title: str
    settings: type[M]
    analyse: Callable[[Recipe[M], Iterable[Record]], Result]
    # Raises a SettingError unless a foreign waveform with these channels can be analysed.
    check_import: Callable[[Recipe[M], Record], None] = _imports_nothing
    import_keys: type[Settings] = Settings  # a manifest record's keys beyond the common ones
    procedure: Callable[[Recipe[M], "Bench", list[Record]], Procedure] | None = (
        None  # given what was borrowed
    )
    example: Traversable | None = None  # the folder that `labcal init` copies, with recipe.toml
    # The example's recipes with their benches. A later one may name the one before as run.h5.
    demo: Sequence[tuple[str, str]] = (("recipe.toml", "bench.toml"),)
    # For the certificate: the keys of [certificate] that it must have, and what the settings add.
    must_state: Callable[[Recipe[M]], Sequence[str]] = lambda recipe: ()
    describe: Callable[[Recipe[M]], dict[str, str]] = lambda recipe: {}
    # Copies what the recipe takes from other files, so that a run file stands alone.
    borrow: Callable[[Recipe[M]], list[Record]] = lambda recipe: []
    wiring: Sequence[Signal] = ()
    plan_columns: Sequence[Column] = ()  # how `labcal check` shows the facts of its steps
    dcc_type: str = ""  # its refType in a Digital Calibration Certificate
    place_in_lists: int = 100  # lower comes first; `labcal demo` shows the first method
    # Settings whose value in the example describes the example's bench, and no other.
    example_values: Mapping[str, float] = field(default_factory=dict)
    # What to do about a reversed polarity, beyond checking the leads and sensor.inverting.
    polarity_remedy: str = ""
    sensor_units: tuple[str, ...] | None = None  # as `Signal.units`, for the sensor's channels
    # What a recipe uses. If left out: the instruments that it connects, and every entry.
    equipment: Callable[[Recipe[M], Usage], Sequence[Need]] | None = None
