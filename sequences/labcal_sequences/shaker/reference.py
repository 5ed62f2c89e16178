"""What tells how the shaker moves."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from labcal.plugin import (
    Bench,
    CalibrationPoint,
    Correction,
    Flag,
    Motion,
    Origin,
    Record,
    Span,
    means,
)

CALIBRATION_ROW = "reference calibration"


class Part(NamedTuple):
    """Of a budget row: its standard uncertainties."""

    u_rel: float
    u_deg: float = 0
    origin: Origin = "assumed"


Rows = Mapping[str, Part]


class Scale(NamedTuple):
    """From a reference's trace to the motion that it measures."""

    per_unit: complex
    rows: Rows
    corrections: tuple[Correction, ...] = ()
    calibration: CalibrationPoint | None = None  # of the reference, if it has one
    flags: tuple[Flag, ...] = ()
    uncertified: tuple[str, ...] = ()  # why an instrument's certificate was not used


class Reference(ABC):
    signals: tuple[str, ...]
    measures: Motion
    noise_row: str
    stated_rows: Rows  # typical values, for the laboratory to replace with its own
    spots = 1
    is_a_voltage = True  # in proportion to the motion, and so open to hum
    needs_dc = False  # whether AC coupling would spoil its signals beyond correction
    margin = 0  # samples at each end of a record that its trace lacks

    def trace(self, record: Record, span: Span, rough: bool) -> NDArray[Any]:
        """Means over the span. `rough` will do for setting the level. May raise `UnsoundError`."""
        return means(record.channels[self.signals[0]], span)

    @abstractmethod
    def scale(self, record: Record, frequency_hz: float, amplitude: float) -> Scale: ...

    def frequency_hz(self, record: Record, fitted_hz: float) -> float:
        return fitted_hz

    def plan(self, bench: Bench, frequency_hz: float) -> None:  # noqa: B027
        """Raises a `SettingError` if it cannot serve at this frequency."""

    def fringe_rate_hz(self, frequency_hz: float, acceleration_m_s2: float) -> float | None:
        return None

    def least_rate_hz(self, frequency_hz: float, acceleration_m_s2: float) -> float:
        return 0

    def first_motion(self, levels: list[tuple[float, float]]) -> tuple[float, float] | None:
        """A frequency and acceleration that it must see before it can measure these."""
        return None

    def get_ready(
        self, bench: Bench, frequency_hz: float, acceleration_m_s2: float
    ) -> dict[str, Any]:
        """Returns what the records must say about it."""
        return {}

    def confirm(self, bench: Bench) -> None:  # noqa: B027
        """Raises an `UnsoundError` if the instrument itself says that its signal is lost."""
