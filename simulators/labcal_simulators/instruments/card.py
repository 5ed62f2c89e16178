"""A simultaneous-sampling card: what it does, behind the fake of its vendor's package."""

from typing import Any

import numpy as np

from labcal.plugin import Settings, setting
from labcal_simulators.instruments.device import Device
from labcal_simulators.physics.world import Array, World

_RANGES_V = (1.0, 2.0, 5.0, 10.0)
_BOW = 2e-4
_TIMEBASE_HZ = 100e6


class CardTruth(Settings):
    address: str = setting("Its name.", "Dev1")
    inputs: dict[str, str] = setting(
        'The signal on each input, as { ai0 = "sensor" }. Exchange two to cross their cables.'
    )
    rate_hz: float = setting("Its highest sample rate.", 2e6, gt=0, unit="Hz")
    bits: int = setting("Its resolution.", 16, ge=8, le=24)
    simultaneous: bool = setting("Whether it has a converter for each input.", True)
    gain_error_rel: dict[str, float] = setting("By input.", {}, unit="1")
    skew_s: dict[str, float] = setting("By input: how late it samples.", {}, unit="s")
    clock_error_rel: float = setting("True rate over stated rate, minus one.", 0, unit="1")


class CardError(Exception):
    """The vendor's error code, and a text."""


class Card(Device):
    """All that it takes and gives is plain data, so that it can be served to another process."""

    line = "none"

    def __init__(self, truth: CardTruth, world: World) -> None:
        super().__init__(truth.address, world)
        self.truth = truth

    def execute(self, message: str) -> None:
        if self.shows("instrument-error"):
            raise CardError(-50152, "A hardware failure has occurred.")

    def describe(self) -> dict[str, Any]:
        described = self.truth.model_dump(include={"address", "rate_hz", "bits", "simultaneous"})
        return described | {"inputs": list(self.truth.inputs), "ranges_v": _RANGES_V}

    def nearest_rate(self, rate_hz: float) -> float:
        if rate_hz > self.truth.rate_hz:
            raise CardError(-200077, "Requested value is not a supported value for this property.")
        return _TIMEBASE_HZ / int(_TIMEBASE_HZ / rate_hz)

    def start(self, ranges_v: dict[str, float], rate_hz: float, buffer: int) -> None:
        self._happens("start")
        self._ranges_v, self._buffer, self._taken = ranges_v, buffer, 0
        self._rate_hz = rate_hz * (1 + self.truth.clock_error_rel)
        self._started_s = self.world.time.now_s()
        for name in ranges_v:
            self.world.begin_record(self.truth.inputs[name])

    def _happens(self, call: str) -> None:
        self.strike(call)
        if self.shows("timeout") | self.shows("dropped-link"):
            raise CardError(
                -200284, "Some or all of the samples requested have not yet been acquired."
            )
        self.execute(call)

    def available(self) -> int:
        return int((self.world.time.now_s() - self._started_s) * self._rate_hz) - self._taken

    def read(self, count: int, timeout_s: float) -> Array:
        self._happens("read")
        if self.available() > self._buffer or self.shows("lost-trigger") | self.shows("short-read"):
            raise CardError(-200279, "The application is not able to keep up with the hardware.")
        if (missing_s := (count - self.available()) / self._rate_hz) > timeout_s:
            raise CardError(
                -200284, "Some or all of the samples requested have not yet been acquired."
            )
        self.world.time.skip(max(missing_s, 0))
        times_s = self._started_s + (self._taken + np.arange(count)) / self._rate_hz
        self._taken += count
        return np.array([self._convert(name, times_s) for name in self._ranges_v])

    def polynomial(self, range_v: float) -> list[float]:
        """Volts from counts. It reaches 3 % beyond its range, with an offset and a bow."""
        step_v = 1.03 * range_v / 2 ** (self.truth.bits - 1)
        return [-1.7 * step_v, step_v, _BOW * step_v / 2 ** (self.truth.bits - 1), 0.0]

    def _convert(self, name: str, times_s: Array) -> Array:
        truth, signal = self.truth, self.world.signal(self.truth.inputs[name])
        offset_v, step_v, *_ = self.polynomial(self._ranges_v[name])
        top = 2 ** (truth.bits - 1)
        volts = signal.volts(times_s + truth.skew_s[name] if name in truth.skew_s else times_s)
        counts = np.multiply(volts, (1 + truth.gain_error_rel.get(name, 0)) / step_v, dtype=float)
        if signal.noise_v:
            counts += self.rng.standard_normal(len(counts), np.float32) * (signal.noise_v / step_v)
        counts -= offset_v / step_v
        counts *= 1 - _BOW / top * counts
        clipped: Array = np.clip(np.rint(counts, out=counts), -top, top - 1).astype(np.int32)
        return clipped
