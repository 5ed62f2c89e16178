"""The Polytec OFV-5000 controller on RS-232, with one decoder of each kind."""

from functools import partial

import numpy as np

from labcal.plugin import Settings, setting
from labcal_simulators.instruments.device import Device
from labcal_simulators.physics.shaker import Shaker
from labcal_simulators.physics.world import Array, Signal, World

# Each range's text, its scale, and its delay in microseconds.
_RANGES = {
    "VeloDec": {"1mm/s/V": (1e-3, 23.9), "5mm/s/V": (5e-3, 7.8), "50 mm/s/V LP": (0.05, 41.0)}
    | {"50 mm/s/V": (0.05, 6.1)},
    "DisplDec": {"50nm/V": (5e-8, 8.5), "2um/V": (2e-6, 8.5), "100um/V": (1e-4, 8.5)}
    | {"5mm/V": (5e-3, 8.5), "20mm/V": (0.02, 8.5)},
}


class VibrometerTruth(Settings):
    address: str = setting("Where it is.")
    gain_error_rel: float = setting("Of its decoders.", 0, unit="1")
    delay_error_s: float = setting("True delay minus the one that it reports.", 0, unit="s")
    noise_v: float = setting("White noise of each sample, rms.", 0, ge=0, unit="V")
    delay_has_unit: bool = setting("Whether its reply gives the delay's unit.", True)


class Vibrometer(Device):
    line = "serial"

    def __init__(self, truth: VibrometerTruth, shaker: Shaker, world: World) -> None:
        super().__init__(truth.address, world)
        self.truth, self._shaker, self._echo = truth, shaker, True
        self._ranges = {decoder: next(iter(ranges)) for decoder, ranges in _RANGES.items()}
        for cable, decoder in (("velocity", "VeloDec"), ("displacement", "DisplDec")):
            world.cables[cable] = partial(self._signal, decoder)

    def _signal(self, decoder: str) -> Signal:
        scale, delay_us = _RANGES[decoder][self._ranges[decoder]]
        delay_s = 1e-6 * delay_us + self.truth.delay_error_s

        def volts(times_s: Array) -> Array:
            motion = self._shaker.decoded(int(decoder == "VeloDec"), times_s - delay_s)
            clipped: Array = np.clip(motion / scale * (1 + self.truth.gain_error_rel), -10.5, 10.5)
            return clipped

        return Signal(volts, 3 * self.world.drive.frequency_hz, self.truth.noise_v)

    def execute(self, message: str) -> None:
        if self._echo:
            self.reply(message.strip())
        match message.strip().split(","):
            case ["Set", "Interface", "0", "Echo", "Off"]:
                self._echo = False
            case ["GetDevInfo", "Controller", "0", "Name"]:
                self.reply("OFV-5000 Vibrometer Controller")
            case ["Get", "SignalLevel", "0", "Value"]:
                light = self._shaker.light(np.array([self.world.time.now_s()]))
                self.reply(f"{430 * np.min(light):.0f}")
            case ["GetDevInfo", decoder, "0", "Range"] if decoder in _RANGES:
                self.reply(",".join(_RANGES[decoder]))
            case ["Set", decoder, "0", "Range", text] if text in _RANGES.get(decoder, ()):
                self._ranges[decoder] = text
            case ["Get", decoder, "0", "Range"] if decoder in _RANGES:
                self.reply(self._ranges[decoder])
            case ["Get", decoder, "0", "SignalDelay"] if decoder in _RANGES:
                delay_us = _RANGES[decoder][self._ranges[decoder]][1]
                self.reply(f"{delay_us} us" if self.truth.delay_has_unit else str(delay_us))
            case ["Get", decoder, "0", "MaxFreq"] if decoder in _RANGES:
                self.reply("250 kHz")
