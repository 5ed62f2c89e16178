"""HP / Agilent / Keysight 3458A multimeter on GPIB, as an externally clocked DC digitiser."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from labcal.plugin import (
    Channel,
    Digitiser,
    Entry,
    InstrumentError,
    LimitError,
    Ports,
    Sampling,
    SettingError,
    Settings,
    TransientError,
    setting,
)
from labcal_drivers._3458a_read_out import ReadOut

_EXTENDED_MEMORY_BYTES = 148 * 1024
_LONGEST_SINT_APERTURE_S = 10.8e-6
_RATE_MARGIN = 0.95  # the top rates hold for an exact clock and a typical meter
_ACAL_S = 165
_READY, _ERROR = 16, 32
_UNFIT = 1 | 2 | 256 | 512 | 1024  # errors that speak of the meter, not of the last user
_TRIGGER_TOO_FAST = 4
_ERRORS = (
    "hardware error", "calibration error", "trigger too fast", "syntax error",
    "not allowed from remote", "undefined parameter", "parameter out of range", "memory error",
    "destructive overload", "out of calibration", "calibration required", "settings conflict",
    "math error", "subprogram error", "system error",
)  # fmt: skip

# Range: full scale, and the input's response as Swerlein models it, to 30 % in each corner.
_RANGES: dict[float, tuple[float, dict[str, float]]] = {
    0.1: (0.12, {"pole_hz": 120e3, "zero_hz": 82e3}),
    1: (1.2, {"pole_hz": 120e3}),
    10: (12, {"pole_hz": 120e3}),
    100: (120, {"pole_hz": 36e3}),
    1000: (1050, {"pole_hz": 36e3}),
}


def _names(error_bits: int) -> str:
    return ", ".join(name for bit, name in enumerate(_ERRORS) if error_bits >> bit & 1)


class MeterLimits(Settings):
    memory_bytes: int = setting(
        "Reading memory: 20480 as standard, 151552 with option 001. The meter is asked as well.",
        _EXTENDED_MEMORY_BYTES,
        ge=1024,
    )


class MeterEntry(Entry):
    serial_in_calstr: bool = setting(
        "Check the serial against the meter's CALSTR text; its identity holds none.", False
    )
    acal: Literal["when-due", "on-drift", "never"] = setting(
        "when-due: at the start of a run, after 24 h and after 1 K of drift. "
        "on-drift: the same, but the meter is taken to be freshly autocalibrated at the start.",
        "when-due",
    )
    acal_code: int | None = setting("The security code, if ACAL is secured.", None)
    acal_rest_s: float = setting("Rest after ACAL DCV.", 900, ge=0, unit="s")
    limits: MeterLimits = setting("What the meter can do.", MeterLimits())


class Keysight3458A(Digitiser[MeterEntry]):
    entry_model = MeterEntry
    externally_clocked = True

    def __init__(self, key: str, entry: MeterEntry) -> None:
        super().__init__(key, entry)
        self._memory_bytes = entry.limits.memory_bytes
        self.autocalibration_s = 0 if entry.acal == "never" else _ACAL_S + entry.acal_rest_s
        self._acal_until_s = -math.inf
        self._display_is_off = False
        self._read_out = ReadOut()
        self._last_acal: tuple[float, float] | None = None  # time and temperature
        self._temperature: tuple[float, float] | None = None

    @property
    def signals(self) -> list[str]:
        return [self.key.partition(".")[2]]

    def connect(self, ports: Ports) -> str:
        # A trailing CR LF would hold the whole bus until the command has finished.
        self.link = ports.visa(ends_commands=";")
        self.clock.sleep(self._acal_until_s - self.clock.now_s())  # a clear would cut ACAL short
        self._abort()
        self.link.write("END ALWAYS")
        identity = self.identify("ID?", "3458A")
        if self.entry.serial_in_calstr:
            stored = self.link.query("CALSTR?")
            if self.entry.serial not in stored:
                raise SettingError(
                    f"{self.key}.serial",
                    f"the meter at {self.entry.address} holds {stored} in CALSTR, not "
                    f"'{self.entry.serial}'. Correct the address or the serial.",
                )
        if old_errors := int(self.link.number("ERR?")):
            self.link.log(f"old errors: {_names(old_errors)}")
        if unfit := old_errors & _UNFIT:  # told now, since reading has cleared it
            raise InstrumentError(
                f"{self.link.name} reports: {_names(unfit)}. See its front panel."
            )
        self._memory_bytes = min(self.entry.limits.memory_bytes, int(self.link.number("MSIZE?")))
        return f"{identity}, revision {self.link.query('REV?')}"

    def _abort(self) -> None:
        self.link.clear()
        self.link.write("TARM HOLD")  # any other command would let the triggering resume

    def examine(self) -> Iterator[str]:
        yield f"memory: {self._memory_bytes} bytes, or {self._memory_bytes // 4} samples of 32 bits"

    def restore_panel(self) -> None:
        if self._display_is_off:
            self._abort()  # it may be waiting for edges, and would not hear the command
            self._display_on()

    def _display_on(self) -> None:
        self.link.write("DISP ON")
        self._display_is_off = False

    def prepare(self) -> None:
        self._display_is_off = True
        self.link.write("PRESET DIG")
        self.link.write("END ALWAYS;INBUF ON")
        self._raise_errors()
        self._dc_range_v: float | None = None

    def _raise_errors(self) -> None:
        # Reading clears the register, so a second try could hide an error.
        bits = int(self.link.number("ERR?", tries=1))
        if bits == _TRIGGER_TOO_FAST:
            raise TransientError(
                f"{self.link.name}: trigger too fast, so clock edges were lost. "
                "Check the sample clock's cable for ringing, or shorten the aperture."
            )
        if bits:
            raise InstrumentError(f"{self.link.name} reports: {_names(bits)}. See its front panel.")

    def most_samples(self, aperture_s: float) -> int:
        return self._memory_bytes // (2 if aperture_s <= _LONGEST_SINT_APERTURE_S else 4)

    def _shortest_period_s(self, aperture_s: float, sample_bytes: int) -> float:
        if sample_bytes == 2 and aperture_s <= 1.4e-6:
            return 10e-6
        return max(20e-6, aperture_s + (10e-6 if aperture_s <= 100e-6 else 23e-6))

    def fastest_rate_hz(self, aperture_s: float) -> float:
        return _RATE_MARGIN / self._shortest_period_s(aperture_s, 2)

    def _sample_bytes(self, sampling: Sampling) -> int:
        """Four, unless only 16-bit samples will fit or keep up."""
        fits = 4 * sampling.count <= self._memory_bytes
        load = sampling.rate_hz * self._shortest_period_s(sampling.aperture_s, 4)
        # The margin only where 16-bit samples are faster.
        most_load = _RATE_MARGIN if sampling.aperture_s <= 1.4e-6 else 1
        keeps_up = load <= most_load + 1e-9
        return 4 if fits and keeps_up else 2

    def check(self, sampling: Sampling) -> None:
        aperture_s = sampling.aperture_s
        self._range(*sampling.ranges_v.values())
        if not 500e-9 <= aperture_s <= 1:
            raise LimitError(
                "aperture", f"{self.key} integrates for 500 ns to 1 s. Stay within that."
            )
        if sampling.count > (most := self.most_samples(aperture_s)):
            raise LimitError(
                "count",
                f"a record of {sampling.count} samples is beyond the memory of {self.key}, which "
                f"holds {most}. Take fewer samples"
                + (
                    ", or an aperture of 10.8 us or less." if 2 * most < self._memory_bytes else "."
                ),
            )
        if sampling.rate_hz > (fastest := 1 / self._shortest_period_s(aperture_s, 2)) * (1 + 1e-9):
            raise LimitError(
                "sample_rate",
                f"{sampling.rate_hz:.6g} samples a second are beyond {self.key}, which takes "
                f"{fastest:.6g} at this aperture. Sample more slowly, or shorten the aperture.",
            )

    def _range(self, largest_v: float) -> float:
        for range_v, (full_scale_v, _) in _RANGES.items():
            if largest_v <= full_scale_v:
                return range_v
        raise LimitError("range", f"{largest_v:g} V is beyond {self.key}. Stay below 1050 V.")

    def _confirm_dcv(self, range_v: float) -> None:
        function, *rest = self.link.numbers("FUNC?")
        self.confirm("the function", function, 1)
        self.confirm("the range", rest[0] if rest else 0, range_v)

    def arm(self, sampling: Sampling) -> float:
        self.check(sampling)
        link, range_v = self.link, self._range(*sampling.ranges_v.values())
        word = "DINT" if self._sample_bytes(sampling) == 4 else "SINT"
        self._dc_range_v, self._display_is_off = None, True
        link.write(
            f"FUNC DCV,{range_v:g};AZERO OFF;DISP OFF;APER {sampling.aperture_s:.7f};DELAY 0"
        )
        link.write(f"MFORMAT {word};OFORMAT {word}")
        link.write(f"TRIG AUTO;NRDGS {sampling.count},EXT")
        self._confirm_dcv(range_v)
        aperture_s = self.confirm(
            "the aperture", link.number("APER?"), sampling.aperture_s, 1.01e-7
        )
        self.confirm("the number of readings", link.number("NRDGS?"), sampling.count)
        self._scale = link.number("ISCALE?")
        self._about = {"digitiser": self.key, "range_v": range_v, "aperture_s": aperture_s}
        self._about |= _RANGES[range_v][1]
        link.write("TBUFF OFF;MEM FIFO")
        self._raise_errors()
        link.write("TARM SGL")
        # Nothing may be written to it from here until it has finished.
        self.clock.wait_until(lambda: not link.serial_poll() & _READY, 0.5, 0.02)
        self.clock.sleep(0.05)
        return sampling.rate_hz

    def collect(self, sampling: Sampling, scratch: Path | None) -> dict[str, Channel]:
        link = self.link
        patience_s = 2 + 1e-3 * sampling.duration_s
        if not self.clock.wait_until(lambda: bool(link.serial_poll() & _READY), patience_s, 0.1):
            self._abort()
        stored = int(link.number("MCOUNT?"))
        self._raise_errors()
        if stored != sampling.count:
            raise TransientError(
                f"{link.name}: no trigger: {stored} of {sampling.count} samples. "
                "Check the cable from the sample clock to its Ext Trig input."
            )
        dtype = np.dtype(f">i{self._sample_bytes(sampling)}")
        data = self._read_out.recall(link, self.clock, stored, dtype.itemsize, self._abort)
        newest_first = np.frombuffer(data, dtype)
        link.write("END ALWAYS")
        self._raise_errors()
        samples = newest_first[::-1].astype(dtype.newbyteorder("<"))
        overload = float(np.iinfo(dtype).max)
        return {self.signals[0]: Channel(samples, self._scale, "V", overload, about=self._about)}

    def read_dc(self, signal: str, range_v: float) -> float:
        range_v = self._range(range_v)
        if self._dc_range_v != range_v:
            self.link.write(f"FUNC DCV,{range_v:g};AZERO ON;NPLC 10;DELAY -1")
            self.link.write("MEM OFF;OFORMAT ASCII;TRIG AUTO;NRDGS 1,AUTO")
            self._confirm_dcv(range_v)
            self._raise_errors()
            self._dc_range_v = range_v
        volts = self.link.number("TARM SGL")
        if abs(volts) > 1e37:
            raise InstrumentError(
                f"{self.link.name}: overload on the {range_v:g} V range. Choose a higher range."
            )
        return volts

    def temperature_c(self) -> float:
        if self._temperature is None or self.clock.now_s() - self._temperature[0] > 600:
            self._temperature = self.clock.now_s(), self.link.number("TEMP?")
            self.link.log(f"internal temperature {self._temperature[1]:.1f} C")
        return self._temperature[1]

    def autocalibration_due(self) -> str | None:
        now = self.clock.now_s(), self.temperature_c()
        if self.entry.acal == "never":
            return None
        if self._last_acal is None and self.entry.acal == "when-due":
            return "the age of its last ACAL is not known"
        self._last_acal = self._last_acal or now
        if now[0] - self._last_acal[0] > 24 * 3600:
            return "its last ACAL is a day old"
        if abs(now[1] - self._last_acal[1]) > 1:
            return f"its temperature has moved by {now[1] - self._last_acal[1]:+.1f} K"
        return None

    def start_autocalibration(self) -> None:
        if self._display_is_off:
            self._display_on()  # now, since a run that ends meanwhile must not cut the ACAL short
        code = self.entry.acal_code
        self.link.write("ACAL DCV" if code is None else f"ACAL DCV,{code}")
        self._acal_until_s = self.clock.now_s() + _ACAL_S
        self.clock.sleep(1)
        if self.link.serial_poll() & _ERROR:
            raise InstrumentError(
                f"{self.link.name} refuses ACAL. If it is secured, give acal_code."
            )
        self._dc_range_v = None

    def finish_autocalibration(self) -> None:
        if not self.clock.wait_until(lambda: bool(self.link.serial_poll() & _READY), 120, 1):
            raise InstrumentError(f"{self.link.name}: ACAL does not end. See its front panel.")
        self._raise_errors()
        self._temperature = None
        self._last_acal = self.clock.now_s(), self.temperature_c()
