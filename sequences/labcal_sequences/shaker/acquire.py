"""A shaker method on the bench."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product, takewhile
from typing import Any

from labcal import InputError
from labcal.plugin import (
    Bench,
    LimitError,
    Procedure,
    Prompt,
    Recipe,
    Record,
    Sampling,
    SettingError,
    Step,
    UnsoundError,
)
from labcal_sequences.checks.interference import line_of, plan_warnings
from labcal_sequences.level_control import LevelControl, ramp_time_s
from labcal_sequences.limits import limited_by
from labcal_sequences.screening import sensor_channel
from labcal_sequences.shaker.reading import Reading, read
from labcal_sequences.shaker.reference import Reference
from labcal_sequences.shaker.settings import ConditionerBand, ShakerSettings
from labcal_sequences.sine_sampling import plan_sampling

_LEVEL_TOLERANCE = 0.01
_SETTLED = 0.004  # leaves room for the drift while recording
_LEVELLING_CYCLES = 1.25
_USUAL_LEVELLING_STEPS = 5
_BEST_CHECK_HZ = 160  # where records are short, and rocking and mounting matter least
_DRIFT_ROWS = ("temperature", "cable and mounting")
_DRIFT_DEG = 0.02
_DRIVE_OFF = "drive-off"
_CLEAR_OF_ALIASES_HZ = 5000
_ENOUGH_SAMPLES = 250_000
_REMOUNTING = complex(1e-3, math.radians(0.1))


@dataclass(frozen=True)
class _Motion:
    # "point", "linearity", "drive-off", or "first" for what the reference must see beforehand
    kind: str
    frequency_hz: float
    acceleration_m_s2: float
    series: int = 1
    spot: int = 1

    @property
    def has_a_value(self) -> bool:
        return self.kind in ("point", "linearity")

    @property
    def key(self) -> str:
        level = f"/{self.acceleration_m_s2:.12g}" if self.kind == "linearity" else ""
        return f"series{self.series}/spot{self.spot}/{self.kind}/{self.frequency_hz:.12g}Hz{level}"


class ShakerProcedure(Procedure):
    def __init__(self, recipe: Recipe[Any], bench: Bench, reference: Reference) -> None:
        self._recipe, self._bench, self._reference = recipe, bench, reference
        self._settings: ShakerSettings = recipe.settings
        self._shaker = bench.shaker()
        self._level = LevelControl(bench.generator(), bench.clock, self._shaker.start_v, _SETTLED)
        self._ranges_v = {sensor_channel(recipe): self._settings.range_v}
        self._ranges_v |= dict.fromkeys(reference.signals, self._settings.reference_range_v)
        self._sines = list(self._ranges_v) if reference.is_a_voltage else [sensor_channel(recipe)]
        self._held: _Motion | None = None
        self._about: dict[str, Any] = {}
        self._done = {"mounting": "1"}  # what the operator has last been asked for, by topic
        self._tones_v: dict[float, float] = {}  # with the drive off, by frequency
        self._motion_of: dict[str, _Motion] = {}  # by each step's key
        self.steps = list(self._plan())
        if any(step.needs_operator for step in self.steps):
            self.remarks = [
                "An operator is asked to set the conditioner, the spot or the mounting."
            ]

    def _motions(self) -> Iterator[_Motion]:
        settings = self._settings
        points = [_Motion("point", *level) for level in settings.levels().items()]
        sweep = [
            _Motion("linearity", settings.linearity_hz or 0, a) for a in settings.linearity_m_s2
        ]
        first = self._reference.first_motion(
            [(m.frequency_hz, m.acceleration_m_s2) for m in points + sweep]
        )
        points[:0] = [_Motion("first", *first)] if first else []
        for series, spot in product(range(settings.series), range(self._reference.spots)):
            for motion in points + sweep * (series == 0):
                yield replace(motion, series=series + 1, spot=spot + 1)
                if motion.kind == "point" and series == spot == 0:
                    yield replace(motion, kind=_DRIVE_OFF)

    def _plan(self) -> Iterator[Step]:
        settings, done = self._settings, dict(self._done)
        first_round = takewhile(lambda m: (m.series, m.spot) == (1, 1), self._motions())
        driven = [motion for motion in first_round if motion.kind != _DRIVE_OFF]
        self._refuse_the_impossible(driven)
        samplings = {m.frequency_hz: self._sampling(m) for m in driven if m.kind == "point"}
        recorded = {hz: self._bench.as_recorded(each) for hz, each in samplings.items()}
        self.warnings = plan_warnings(recorded, self._recipe.bench.mains_hz)
        describe = cache(self._describe)  # the same for each series and spot
        for motion in self._motions():
            hz = motion.frequency_hz
            duration_s, size_bytes, facts = describe(hz, motion.acceleration_m_s2)
            asks = [p for p in self._prompts(motion) if done.get(p.topic) != p.state]
            done |= {prompt.topic: prompt.state for prompt in asks}
            if motion.kind == _DRIVE_OFF:
                self._motion_of[motion.key] = motion
                sampling = self._drive_off_sampling(motion)
                yield Step(
                    motion.key,
                    partial(self._listen, motion, sampling),
                    settings.settling_s + self._coupling_s(hz) + sampling.duration_s + 0.5,
                    self._bench.size_bytes(sampling),
                    needs_operator=bool(asks),
                )
                continue
            levelling_s = ramp_time_s(hz) + settings.settling_s + _LEVELLING_CYCLES / hz + 0.5
            holding_s = _USUAL_LEVELLING_STEPS * (levelling_s + self._coupling_s(hz))
            for number in range(1 if motion.kind == "first" else settings.records):
                self._motion_of[key := f"{motion.key}/{number + 1}"] = motion
                yield Step(
                    key,
                    partial(self._measure, motion),
                    duration_s + 0.5 + (0 if number else holding_s),
                    size_bytes,
                    hz if motion.kind == "point" else None,
                    bool(asks) and number == 0,
                    facts,
                    partial(self._confirm, motion),
                )

    def _describe(self, hz: float, level: float) -> tuple[float, int, dict[str, float | str]]:
        """A record's duration and size, and the facts that `check` shows."""
        sampling = self._sampling(_Motion("point", hz, level))
        facts: dict[str, float | str] = {"acceleration_m_s2": level}
        if fringe_hz := self._reference.fringe_rate_hz(hz, level):
            facts["fringe_rate_hz"] = round(fringe_hz)
        facts["sample_rate_hz"] = round(self._bench.as_recorded(sampling).rate_hz)
        facts["digitisers_that_will_do"] = ", ".join(self._bench.able_digitisers(sampling))
        return sampling.duration_s, self._bench.size_bytes(sampling), facts

    def _refuse_the_impossible(self, motions: list[_Motion]) -> None:
        """All at once, since a programme is usually too much for a bench at several points."""
        problems = []
        if not self._reference.is_a_voltage:  # fringes are not at the frequency of the motion
            lowest_hz = 0 if self._reference.needs_dc else math.inf
            with limited_by(frequency="reference"):
                self._bench.check_coupling(self._reference.signals, lowest_hz)
        for motion in motions:
            hz, level = motion.frequency_hz, motion.acceleration_m_s2
            self._reference.plan(self._bench, hz)
            with limited_by(
                f"at {hz:g} Hz, ", level="acceleration_m_s2", frequency="frequencies_hz"
            ):
                self._shaker.check(hz, level * (1 + _LEVEL_TOLERANCE), self._shaker.start_v)
                self._bench.generator().check_sine(hz, self._bench.generator().levels_v[0])
                self._bench.check_coupling(self._sines, hz)
            try:
                self._bench.check(sampling := self._sampling(motion))
            except LimitError as error:
                fringe_hz = self._reference.fringe_rate_hz(hz, level)
                if not fringe_hz or error.quantity == "range":
                    raise SettingError("settings", f"at {hz:g} Hz, {error}") from None
                able = " or ".join(self._bench.able_digitisers(sampling)) or "none on this bench"
                problems.append(
                    f"\n  {hz:g} Hz: the fringe rate of {fringe_hz / 1e3:.4g} kHz takes "
                    f"{sampling.count} "
                    f"samples at {sampling.rate_hz / 1e3:.4g} kS/s; digitisers that will do: {able}"
                )
        if problems:
            raise SettingError(
                "settings.acceleration_m_s2",
                "the digitisers cannot follow the fringes. Lower the acceleration, or use a faster "
                "simultaneous-sampling card or a vibrometer's decoder." + "".join(problems),
            )
        lowest, highest = self._bench.generator().levels_v
        if not lowest <= self._shaker.start_v <= highest:
            raise InputError(
                f"{self._bench.file.label}: shaker.start_v: the generator gives {lowest:g} V to "
                f"{highest:g} V. Stay within that."
            )

    def _coupling_s(self, hz: float) -> float:
        """What AC coupling needs after a change of level, beyond `settling_s`."""
        needed_s = self._bench.coupling_settling_s(self._sines, hz)
        return max(needed_s - self._settings.settling_s, 0)

    def _sampling(self, motion: _Motion, *, levelling: bool = False) -> Sampling:
        settings, hz = self._settings, motion.frequency_hz
        least_hz = self._reference.least_rate_hz(hz, motion.acceleration_m_s2)
        length = (
            (_LEVELLING_CYCLES, min(0.2, settings.record_s))
            if levelling
            else (settings.cycles, settings.record_s)
        )
        sampling = plan_sampling(
            self._bench, self._ranges_v, hz, *length, max(least_hz, settings.least_sample_rate_hz)
        )
        return replace(sampling, count=sampling.count + 2 * self._reference.margin)

    def _drive_off_sampling(self, motion: _Motion) -> Sampling:
        """As long and as fast as the point's, so that hum and its aliases act alike on both."""
        sampling = self._sampling(motion)
        if self._reference.is_a_voltage:
            return sampling
        # Fringes say nothing at rest, and the sensor alone does not need their rate.
        sensor, settings = sensor_channel(self._recipe), self._settings
        enough_hz = max(
            _CLEAR_OF_ALIASES_HZ, 20 * motion.frequency_hz, settings.least_sample_rate_hz
        )
        rate_hz = min(sampling.rate_hz, max(enough_hz, _ENOUGH_SAMPLES / sampling.duration_s))
        count = round(sampling.duration_s * rate_hz)
        return Sampling({sensor: settings.range_v}, rate_hz, count, sampling.aperture_s)

    def _band(self, motion: _Motion) -> ConditionerBand | None:
        return None if motion.kind == "first" else self._settings.band(motion.frequency_hz)

    def _prompts(self, motion: _Motion) -> Iterator[Prompt]:
        text = f"Take the sensor off and mount it again, for series {motion.series}."
        if motion.kind != _DRIVE_OFF:
            yield Prompt(text, "mounting", str(motion.series))
        if (spots := self._reference.spots) > 1 and motion.kind != _DRIVE_OFF:
            text = (
                f"Aim the laser at spot {motion.spot} of {spots}, evenly spaced round the sensor."
            )
            yield Prompt(text, "spot", f"{motion.spot}/{spots}")
        band = self._band(motion)
        if band and band.set_by_hand:
            yield Prompt(f"Set the conditioner to {band}.", "conditioner", band.model_dump_json())

    def bench_was_stopped(self) -> None:
        self._level.forget()
        self._held = None

    def wind_down(self) -> None:
        self._level.ramp_down()
        self._held = None

    def take_note(self, record: Record) -> None:
        if "series" in record.about and record.channels:
            self._done["mounting"] = str(record.about["series"])
        if record.kind == "first":  # after an interruption, the reference has not seen it
            with suppress(UnsoundError):
                read(self._recipe, self._reference, record, rough=True)
        elif record.kind == _DRIVE_OFF:
            with suppress(UnsoundError):
                line = line_of(record, sensor_channel(self._recipe))
                self._tones_v[record.about["frequency_hz"]] = max(
                    abs(line.phasor) - 3 * line.noise, 0
                )

    def repeated_values(self, record: Record) -> list[complex]:
        repeated = record.kind in ("point", "linearity")
        return [read(self._recipe, self._reference, record).sensitivity] if repeated else []

    def check_values(self, record: Record) -> dict[str, tuple[complex, complex]]:
        if record.kind == _DRIVE_OFF:
            return {}
        reading = read(self._recipe, self._reference, record)
        hum = self._tones_v.get(record.about["frequency_hz"], 0) / reading.output_v
        noise = math.hypot(reading.sensor_noise_rel, reading.reference_noise_rel, hum)
        return {sensor_channel(self._recipe): (reading.sensitivity, complex(noise, noise))}

    def _coming(self, done: Sequence[Step], following: Step) -> _Motion:
        """The next motion, which tells how the sensor is to be mounted."""
        if (motion := self._motion_of[following.key]).kind != _DRIVE_OFF:
            return motion
        keys = {step.key for step in done}
        motions = (m for key, m in self._motion_of.items() if key not in keys and m.has_a_value)
        return next(motions, self._motion_of[done[-1].key] if done else motion)

    def check_steps(self, done: Sequence[Step], following: Step) -> Iterator[Step]:
        """With the mounting, spot and conditioner band that come next, as far as possible."""
        coming = self._coming(done, following)

        def distance(step: Step) -> tuple[bool, bool, bool, float]:
            motion = self._motion_of[step.key]
            return (
                self._band(motion) != self._band(coming),
                motion.series != coming.series,
                motion.spot != coming.spot,
                abs(math.log(motion.frequency_hz / _BEST_CHECK_HZ)),
            )

        measured = [step for step in reversed(done) if self._motion_of[step.key].has_a_value]
        for step in sorted(measured, key=distance):
            earlier = self._motion_of[step.key]
            # The beam goes back to its earlier spot only if rocking may explain a difference.
            for spot in dict.fromkeys([coming.spot, earlier.spot]):
                motion = replace(earlier, series=coming.series, spot=spot)
                measure = partial(self._measure, motion)
                yield replace(step, measure=measure, needs_operator=False)

    def further_check_steps(self, done: Sequence[Step], following: Step) -> Iterator[Step]:
        """A loose stud shows only at the highest frequency, and another filter at either end."""
        coming, alike = self._coming(done, following), {}
        for step in done:
            motion = self._motion_of[step.key]
            same_place = (motion.series, motion.spot) == (coming.series, coming.spot)
            if motion.has_a_value and same_place and self._band(motion) == self._band(coming):
                alike[motion.frequency_hz] = replace(step, needs_operator=False)
        if alike and max(alike) > 4 * _BEST_CHECK_HZ:
            yield alike[max(alike)]
        if alike and min(alike) < _BEST_CHECK_HZ / 4:
            yield alike[min(alike)]

    def reproducibility(self, following: Step) -> complex:
        u_rel = math.hypot(*(self._reference.stated_rows[name].u_rel for name in _DRIFT_ROWS))
        drift = complex(u_rel, math.radians(_DRIFT_DEG))
        remounted = self._motion_of[following.key].series > 1 or self._done["mounting"] != "1"
        return drift + _REMOUNTING if remounted else drift

    def _ask(self, motion: _Motion) -> None:
        for prompt in self._prompts(motion):
            if self._done.get(prompt.topic) != prompt.state:
                self.wind_down()  # nobody reaches into a moving shaker
                self._bench.ask(prompt)
                self._done[prompt.topic] = prompt.state

    def _listen(self, motion: _Motion, sampling: Sampling) -> Record:
        self._ask(motion)
        self.wind_down()
        self._reference.get_ready(self._bench, motion.frequency_hz, motion.acceleration_m_s2)
        self._bench.clock.sleep(self._settings.settling_s + self._coupling_s(motion.frequency_hz))
        return self._bench.record(
            sampling, _DRIVE_OFF, frequency_hz=motion.frequency_hz, without_stimulus=True
        )

    def _measure(self, motion: _Motion) -> Record:
        self._ask(motion)
        if self._held != motion:
            self._hold(motion)
        return self._record(motion, self._sampling(motion))

    def _hold(self, motion: _Motion) -> None:
        hz, target = motion.frequency_hz, motion.acceleration_m_s2
        # Down first, wherever the present motion could be too much for the next one's sampling.
        if self._held and (self._held.frequency_hz != hz or self._held.acceleration_m_s2 > target):
            self.wind_down()
        self._held = None
        self._about = self._reference.get_ready(self._bench, hz, target)
        self._level.reach(
            hz,
            target,
            partial(self._respond, motion),
            lambda drive_v, expected: self._shaker.check(hz, expected, drive_v),
        )
        self._held = motion

    def _record(self, motion: _Motion, sampling: Sampling) -> Record:
        about = self._about | {
            "frequency_hz": motion.frequency_hz,
            "generator_hz": self._level.frequency_hz,
            "drive_v": self._level.level_v,
            "target_m_s2": motion.acceleration_m_s2,
            "linearity_m_s2": motion.acceleration_m_s2 if motion.kind == "linearity" else None,
            "series": motion.series,
            "spot": motion.spot,
        }
        return self._bench.record(sampling, motion.kind, **about)

    def _read(self, record: Record, *, rough: bool) -> Reading:
        self._reference.confirm(self._bench)
        return read(self._recipe, self._reference, record, rough=rough)

    def _respond(self, motion: _Motion, expected: float | None) -> float:
        self._bench.clock.sleep(self._settings.settling_s + self._coupling_s(motion.frequency_hz))
        # A small motion needs fewer samples; the guard on the fringe rate tells if it is larger.
        planned = (
            min(1.2 * expected, motion.acceleration_m_s2) if expected else motion.acceleration_m_s2
        )
        sampling = self._sampling(replace(motion, acceleration_m_s2=planned), levelling=True)
        reading = self._read(self._record(motion, sampling), rough=True)
        nominal = self._recipe.sensor.nominal_sensitivity
        if nominal and motion.kind != "first" and abs(reading.sensitivity) > 3 * nominal:
            raise UnsoundError(
                f"the sensor shows {abs(reading.sensitivity) / nominal:.2g} times the motion "
                "that the "
                "reference does. Check the conditioner, the reference, and "
                "sensor.nominal_sensitivity"
            )
        return reading.acceleration_m_s2

    def _confirm(self, motion: _Motion, record: Record) -> None:
        try:
            level = self._read(record, rough=motion.kind == "first").acceleration_m_s2
            if (
                abs(level / motion.acceleration_m_s2 - 1) > _LEVEL_TOLERANCE
                and motion.kind != "first"
            ):
                raise UnsoundError(f"the level drifted to {level:.4g} m/s^2")
        except UnsoundError:
            self.wind_down()
            raise
