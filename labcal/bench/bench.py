"""The bench as a method sees it: roles, a clock, an operator, and a way to take a record."""

import math
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from labcal.bench import roles
from labcal.bench.clock import Clock
from labcal.bench.decimated import SAMPLE_TYPE, Acquisition, decimated
from labcal.bench.file import BenchFile
from labcal.bench.instrument import Instrument
from labcal.bench.loads import Motor, Shaker
from labcal.bench.roles import Digitiser, Sampling
from labcal.bench.simulation import Prompt
from labcal.errors import InputError, LimitError
from labcal.model.bench_facts import LOWEST_OF_CORNER
from labcal.model.record import Channel, Record

_SETTLED_REL = 1e-4
_FAR_FASTER = 1.2


class Bench:
    ask: Callable[[Prompt], str]

    def __init__(self, file: BenchFile, clock: Clock | None = None) -> None:
        self.file = file
        self.clock = clock or Clock()
        self.scratch: Path | None = None  # where long records may be spooled
        self.used: dict[str, Instrument[Any]] = {}  # only these are connected
        self.remarks: list[str] = []  # on the samplings that were checked, for the plan
        self._corrected: set[str] = set()  # signals whose coupling the method has asked about
        self._found_hz: dict[tuple[str, float], float] = {}  # rates that a driver did not foretell
        if "climate" in file.instruments:
            self.role("climate")

    def _missing(self, key: str) -> InputError:
        return InputError(
            f"{self.file.label}: {key}: missing, and this recipe needs it. Add a [{key}] table."
        )

    def role(self, key: str) -> Any:
        """The instrument of the bench file's table `key`. Use it for a role that a plug-in adds."""
        if key not in self.file.instruments:
            raise self._missing(key)
        return self.used.setdefault(key, self.file.instruments[key])

    def generator(self) -> roles.Generator[Any]:
        generator: roles.Generator[Any] = self.role("generator")
        return generator

    def rate_table(self) -> roles.RateTable[Any]:
        table: roles.RateTable[Any] = self.role("rate_table")
        return table

    def shaker(self) -> Shaker:
        if self.file.settings.shaker is None:
            raise self._missing("shaker")
        return self.file.settings.shaker

    def vibrometer(self) -> roles.Vibrometer[Any]:
        vibrometer: roles.Vibrometer[Any] = self.role("vibrometer")
        return vibrometer

    def motor(self) -> Motor:
        if self.file.settings.motor is None:
            raise self._missing("motor")
        return self.file.settings.motor

    def counter(self) -> roles.Counter[Any]:
        counter: roles.Counter[Any] = self.role("counter")
        return counter

    def tachometer(self) -> roles.Tachometer[Any]:
        tachometer: roles.Tachometer[Any] = self.role("tachometer")
        return tachometer

    def _sample_clock(self) -> roles.SampleClock[Any]:
        sample_clock: roles.SampleClock[Any] = self.role("sample_clock")
        return sample_clock

    def signals(self) -> dict[str, str]:
        """Each signal that can be recorded, with its digitiser's key."""
        return {
            signal: key
            for key, instrument in self.file.instruments.items()
            if isinstance(instrument, Digitiser)
            for signal in instrument.signals
        }

    def digitiser(self, signal: str) -> Digitiser[Any]:
        digitiser: Digitiser[Any] = self.role(self.signals().get(signal, f"digitiser.{signal}"))
        return digitiser

    def most_samples(self, signals: Iterable[str], aperture_s: float) -> int:
        return min(self.digitiser(signal).most_samples(aperture_s) for signal in signals)

    def fastest_rate_hz(self, signals: Iterable[str], aperture_s: float) -> float:
        return min(self.digitiser(signal).fastest_rate_hz(aperture_s) for signal in signals)

    def able_digitisers(self, sampling: Sampling) -> list[str]:
        """Those of the whole bench that are fast and deep enough, whatever they are wired to."""
        return [
            key.partition(".")[2]
            for key, each in self.file.instruments.items()
            if isinstance(each, Digitiser)
            and each.fastest_rate_hz(sampling.aperture_s) >= sampling.rate_hz
            and each.most_samples(sampling.aperture_s) >= sampling.count
        ]

    def size_bytes(self, sampling: Sampling) -> int:
        planned, signals = self._acquisition(sampling), sampling.ranges_v
        if planned.factor > 1:
            return planned.kept.count * len(signals) * SAMPLE_TYPE.itemsize
        return planned.kept.count * sum(self.digitiser(s).sample_bytes for s in signals)

    def as_recorded(self, sampling: Sampling) -> Sampling:
        """The rate and count that `record` will give, with the rates that the digitiser has."""
        return self._acquisition(sampling).kept

    def highest_range_v(self, signal: str) -> float:
        """A larger voltage is an overload, whatever range was asked for. It may be infinite."""
        return self.digitiser(signal).highest_range_v()

    def check_coupling(self, signals: Iterable[str], frequency_hz: float) -> None:
        """Raises a `LimitError` unless these inputs pass this frequency; 0 stands for DC.

        A method that calls this must correct for the `coupling_hz` in each channel's `about`. No
        other method is given a signal that is AC coupled.
        """
        for signal in signals:
            digitiser = self.digitiser(signal)
            corner_hz = digitiser.coupling_hz(signal)
            if frequency_hz < (lowest_hz := LOWEST_OF_CORNER * corner_hz):
                problem = "but its steady level is needed. Couple it for DC in the bench file"
                if frequency_hz:
                    problem = (
                        f"with a corner at {corner_hz:g} Hz. Stay at or above {lowest_hz:g} Hz, "
                        "or couple it for DC in the bench file"
                    )
                raise LimitError(
                    "frequency", f"'{signal}' is AC coupled on {digitiser.key}, {problem}."
                )
            self._corrected.add(signal)

    def coupling_settling_s(self, signals: Iterable[str], frequency_hz: float) -> float:
        """How long AC coupling takes to follow a change in a sine's level; 0 for DC coupling."""
        corners_hz = filter(None, (self.digitiser(each).coupling_hz(each) for each in signals))
        waits_s = [
            math.log(min(hz / frequency_hz, 1) / _SETTLED_REL) / (2 * math.pi * hz)
            for hz in corners_hz
        ]
        return max([0.0, *waits_s])

    def _refuse_uncorrected(self, signals: Iterable[str]) -> None:
        for signal in signals:
            digitiser = self.digitiser(signal)
            if digitiser.coupling_hz(signal) and signal not in self._corrected:
                raise InputError(
                    f"{self.file.label}: {digitiser.key}: '{signal}' is AC coupled, and this "
                    "method does not correct for that. Couple it for DC."
                )

    def _acquisition(self, sampling: Sampling) -> Acquisition:
        digitiser, *others = self._shares(sampling)
        too_fast = sampling.rate_hz > digitiser.fastest_rate_hz(sampling.aperture_s)
        if others or digitiser.externally_clocked or too_fast:
            return Acquisition(sampling, sampling)
        found_hz = self._found_hz.get((digitiser.key, sampling.rate_hz))
        return Acquisition.at(found_hz or digitiser.next_rate_hz(sampling.rate_hz), sampling)

    def _shares(self, sampling: Sampling) -> dict[Digitiser[Any], Sampling]:
        ranges: dict[Digitiser[Any], dict[str, float]] = {}
        for signal, range_v in sampling.ranges_v.items():
            ranges.setdefault(self.digitiser(signal), {})[signal] = range_v
        return {digitiser: replace(sampling, ranges_v=own) for digitiser, own in ranges.items()}

    def check(self, sampling: Sampling) -> None:
        """Raises an `InputError` unless `record` can give this."""
        self._refuse_uncorrected(sampling.ranges_v)
        planned = self._acquisition(sampling)
        shares = self._shares(planned.taken)
        for digitiser, share in shares.items():
            digitiser.check(share)
            if max(share.ranges_v.values()) > (highest_v := digitiser.highest_range_v()):
                self._remark(
                    f"{digitiser.key} takes {highest_v:g} V at most. A record with a larger "
                    "signal is set aside."
                )
            if planned.factor > 1:
                self._remark(
                    f"{digitiser.key} cannot sample as slowly as some records need. These are "
                    "filtered and decimated."
                )
        if all(digitiser.externally_clocked for digitiser in shares):
            self._sample_clock().check_burst(sampling.rate_hz, sampling.count)
        elif len(shares) > 1:
            raise InputError(
                f"{self.file.label}: digitiser: {', '.join(d.key for d in shares)} share no sample "
                "clock. Put these signals on one card, or all on externally clocked meters."
            )

    def _remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def record(self, sampling: Sampling, kind: str, **about: Any) -> Record:
        """All signals, sampled at the same instants.

        A digitiser that lacks the rate takes its next one, for the same time. If that is twice as
        fast or more, the record is decimated.
        """
        self._refuse_uncorrected(sampling.ranges_v)
        planned = self._acquisition(sampling)
        record = self._take(planned, kind, about)
        if record.rate_hz > _FAR_FASTER * planned.kept.rate_hz and self._learn(sampling, record):
            return self._take(self._acquisition(sampling), kind, about)
        return record

    def _learn(self, sampling: Sampling, short: Record) -> bool:
        """Whether a driver that told its rate only when armed can take the whole record at it."""
        digitiser, *others = self._shares(sampling)
        place = digitiser.key, sampling.rate_hz
        if others or digitiser.externally_clocked or place in self._found_hz:
            return False
        try:
            digitiser.check(Acquisition.at(short.rate_hz, sampling).taken)
        except LimitError:
            return False
        self._found_hz[place] = short.rate_hz
        return True

    def _take(self, planned: Acquisition, kind: str, about: dict[str, Any]) -> Record:
        shares, count = self._shares(planned.taken), planned.taken.count
        clocked = all(digitiser.externally_clocked for digitiser in shares)
        rate_hz = planned.taken.rate_hz
        if clocked:
            # Before arming, since switching the output on may itself look like an edge.
            rate_hz = self._sample_clock().prepare_burst(rate_hz, count)
        for digitiser, share in shares.items():
            rate_hz = digitiser.arm(replace(share, rate_hz=rate_hz))
        time_utc = _later(self.clock.stamp(), planned.lead_s)
        if clocked:
            self._sample_clock().fire()
            self.clock.sleep(count / rate_hz)
        channels: dict[str, Channel] = {}
        for digitiser, share in shares.items():
            armed = replace(share, rate_hz=rate_hz)
            if planned.factor == 1:
                channels |= digitiser.collect(armed, self.scratch)
            else:
                with closing(digitiser.stream(armed, self.scratch)) as parts:
                    channels |= decimated(parts, planned.factor, rate_hz, self.scratch)
        return Record(kind, about, channels, rate_hz / planned.factor, time_utc=time_utc)

    def ambient(self) -> dict[str, float]:
        climate = self.used.get("climate")
        return climate.read() if isinstance(climate, roles.ClimateSensor) else {}


def _later(stamp: str, seconds: float) -> str:
    time = datetime.fromisoformat(stamp) + timedelta(seconds=seconds)
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")
