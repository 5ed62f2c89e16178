"""A simultaneous-sampling NI-DAQmx card. Its address is the device's name, such as Dev1."""

import math
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labcal import InputError
from labcal.plugin import (
    Channel,
    Digitiser,
    InstrumentError,
    LimitError,
    Ports,
    Sampling,
    SettingError,
    Spool,
    TransientError,
)
from labcal_drivers._card_abilities import Abilities
from labcal_drivers._card_entry import CardEntry

_BLOCK = 1 << 16
_BUFFER_S = 5
_USUAL_RANGE_V = 10  # what recipes ask for when they know no better
_DC_READING_S = 0.2  # whole cycles of either mains
# Samples were overwritten, had not yet come, or overflowed the card's own memory.
_PASSING = (-200279, -200284, -200361, -200010)


class NIDAQmx(Digitiser[CardEntry]):
    entry_model = CardEntry
    externally_clocked = False

    def __init__(self, key: str, entry: CardEntry) -> None:
        super().__init__(key, entry)
        if len({name.lower() for name in entry.inputs.values()}) < len(entry.inputs):
            raise SettingError("inputs", "two signals have the same input. Correct one.")
        self._card: Abilities | None = None  # until it has been asked
        self.sample_bytes = 2 if entry.limits.bits <= 16 else 4
        self._task: Any = None
        self._is_prepared = False

    @property
    def signals(self) -> list[str]:
        return list(self.entry.inputs)

    @contextmanager
    def _calling(self) -> Iterator[None]:
        try:
            yield
        except self._daqmx.errors.Error as error:
            code = getattr(error, "error_code", None)
            kind = TransientError if code in _PASSING else InstrumentError
            cause = str(error).strip().partition("\n")[0]
            raise kind(f"{self.key} ({self.entry.address}): {cause} (NI-DAQmx {code})") from error

    def connect(self, ports: Ports) -> str:
        self._daqmx = ports.library("nidaqmx", "system", "stream_readers")
        with self._calling():
            present = self._daqmx.system.System.local().devices.device_names
            if self.entry.address not in present:
                raise SettingError(
                    f"{self.key}.address",
                    f"NI-DAQmx knows no {self.entry.address}. It has: "
                    f"{', '.join(present) or 'none'}.",
                )
            device = self._daqmx.system.Device(self.entry.address)
            identity = f"NI,{device.product_type},{device.serial_num:X}"
            self.check_serial(identity)
            if not device.ai_simultaneous_sampling_supported:
                raise SettingError(
                    f"{self.key}.address",
                    f"the {device.product_type} samples its inputs one after another, which "
                    "shifts their phases. Use a simultaneous-sampling card.",
                )
            self._card = Abilities(self._daqmx, device, self.key, self.entry)
        self._card.check_conditioning()
        return identity

    def prepare(self) -> None:
        """Switches the supplies on, and waits for the sensors and the couplings."""
        signals = [signal for signal in self.signals if self.coupling_hz(signal)]
        if signals and self.entry.keeps_conditioning:
            try:
                self._switch_on(dict.fromkeys(signals, self.highest_range_v()))
            finally:
                self.close()
        self._is_prepared = True

    def settle(self) -> None:
        if self._is_prepared and self.entry.keeps_conditioning:
            self.clock.sleep(self._settling_s(self.signals))

    def _settling_s(self, signals: Iterable[str]) -> float:
        return max(self.entry.conditioning_of(signal).settling_s for signal in signals)

    def _switch_on(self, ranges_v: dict[str, float]) -> None:
        rate_hz = self.next_rate_hz(min(1000, self.fastest_rate_hz(0)))
        self._start(Sampling(ranges_v, rate_hz, 0, 0), self._settling_s(ranges_v))

    def most_samples(self, aperture_s: float) -> int:
        return 1 << 40  # they stream to disk

    def fastest_rate_hz(self, aperture_s: float) -> float:
        return self._card.top_hz if self._card else self.entry.limits.rate_hz

    def next_rate_hz(self, rate_hz: float) -> float:
        if self._card is None:
            return self.entry.limits.next_rate_hz(rate_hz)
        with self._calling():
            return self._card.next_rate_hz(rate_hz)

    def highest_range_v(self) -> float:
        return self._card.range_v if self._card else self.entry.limits.range_v

    def coupling_hz(self, signal: str) -> float:
        return self.entry.conditioning_of(signal).corner_hz or 0.0

    def check(self, sampling: Sampling) -> None:
        if sampling.rate_hz > (top_hz := self.fastest_rate_hz(0)):
            raise LimitError(
                "sample_rate",
                f"{sampling.rate_hz:.6g} samples a second are beyond {self.key}, which takes "
                f"{top_hz:.6g}. Use a faster card.",
            )
        if max(sampling.ranges_v.values()) > max(self.highest_range_v(), _USUAL_RANGE_V):
            raise LimitError(
                "range", f"{self.key} takes {self.highest_range_v():g} V at most. Lower it."
            )
        for signal in sampling.ranges_v:
            name = self.entry.inputs[signal]
            # Any other name may be an internal channel, which the card does not list.
            is_numbered = name.lower().removeprefix("ai").isdigit()
            if self._card and is_numbered and name.lower() not in self._card.inputs:
                raise InputError(
                    f"{self.key}.inputs.{signal}: the card has no input {name}. Use one of: "
                    f"{', '.join(self._card.inputs)}."
                )

    def arm(self, sampling: Sampling) -> float:
        self.check(sampling)
        kept = self.entry.keeps_conditioning
        return self._start(sampling, 0 if kept else self._settling_s(sampling.ranges_v))

    def _start(self, sampling: Sampling, settling_s: float) -> float:
        """Returns the rate, once the samples that are not yet valid have been read away."""
        assert self._card
        self.close()
        with self._calling():
            self._task = task = self._daqmx.Task()
            self._inputs = {s: self._add(s, range_v) for s, range_v in sampling.ranges_v.items()}
            # Continuous, since a finite task would buffer the whole record in memory.
            task.timing.cfg_samp_clk_timing(
                self._card.to_ask_for(sampling.rate_hz),
                sample_mode=self._daqmx.constants.AcquisitionType.CONTINUOUS,
                samps_per_chan=max(4 * _BLOCK, int(_BUFFER_S * sampling.rate_hz)),
            )
            rate_hz = float(task.timing.samp_clk_rate)
            delay = self._card.delay_samples(next(iter(self._inputs.values())), rate_hz)
            self._delay_s = delay / rate_hz
            task.start()
            # The filter is twice as long as its delay, and must fill first.
            for _ in self._blocks(math.ceil(2 * delay + settling_s * rate_hz), rate_hz):
                pass
            if delay or settling_s:
                self._has("overloaded_chans_exist")  # reading clears them
                self._has("open_current_loop_chans_exist")
        return rate_hz

    def _add(self, signal: str, range_v: float) -> Any:
        assert self._card
        own, range_v = self.entry.conditioning_of(signal), min(range_v, self._card.range_v)
        channel = self._task.ai_channels.add_ai_voltage_chan(
            f"{self.entry.address}/{self.entry.inputs[signal]}", min_val=-range_v, max_val=range_v
        )
        # Both are always set, since the card may keep what another program has left.
        if self._card.may_be_ac:
            channel.ai_coupling = self._daqmx.constants.Coupling[own.coupling]
        if self._card.currents_a:
            channel.ai_excit_val = own.iepe_a
        return channel

    def _has(self, condition: str) -> bool:
        """False on a card that cannot be asked."""
        with suppress(self._daqmx.errors.DaqError):
            return bool(getattr(self._task.in_stream, condition))
        return False

    def _blocks(self, total: int, rate_hz: float) -> Iterator[NDArray[Any]]:
        # The converter's own counts: rounding volts back to a like step would bend the gain.
        reader = self._daqmx.stream_readers.AnalogUnscaledReader(self._task.in_stream)
        narrow = all(channel.ai_resolution <= 16 for channel in self._inputs.values())
        read, dtype = (reader.read_int16, "<i2") if narrow else (reader.read_int32, "<i4")
        for start in range(0, total, _BLOCK):
            count = min(_BLOCK, total - start)
            self.clock.sleep((count - self._task.in_stream.avail_samp_per_chan) / rate_hz)
            block = np.empty((len(self._inputs), count), dtype)
            if read(block, number_of_samples_per_channel=count, timeout=1.0) != count:
                raise TransientError(f"{self.key}: a block of samples came back short.")
            yield block

    def stream(
        self, sampling: Sampling, scratch: Path | None
    ) -> Generator[dict[str, Channel], None, None]:
        try:
            with self._calling():
                scaled: dict[str, Channel] = {}
                for block in self._blocks(sampling.count, sampling.rate_hz):
                    rows = dict(zip(self._inputs, block, strict=True))
                    scaled = scaled or {s: self._scaled(s, counts) for s, counts in rows.items()}
                    self._confirm_supplied()
                    # A delta-sigma card's filter can hide an overload.
                    if self._has("overloaded_chans_exist"):
                        scaled = {s: replace(each, full_scale=0) for s, each in scaled.items()}
                    yield {s: replace(scaled[s], samples=counts) for s, counts in rows.items()}
        finally:
            self.close()

    def _confirm_supplied(self) -> None:
        supplied = [s for s in self._inputs if self.entry.conditioning_of(s).iepe_a]
        if supplied and self._has("open_current_loop_chans_exist"):
            raise TransientError(
                f"{self.key}: no IEPE current flows to {' or '.join(supplied)}. Check the "
                "sensor's cable."
            )

    def collect(self, sampling: Sampling, scratch: Path | None) -> dict[str, Channel]:
        spools: dict[str, Spool] = {}
        part: dict[str, Channel] = {}
        for part in self.stream(sampling, scratch):
            for signal, channel in part.items():
                if signal not in spools:
                    spools[signal] = Spool(channel.samples.dtype, scratch)
                spools[signal].append(channel.samples[:])
        return {signal: replace(last, samples=spools[signal]) for signal, last in part.items()}

    def _scaled(self, signal: str, counts: NDArray[Any]) -> Channel:
        channel = self._inputs[signal]
        polynomial, range_v = list(channel.ai_dev_scaling_coeff), float(channel.ai_max)
        in_range, top = range_v / polynomial[1], 2 ** (8 * counts.dtype.itemsize - 1) - 1
        if not 2**6 < in_range < 1.01 * top:
            raise InstrumentError(
                f"{self.key}: its scaling {polynomial} does not fit signed counts."
            )
        about = {"digitiser": self.key, "range_v": range_v}
        about |= self.entry.conditioning_of(signal).about()
        if self._delay_s:
            about["filter_delay_s"] = self._delay_s
        # A card's rail may lie just inside its range.
        full_scale = 0.999 * min(in_range, top)
        return Channel(counts, polynomial[1], "V", full_scale, about=about, polynomial=polynomial)

    def read_dc(self, signal: str, range_v: float) -> float:
        if self.coupling_hz(signal):
            raise InstrumentError(
                f"{self.key}: {signal} is AC coupled, so it has no steady level to read. Couple it "
                "for DC in the bench file."
            )
        rate_hz = self.next_rate_hz(min(self.fastest_rate_hz(0), 60e3))
        sampling = Sampling({signal: range_v}, rate_hz, max(1, round(_DC_READING_S * rate_hz)), 0)
        self.arm(sampling)
        channel = self.collect(sampling, None)[signal]
        if channel.overloaded():
            raise InstrumentError(
                f"{self.key}: {signal} overloads its input. Choose a higher range."
            )
        return float(channel.values().mean())

    def close(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            with suppress(self._daqmx.errors.Error):
                task.close()
