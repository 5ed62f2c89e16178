"""What the records of a rotation's point say of mishaps."""

import cmath
import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from labcal.plugin import Correction, Flag
from labcal_sequences.checks.evidence import UNEVEN_ROTATION, Evidence
from labcal_sequences.checks.nonlinearity import is_flattened, nonlinearity
from labcal_sequences.checks.outliers import Repeat, screen_records
from labcal_sequences.checks.shape import mean_of
from labcal_sequences.checks.steadiness import steadiness
from labcal_sequences.rotation.turns import Turns, by_direction

_NEGLIGIBLE_REL = 1e-5
_NEGLIGIBLE_RAD = math.radians(0.005)


class Radius(NamedTuple):
    """From the axis of rotation to the sensor, along its sensitive axis."""

    value_m: float
    u_m: float


def screened(records: Mapping[str, Turns]) -> tuple[list[Turns], list[Flag]]:
    kept, flags = list[str](), list[Flag]()
    for sense in (1, -1):
        keys, found = screen_records(
            {
                key: Repeat(t.phasor_v, math.hypot(t.noise_rel, math.radians(t.edge_error_deg)))
                for key, t in records.items()
                if t.sense == sense
            }
        )
        kept, flags = kept + keys, flags + found
    return [turns for key, turns in records.items() if key in kept], flags


def evidence(turns: Sequence[Turns]) -> list[Evidence]:
    shapes = [t.shape for t in turns]
    # A change of phase within a record is in its fitted frequency.
    unsteady = [
        each
        for way in by_direction(turns)
        for each in steadiness(
            [t.shape._replace(change=t.shape.change.real) for t in way],
            [t.amplitude_v for t in way],
        )
    ]
    found = nonlinearity(mean_of(shapes)) + sorted(unsteady, key=lambda each: each.u_rel)[-1:]
    return found + _unseen_lead(turns)


def _unseen_lead(turns: Sequence[Turns]) -> list[Evidence]:
    """A lead once a turn moves the event, and gives the sensor a second harmonic of half its size.

    A harmonic that depends on position alone, as a sensor's own does, cancels between the
    directions.
    """
    ways = by_direction(turns)
    lead_rad = fmean(
        fmean(2 * (t.shape.second * cmath.exp(1j * math.radians(t.phase_deg))).imag for t in way)
        for way in ways
    )
    noise = 2 * math.hypot(*(t.noise_rel for t in turns)) / len(turns)
    u_rad = 0.6 * abs(lead_rad) if len(ways) == 2 and abs(lead_rad) > 4 * noise else 0
    third = mean_of([t.shape for t in turns]).third
    if any(t.uneven_rel is None for t in turns):
        # A faster ripple gives two harmonics, of which the third harmonic may be one. Its phase
        # differs between the directions.
        size = fmean(abs(mean_of([t.shape for t in way]).third) for way in ways)
        of_third = math.sqrt(2) * size if size > 2 * noise else 0
        u_rad = math.hypot(u_rad, of_third, fmean(t.ripple_rad for t in turns))
    if u_rad < _NEGLIGIBLE_RAD:
        return []
    remedy = "Check rate_error_v_per_deg_s and rate_error_reversed"
    if any(t.uneven_rel is None for t in turns):
        remedy = "Record its rate error, with rate_error_v_per_deg_s"
    text = (
        f"the table's speed varies within a turn, which moves the event by about "
        f"{math.degrees(u_rad):.2g} degrees. Balance the table. {remedy}"
    )
    may_saturate = is_flattened(third) and abs(third) > u_rad / 4
    flag = None if may_saturate else Flag("uneven-turning", text)
    return [Evidence(UNEVEN_ROTATION, 0, u_rad, flag)]


def radius(sweep: Sequence[Turns], gravity_m_s2: float) -> Radius | None:
    """From the offset, which the centripetal acceleration lowers as omega squared grows."""
    spins = np.array([(2 * math.pi * t.frequency_hz) ** 2 for t in sweep])
    if len(sweep) < 4 or spins.max() < 1.5 * spins.min():
        return None
    if any(t.couplings for t in sweep):  # AC coupling takes the offset away
        return None
    offsets_m_s2 = np.array([t.offset_v for t in sweep])
    offsets_m_s2 *= gravity_m_s2 / fmean(t.amplitude_v for t in sweep)
    (slope, _), covariance = np.polyfit(spins, offsets_m_s2, 1, cov=True)
    # An offset that drifts during the sweep gives a slope too.
    return Radius(-float(slope), math.hypot(2 * math.sqrt(covariance[0, 0]), 0.1 * slope))


def off_axis(
    turns: Sequence[Turns], found: Radius | None, largest_m: float, gravity_m_s2: float
) -> list[Correction]:
    """Uneven speed shakes a sensor that sits off the axis, once a turn.

    With D the lead's phasor, the centripetal term is -2 j r omega^2 D, and the tangential one is
    -r' omega^2 D in the direction of turning. Only r shows in the offset.
    """
    per_m = (2 * math.pi * turns[0].frequency_hz) ** 2 / gravity_m_s2
    ways = by_direction(turns)
    leads = [sum(t.once_a_turn_rad for t in way) / len(way) for way in ways]
    centripetal = -2j * per_m * sum(leads) / len(ways)
    tangential = per_m * sum(w[0].sense * d for w, d in zip(ways, leads, strict=True)) / len(ways)
    unknown = Radius(0, largest_m / math.sqrt(3))
    along = found if found and found.u_m < unknown.u_m else unknown
    across_m = max(unknown.u_m, abs(along.value_m))
    u_rel = math.hypot(centripetal.real * along.u_m, tangential.real * across_m)
    u_rad = math.hypot(centripetal.imag * along.u_m, tangential.imag * across_m)
    if max(abs(centripetal * along.value_m), u_rel, u_rad) < _NEGLIGIBLE_REL:
        return []
    factor = 1 / (1 + centripetal * along.value_m)
    return [Correction.by("sensor off the axis", factor, u_rel, math.degrees(u_rad), "measured")]
