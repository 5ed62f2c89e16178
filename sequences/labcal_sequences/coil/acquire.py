"""The coil method on the bench: ambient vibration with the drive off, then the matched drive."""

import math
from collections.abc import Iterator
from functools import partial

from labcal.plugin import (
    Bench,
    Calibration,
    FitSettings,
    LimitError,
    Procedure,
    Record,
    Sampling,
    SettingError,
    Step,
    UnsoundError,
)
from labcal_sequences.checks.interference import plan_warnings
from labcal_sequences.coil import basis
from labcal_sequences.coil.reading import read
from labcal_sequences.coil.settings import CoilRecipe
from labcal_sequences.digitiser_response import coupling
from labcal_sequences.level_control import LevelControl, ramp_time_s
from labcal_sequences.limits import limited_by
from labcal_sequences.screening import fit_record, sensor_channel
from labcal_sequences.sine_sampling import plan_sampling

_TIME_CONSTANTS = 9  # leaves 1e-4 of the ringing
_MATCHED_WITHIN = 0.01
_USUAL_LEVELLING_STEPS = 4
_DRIFT = complex(1e-3, math.radians(0.05))  # a copper coil changes by 0.4 % a kelvin


class CoilProcedure(Procedure):
    def __init__(self, recipe: CoilRecipe, bench: Bench, borrowed: list[Record]) -> None:
        self._recipe, self._bench, self._sensor = recipe, bench, sensor_channel(recipe)
        self._settings = settings = recipe.settings
        if settings.drive_limit_v is None:
            raise SettingError(
                "settings.drive_limit_v", "missing. Give the most that the coil may get."
            )
        self._limit_v, self._settling_s = settings.drive_limit_v, _settling_s(recipe)
        self._start_v = settings.start_v or max(0.03 * self._limit_v, bench.generator().levels_v[0])
        self._level = LevelControl(bench.generator(), bench.clock, self._start_v, _MATCHED_WITHIN)
        self._held_hz: float | None = None
        self._quiet = False
        self.steps = list(self._plan(_targets(recipe, borrowed)))

    def _sampling(self, hz: float, cycles: float, duration_s: float) -> Sampling:
        ranges_v = {self._sensor: self._settings.range_v, "drive": self._limit_v}
        return plan_sampling(self._bench, ranges_v, hz, cycles, duration_s)

    def _wait_s(self, hz: float) -> float:
        """After a change of the drive, for the sensor's ringing and for AC coupling."""
        return max(self._settling_s, self._bench.coupling_settling_s([self._sensor, "drive"], hz))

    def _plan(self, targets_v: dict[float, float]) -> Iterator[Step]:
        settings, bench = self._settings, self._bench
        samplings = {hz: self._sampling(hz, settings.cycles, settings.record_s) for hz in targets_v}
        recorded = {hz: bench.as_recorded(sampling) for hz, sampling in samplings.items()}
        self.warnings = plan_warnings(recorded, self._recipe.bench.mains_hz)
        for hz, sampling in samplings.items():
            if targets_v[hz] > settings.range_v:
                raise SettingError(
                    "settings.range_v",
                    f"the output is {targets_v[hz]:.3g} V at {hz:g} Hz. Raise it.",
                )
            if targets_v[hz] >= (highest_v := bench.highest_range_v(self._sensor)):
                raise SettingError(
                    "settings.output_v",
                    f"the output is {targets_v[hz]:.3g} V at {hz:g} Hz, and its digitiser takes "
                    f"{highest_v:g} V at most. Give a lower one.",
                )
            with limited_by(
                f"at {hz:g} Hz, ", level="start_v", frequency="frequencies_hz", count="cycles"
            ):
                self._check_drive(self._start_v, 0)
                bench.generator().check_sine(hz, self._start_v)
                bench.check_coupling(sampling.ranges_v, hz)
                bench.check(sampling)
            listen = partial(self._listen, sampling, hz)
            yield Step(
                f"ambient/{hz:.12g}Hz", listen, sampling.duration_s + 1, bench.size_bytes(sampling)
            )
        for hz, sampling in samplings.items():
            levelling_s = ramp_time_s(hz) + self._wait_s(hz) + max(4 / hz, 2)
            size_bytes = bench.size_bytes(sampling)
            for number in range(settings.records):
                yield Step(
                    f"{hz:.12g}Hz/{number + 1}",
                    partial(self._measure, sampling, hz, targets_v[hz]),
                    sampling.duration_s + 1 + _USUAL_LEVELLING_STEPS * levelling_s * (number == 0),
                    size_bytes,
                    hz,
                    facts={"output_v": targets_v[hz]},
                    confirm=self._confirm,
                )

    def bench_was_stopped(self) -> None:
        self._level.forget()
        self._held_hz = None

    def wind_down(self) -> None:
        self._level.ramp_down()
        self._held_hz = None

    def repeated_values(self, record: Record) -> list[complex]:
        return [read(self._recipe, record).sensitivity] if record.kind == "drive" else []

    def check_values(self, record: Record) -> dict[str, tuple[complex, complex]]:
        if record.kind != "drive":
            return {}
        reading = read(self._recipe, record)
        noise = reading.noise_v / reading.output_v
        return {self._sensor: (reading.sensitivity, complex(noise, noise))}

    def reproducibility(self, following: Step) -> complex:
        return _DRIFT

    def _listen(self, sampling: Sampling, hz: float) -> Record:
        if not self._quiet:
            self.wind_down()
            self._bench.clock.sleep(self._wait_s(hz))
            self._quiet = True
        return self._bench.record(sampling, "ambient", frequency_hz=hz, without_stimulus=True)

    def _check_drive(self, drive_v: float, _: float) -> None:
        if drive_v > self._limit_v:
            raise LimitError(
                "level",
                f"the coil would get {drive_v:.3g} V, and drive_limit_v is {self._limit_v:g}. "
                "Lower the level.",
            )

    def _respond(self, hz: float, _: float | None) -> float:
        self._bench.clock.sleep(self._wait_s(hz))
        record = self._bench.record(
            self._sampling(hz, 4, min(2, self._settings.record_s)), "level", frequency_hz=hz
        )
        output = fit_record(record, [self._sensor], FitSettings(harmonics=1), free=False)[
            self._sensor
        ]
        if not output.has_signal or output.u_amplitude > 0.05 * abs(output.phasor):
            raise UnsoundError(
                "the output does not follow the drive. Check the cables, or raise start_v"
            )
        return abs(output.phasor / coupling(record.channels[self._sensor].about, hz))

    def _measure(self, sampling: Sampling, hz: float, target_v: float) -> Record:
        if self._held_hz != hz:
            self._held_hz, self._quiet = None, False
            self._level.reach(hz, target_v, partial(self._respond, hz), self._check_drive)
            self._held_hz = hz
        return self._bench.record(sampling, "drive", frequency_hz=hz, target_v=target_v)

    def _confirm(self, record: Record) -> None:
        read(self._recipe, record)


def _settling_s(recipe: CoilRecipe) -> float:
    if recipe.settings.settling_s is not None:
        return recipe.settings.settling_s
    if recipe.sensor.resonance_hz is None:
        raise SettingError(
            "sensor.resonance_hz", "tells how long it rings. Give it, or settling_s."
        )
    damping = recipe.sensor.damping_ratio
    slowest = damping - math.sqrt(max(damping**2 - 1, 0))
    return max(1, _TIME_CONSTANTS / (2 * math.pi * recipe.sensor.resonance_hz * slowest))


def _targets(recipe: CoilRecipe, borrowed: list[Record]) -> dict[float, float]:
    settings = recipe.settings
    found = Calibration(**borrowed[0].about) if borrowed else None
    frequencies_hz = settings.frequencies_hz or [
        value.frequency_hz for value in (found.values if found else [])
    ]
    if not frequencies_hz:
        raise SettingError("settings.frequencies_hz", "missing. Give them, or sensitivity_from.")
    stated = (
        settings.output_v
        if isinstance(settings.output_v, list)
        else [settings.output_v] * len(frequencies_hz)
    )
    if len(stated) != len(frequencies_hz):
        raise SettingError(
            "settings.output_v", f"give one, or one for each of {len(frequencies_hz)} frequencies."
        )
    targets_v = {}
    for hz, output_v in zip(frequencies_hz, stated, strict=True):
        then_v = basis.output_then_v(recipe, basis.value_at(recipe, found, hz)) if found else None
        if not (target_v := output_v or then_v):
            raise SettingError(
                "settings.output_v", f"nothing tells the output to match at {hz:g} Hz. Give it."
            )
        targets_v[hz] = target_v
    return targets_v
