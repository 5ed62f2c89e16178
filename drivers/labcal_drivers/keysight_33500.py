"""Keysight 33500B, 33600A and 33220A generators, as a sine source or as the sample clock."""

from collections.abc import Iterator
from typing import ClassVar

from labcal.plugin import (
    InstrumentError,
    LimitError,
    Link,
    LinkTimeoutError,
    Ports,
    SampleClock,
    SettingError,
    TransientError,
    setting,
)
from labcal_drivers import _scpi
from labcal_drivers._generator import GeneratorEntry, LimitedGenerator


class ChannelEntry(GeneratorEntry):
    channel: int = setting("The output used.", 1, ge=1, le=2)


class Keysight33500B(LimitedGenerator[ChannelEntry], SampleClock[ChannelEntry]):
    entry_model = ChannelEntry
    models: ClassVar[tuple[str, ...]] = ("33500B", ",335")
    frequencies_hz = (1e-6, 20e6)
    own_levels_v = (1e-3, 10.0)
    longest_burst: ClassVar[int] = 100_000_000

    def __init__(self, key: str, entry: ChannelEntry) -> None:
        super().__init__(key, entry)
        self._source, self._output, self._trigger = self._headers(entry.channel)
        self._output_query, self._amplitude_query = f"{self._output}?", f"{self._source}VOLT?"
        self._burst: tuple[float, int, float] | None = None  # asked for, and the rate read back

    def _headers(self, channel: int) -> tuple[str, str, str]:
        return f"SOUR{channel}:", f"OUTP{channel}", f"TRIG{channel}"

    def _open(self, ports: Ports) -> Link:
        return ports.visa(ends_commands="\n")

    def connect(self, ports: Ports) -> str:
        self.link = self._open(ports)
        self.link.clear()
        identity = self.identify("*IDN?", *self.models)
        self.check_serial(identity)
        _scpi.log_old_errors(self.link)
        return identity

    def examine(self) -> Iterator[SettingError]:
        if self.entry.channel == 2:
            try:
                self.link.number(self._output_query, tries=2)
            except LinkTimeoutError:
                _scpi.log_old_errors(self.link)
                yield SettingError(
                    f"{self.key}.channel", "this generator has no second output. Use channel 1."
                )

    def prepare(self) -> None:
        self.confirm_not_stopped()
        self._is_on, self._burst = False, None
        _scpi.send(self.link, "*RST")  # ends any modulation or sweep that was left on

    def _send_off(self) -> None:
        self._burst = None
        self.link.write(f"{self._output} OFF")

    def _set_up(
        self, function: str, frequency_hz: float, peak_to_peak_v: float, offset_v: float
    ) -> float:
        link, source = self.link, self._source
        self._switch_off_for_a_change()
        # At the 50 ohm setting an open load gets twice the voltage that is asked for.
        _scpi.send(link, f"{self._output}:LOAD INF")
        if link.query(f"{self._output}:LOAD?").upper()[-4:] not in ("E+37", "INF"):
            raise InstrumentError(f"{link.name}: the load setting stays finite. Set it to High Z.")
        _scpi.send(
            link,
            f"{source}BURS:STAT OFF",
            f"{source}FUNC {function}",
            f"{source}FREQ {frequency_hz:.6f}",
            f"{source}VOLT:UNIT VPP",
            f"{source}VOLT:OFFS 0",
        )
        self._set_amplitude(peak_to_peak_v)
        if offset_v:
            _scpi.send(link, f"{source}VOLT:OFFS {offset_v:g}")
        self.confirm("the offset", link.number(f"{source}VOLT:OFFS?"), offset_v, 1e-3)
        return self.confirm("the frequency", link.number(f"{source}FREQ?"), frequency_hz, 1e-6)

    def _set_amplitude(self, peak_to_peak_v: float) -> None:
        self._amplitude = None
        _scpi.send(self.link, f"{self._source}VOLT {peak_to_peak_v:.6g}")
        self._confirm_amplitude(peak_to_peak_v, 1e-3 * peak_to_peak_v + 1e-4)

    def _switch_on(self) -> None:
        _scpi.send(self.link, f"{self._output} ON")
        self._confirm_on()

    def start_sine(self, frequency_hz: float, level_v: float) -> float:
        self.check_sine(frequency_hz, level_v)
        frequency_hz = self._set_up("SIN", frequency_hz, 2 * level_v, 0)
        self._switch_on()
        return frequency_hz

    def set_level(self, level_v: float) -> None:
        self.check_level(level_v)
        self.confirm_not_stopped()
        self._set_amplitude(2 * level_v)

    def check_burst(self, rate_hz: float, count: int) -> None:
        if count > self.longest_burst:
            raise LimitError(
                "count",
                f"{self.key} gives bursts of up to {self.longest_burst} cycles, not {count}. "
                "Take fewer samples.",
            )
        if not 0.01 <= rate_hz <= 6e6:
            raise LimitError(
                "sample_rate", f"{self.key} clocks at 0.01 Hz to 6 MHz. Sample within that."
            )

    def prepare_burst(self, rate_hz: float, count: int) -> float:
        if self._burst is None or self._burst[:2] != (rate_hz, count):
            self.check_burst(rate_hz, count)
            found_hz = self._set_up("SQU", rate_hz, 4, 2)
            _scpi.send(
                self.link,
                f"{self._trigger}:SOUR BUS",
                f"{self._source}BURS:MODE TRIG",
                f"{self._source}BURS:NCYC {count}",
                f"{self._source}BURS:PHAS 270",  # rests low; at 0 it would rest on the threshold
                f"{self._source}BURS:STAT ON",
            )
            self.confirm("the burst", self.link.number(f"{self._source}BURS:NCYC?"), count)
            self._switch_on()
            self._burst = rate_hz, count, found_hz
        else:
            self.confirm_not_stopped()
        return self._burst[2]

    def fire(self) -> None:
        try:
            # Not asked twice: the clear between two tries could end the burst.
            _scpi.send(self.link, "*TRG", tries=1)
        except TransientError:
            raise
        except InstrumentError:
            self.confirm_not_stopped()  # a generator that someone has reset ignores the trigger
            raise


class Keysight33600A(Keysight33500B):
    models = ("33600A", ",336")
    frequencies_hz = (1e-6, 80e6)


class Keysight33220A(Keysight33500B):
    models = ("33220A",)
    own_levels_v = (1e-2, 10.0)
    longest_burst = 50_000

    def _headers(self, channel: int) -> tuple[str, str, str]:
        if channel != 1:
            raise SettingError("channel", "the 33220A has one output. Remove this key.")
        return "", "OUTP", "TRIG"
