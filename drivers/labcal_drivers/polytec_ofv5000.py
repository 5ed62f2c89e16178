"""Polytec OFV-5000 vibrometer controller, on RS-232. Its signal goes to a digitiser."""

import re
from collections.abc import Iterator
from typing import Literal

from labcal.plugin import (
    Decoder,
    Entry,
    InstrumentError,
    LimitError,
    Ports,
    UnsoundError,
    Vibrometer,
    setting,
)

_PREFIXES = {"n": 1e-9, "u": 1e-6, "µ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6}
_USABLE_V = 8  # of the 10 V that its outputs swing


class OFV5000Entry(Entry):
    baud: int = setting("As set on the controller.", 115200, gt=0)
    velocity_slot: int = setting("Which velocity decoder is used.", 0, ge=0, le=1)
    displacement_slot: int = setting("Which displacement decoder is used.", 0, ge=0, le=1)
    least_signal_level: int = setting("Below this reading, the beam counts as lost.", 50, ge=1)


def _quantity(text: str, unit: str) -> float | None:
    """From texts like "5mm/s/V" and "20 MHz"; not "50 mm/s/V LP", which has a filter in."""
    found = re.match(rf"\s*(\d+(?:\.\d*)?)\s*([nuµmkM]?){unit}\s*$", text)
    return float(found[1]) * _PREFIXES[found[2]] if found else None


class OFV5000(Vibrometer[OFV5000Entry]):
    entry_model = OFV5000Entry

    def connect(self, ports: Ports) -> str:
        self.link = ports.serial(baud=self.entry.baud, ends_commands="\n", ends_replies="\n")
        self.link.skips_echo = True
        self.link.write("Set,Interface,0,Echo,Off")
        return self.identify("GetDevInfo,Controller,0,Name", "OFV-5000", "OFV5000")

    def examine(self) -> Iterator[str]:
        level = self.link.number("Get,SignalLevel,0,Value")
        yield f"signal level {level:g}"
        if level < self.entry.least_signal_level:  # no problem yet, since it may be aimed later
            self.link.log(f"the signal level is only {level:g}. Aim and focus the beam")

    def select(self, output: Literal["velocity", "displacement"], peak: float) -> Decoder:
        link, entry = self.link, self.entry
        slot, unit = {
            "velocity": (f"VeloDec,{entry.velocity_slot}", "m/s/V"),
            "displacement": (f"DisplDec,{entry.displacement_slot}", "m/V"),
        }[output]
        offered = [text.strip() for text in link.query(f"GetDevInfo,{slot},Range").split(",")]
        fitting = [
            (scale, text)
            for text in offered
            if (scale := _quantity(text, unit)) and peak <= _USABLE_V * scale
        ]
        if not fitting:
            raise LimitError(
                "level",
                f"{self.key} has no {output} range for {peak:.3g} {unit[:-2]}; it offers "
                f"{', '.join(offered)}. Lower the level, or check the decoder's slot.",
            )
        scale, text = min(fitting)
        link.write(f"Set,{slot},Range,{text}")
        found = link.query(f"Get,{slot},Range")
        if found.replace(" ", "") != text.replace(" ", ""):
            raise InstrumentError(
                f"{link.name}: the range was set to {text} but reads back {found}."
            )
        # Both depend on the range. A delay without a unit is not guessed at.
        delay_s = _quantity(link.query(f"Get,{slot},SignalDelay"), "s")
        return Decoder(scale, delay_s, _quantity(link.query(f"Get,{slot},MaxFreq"), "Hz"))

    def confirm_beam(self) -> None:
        if (level := self.link.number("Get,SignalLevel,0,Value")) < self.entry.least_signal_level:
            raise UnsoundError(f"lost beam: the vibrometer's signal level is {level:g}")
