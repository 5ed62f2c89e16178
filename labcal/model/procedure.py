"""A recipe planned for a bench: the steps that give its records."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from labcal.model import limits
from labcal.model.record import Record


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

    def __post_init__(self) -> None:
        limits.count_step(self.key)


class Procedure(ABC):
    """A recipe planned for a bench. Making one checks everything and moves nothing."""

    steps: Sequence[Step]
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()  # told before measuring, and kept with the result

    @abstractmethod
    def bench_was_stopped(self) -> None:
        """Forget what the sources were doing: they have been made safe."""

    def take_note(self, record: Record) -> None:  # noqa: B027 - few procedures need it
        """Called with each record that counts, those from before an interruption too."""

    def further_steps(self) -> Iterator[Step]:
        """Steps after the planned ones, each chosen from the records that have been noted."""
        yield from ()

    def wind_down(self) -> None:  # noqa: B027
        """Come gently to rest, where there is time for that before the bench is made safe."""

    def repeated_values(self, record: Record) -> list[complex]:
        """What a record says of each channel, if it is one of several whose scatter counts."""
        return []

    def check_values(self, record: Record) -> Mapping[str, tuple[complex, complex]]:
        """What must be the same when a record is measured again on resuming, by channel.

        Each value comes with the standard deviation that noise gives it in this one record:
        relative magnitude in the real part, and radians in the imaginary part. It may be 0; the
        scatter of repeated records is used as well.
        """
        values = self.repeated_values(record)
        return {f"value {number}": (value, 0j) for number, value in enumerate(values, 1)}

    def check_steps(self, done: Sequence[Step], following: Step) -> Iterable[Step]:
        """The steps that may be measured again on resuming, the best one first.

        `done` is in the order of measuring, and `following` comes after the check. The first step
        with `check_values` is used. If it disagrees, the next with the same key has the last word.
        """
        return sorted(done, key=lambda step: not step.needs_operator)[::-1]

    def further_check_steps(self, done: Sequence[Step], following: Step) -> Iterable[Step]:
        """Steps that must agree too, since they show changes that the first check cannot."""
        return []

    def reproducibility(self, following: Step) -> complex:
        """How far a valid bench drifts during an interruption, in the form of that noise."""
        return 3e-4 + 5e-4j
