"""The role of whatever samples voltages: a meter on a shared clock, or a card."""

import math
from abc import abstractmethod
from collections.abc import Generator, Mapping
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

    def next_rate_hz(self, rate_hz: float) -> float:
        """The lowest rate that it has at or above this one. This must not start anything.

        It is asked before `connect` as well, and then answers from the bench file.
        """
        return rate_hz

    def stream(
        self, sampling: Sampling, scratch: Path | None
    ) -> Generator[dict[str, Channel], None, None]:
        """In place of `collect`: the record in consecutive parts, so that it can be decimated."""
        yield self.collect(sampling, scratch)

    def highest_range_v(self) -> float:
        """For a digitiser that uses its highest range when it is asked for a higher one."""
        return math.inf

    def coupling_hz(self, signal: str) -> float:
        """The corner of this signal's AC coupling, or 0 if it is DC coupled.

        The `about` of such a channel must hold `coupling_hz` and `coupling_u_rel`.
        """
        return 0.0

    def settle(self) -> None:
        """Wait until the inputs are steady again, after a person may have moved a cable."""

    def autocalibration_due(self) -> str | None:
        """The reason, if it should calibrate itself before the next record."""
        return None

    def start_autocalibration(self) -> None:
        raise NotImplementedError

    def finish_autocalibration(self) -> None:
        raise NotImplementedError
