"""The laboratory that all simulated instruments share: its time, its room and its cables."""

import cmath
import math
import threading
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labcal.plugin import Settings, setting

Array = NDArray[Any]

REFERENCE_C = 23.0  # the temperature at which the true values hold


class RoomTruth(Settings):
    gravity_m_s2: float = setting("Local gravity.", 9.80101, gt=0, unit="m/s^2")
    temperature_c: float = setting("Air temperature.", 23.0, unit="°C")
    temperature_swing_c: float = setting("Amplitude of its daily cycle.", 0.2, unit="°C")
    humidity_percent: float = setting("Relative humidity.", 45.0, gt=0, le=100, unit="%")
    pressure_pa: float = setting("Air pressure.", 101325.0, gt=0, unit="Pa")
    mains_hz: float = setting("Frequency of the hum.", 59.983, gt=0, unit="Hz")


class WorldTime:
    """Without a speed, time passes only when somebody waits, and then at once."""

    def __init__(self, speed: float | None) -> None:
        self.speed = speed
        self._skipped_s = 0.0
        self._began_s, self.began_utc = time.monotonic(), datetime.now(UTC)

    def now_s(self) -> float:
        return self._skipped_s + (time.monotonic() - self._began_s) * (self.speed or 0)

    def utc(self) -> datetime:
        return self.began_utc + timedelta(seconds=self.now_s())

    def wait(self, seconds: float) -> None:
        if self.speed:
            time.sleep(min(seconds / self.speed, 0.1))
        else:
            self.skip(seconds)

    def skip(self, seconds: float) -> None:
        self._skipped_s += seconds


class Signal(NamedTuple):
    """A voltage as a function of time, valid since the last change to the bench."""

    volts: Callable[[Array], Array]
    highest_hz: float = 0.0
    noise_v: float = 0.0  # white, added to each sample


@dataclass(frozen=True)
class Sine:
    frequency_hz: float = 1.0
    phasor_v: complex = 0j
    since_s: float = 0.0

    def at(self, time_s: float) -> complex:
        return self.phasor_v * cmath.exp(2j * math.pi * self.frequency_hz * (time_s - self.since_s))

    def volts(self, times_s: Array) -> Array:
        phase = 2 * np.pi * self.frequency_hz * (times_s - self.since_s) + cmath.phase(
            self.phasor_v
        )
        volts: Array = abs(self.phasor_v) * np.cos(phase)
        return volts


class Edges(NamedTuple):
    """Falling edges on the cable to the meters' trigger inputs."""

    first_s: float
    period_s: float
    count: float  # type: ignore[assignment]


class Wander:
    """A slow random function of time: straight lines between random knots."""

    def __init__(self, rng: np.random.Generator, spacing_s: float, *, walks: bool = False) -> None:
        self._rng, self._spacing_s, self._walks = rng, spacing_s, walks
        self._knots: Array = np.zeros(0)
        self._first = 0  # the number of the first knot that is still kept

    def at(self, times_s: Array) -> Array:
        place = np.maximum(times_s / self._spacing_s, 0)
        first, last = int(place.min()), int(place.max()) + 2
        while self._first + len(self._knots) < last:
            more = self._rng.standard_normal(4096)
            if self._walks:
                more = more.cumsum() * math.sqrt(self._spacing_s) + self._knots[-1:].sum()
            forgotten = min(max(first - self._first - 4096, 0), len(self._knots))
            self._knots, self._first = (
                np.append(self._knots[forgotten:], more),
                self._first + forgotten,
            )
        values: Array = np.interp(place, self._first + np.arange(len(self._knots)), self._knots)
        return values


class World:
    def __init__(self, seed: int, room: RoomTruth, speed: float | None = None) -> None:
        self.room, self._seed = room, seed
        self.time = WorldTime(speed)
        self.lock = threading.RLock()  # each connection has a thread
        self.cables: dict[str, Callable[[], Signal]] = {}
        self.samplers: list[Callable[[], None]] = []
        self.edges: Edges | None = None
        self.drive = Sine()
        self.driven: list[Callable[[Sine], None]] = []
        self.chains: dict[str, Callable[[Signal], Signal]] = {}
        self.recording: list[Callable[[str], None]] = []
        self.is_excited: Callable[[], bool] = lambda: bool(self.drive.phasor_v)
        self.generator_on_all_inputs = False
        self.dummy_load = False  # in place of the sensors
        self.dark_s = (math.inf, math.inf)  # when the laser beam is broken

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own, so that adding one noise does not change another."""
        return np.random.default_rng([self._seed, zlib.crc32(purpose.encode())])

    def catch_up(self) -> None:
        """Take the samples that are due. Called before anything changes."""
        for sampler in self.samplers:
            sampler()

    def set_drive(self, frequency_hz: float, level_v: float) -> None:
        """The phase runs on through a change, and starts anywhere when the output comes on."""
        now_s = self.time.now_s()
        before = self.drive.at(now_s) or cmath.exp(1j * now_s * 1000)
        self.drive = sine = Sine(frequency_hz, level_v * before / abs(before), now_s)
        for follow in self.driven:
            follow(sine)

    def signal(self, cable: str) -> Signal:
        if self.generator_on_all_inputs or cable == "generator":
            return Signal(self.drive.volts, self.drive.frequency_hz)
        signal = self.cables[cable]()
        return self.chains[cable](signal) if cable in self.chains else signal

    def begin_record(self, cable: str) -> None:
        for listener in self.recording:
            listener(cable)

    def hum(self, times_s: Array) -> Array:
        turns = self.room.mains_hz * times_s
        hum: Array = np.cos(2 * np.pi * (turns - np.rint(turns)), dtype=np.float32)
        return hum

    def temperature_c(self) -> float:
        day = 2 * math.pi * self.time.now_s() / 86400
        return self.room.temperature_c + self.room.temperature_swing_c * math.sin(day)

    def thermal_factor(self, coefficient_rel_per_k: float) -> float:
        return 1 + coefficient_rel_per_k * (self.temperature_c() - REFERENCE_C)
