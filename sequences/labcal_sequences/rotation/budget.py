"""One point of the rotation method: its two measurement equations, and their budgets."""

import cmath
import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from labcal.plugin import (
    Correction,
    Inputs,
    Origin,
    Point,
    Sensor,
    Uncertain,
    effective_dof,
    student_k,
    table_frequency,
)
from labcal_sequences import certified
from labcal_sequences.checks import evidence
from labcal_sequences.checks.evidence import Evidence
from labcal_sequences.frequencies import stated_frequency
from labcal_sequences.rotation import pickup, spread
from labcal_sequences.rotation.details import PointDetails
from labcal_sequences.rotation.settings import RotationRecipe
from labcal_sequences.rotation.setup import Setup
from labcal_sequences.rotation.spread import (
    Spread,
    amplitudes,
    even_and_odd,
    shifts,
)
from labcal_sequences.rotation.turns import Turns, by_direction

_MOST_CHIRAL_REL = 5e-4


def _resonance_shift(sensor: Sensor, frequency_hz: float) -> complex:
    """The response with the most that rotation can soften the spring, over that with none."""
    if sensor.resonance_hz is None:
        return 1
    e = frequency_hz / sensor.resonance_hz
    damping = 2j * sensor.damping_ratio * e
    return (1 - e**2 + damping) / (1 - 2 * e**2 + damping)


def evaluate_point(
    recipe: RotationRecipe,
    setup: Setup,
    nominal_hz: float,
    turns: Sequence[Turns],
    found: Sequence[Evidence],
    corrections: Sequence[Correction],
    neighbours: Sequence[Sequence[Turns]],
    **fields: Any,
) -> Point:
    # The fit of a few noisy turns tells their frequency less well than the table's clock does.
    noise_rel = math.hypot(*(t.noise_rel / (nominal_hz * t.duration_s) for t in turns)) / len(turns)
    frequency_hz = stated_frequency(nominal_hz, [t.frequency_hz for t in turns], noise_rel)
    ways = by_direction(turns)
    volts = amplitudes(ways)
    phases = shifts(ways, setup.event_angle_deg.value + setup.axis_angle_deg.value)
    table_hz = table_frequency(nominal_hz, frequency_hz)
    magnitude, phase = recipe.inputs("magnitude", table_hz), recipe.inputs("phase", table_hz)
    even_v, odd_v = even_and_odd(volts)
    details: PointDetails = {
        "nominal_frequency_hz": nominal_hz,
        "acceleration_m_s2": recipe.settings.gravity_m_s2
        * math.sin(math.radians(recipe.settings.tilt_deg)),
        "even_v": even_v,
        "odd_v": odd_v,
        "odd_phase_deg": even_and_odd(phases)[1],
        "directions": {
            "+" if way[0].sense > 0 else "-": {
                "records": len(way),
                "amplitude_v": amplitude.mean,
                "amplitude_sd_v": amplitude.deviation,
                "phase_deg": shift.mean,
                "phase_sd_deg": shift.deviation,
            }
            for way, amplitude, shift in zip(ways, volts, phases, strict=True)
        },
    }
    pickup_v = pickup.at(setup.pickup_v, nominal_hz)
    sensitivity = _sensitivity(magnitude, recipe, frequency_hz, turns, volts, pickup_v, neighbours)
    sensitivity *= 1 + evidence.errors(magnitude, "magnitude", found)
    shift_deg = _phase_deg(phase, recipe, setup, frequency_hz, turns, phases)
    shift_deg += evidence.errors(phase, "phase", found)
    if pickup_v:
        shift_deg += phase.error("pick-up", math.degrees(pickup_v / even_v), origin="measured")
    for each in corrections:
        u_rel, origin = each.u_magnitude_rel, each.origin
        sensitivity *= 1 + each.magnitude_rel + magnitude.error(each.name, u_rel, origin=origin)
        shift_deg += each.phase_deg + phase.error(each.name, each.u_phase_deg, origin=origin)
    for each in turns[-1].couplings:
        sensitivity *= 1 + magnitude.error(each.name, each.u_magnitude_rel, origin=each.origin)
        shift_deg += phase.error(each.name, each.u_phase_deg, origin=each.origin)
    point = Point.from_equations(
        (magnitude, sensitivity),
        (phase, shift_deg),
        recipe.settings.coverage_factor,
        frequency_hz=frequency_hz,
        nominal_frequency_hz=nominal_hz,
        details=details,
        corrections=[*turns[-1].couplings, *turns[-1].meter.corrections, *corrections],
        distortion_rel=max(t.distortion_rel for t in turns),
        **fields,
    )
    certified.note(point, turns[-1].meter.uncertified)
    return point


def _sensitivity(
    inputs: Inputs,
    recipe: RotationRecipe,
    frequency_hz: float,
    turns: Sequence[Turns],
    volts: Sequence[Spread],
    pickup_v: float | None,
    neighbours: Sequence[Sequence[Turns]],
) -> Uncertain:
    """S = V_even / (g sin tilt). Every error is a fraction."""
    settings, error, origin = recipe.settings, inputs.error, recipe.settings.origin_of
    even_v, odd_v = even_and_odd(volts)
    uneven = [
        settings.uneven_rotation_u_rel if t.uneven_rel is None else t.uneven_rel for t in turns
    ]
    tilt, u_tilt = math.radians(settings.tilt_deg), math.radians(settings.tilt_u_deg)

    u_rel, dof = spread.scatter(turns, neighbours if settings.has_scatter_of_mean else None)
    scatter = error("scatter", u_rel, dof=dof, type="A", correlated=False)
    meter, gain = {"meter": settings.voltmeter_u_rel}, 1.0
    meter_origins: dict[str, Origin] = {"meter": origin("voltmeter_u_rel")}
    for each in turns[-1].meter.corrections:
        beyond = certified.stated_beyond(settings, "voltmeter_u_rel", each)
        meter, gain = {each.name: each.u_magnitude_rel, "meter": beyond}, 1 + each.magnitude_rel
        meter_origins[each.name] = "certificate"
    voltage = error(
        "voltage",
        {
            **meter,
            "aperture": max(t.aperture_loss_rel for t in turns),
            "pick-up": (pickup_v or settings.pickup_v) / even_v,
            "clock mismatch": settings.clock_u_rel,
            "uneven rotation": fmean(uneven),
        },
        origin={
            **meter_origins,
            "aperture": "measured",
            "pick-up": "measured" if pickup_v else origin("pickup_v"),
            "clock mismatch": origin("clock_u_rel"),
            "uneven rotation": origin("uneven_rotation_u_rel")
            if any(t.uneven_rel is None for t in turns)
            else "measured",
        },
    )
    tilting = error(
        "table tilt",
        max(abs(math.sin(tilt + side * u_tilt) / math.sin(tilt) - 1) for side in (1, -1)),
        origin=origin("tilt_u_deg"),
    )
    gravity = error(
        "local gravity",
        settings.local_gravity_u_m_s2 / settings.gravity_m_s2,
        origin=origin("local_gravity_u_m_s2"),
    )
    # An odd part far beyond what a sensor's chirality gives has another cause.
    scatter_v = math.hypot(*(way.error for way in volts)) / 2
    is_achiral = recipe.sensor.achiral and abs(odd_v) < max(
        _MOST_CHIRAL_REL * even_v, 4 * scatter_v
    )
    odd = error(
        "odd voltage",
        0 if is_achiral else odd_v / even_v,
        correlated=False,
        origin="stated" if is_achiral else "measured",
    )
    resonance = error(
        "resonance shift",
        abs(_resonance_shift(recipe.sensor, frequency_hz)) - 1,
        origin=recipe.sensor.origin_of("resonance_hz"),
    )
    mounting = error(
        "mounting misalignment",
        1 - math.cos(math.radians(settings.misalignment_deg)),
        origin=origin("misalignment_deg"),
    )

    output_v = gain * even_v * (1 + scatter) * (1 + voltage) * (1 + odd) * (1 + resonance)
    stimulus = settings.gravity_m_s2 * (1 + gravity) * math.sin(tilt) * (1 + tilting)
    return output_v / (stimulus * (1 + mounting))


def _hidden_edge_error_deg(turns: Sequence[Turns], phases: Sequence[Spread]) -> float:
    """What the scatter does not show of the error from edges that fall between samples."""
    worst = max(turns, key=lambda t: t.edge_error_deg)
    if worst.edge_error_deg > 0.9 * worst.step_deg / math.sqrt(12):
        return worst.edge_error_deg  # the samples do not slide along the turn, so it can repeat
    return math.sqrt(max(worst.edge_error_deg**2 - fmean(way.deviation**2 for way in phases), 0))


def _phase_deg(
    inputs: Inputs,
    recipe: RotationRecipe,
    setup: Setup,
    frequency_hz: float,
    turns: Sequence[Turns],
    phases: Sequence[Spread],
) -> Uncertain:
    """The mean shift of the two directions, less the meters' skew. Every error is in degrees."""
    error, origin = inputs.error, recipe.settings.origin_of
    even_deg, odd_deg = even_and_odd(phases)
    standard_error = math.hypot(*(way.error for way in phases)) / len(phases)
    dof = effective_dof((way.error, way.dof) for way in phases)
    # Welch's test: the odd part has the same standard error as the even one.
    testable = all(way.records > 1 for way in phases)
    odd_is_real = not testable or abs(odd_deg) > student_k(dof) * standard_error
    event = {"stated": setup.event_angle_deg.u, "sampling": _hidden_edge_error_deg(turns, phases)}
    event["slow edge"] = fmean(t.slow_edge_u_deg for t in turns)
    axis, skew = setup.axis_angle_deg, setup.meter_skew_s

    errors = [
        error("scatter", standard_error, dof=dof, type="A", correlated=False),
        error(
            "sensitive-axis angle",
            axis.u,
            dof=axis.dof,
            type="A" if axis.dof else "B",
            origin=axis.origin,
        ),
        error("levelling", recipe.settings.levelling_u_deg, origin=origin("levelling_u_deg")),
        error(
            "event angle",
            event,
            origin={
                "stated": origin("event_angle_u_deg"),
                "sampling": "measured",
                "slow edge": "measured",
            },
        ),
        error(
            "meter skew",
            360 * frequency_hz * skew.u,
            dof=skew.dof,
            type="A" if skew.dof else "B",
            origin=skew.origin,
        ),
        error("odd phase", odd_deg * odd_is_real, correlated=False, origin="measured"),
        error(
            "resonance shift",
            math.degrees(cmath.phase(_resonance_shift(recipe.sensor, frequency_hz))),
            origin=recipe.sensor.origin_of("resonance_hz"),
        ),
    ]
    return even_deg - 360 * frequency_hz * skew.value + sum(errors)
