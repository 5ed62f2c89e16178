"""The rotation method on the bench: set-up measurements, then the sweep."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from labcal.plugin import (
    Bench,
    Channel,
    Procedure,
    Prompt,
    Record,
    Sampling,
    Step,
    UnsoundError,
)
from labcal_sequences.checks.interference import line_of, plan_warnings
from labcal_sequences.limits import limited_by
from labcal_sequences.local_gravity import disagreement
from labcal_sequences.rotation import pickup, setup
from labcal_sequences.rotation.event_plan import check_pulse, pulse_warnings
from labcal_sequences.rotation.event_search import find_event_edge
from labcal_sequences.rotation.gravity import gravity_flags, planned_gravity
from labcal_sequences.rotation.schedule import FEWEST_SAMPLES_PER_TURN, Schedule, Turning
from labcal_sequences.rotation.settings import RotationRecipe, check_recipe
from labcal_sequences.rotation.turns import reduce_record

_TABLE_SIGNAL_RANGE_V = 10.0
_SKEW_HZ = (13, 29, 43, 71, 107, 163, 229, 313)  # clear of the mains and its harmonics
_MOST_PICKUP = 1e-3  # of the range
_STATIC = "axis-angle"
_CHECK_STEP_DEG = 30.0
_DRIFT = complex(1e-4, math.radians(0.03))
_SETTING_BEHIND = {
    "rate": "frequencies_hz",
    "tilt": "tilt_deg",
    "count": "samples_per_turn",
    "sample_rate": "samples_per_turn",
    "aperture": "aperture_s",
    "range": "range_v",
}


class Rotation(Procedure):
    def __init__(
        self, recipe: RotationRecipe, bench: Bench, borrowed: Sequence[Record] = ()
    ) -> None:
        check_recipe(recipe)
        self._recipe, self._settings, self._bench = recipe, recipe.settings, bench
        self._table = bench.rate_table()
        self._ranges_v = dict.fromkeys(recipe.sensor.channels, self._settings.range_v)
        self._ranges_v["event"] = _TABLE_SIGNAL_RANGE_V
        self._tilted = False
        self._rate_deg_s: float | None = None
        rewires = setup.to_be_measured(recipe, "meter_skew")
        self._wiring = None if rewires or self._settings.pickup_hz else "signals"
        self.remarks, self.warnings = [], []
        if rewires:
            self.remarks.append("An operator moves the meters' leads twice, at the start.")
        if self._settings.pickup_hz:
            self.remarks.append(
                "An operator connects a dummy load and then the sensor, at the start."
            )
        gravity_m_s2, u_m_s2 = planned_gravity(recipe, borrowed)
        self.warnings += [f"The {flag}." for flag in gravity_flags(recipe, gravity_m_s2)]
        self.remarks += disagreement(recipe, gravity_m_s2, u_m_s2)  # the result warns of it
        self._check_couplings()
        with limited_by(**_SETTING_BEHIND):
            set_up = list(self._plan_setup())
            ranges_v = dict(self._ranges_v)
            if self._settings.rate_error_v_per_deg_s:
                ranges_v["rate_error"] = _TABLE_SIGNAL_RANGE_V
                self._bench.check_coupling(["rate_error"], 0)
            self._schedule = Schedule(recipe, bench, ranges_v, sum(s.duration_s for s in set_up))
            self._check_sweep()
            sweep = self._schedule.turnings(self._schedule.visits)
            self.steps = [*set_up, *map(self._step, sweep)]
        self.remarks += self._schedule.remarks
        self.warnings = [*self.warnings, *self._schedule.warnings]

    def _check_couplings(self) -> None:
        settings, channels = self._settings, self._recipe.sensor.channels
        if setup.to_be_measured(self._recipe, "axis_angle"):
            with limited_by(
                "state it, since static steps cannot measure it: ", frequency="axis_angle_deg"
            ):
                self._bench.check_coupling(channels, 0)
        for key in ("frequencies_hz", "pickup_hz"):
            for hz in getattr(settings, key) or ():
                with limited_by(f"at {hz:g} Hz, ", frequency=key):
                    self._bench.check_coupling(channels, hz)
        with limited_by():
            self._bench.check_coupling(["event"], 0)

    def _plan_setup(self) -> Iterator[Step]:
        settings, bench = self._settings, self._bench
        if setup.to_be_measured(self._recipe, "meter_skew"):
            count = min(2500, bench.most_samples(self._ranges_v, settings.aperture_s))
            sampling = Sampling(self._ranges_v, 5000, count, settings.aperture_s)
            range_v = min(settings.range_v, *map(bench.highest_range_v, self._ranges_v))
            level_v = min(0.8 * range_v, 4, bench.generator().levels_v[1])
            bench.check(sampling)
            for hz in _SKEW_HZ:
                bench.generator().check_sine(hz, level_v)
                measure = partial(self._measure_skew, sampling, hz, level_v)
                yield Step(
                    f"skew/{hz}Hz",
                    measure,
                    3,
                    self._bench.size_bytes(sampling),
                    None,
                    True,
                    confirm=self._confirm_skew,
                )
        yield from self._plan_pickup()
        if setup.to_be_measured(self._recipe, "event_angle"):
            yield Step("event-angle", self._find_event, 90, 0)
        if setup.to_be_measured(self._recipe, "axis_angle"):
            duration_s = 360 / settings.axis_step_deg * (settings.settling_s + 2)
            yield Step(_STATIC, partial(self._read_static, settings.axis_step_deg), duration_s, 0)

    def _plan_pickup(self) -> Iterator[Step]:
        settings = self._settings
        count = settings.turns * FEWEST_SAMPLES_PER_TURN + 1
        ranges_v = dict.fromkeys(self._recipe.sensor.channels, settings.range_v)
        for hz in settings.pickup_hz or ():
            sampling = Sampling(ranges_v, hz * count / settings.turns, count, settings.aperture_s)
            with limited_by(f"at {hz:g} Hz, ", **_SETTING_BEHIND | {"rate": "pickup_hz"}):
                self._table.check_motion(360 * hz, settings.tilt_deg)
                self._bench.check(sampling)
            for direction, rate in (("+", 360 * hz), ("-", -360 * hz)):
                yield Step(
                    f"{pickup.KIND}/{hz:.12g}Hz/{direction}",
                    partial(self._measure_pickup, sampling, hz, direction, rate),
                    sampling.duration_s + self._table.ramp_time_s(2 * rate) + settings.settling_s,
                    self._bench.size_bytes(sampling),
                    needs_operator=True,
                    confirm=partial(self._confirm_pickup, rate),
                )

    def _check_sweep(self) -> None:
        samplings = {v.frequency_hz: self._schedule.sampling(v) for v in self._schedule.visits}
        for hz, sampling in samplings.items():
            with limited_by(f"at {hz:g} Hz, ", **_SETTING_BEHIND):
                self._table.check_motion(360 * hz, self._settings.tilt_deg)
                self._bench.check(sampling)
        recorded = {hz: self._bench.as_recorded(each) for hz, each in samplings.items()}
        if mains_hz := self._recipe.bench.mains_hz:
            self.warnings = [*self.warnings, *plan_warnings(recorded, mains_hz)]
        rates_hz = {hz: sampling.rate_hz for hz, sampling in recorded.items()}
        check_pulse(self._settings.event_pulse_s, rates_hz)
        if not self._settings.event_pulse_s:  # a stated pulse is the one that the meter gets
            self.warnings = [*self.warnings, *pulse_warnings(self._table.event_pulse_s(), rates_hz)]

    def _step(self, turning: Turning) -> Step:
        return Step(
            turning.key,
            partial(self._measure_turns, turning),
            turning.duration_s,
            self._bench.size_bytes(turning.sampling),
            turning.frequency_hz,
            confirm=partial(self._confirm_turns, turning.rate_deg_s),
        )

    def further_steps(self) -> Iterator[Step]:
        return map(self._step, self._schedule.further())

    def bench_was_stopped(self) -> None:
        self._tilted, self._rate_deg_s = False, None

    def take_note(self, record: Record) -> None:
        self._schedule.take_note(record)
        if record.kind not in ("meter_skew", pickup.KIND) and "borrowed" not in record.about:
            self._wiring = "signals"

    def repeated_values(self, record: Record) -> list[complex]:
        reduced = reduce_record(self._recipe, record).values() if record.kind == "turns" else ()
        sound = [each for each in reduced if not isinstance(each, str)]
        values = [each.phasor_v for each in sound]
        return values if len(values) == len(self._recipe.sensor.channels) else []

    def check_values(self, record: Record) -> dict[str, tuple[complex, complex]]:
        values = {}
        for channel in self._recipe.sensor.channels if record.kind == "axis_angle" else ():
            angle, static = setup.fit_static(record, channel, 1)
            value = cmath.rect(static["static_sensitivity"], math.radians(angle.value))
            # As for the check's fewer readings, whose scatter is the same.
            fewer = max(1, len(record.about["angles_deg"]) * _CHECK_STEP_DEG / 360)
            values[channel] = value, math.radians(angle.u) * math.sqrt(fewer) * (1 + 1j)
        reduced = reduce_record(self._recipe, record) if record.kind == "turns" else {}
        for channel, turns in reduced.items():
            if not isinstance(turns, str):
                noise_rad = math.hypot(turns.noise_rel, math.radians(turns.edge_error_deg))
                values[channel] = turns.phasor_v, complex(turns.noise_rel, noise_rad)
        # A channel along the axis of rotation sees only the errors of tilt and mounting.
        least = max((abs(value) for value, _ in values.values()), default=0) / 10
        return {channel: each for channel, each in values.items() if abs(each[0]) > least}

    def check_steps(self, done: Sequence[Step], following: Step) -> Iterator[Step]:
        """The last turns; or the static readings, the one part of the set-up with the sensor."""
        yield from (step for step in reversed(done) if step.frequency_hz)
        for step in done:
            if step.key == _STATIC:
                step_deg = max(self._settings.axis_step_deg, _CHECK_STEP_DEG)
                yield replace(step, measure=partial(self._read_static, step_deg))

    def reproducibility(self, following: Step) -> complex:
        return _DRIFT

    def _wire(self, wiring: str) -> None:
        if wiring != self._wiring:
            if setup.to_be_measured(self._recipe, "meter_skew"):
                self._bench.generator().make_safe()
            if self._rate_deg_s is not None:  # nobody reaches into a turning table
                self._rate_deg_s = None
                self._table.move_to(0)
            meters = f"the meters for {' and '.join(self._ranges_v)}"
            text = {
                "generator": f"Connect the generator's output, and nothing else, to {meters}.",
                "signals": f"Take the generator off {meters}, and connect their own signals.",
                "dummy": f"Connect {meters} to their own signals. Then put a dummy load in place "
                "of the sensor, at the end of its cable.",
            }
            if self._settings.pickup_hz:
                text["signals"] = "Take the dummy load off, and connect the sensor."
            self._bench.ask(Prompt(text[wiring], "wiring", wiring))
            self._wiring = wiring

    def _get_ready(self, wiring: str = "signals") -> None:
        self._wire(wiring)
        if not self._tilted:
            self._table.tilt_to(self._settings.tilt_deg)
            self._tilted = True

    def _measure_skew(self, sampling: Sampling, frequency_hz: float, level_v: float) -> Record:
        self._wire("generator")
        frequency_hz = self._bench.generator().start_sine(frequency_hz, level_v)
        coupling_s = self._bench.coupling_settling_s(self._ranges_v, frequency_hz)
        self._bench.clock.sleep(max(0.5, coupling_s))
        return self._bench.record(sampling, "meter_skew", frequency_hz=frequency_hz)

    def _confirm_skew(self, record: Record) -> None:
        try:
            for channel in self._recipe.sensor.channels:
                setup.skew_phase(record, channel)
        except UnsoundError as error:
            self._wiring = None
            raise UnsoundError(
                f"the generator's sine does not reach the meters ({error})"
            ) from None

    def _read_at(self, angle_deg: float, settling_s: float, signals: list[str]) -> list[float]:
        """The encoder's reading, then the voltages."""
        self._rate_deg_s = None
        reached_deg = self._table.move_to(angle_deg)
        self._bench.clock.sleep(settling_s)
        meters = {signal: self._bench.digitiser(signal) for signal in signals}
        return [
            reached_deg,
            *(m.read_dc(signal, self._ranges_v[signal]) for signal, m in meters.items()),
        ]

    def _find_event(self) -> Record:
        self._get_ready()
        probes, level = [], self._settings.event_active

        def is_active(angle_deg: float) -> bool:
            probes.append(self._read_at(angle_deg, 0.1, ["event"]))
            return (probes[-1][1] > self._settings.event_threshold_v) == (level == "high")

        bracket_deg = find_event_edge(is_active, level == "low")
        angles_deg, volts = np.array(probes).T
        about = {"bracket_deg": bracket_deg, "angles_deg": angles_deg.tolist(), "active": level}
        return Record("event_angle", about, {"event": Channel(volts)})

    def _read_static(self, step_deg: float) -> Record:
        self._get_ready()
        settings, channels = self._settings, self._recipe.sensor.channels
        wanted_deg = np.linspace(0, 360, round(360 / step_deg), endpoint=False)
        readings = [
            self._read_at(float(angle), settings.settling_s, channels) for angle in wanted_deg
        ]
        angles_deg, *volts = np.array(readings).T
        about = {"angles_deg": angles_deg.tolist(), "tilt_deg": settings.tilt_deg}
        return Record("axis_angle", about, dict(zip(channels, map(Channel, volts), strict=True)))

    def _measure_turns(self, turning: Turning) -> Record:
        self._get_ready()
        self._turn(turning.rate_deg_s)
        about = {"frequency_hz": turning.frequency_hz, "direction": turning.direction}
        return self._bench.record(turning.sampling, "turns", **about)

    def _measure_pickup(
        self, sampling: Sampling, hz: float, direction: str, rate_deg_s: float
    ) -> Record:
        self._get_ready("dummy")
        self._turn(rate_deg_s)
        return self._bench.record(
            sampling, pickup.KIND, frequency_hz=hz, direction=direction, without_stimulus=True
        )

    def _confirm_pickup(self, rate_deg_s: float, record: Record) -> None:
        self._table.confirm_turning(rate_deg_s)
        found_v = max(abs(line_of(record, name).phasor) for name in record.channels)
        if found_v > _MOST_PICKUP * self._settings.range_v:
            self._wiring = None
            raise UnsoundError(f"{found_v:.2g} V is no pick-up. Is the sensor still connected?")

    def _turn(self, rate_deg_s: float) -> None:
        if self._rate_deg_s != rate_deg_s:
            self._rate_deg_s = None
            self._table.turn(rate_deg_s)
            self._bench.clock.sleep(self._schedule.settling_s(abs(rate_deg_s) / 360))
            self._rate_deg_s = rate_deg_s

    def _confirm_turns(self, rate_deg_s: float, record: Record) -> None:
        self._table.confirm_turning(rate_deg_s)
        reduced = reduce_record(self._recipe, record).values()
        if all(isinstance(each, str) for each in reduced):
            raise UnsoundError(next(iter(reduced)))
