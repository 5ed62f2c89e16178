"""What methods may ask of instruments. Each `check` raises a `LimitError` and sends nothing."""

from abc import abstractmethod
from typing import Literal, NamedTuple

from labcal.bench.digitiser import Digitiser as Digitiser
from labcal.bench.digitiser import Sampling as Sampling
from labcal.bench.instrument import E, Instrument, Source


class SampleClock(Source[E]):
    @abstractmethod
    def check_burst(self, rate_hz: float, count: int) -> None: ...

    @abstractmethod
    def prepare_burst(self, rate_hz: float, count: int) -> float:
        """Make ready exactly `count` TTL cycles, and return their rate."""

    @abstractmethod
    def fire(self) -> None: ...


class Generator(Source[E]):
    """Levels are peak volts into a high impedance."""

    @property
    @abstractmethod
    def levels_v(self) -> tuple[float, float]:
        """The lowest that it can give, and the highest that it may."""

    @abstractmethod
    def check_sine(self, frequency_hz: float, level_v: float) -> None: ...

    @abstractmethod
    def start_sine(self, frequency_hz: float, level_v: float) -> float:
        """Returns the frequency read back."""

    @abstractmethod
    def set_level(self, level_v: float) -> None: ...


class RateTable(Source[E]):
    """Each motion returns once feedback shows it done."""

    @abstractmethod
    def check_motion(self, rate_deg_s: float, tilt_deg: float | None) -> None: ...

    @abstractmethod
    def ramp_time_s(self, change_deg_s: float) -> float: ...

    @abstractmethod
    def tilt_to(self, tilt_deg: float) -> None: ...

    @abstractmethod
    def move_to(self, angle_deg: float) -> float:
        """Returns the encoder's reading."""

    @abstractmethod
    def turn(self, rate_deg_s: float) -> None: ...

    @abstractmethod
    def confirm_turning(self, rate_deg_s: float) -> None:
        """Raises unless it is still turning at this rate."""

    def event_pulse_s(self) -> float | None:
        """The duration of the controller's own event pulse, if the event's meter gets that pulse.

        None if it is unknown, as before connecting.
        """
        return None


class Decoder(NamedTuple):
    """A vibrometer's output. What it does not tell is None."""

    per_volt: float  # m/s or m
    delay_s: float | None
    highest_hz: float | None


class Vibrometer(Instrument[E]):
    @abstractmethod
    def select(self, output: Literal["velocity", "displacement"], peak: float) -> Decoder:
        """Switch to the finest range that holds this peak."""

    @abstractmethod
    def confirm_beam(self) -> None:
        """Raises an `UnsoundError` if too little light comes back."""


class Counter(Instrument[E]):
    @abstractmethod
    def duration_s(self, expected_hz: float, gate_s: float) -> float:
        """Of one measurement. It is also the check."""

    @abstractmethod
    def frequency_hz(self, expected_hz: float, gate_s: float) -> float: ...


class Tachometer(Instrument[E]):
    is_item = True

    @abstractmethod
    def reading(self) -> str:
        """The text that its display shows."""


class ClimateSensor(Instrument[E]):
    @abstractmethod
    def read(self) -> dict[str, float]:
        """Those of temperature_c, humidity_percent and pressure_pa that it measures."""
