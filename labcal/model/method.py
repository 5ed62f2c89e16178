"""A method turns a recipe into records, and records into a result."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources.abc import Traversable
from typing import TYPE_CHECKING, Generic

from labcal.errors import SettingError
from labcal.model.recipe import M, Recipe
from labcal.model.record import Record
from labcal.model.result import Result
from labcal.settings import Settings

if TYPE_CHECKING:
    from labcal.bench.bench import Bench


@dataclass(frozen=True)
class Step:
    """One record to be measured. `measure` brings the bench into the state that it needs."""

    key: str  # unique in the run, and the same whenever the recipe is planned
    measure: Callable[[], Record]
    duration_s: float
    size_bytes: int
    frequency_hz: float | None = None  # of the point that it serves
    needs_operator: bool = False
    facts: Mapping[str, float | str] = field(default_factory=dict)  # of its point, for `check`
    # Looks at the bench and the record afterwards. If it raises, the record is kept as rejected.
    confirm: Callable[[Record], None] = lambda record: None


class Procedure(ABC):
    """A recipe planned for a bench. Making one checks everything and moves nothing."""

    steps: Sequence[Step]
    remarks: Sequence[str] = ()

    @abstractmethod
    def bench_was_stopped(self) -> None:
        """Forget what the sources were doing: they have been made safe."""

    def take_note(self, record: Record) -> None:  # noqa: B027 - few procedures need it
        """Called with each record that counts, those from before an interruption too."""

    def wind_down(self) -> None:  # noqa: B027
        """Come gently to rest, where there is time for that before the bench is made safe."""

    def repeated_values(self, record: Record) -> list[complex]:
        """What a record says of each channel, if it is one of several whose scatter counts."""
        return []


def _imports_nothing(recipe: Recipe[M], record: Record) -> None:
    raise SettingError("file", f"{recipe.method} takes no imported waveforms. Use `labcal run`.")


@dataclass(frozen=True)
class Method(Generic[M]):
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
