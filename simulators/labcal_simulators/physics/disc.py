"""A disc with one reflective mark, and the tachometer that looks at it."""

import math

import numpy as np

from labcal.plugin import Settings, setting
from labcal_simulators.physics.axis import Axis
from labcal_simulators.physics.world import Sine, Wander, World

_SPIN_UP_DEG_S2 = 60_000


class DiscTruth(Settings):
    cycles_per_turn: float = setting("Of the generator, for one turn of the motor.", 1, gt=0)
    flutter_rel: float = setting(
        "Random change of its speed between readings, rms.", 0, ge=0, unit="1"
    )
    wander_rel: float = setting("Slow random change of its speed, rms.", 0, ge=0, unit="1")
    drift_rel_per_s: float = setting("Steady change of its speed, once set.", 0, unit="1/s")
    hand_error_rel: float = setting("By how much the operator misses a speed.", 0.003, unit="1")
    tachometer_address: str | None = setting("The tachometer's serial line.", None)
    tachometer_error_rel: float = setting(
        "Its reading over the true speed, minus one.", 0, unit="1"
    )
    tachometer_noise_rel: float = setting("Its scatter, rms.", 0, ge=0, unit="1")
    tachometer_digit_rpm: float | None = setting(
        "The step of its display, if that is coarser than six digits.", None, gt=0, unit="r/min"
    )
    mistyped_reading: int | None = setting(
        "The number of a reading that the operator types wrongly.", None, ge=1
    )
    mistyped_digit: int = setting("The wrong digit's place, from the left.", 4, ge=1, le=6)
    mistyped_by: int = setting("What is added to that digit, without carry.", 3, ge=1, le=9)


class Disc:
    def __init__(self, truth: DiscTruth, on_table: Axis | None, world: World) -> None:
        self.truth, self._world, self._rng = truth, world, world.rng("disc")
        self._wander = Wander(world.rng("disc wander"), 20)
        self._set_s, self._typed = 0.0, 0
        self.axis = on_table or Axis(0)
        if on_table is None:
            world.driven.append(self._follow)

    def _follow(self, drive: Sine) -> None:
        self.spin(
            60 * drive.frequency_hz / self.truth.cycles_per_turn * (abs(drive.phasor_v) > 0.5)
        )

    def spin(self, rpm: float) -> None:
        self._set_s = self._world.time.now_s()
        self.axis.ramp(self._set_s, 6 * rpm, _SPIN_UP_DEG_S2)

    def rpm(self) -> float:
        now_s, truth = self._world.time.now_s(), self.truth
        change = truth.flutter_rel * self._rng.standard_normal()
        change += truth.wander_rel * float(self._wander.at(np.array([now_s]))[0])
        change += truth.drift_rel_per_s * (now_s - self._set_s)
        return abs(self.axis.at(now_s)[1]) / 6 * (1 + change)

    def display(self) -> str:
        """Six digits, and no more than four after the point."""
        noise = self.truth.tachometer_noise_rel * self._rng.standard_normal()
        shown = self.rpm() * (1 + self.truth.tachometer_error_rel + noise)
        places = max(0, min(4, 5 - math.floor(math.log10(shown or 1))))
        if step_rpm := self.truth.tachometer_digit_rpm:
            shown = step_rpm * round(shown / step_rpm)
            places = min(places, len(f"{step_rpm:.4f}".rstrip("0").partition(".")[2]))
        return f"{shown:.{places}f}"

    def typed(self) -> str:
        """The display, as the operator copies it."""
        truth, text = self.truth, self.display()
        self._typed += 1
        if self._typed != truth.mistyped_reading:
            return text
        at = [at for at, each in enumerate(text) if each.isdigit()][: truth.mistyped_digit][-1]
        return f"{text[:at]}{(int(text[at]) + truth.mistyped_by) % 10}{text[at + 1 :]}"
