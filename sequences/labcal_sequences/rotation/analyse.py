"""From the records of a rotation run to its result."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from labcal.plugin import (
    Flag,
    Point,
    Provenance,
    Record,
    Result,
    SettingError,
    set_aside_flags,
    wrap_deg,
)
from labcal_sequences import certified
from labcal_sequences.caveats import Caveat, add_warnings
from labcal_sequences.checks import evidence
from labcal_sequences.local_gravity import disagreement
from labcal_sequences.measurands import Output, output_of, sensitivity
from labcal_sequences.rotation import mishaps, pickup, setup
from labcal_sequences.rotation.budget import evaluate_point
from labcal_sequences.rotation.details import details_of, directions_plot
from labcal_sequences.rotation.event_plan import check_pulse
from labcal_sequences.rotation.gravity import gravity_flags
from labcal_sequences.rotation.settings import RotationRecipe, check_recipe
from labcal_sequences.rotation.spread import IMPOSSIBLE_ODD_REL
from labcal_sequences.rotation.turns import Turns, reduce_record
from labcal_sequences.screening import require_channels

_Reduced = dict[str, dict[float, dict[str, Turns | str]]]  # by channel, frequency and record

_DOUBTFUL_ODD_PHASE_DEG = 1
_IMPOSSIBLE_ODD_PHASE_DEG = 45
_NEIGHBOURS = 11


def check_import(recipe: RotationRecipe, record: Record) -> None:
    check_recipe(recipe)
    if pickup.is_pickup(record):
        require_channels(record, recipe.sensor.channels, optional=["event", "rate_error"])
        return
    require_channels(record, [*recipe.sensor.channels, "event"], optional=["rate_error"])
    check_pulse(recipe.settings.event_pulse_s, {record.about["frequency_hz"]: record.rate_hz})


def analyse(recipe: RotationRecipe, records: Iterable[Record]) -> Result:
    check_recipe(recipe)
    reduction = Reduction(recipe)
    for record in records:
        reduction.add(record)
    return reduction.result()


class Reduction:
    """Takes a run's records one by one, and keeps only what the result needs."""

    def __init__(self, recipe: RotationRecipe) -> None:
        self._recipe, self._gravity_origin = recipe, "as stated"
        self._set_up: list[Record] = []
        self._outputs: set[Output] = set()
        self._reduced: _Reduced = defaultdict(lambda: defaultdict(dict))
        self._gravity_details: dict[str, Any] = {}
        if not (recipe.settings.local_gravity_m_s2 or recipe.settings.local_gravity_from):
            self._take_from_bench()

    def _take_from_bench(self) -> None:
        bench, settings = self._recipe.bench, self._recipe.settings
        if bench.reduced_gravity:
            self._take_gravity(setup.gravity_record(bench.reduced_gravity))
            return
        update = {"local_gravity_m_s2": bench.local_gravity_m_s2}
        is_own = settings.origin_of("local_gravity_u_m_s2") == "stated"
        if bench.local_gravity_u_m_s2 is not None:  # a recipe's may be left from the example
            own_m_s2 = settings.local_gravity_u_m_s2 if is_own else 0
            update["local_gravity_u_m_s2"] = max(bench.local_gravity_u_m_s2, own_m_s2)
        settings = settings.model_copy(update=update)
        self._recipe = self._recipe.model_copy(update={"settings": settings})
        self._gravity_origin = "as stated for the bench"

    def add(self, record: Record) -> None:
        recipe = self._recipe
        if record.kind == setup.GRAVITY:
            if recipe.settings.local_gravity_m_s2 is None:  # unless reprocessing has stated one
                self._take_gravity(record)
        elif record.kind not in setup.PARTS and not pickup.is_pickup(record):
            self._outputs |= {output_of(record.channels[name]) for name in recipe.sensor.channels}
            for channel, turns in reduce_record(recipe, record).items():
                self._reduced[channel][record.about["frequency_hz"]][record.key] = turns
        elif not record.rejected:
            self._set_up.append(record)

    def _take_gravity(self, record: Record) -> None:
        settings = self._recipe.settings.model_copy(update=record.about["settings"])
        self._recipe = self._recipe.model_copy(update={"settings": settings})
        self._gravity_origin = "from a separate determination"
        if record.about["measured"]:
            old = {"file": record.about["source"], "setting": "local_gravity_from"}
            Provenance(**record.about.get("provenance", old)).cite_in(self._gravity_details)
        else:
            self._gravity_origin = "normal gravity and not measured"
            settings.model_fields_set.remove("local_gravity_u_m_s2")  # it is labcal's own

    def result(self) -> Result:
        if len(self._outputs) > 1:
            raise SettingError("sensor.channels", "only some are in counts. Give those a scale.")
        output: Output = next(iter(self._outputs), "V")
        result = _result(self._recipe, self._set_up, self._reduced, output, self._gravity_origin)
        result.details |= self._gravity_details
        return result


def _result(
    recipe: RotationRecipe, set_up: list[Record], reduced: _Reduced, output: Output, origin: str
) -> Result:
    points, details, axes_deg = [], {}, {}
    for channel, sweep in reduced.items():
        found = setup.evaluate(recipe, set_up, channel)
        details[channel] = found.details()
        valid = [t for each in sweep.values() for t in each.values() if isinstance(t, Turns)]
        common = [
            *_event_flags(valid, recipe),
            *gravity_flags(recipe, recipe.settings.gravity_m_s2),
        ]
        radius = mishaps.radius(valid, _stimulus_m_s2(recipe))
        screened = {hz: _screened(sweep[hz]) for hz in sorted(sweep)}
        for hz in sweep:
            points.append(_point(recipe, found, radius, channel, hz, screened))
            points[-1].flags += common if points[-1].magnitude else []
        axes_deg[channel] = found.axis_angle_deg.value
    warnings = [*_warnings(recipe, points), *evidence.warnings(points), *certified.warnings(points)]
    warnings += _polarity_warnings(recipe, axes_deg)
    remark = f"Local gravity is {recipe.settings.gravity_m_s2:.9g} m/s^2, {origin}."
    result = Result(
        measurand=sensitivity(output, "acceleration", points),
        plots=[directions_plot(points)],
        points=points,
        remarks=[remark],
        details={"setup": details},
        expects_inversion=_expects_inversion(recipe, points, axes_deg),
    )
    add_warnings(result, warnings)
    return result


def _stimulus_m_s2(recipe: RotationRecipe) -> float:
    return recipe.settings.gravity_m_s2 * math.sin(math.radians(recipe.settings.tilt_deg))


def _expects_inversion(
    recipe: RotationRecipe, points: list[Point], axes_deg: dict[str, float]
) -> bool:
    """A measured axis angle holds an inverting sensor's half turn. A large stated one may."""
    if recipe.settings.axis_angle_deg is None or not recipe.sensor.inverting:
        return False
    if all(abs(wrap_deg(angle_deg)) < 45 for angle_deg in axes_deg.values()):
        return True
    strongest = max(points, key=lambda point: point.magnitude or 0, default=None)
    return bool(strongest and abs(strongest.phase_deg or 0) > 90)


def _polarity_warnings(recipe: RotationRecipe, axes_deg: dict[str, float]) -> list[str]:
    if len(axes_deg) != 1 or recipe.settings.axis_angle_deg is not None:
        return []
    (angle_deg,) = axes_deg.values()
    if abs(wrap_deg(angle_deg - 180 * recipe.sensor.inverting)) < 135:
        return []
    fact = (
        f"The sensitive axis is at {angle_deg:.1f} degrees, so the polarity is reversed or the "
        "sensor is upside down. The phase refers to the axis as found."
    )
    return [Caveat(f"{fact} Check the leads, and sensor.inverting.", fact)]


def _screened(records: dict[str, Turns | str]) -> tuple[list[Turns], list[Flag]]:
    valid, flags = mishaps.screened({k: t for k, t in records.items() if isinstance(t, Turns)})
    reasons = {key: why for key, why in records.items() if isinstance(why, str)}
    return valid, flags + set_aside_flags(reasons)


def _point(
    recipe: RotationRecipe,
    found: setup.Setup,
    radius: mishaps.Radius | None,
    channel: str,
    nominal_hz: float,
    sweep: dict[float, tuple[list[Turns], list[Flag]]],
) -> Point:
    valid, flags = sweep[nominal_hz]
    if not valid:
        return Point.without_value(nominal_hz, channel, flags)
    shown = mishaps.evidence(valid)
    corrections = mishaps.off_axis(
        valid, radius, recipe.settings.sensor_radius_m, _stimulus_m_s2(recipe)
    )
    measured = [hz for hz, (turns, _) in sweep.items() if turns]
    first = max(min(measured.index(nominal_hz) - _NEIGHBOURS // 2, len(measured) - _NEIGHBOURS), 0)
    neighbours = [sweep[hz][0] for hz in measured[first : first + _NEIGHBOURS]]
    point = evaluate_point(
        recipe, found, nominal_hz, valid, shown, corrections, neighbours, channel=channel
    )
    flags += evidence.flags(point, shown)
    if len(details_of(point)["directions"]) < 2:
        text = "one direction only: the odd parts are in the result, and not in its budget"
        flags.append(Flag("one-direction", text))
    if abs(odd_deg := details_of(point)["odd_phase_deg"]) > _IMPOSSIBLE_ODD_PHASE_DEG:
        flags.append(
            Flag(
                "directions-disagree",
                f"the directions disagree by {2 * abs(odd_deg):.0f} degrees, so the phase may be "
                "half a turn out: check event_angle_deg, axis_angle_deg and each "
                "record's direction",
            )
        )
    odd_rel = abs(details_of(point)["odd_v"]) / details_of(point)["even_v"]
    if odd_rel > max(IMPOSSIBLE_ODD_REL, 8 * max(t.noise_rel for t in valid)):
        text = (
            f"the amplitudes of the two directions disagree by {200 * odd_rel:.2g} %: check that "
            "the gain was the same for both"
        )
        flags.append(Flag("directions-disagree", text))
    return point.model_copy(update={"flags": flags})


def _event_flags(valid: list[Turns], recipe: RotationRecipe) -> Iterator[Flag]:
    """A timed pulse taken for a window gives a phase error that both directions share."""
    widths = [t.event_width_deg for t in valid if t.event_width_deg]
    if widths and not recipe.settings.event_pulse_s:
        allowed_deg = 0.1 + 2.1 * max(t.step_deg for t in valid)
        if max(widths) - min(widths) > allowed_deg:
            yield Flag(
                "event-width",
                f"the event's width varies from {min(widths):.3g} to {max(widths):.3g} degrees: "
                "if it is a pulse of fixed duration, the phase is wrong until event_pulse_s is set",
            )


def _warnings(recipe: RotationRecipe, points: list[Point]) -> Iterator[str]:
    gravity = recipe.settings.gravity_m_s2
    yield from disagreement(recipe, gravity, recipe.settings.local_gravity_u_m_s2)
    rounded = round(gravity, 3) == gravity or gravity == 9.80665
    if rounded and recipe.settings.local_gravity_u_m_s2 < 1e-4:
        yield (
            f"{gravity:g} m/s^2 looks like a nominal gravity, but its uncertainty is that of a "
            "measured one. Check local_gravity_m_s2 and local_gravity_u_m_s2."
        )
    odd_deg = max((abs(details_of(p)["odd_phase_deg"]) for p in points if p.magnitude), default=0)
    if odd_deg > _DOUBTFUL_ODD_PHASE_DEG:
        yield (
            f"The odd phase reaches {odd_deg:.2g} degrees. Check the event and axis angles. If "
            'the event is active low, set event_active = "low". If it is a pulse of fixed '
            "duration, set event_pulse_s."
        )
    largest = max((point.magnitude or 0 for point in points), default=0)
    weak = {
        p.channel
        for p in points
        if len(recipe.sensor.channels) > 1 and (p.magnitude or 0) < largest / 10
    }
    for channel in sorted(weak):
        yield Caveat(
            f"Channel {channel} has little or no signal. If its axis lies along the axis of "
            "rotation, this is its cross-axis sensitivity; remount the sensor to calibrate it.",
            f"Channel {channel} had little or no signal. Its result may be a cross-axis one.",
        )
