"""The role of whatever samples voltages: a meter on a shared clock, or a card."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from labcal.bench.instrument import E, Instrument
from labcal.model.record import Channel


@dataclass(frozen=True)
class Sampling:
    ranges_v: Mapping[str, float]  # for each signal, the largest voltage to be expected
    rate_hz: float
    count: int
    aperture_s: float  # for digitisers that integrate

    @property
    def duration_s(self) -> float:
        return self.count / self.rate_hz


class Digitiser(Instrument[E]):
    externally_clocked: bool
    autocalibration_s = 0.0  # how long it must be left alone for that
    sample_bytes = 4  # at most; for planning disk space

    @property
    @abstractmethod
    def signals(self) -> list[str]: ...

    @abstractmethod
    def most_samples(self, aperture_s: float) -> int: ...

    @abstractmethod
    def fastest_rate_hz(self, aperture_s: float) -> float: ...

    @abstractmethod
    def check(self, sampling: Sampling) -> None: ...

    @abstractmethod
    def arm(self, sampling: Sampling) -> float:
        """Start, or await the sample clock. Returns the rate that will really be used."""

    @abstractmethod
    def collect(self, sampling: Sampling, scratch: Path | None) -> dict[str, Channel]:
        """The whole record, or a `TransientError`. Long ones may be spooled in `scratch`."""

    @abstractmethod
    def read_dc(self, signal: str, range_v: float) -> float: ...

    def autocalibration_due(self) -> str | None:
        """The reason, if it should calibrate itself before the next record."""
        return None

    def start_autocalibration(self) -> None:
        raise NotImplementedError

    def finish_autocalibration(self) -> None:
        raise NotImplementedError
