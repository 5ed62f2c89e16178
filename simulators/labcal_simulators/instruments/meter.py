"""The 3458A's command language, triggering and memory."""

import math
import re
from dataclasses import dataclass

import numpy as np

from labcal_simulators.instruments.device import Device, HeldOffError, Output
from labcal_simulators.instruments.meter_input import FULL_SCALES_V, MeterTruth, read_volts
from labcal_simulators.physics.world import Array, World

_EVENTS = {"AUTO": 1, "EXT": 2, "SGL": 3, "HOLD": 4, "SYN": 5, "TIMER": 6, "LEVEL": 7, "LINE": 8}
_FORMATS = {"ASCII": 1, "SINT": 2, "DINT": 3}
_SWITCH = {"OFF": 0, "ON": 1}
_KEYWORDS = {
    "END": _SWITCH | {"ALWAYS": 2},
    "INBUF": _SWITCH,
    "TBUFF": _SWITCH,
    "DISP": _SWITCH,
    "AZERO": _SWITCH | {"ONCE": 2},
    "MEM": {"OFF": 0, "FIFO": 2},
    "MFORMAT": _FORMATS,
    "OFORMAT": _FORMATS,
    "TRIG": _EVENTS,
    "TARM": _EVENTS,
}
_POWER_ON = {"END": "OFF", "INBUF": "OFF", "TBUFF": "OFF", "DISP": "ON", "AZERO": "ON"}
_POWER_ON |= {"MEM": "OFF", "MFORMAT": "SREAL", "OFORMAT": "ASCII", "TRIG": "AUTO", "TARM": "AUTO"}
_BYTES = {"SINT": 2, "DINT": 4, "SREAL": 4, "ASCII": 16}
_HARDWARE, _TOO_FAST, _SYNTAX, _UNDEFINED, _RANGE, _MEMORY, _CONFLICT = 0, 2, 3, 5, 6, 7, 11
_ERROR_TEXTS = {_TOO_FAST: "TRIGGER TOO FAST", _SYNTAX: "SYNTAX", _CONFLICT: "SETTINGS CONFLICT"}


class _RefusedError(Exception):
    pass


@dataclass
class _Burst:
    seen_until_s: float
    taken: int = 0
    suspended: bool = False
    polled: bool = False


class Meter(Device):
    def __init__(self, truth: MeterTruth, world: World) -> None:
        super().__init__(truth.address, world)
        self.truth, self.bytes_s = truth, truth.bus_bytes_s
        self._reset()
        self.error_bits = 1 << _SYNTAX  # somebody has tried *IDN?
        self.acals = 0
        self._busy_until_s = 0.0
        self._waiting: list[str] = []
        world.samplers.append(self._catch_up)

    def _reset(self) -> None:
        self.modes = dict(_POWER_ON)
        self._range_v, self._aperture_s = 10.0, 10 / 60
        self._count, self._sample_event = 1, "AUTO"
        self._memory: Array = np.zeros(0)
        self._burst: _Burst | None = None

    def _busy(self) -> bool:
        sampling = self._burst is not None and not self._burst.suspended
        return sampling or self.world.time.now_s() < self._busy_until_s

    def execute(self, message: str) -> None:
        buffered = self.modes["INBUF"] == "ON"
        if self._busy() and not (buffered and len("".join([*self._waiting, message])) < 256):
            raise HeldOffError
        if self.shows("instrument-error"):
            self.error_bits |= 1 << _HARDWARE
        self._waiting += filter(None, map(str.strip, re.split(r"[;\r\n]", message.upper())))
        self._work()
        if self._busy() and not buffered and message.endswith("\r\n"):
            raise HeldOffError

    def _work(self) -> None:
        while self._waiting and not self._busy():
            header, *arguments = re.split(r"[ ,]+", self._waiting.pop(0))
            if self._burst:  # a device clear only suspends it
                self._burst.suspended, self._burst.seen_until_s = False, self.world.time.now_s()
                if (header, arguments) not in (("TARM", ["HOLD"]), ("TARM", ["4"])):
                    self._waiting.insert(0, " ".join([header, *arguments]))
                    return
                self._burst = None
            try:
                if header.endswith("?"):
                    self._say(self._query(header[:-1]))
                else:
                    self._command(header, arguments)
            except _RefusedError as refusal:
                self.error_bits |= 1 << refusal.args[0]
            except ValueError:
                self.error_bits |= 1 << _UNDEFINED

    def _say(self, text: str) -> None:
        self.reply(text, "\r\n", eoi=self.modes["END"] != "OFF")

    def _memory_bytes(self) -> int:
        return 1024 * (148 if self.truth.extended_memory else 20)

    def _scale(self) -> float:
        return {"SINT": 3.7e-5 * self._range_v, "DINT": 1.1e-9 * self._range_v}.get(
            self.modes["OFORMAT"], 1
        )

    def _query(self, header: str) -> str:
        if header == "ERR":
            bits, self.error_bits = self.error_bits, 0
            return str(bits)
        if header == "ERRSTR":
            bit = (self.error_bits & -self.error_bits).bit_length() - 1
            self.error_bits &= self.error_bits - 1
            return f'{100 + bit},"{_ERROR_TEXTS.get(bit, "ERROR")}"' if bit >= 0 else '0,"NO ERROR"'
        warming_c = self.truth.warming_c_per_h * self.world.time.now_s() / 3600
        replies = {
            "ID": "HP3458A",
            "REV": "9,2",
            "CALSTR": f'"{self.truth.calstr}"',
            "OPT": str(int(self.truth.extended_memory)),
            "MSIZE": f"{self._memory_bytes()},14336",
            "TEMP": f"{self.world.temperature_c() + 13 + warming_c:.1f}",
            "FUNC": f"1,{self._range_v:g}",
            "APER": f"{self._aperture_s:.6E}",
            "NRDGS": f"{self._count},{_EVENTS[self._sample_event]}",
            "ISCALE": f"{self._scale():.8E}",
            "MCOUNT": str(len(self._memory)),
        }
        if header not in replies:
            raise _RefusedError(_SYNTAX)
        return replies[header]

    def _command(self, header: str, arguments: list[str]) -> None:
        match [header, *arguments]:
            case ["RESET"]:
                self._reset()
            case ["PRESET", "DIG"]:
                self.modes |= {"AZERO": "OFF", "DISP": "OFF", "TARM": "HOLD", "TRIG": "LEVEL"}
                self.modes |= {"MEM": "OFF", "INBUF": "OFF", "MFORMAT": "SINT", "OFORMAT": "SINT"}
                self._range_v, self._aperture_s = 10.0, 3e-6
                self._count, self._sample_event = 256, "TIMER"
            case ["FUNC", "DCV", volts] | ["DCV", volts]:
                largest_v = _within(float(volts), 0, 1050)
                self._range_v = min(r for r, full in FULL_SCALES_V.items() if largest_v <= full)
            case ["APER", seconds]:
                self._aperture_s = max(round(_within(float(seconds), 0, 1), 7), 5e-7)
            case ["NPLC", cycles]:
                self._aperture_s = _within(float(cycles), 0, 1000) / 60
            case ["DELAY", "0" | "-1"]:
                pass
            case ["NRDGS", count, event]:
                self._count = int(_within(float(count), 1, 16777215))
                self._sample_event = _keyword(event, _EVENTS)
            case ["ACAL", "DCV"]:
                self._busy_until_s = self.world.time.now_s() + 165
                self.acals += 1
            case ["RMEM", first, count] | ["RMEM", first, count, "1"]:
                self._recall(int(first), int(count))
            case [mode, word] if mode in _KEYWORDS:
                self.modes[mode] = word = _keyword(word, _KEYWORDS[mode])
                if mode == "MFORMAT" or (mode, word) == ("MEM", "FIFO"):
                    self._memory = np.zeros(0)
                if (mode, word) == ("TARM", "SGL"):
                    self._arm()
            case _:
                raise _RefusedError(_SYNTAX)

    def _arm(self) -> None:
        self.modes["TARM"] = "HOLD"
        if (
            self.modes["MEM"] == "FIFO"
            and self.modes["MFORMAT"] == "SINT"
            and self._aperture_s > 10.8e-6
        ):
            raise _RefusedError(_CONFLICT)
        if (self.modes["TRIG"], self._sample_event, self._count) == ("AUTO", "AUTO", 1):
            self._take_one()
        else:
            self._burst = _Burst(self.world.time.now_s())
            self.world.begin_record(self.truth.input)

    def _volts(self, triggers_s: Array) -> Array:
        return read_volts(
            self.truth, self.world, self.rng, triggers_s, self._aperture_s, self._range_v
        )

    def _take_one(self) -> None:
        volts = self._volts(np.array([self.world.time.now_s()]))
        self.world.time.skip(self._aperture_s * (2 if self.modes["AZERO"] == "ON" else 1))
        self._keep(volts)

    def _keep(self, volts: Array) -> bool:
        """Whether there is room for more."""
        if self.modes["MEM"] == "OFF":
            self._send(volts)
            return True
        room = self._memory_bytes() // _BYTES[self.modes["MFORMAT"]] - len(self._memory)
        self._memory = np.append(self._memory, volts[:room])
        return len(volts) <= room

    def _shortest_period_s(self) -> float:
        aperture_s = self._aperture_s
        if self.modes["AZERO"] == "ON":
            return max(250e-6, 2 * aperture_s)
        if self.modes["MFORMAT"] == "SINT" and aperture_s <= 1.4e-6:
            return 9.99e-6
        return (
            18.7e-6
            if aperture_s <= 8e-6
            else aperture_s + (9.9e-6 if aperture_s <= 1e-4 else 22.9e-6)
        )

    def _catch_up(self) -> None:
        burst, edges, now_s = self._burst, self.world.edges, self.world.time.now_s()
        if burst and not burst.suspended:
            if edges and (self.modes["TRIG"], self._sample_event) == ("AUTO", "EXT"):
                first, last = (
                    int(
                        np.clip(
                            math.floor((t - edges.first_s) / edges.period_s) + 1, 0, edges.count
                        )
                    )
                    for t in (burst.seen_until_s, now_s)
                )
                last = min(last, first + 100 * self._count)
                if last > first:
                    self._take(
                        burst,
                        edges.first_s + edges.period_s * np.arange(first, last),
                        edges.period_s,
                    )
            burst.seen_until_s = now_s
        self._work()

    def _take(self, burst: _Burst, edges_s: Array, period_s: float) -> None:
        stride = math.ceil(self._shortest_period_s() / period_s)
        taken_s = edges_s[::stride]
        if self.shows("lost-trigger"):
            taken_s = np.delete(taken_s, len(taken_s) // 2)
        if len(taken_s) < len(edges_s) and self.modes["TBUFF"] == "OFF":
            self.error_bits |= 1 << _TOO_FAST
        taken_s = taken_s[: self._count - burst.taken]
        burst.taken += len(taken_s)
        if len(taken_s) and (not self._keep(self._volts(taken_s)) or burst.taken == self._count):
            self._burst = None

    def _recall(self, first: int, count: int) -> None:
        if not 1 <= first <= first + count - 1 <= len(self._memory):
            raise _RefusedError(_MEMORY)
        self.modes["MEM"] = "OFF"
        self._send(self._memory[::-1][first - 1 : first - 1 + count])

    def _send(self, volts: Array) -> None:
        form = self.modes["OFORMAT"]
        if form == "ASCII":
            self._say(",".join(f"{v: .8E}" for v in np.clip(volts, -1e38, 1e38)))
            return
        dtype = np.dtype(f">i{_BYTES[form]}")
        counts = np.clip(np.round(volts / self._scale()), np.iinfo(dtype).min, np.iinfo(dtype).max)
        data = bytearray(counts.astype(dtype).tobytes())
        if self.shows("short-read"):
            del data[len(data) // 3]
        size = dtype.itemsize if self.modes["END"] == "ALWAYS" else len(data)
        eoi = self.modes["END"] != "OFF"
        self.outputs += [Output(data[at : at + size], eoi) for at in range(0, len(data), size)]

    def addressed_to_talk(self) -> None:
        free_running = self.modes["TARM"] == self.modes["TRIG"] == self._sample_event == "AUTO"
        if free_running and not self.outputs:
            self._take_one()
        elif self.modes["MEM"] == "FIFO" and len(self._memory) and not self.outputs:
            # An implied read: the oldest reading leaves the memory, also during a burst.
            self._send(self._memory[:1])
            self._memory = self._memory[1:]

    def status_byte(self) -> int:
        ready = not self._busy()
        if self._burst and not self._burst.polled:
            ready, self._burst.polled = self.truth.ready_just_after_arming, True
        return 16 * ready + 32 * bool(self.error_bits) + 128 * bool(self.outputs)

    def clear(self) -> None:
        super().clear()
        self._waiting.clear()
        self._busy_until_s = 0
        if self._burst:
            self._burst.suspended = True


def _within(value: float, lowest: float, highest: float) -> float:
    if not lowest <= value <= highest:
        raise _RefusedError(_RANGE)
    return value


def _keyword(word: str, known: dict[str, int]) -> str:
    for keyword, twin in known.items():
        if word in (keyword, str(twin)):
            return keyword
    raise _RefusedError(_UNDEFINED)
