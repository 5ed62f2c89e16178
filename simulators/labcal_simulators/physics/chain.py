"""The measuring chain between a signal's source and its digitiser: an amplifier, and leads."""

import math
from typing import Literal

import numpy as np

from labcal.plugin import Settings, setting
from labcal_simulators.physics.world import Array, Signal, Sine, Wander, World


class ChainTruth(Settings):
    gain: float = setting("True gain over stated gain; negative for reversed leads.", 1)
    delay_s: float = setting("Group delay of its filter.", 0, unit="s")
    settling_rel: float = setting("Error of the gain when it begins to settle.", 0, unit="1")
    settling_s: float = setting("The time constant of that settling.", 10, gt=0, unit="s")
    settling_after: Literal["switch-on", "level-change"] = setting(
        "It begins with the simulation, or anew at each change of the drive.", "switch-on"
    )
    odd_record: int | None = setting(
        "One record has another gain: its number, counted while the sensor is excited and from the "
        "last change of the drive. A record that checks the level counts too.",
        None,
        ge=1,
    )
    odd_gain: float = setting("That record's gain over that of the others.", -1)
    drift_v: float = setting("Random walk of the offset after one second, rms.", 0, ge=0, unit="V")
    highest_v: float | None = setting("Where the amplifier saturates.", None, gt=0, unit="V")
    lowest_v: float | None = setting("The same, for negative voltages.", None, lt=0, unit="V")
    saturation: Literal["hard", "soft"] = setting(
        "It cuts the signal off, or bends it as a hyperbolic tangent.", "hard"
    )
    noise_v: float = setting("White noise after the amplifier, rms.", 0, ge=0, unit="V")
    mains_v: list[float] = setting(
        "Amplitudes of the mains and of its harmonics, in order.", [], unit="V"
    )
    tone_v: float = setting("Amplitude of another tone.", 0, unit="V")
    tone_hz: float = setting("Its frequency.", 1000, gt=0, unit="Hz")
    spike_v: float = setting("Height of the spikes from something that switches.", 0, unit="V")
    spike_s: float = setting("Their length.", 1e-3, gt=0, unit="s")
    spike_every_s: float = setting("The time from one to the next.", 1, gt=0, unit="s")
    crosstalk_rel: float = setting("The part of the generator's voltage in it.", 0, unit="1")


class Chain:
    def __init__(self, name: str, truth: ChainTruth, world: World) -> None:
        self.truth, self._world = truth, world
        self._offset = Wander(world.rng(f"{name} chain offset"), 0.05, walks=True)
        tones = {n * world.room.mains_hz: volts for n, volts in enumerate(truth.mains_v, 1)}
        sines = [*tones.items(), (truth.tone_hz, truth.tone_v)]
        phasors = np.exp(2j * np.pi * world.rng(f"{name} chain tones").random(len(sines)))
        self._tones = [
            Sine(hz, volts * phasor)
            for (hz, volts), phasor in zip(sines, phasors, strict=True)
            if volts
        ]
        self._drive, self._changed_s = (0.0, 0.0), 0.0
        self._records, self._is_odd, self._was_odd = 0, False, False
        world.driven.append(self._follow)
        world.recording.append(lambda cable: self._count_record() if cable == name else None)
        world.chains[name] = self.carry

    def _follow(self, drive: Sine) -> None:
        now = drive.frequency_hz, abs(drive.phasor_v)
        if not np.allclose(now, self._drive, rtol=1e-12, atol=0):
            self._drive, self._changed_s, self._records = now, drive.since_s, 0

    def _count_record(self) -> None:
        self._records += self._world.is_excited()
        self._is_odd = self._records == self.truth.odd_record and not self._was_odd
        self._was_odd |= self._is_odd

    def carry(self, source: Signal) -> Signal:
        truth = self.truth

        def volts(times_s: Array) -> Array:
            amplified = source.volts(times_s - truth.delay_s) * self._gain(times_s)
            if truth.drift_v:
                amplified = amplified + truth.drift_v * self._offset.at(times_s)
            return self._saturated(amplified) + self._picked_up(times_s)

        highest_hz = max([source.highest_hz, *(tone.frequency_hz for tone in self._tones)])
        return Signal(volts, highest_hz, math.hypot(truth.gain * source.noise_v, truth.noise_v))

    def _gain(self, times_s: Array) -> Array | float:
        truth = self.truth
        gain = truth.gain * (truth.odd_gain if self._is_odd else 1)
        if not truth.settling_rel:
            return gain
        began_s = self._changed_s if truth.settling_after == "level-change" else 0
        left: Array = np.exp(-np.maximum(times_s - began_s, 0) / truth.settling_s)
        return gain * (1 + truth.settling_rel * left)

    def _saturated(self, volts: Array) -> Array:
        for limit_v in filter(None, (self.truth.highest_v, self.truth.lowest_v)):
            part = volts / limit_v  # positive on this limit's side
            bent = np.tanh(part) if self.truth.saturation == "soft" else np.minimum(part, 1)
            volts = np.where(part > 0, limit_v * bent, volts)
        return volts

    def _picked_up(self, times_s: Array) -> Array | float:
        truth = self.truth
        volts: Array | float = sum((tone.volts(times_s) for tone in self._tones), 0.0)
        if truth.spike_v:
            volts = volts + truth.spike_v * (times_s % truth.spike_every_s < truth.spike_s)
        if truth.crosstalk_rel:
            volts = volts + truth.crosstalk_rel * self._world.drive.volts(times_s)
        return volts
