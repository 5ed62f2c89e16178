"""A simultaneous-sampling card: what it does, behind the fake of its vendor's package."""

import math
from typing import Any, Literal

import numpy as np
import pydantic

from labcal.plugin import SettingError, Settings, choices, setting
from labcal_simulators.instruments.device import Device
from labcal_simulators.physics.card_input import Terminal, band_limited
from labcal_simulators.physics.world import Array, Signal, World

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
    lowest_rate_hz: float = setting(
        "Asked for less, it samples at this rate without a word.", 0, ge=0, unit="Hz"
    )
    largest_divisor: int | None = setting(
        "If its only rates are rate_hz / n: the largest n.", None, ge=1
    )
    rounds_rate: Literal["up", "down"] = setting("To a rate that it has.", "up")
    filter_delay_samples: int = setting(
        "Of a delta-sigma converter. If it is not 0, the converter also filters.", 0, ge=0
    )
    ranges_v: list[pydantic.PositiveFloat] = setting(
        "Its input ranges.", [1.0, 2.0, 5.0, 10.0], min_length=1, unit="V"
    )
    couplings: list[Literal["AC", "DC"]] = setting("Those that it has.", ["AC", "DC"], min_length=1)
    corner_hz: float = setting("The nominal corner of its AC coupling.", 0.5, gt=0, unit="Hz")
    corner_error_rel: dict[str, float] = setting(
        "By input: the true corner over the nominal one, minus one.", {}, unit="1"
    )
    iepe_a: list[float] = setting("The IEPE currents that it can supply.", [], unit="A")
    iepe_bias_v: dict[str, float] = setting(
        "By input: the bias of an IEPE sensor, which gives nothing without the supply.",
        {},
        unit="V",
    )
    keeps_conditioning: bool = setting("Whether supply and coupling outlast a task.", True)
    overflow_at_reads: list[int] = setting("The reads that fail, counted from 1.", [])
    overflow_code: Literal[-200361, -200010, -200279, -200284] = setting(
        "The error that they give.", -200361
    )

    @pydantic.model_validator(mode="after")
    def _known_inputs(self) -> "CardTruth":
        for key in ("corner_error_rel", "iepe_bias_v"):
            for name in getattr(self, key):
                if name not in self.inputs:
                    raise SettingError(
                        f"{key}.{name}", f"no such input. {choices(name, self.inputs)}"
                    )
        if any(error <= -1 for error in self.corner_error_rel.values()):
            raise SettingError("corner_error_rel", "a corner must be positive. Stay above -1.")
        return self


class CardError(Exception):
    """The vendor's error code, and a text."""


class Card(Device):
    """All that it takes and gives is plain data, so that it can be served to another process."""

    line = "none"

    def __init__(self, truth: CardTruth, world: World) -> None:
        super().__init__(truth.address, world)
        self.truth, self._reads = truth, 0
        self._terminals = {
            name: Terminal(
                cable,
                truth.corner_hz * (1 + truth.corner_error_rel.get(name, 0)),
                truth.iepe_bias_v.get(name),
                world,
            )
            for name, cable in truth.inputs.items()
        }

    def execute(self, message: str) -> None:
        if self.shows("instrument-error"):
            raise CardError(-50152, "A hardware failure has occurred.")

    def describe(self) -> dict[str, Any]:
        truth = self.truth
        told = {"address", "rate_hz", "bits", "simultaneous", "couplings", "iepe_a"}
        return truth.model_dump(include=told | {"filter_delay_samples"}) | {
            "inputs": list(truth.inputs),
            "ranges_v": sorted(truth.ranges_v),
            "lowest_rate_hz": max(
                truth.lowest_rate_hz, truth.rate_hz / (truth.largest_divisor or math.inf)
            ),
        }

    def nearest_rate(self, rate_hz: float) -> float:
        truth = self.truth
        if rate_hz > truth.rate_hz:
            raise CardError(-200077, "Requested value is not a supported value for this property.")
        timebase_hz = truth.rate_hz if truth.largest_divisor else _TIMEBASE_HZ
        exact = timebase_hz / max(rate_hz, truth.lowest_rate_hz)
        divisor = math.floor(exact) if truth.rounds_rate == "up" else math.ceil(exact)
        return timebase_hz / min(divisor, truth.largest_divisor or divisor)

    def start(
        self,
        ranges_v: dict[str, float],
        rate_hz: float,
        buffer: int,
        conditioning: dict[str, tuple[str, float]] | None = None,
    ) -> None:
        """`conditioning` has the coupling and the supply current of each input."""
        self._happens("start")
        self._ranges_v, self._buffer, self._taken = ranges_v, buffer, 0
        self._rate_hz = rate_hz * (1 + self.truth.clock_error_rel)
        self._started_s = self.world.time.now_s()
        for name in ranges_v:
            coupling, current_a = (conditioning or {}).get(name, ("DC", 0))
            if not self.truth.keeps_conditioning:
                self._terminals[name].switch(is_ac=False, is_supplied=False)
            self._terminals[name].switch(is_ac=coupling == "AC", is_supplied=current_a > 0)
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
        self._reads += 1
        if self._reads in self.truth.overflow_at_reads:
            raise CardError(self.truth.overflow_code, "Samples were lost in an overflow.")
        if self.available() > self._buffer or self.shows("lost-trigger") | self.shows("short-read"):
            raise CardError(-200279, "The application is not able to keep up with the hardware.")
        if (missing_s := (count - self.available()) / self._rate_hz) > timeout_s:
            raise CardError(
                -200284, "Some or all of the samples requested have not yet been acquired."
            )
        self.world.time.skip(max(missing_s, 0))
        places = self._taken + np.arange(count) - self.truth.filter_delay_samples
        times_s = self._started_s + places / self._rate_hz
        self._taken += count
        return np.array([self._convert(name, times_s) for name in self._ranges_v])

    def polynomial(self, range_v: float) -> list[float]:
        """Volts from counts. It reaches 3 % beyond its range, with an offset and a bow."""
        step_v = 1.03 * range_v / 2 ** (self.truth.bits - 1)
        return [-1.7 * step_v, step_v, _BOW * step_v / 2 ** (self.truth.bits - 1), 0.0]

    def _volts(self, name: str, signal: Signal, times_s: Array) -> Array:
        terminal, late_s = self._terminals[name], self.truth.skew_s.get(name)
        if not self.truth.filter_delay_samples:
            volts = signal.volts(times_s + late_s if late_s else times_s)
            return terminal.coupled(volts, self._rate_hz)
        # The filter holds nothing from before the start.
        volts, begun = np.zeros(len(times_s)), times_s >= self._started_s
        since = signal._replace(volts=lambda t: signal.volts(np.maximum(t, self._started_s)))
        if begun.any():
            limited = band_limited(since, times_s[begun] + (late_s or 0), self._rate_hz)
            volts[begun] = terminal.coupled(limited, self._rate_hz)
        return volts

    def _convert(self, name: str, times_s: Array) -> Array:
        truth, signal = self.truth, self._terminals[name].signal()
        offset_v, step_v, *_ = self.polynomial(self._ranges_v[name])
        top = 2 ** (truth.bits - 1)
        volts = self._volts(name, signal, times_s)
        counts = np.multiply(volts, (1 + truth.gain_error_rel.get(name, 0)) / step_v, dtype=float)
        if signal.noise_v:
            counts += self.rng.standard_normal(len(counts), np.float32) * (signal.noise_v / step_v)
        counts -= offset_v / step_v
        counts *= 1 - _BOW / top * counts
        clipped: Array = np.clip(np.rint(counts, out=counts), -top, top - 1).astype(np.int32)
        return clipped
