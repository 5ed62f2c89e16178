"""Keysight 33500B, 33600A and 33220A function generators."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from labcal.plugin import Settings, setting
from labcal_simulators.instruments.device import SourceDevice
from labcal_simulators.instruments.scpi import Command, commands, short_form
from labcal_simulators.physics.activity import Activity, OutputHistory
from labcal_simulators.physics.world import Edges, World

_KEYWORDS = (
    "SOURce OUTPut LOAD FUNCtion FREQuency VOLTage UNIT OFFSet BURSt MODE NCYCles STATe TRIGger "
    "PHASe SYSTem ERRor *IDN *RST *CLS *TRG *OPC"
)


class GeneratorTruth(Settings):
    address: str = setting("Where it is.")
    model: Literal["33511B", "33611A", "33220A", "DS360"] = setting("Its type.")
    serial: str = setting("Its serial number.", "SIM")
    wired_to: Literal["triggers", "drive"] = setting("The meters' triggers, or the test signal.")
    clock_error_rel: float = setting("True frequency over set frequency, minus one.", 0, unit="1")
    listens_again_s: float | None = setting(
        "If its socket serves one client: the real time after each for which the next is refused.",
        None,
        ge=0,
        unit="s",
    )


@dataclass
class _State:
    """As at power-on. Voltages are those into an open circuit."""

    on: bool = False
    load_ohm: float = 50
    function: str = "SIN"
    frequency_hz: float = 1000
    peak_to_peak_v: float = 0.2
    offset_v: float = 0
    unit: str = "VPP"
    burst: bool = False
    cycles: int = 1
    start_deg: float = 0
    trigger: str = "IMM"


class Generator(SourceDevice):
    def __init__(self, truth: GeneratorTruth, world: World) -> None:
        super().__init__(truth.address, world)
        self.line = "socket" if truth.address.upper().endswith("SOCKET") else "gpib"
        self.truth, self.state = truth, _State()
        self.listens_again_s = truth.listens_again_s
        self._old = truth.model == "33220A"
        self.errors: list[str] = []
        self._history = OutputHistory()

    def _stop_at_panel(self) -> None:
        self._set("OUTP", "OFF")

    def activity(self) -> dict[str, Activity]:
        return {self.address: self._history.activity}

    def _error(self, text: str) -> None:
        self.errors = [
            *self.errors[:19],
            text if len(self.errors) < 20 else '-350,"Queue overflow"',
        ]

    def execute(self, message: str) -> None:
        if self.outputs and not self.outputs[0].late:
            self.outputs.clear()
            self._error('-410,"Query INTERRUPTED"')
        if self.shows("instrument-error"):
            self._error('-330,"Self-test failed"')
        replies = []
        for command in commands(message):
            try:
                header = self._header(command)
                if command.is_query:
                    replies.append(self._query(header))
                else:
                    self._set(header, *command.arguments)
            except KeyError:
                self._error('-113,"Undefined header"')
                break
            except (ValueError, TypeError):
                self._error('-224,"Illegal parameter value"')
        if replies:
            self.reply(";".join(replies))

    def _header(self, command: Command) -> str:
        first, *rest = command.words
        if not self._old:
            first = re.sub(r"^(SOUR|SOURCE|OUTP|OUTPUT|TRIG|TRIGGER)1$", r"\1", first)
        return ":".join(short_form(w, _KEYWORDS) for w in (first, *rest)).removeprefix("SOUR:")

    def _shown(self, volts_per: float = 1.0) -> float:
        """The panel's volts for each open-circuit volt: the source is always 50 ohm."""
        return volts_per / (1 + 50 / self.state.load_ohm)

    def _amplitude_scale(self) -> float:
        crest = {"SIN": math.sqrt(2), "SQU": 1}[self.state.function]
        return self._shown(1 if self.state.unit == "VPP" else 1 / (2 * crest))

    def _query(self, header: str) -> str:
        state = self.state
        if header == "SYST:ERR":
            return self.errors.pop(0) if self.errors else '+0,"No error"'
        numbers = {
            "OUTP:LOAD": min(state.load_ohm, 9.9e37),
            "FREQ": state.frequency_hz,
            "VOLT": state.peak_to_peak_v * self._amplitude_scale(),
            "VOLT:OFFS": state.offset_v * self._shown(),
            "BURS:NCYC": state.cycles,
        }
        words = {
            "*IDN": f"Agilent Technologies,{self.truth.model},{self.truth.serial},5.02",
            "*OPC": "1",
            "OUTP": str(int(state.on)),
            "BURS:STAT": str(int(state.burst)),
            "FUNC": state.function,
        }
        return f"{numbers[header]:+.15E}" if header in numbers else words[header]

    def _clamped(self, value: float, lowest: float, highest: float) -> float:
        if not lowest * (1 - math.copysign(1e-9, lowest)) <= value <= highest * (1 + 1e-9):
            self._error('-222,"Data out of range"')
        return min(max(value, lowest), highest)

    def _set(self, header: str, word: str = "") -> None:
        state = self.state
        switch = {"ON": True, "1": True, "OFF": False, "0": False}
        match header:
            case "*RST":
                self.state = _State()
            case "*CLS":
                self.errors.clear()
            case "*TRG":
                return self._trigger()
            case "OUTP":
                state.on = switch[word]
            case "OUTP:LOAD":
                state.load_ohm = math.inf if word == "INF" else self._clamped(float(word), 1, 1e4)
            case "FUNC":
                state.function = short_form(word, "SINusoid SQUare")
            case "FREQ":
                state.frequency_hz = round(self._clamped(float(word), 1e-6, 20e6), 6)
            case "VOLT:UNIT":
                state.unit = short_form(word, "VPP VRMS")
            case "VOLT":
                volts = float(f"{float(word):.4g}") / self._amplitude_scale()
                highest = 20 - 2 * abs(state.offset_v)
                state.peak_to_peak_v = self._clamped(volts, 0.02 if self._old else 0.002, highest)
            case "VOLT:OFFS":
                room = 10 - state.peak_to_peak_v / 2
                state.offset_v = self._clamped(float(word) / self._shown(), -room, room)
            case "BURS:STAT":
                state.burst = switch[word]
            case "BURS:MODE":
                short_form(word, "TRIGgered")
            case "BURS:NCYC":
                state.cycles = int(self._clamped(float(word), 1, 5e4 if self._old else 1e8))
            case "BURS:PHAS":
                state.start_deg = self._clamped(float(word), -360, 360)
            case "TRIG:SOUR":
                state.trigger = short_form(word, "IMMediate EXTernal BUS")
            case _:
                raise KeyError(header)
        return self._apply()

    def _true_hz(self) -> float:
        return self.state.frequency_hz * (1 + self.truth.clock_error_rel)

    def _edges(self, count: float) -> Edges | None:
        state = self.state
        low, high = (state.offset_v + side * state.peak_to_peak_v / 2 for side in (-1, 1))
        if not (state.on and state.function == "SQU" and -0.5 < low < 0.8 and 2 < high < 5.5):
            return None  # no TTL signal
        first_s = (180 - state.start_deg) % 360 / 360 / self._true_hz()
        return Edges(self.world.time.now_s() + first_s, 1 / self._true_hz(), count)

    def _trigger(self) -> None:
        if not (self.state.burst and self.state.trigger == "BUS"):
            self._error('-211,"Trigger ignored"')
        elif self.truth.wired_to == "triggers":
            self.world.edges = None if self.shows("no-clock") else self._edges(self.state.cycles)

    def _apply(self) -> None:
        state, world = self.state, self.world
        level_v = state.peak_to_peak_v / 2 + abs(state.offset_v)
        self._history.note(world.time.now_s(), state.on, level_v)
        running = not state.burst or state.trigger == "IMM"
        if self.truth.wired_to == "triggers":
            world.edges = self._edges(math.inf) if running else None
            return
        world.set_drive(self._true_hz(), state.peak_to_peak_v / 2 if state.on and running else 0)
