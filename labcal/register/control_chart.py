"""Whether repeated measurements of one known sensor stay as they were."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean, stdev
from typing import NamedTuple, TypedDict

from labcal.model.result import Result
from labcal.signals.angles import wrap_deg

BASELINE_CHECKS = 10
SOURCE_OF_BASELINE = 2 * BASELINE_CHECKS  # it comes from the first checks only
_FEWEST_FOR_SCATTER = 5
_AS_THREE_SIGMA = 0.99865


class Reading(TypedDict):
    name: str  # of the point or value
    unit: str  # of the deviation and the limit
    deviation: float
    limit: float


class Judged(TypedDict):
    time_utc: str
    in_control: bool
    problems: list[str]
    readings: list[Reading]


class _Number(NamedTuple):
    value: float
    u: float


def _numbers(result: Result) -> Iterator[tuple[tuple[str, str], _Number]]:
    """By name and unit. A magnitude is given as 100 times its logarithm, which changes in %."""
    for point in result.points:
        name = result.name_of(point.model_copy(update={"frequency_hz": point.nominal_hz}))
        if point.magnitude and point.U_magnitude_rel and not point.doubtful:
            u = 100 * point.U_magnitude_rel / (point.k or 2)
            yield (name, "%"), _Number(100 * math.log(abs(point.magnitude)), u)
            if point.phase_deg is not None and point.U_phase_deg:
                yield (
                    (name, "deg"),
                    _Number(point.phase_deg, point.U_phase_deg / (point.k_phase or 2)),
                )
    for value in result.values:
        if value.value is not None and value.U and not value.doubtful:
            yield (value.name, value.unit or "1"), _Number(value.value, value.U / (value.k or 2))


def _limit(known: Sequence[float], u: float) -> float:
    """Three standard uncertainties; less once the checks have shown that they scatter less."""
    from scipy.special import stdtrit

    widening = math.sqrt(1 + 1 / len(known))
    if len(known) < _FEWEST_FOR_SCATTER:
        return 3 * u * widening
    by_scatter = float(stdtrit(len(known) - 1, _AS_THREE_SIGMA)) * stdev(known) * widening
    return min(3 * u * widening, max(by_scatter, u))


def judge(results: Sequence[Result], limits: dict[str, float]) -> list[Judged]:
    """Each check against the first valid ones. `limits` are the stated ones, by unit."""
    baseline: dict[tuple[str, str], list[_Number]] = defaultdict(list)
    judged: list[Judged] = []
    for place, result in enumerate(results):
        numbers, readings = dict(_numbers(result)), list[Reading]()
        for (name, unit), number in numbers.items():
            known = baseline.get((name, unit)) or [number]
            apart = [each.value - number.value for each in known]
            apart = list(map(wrap_deg, apart)) if unit == "deg" else apart
            # The baseline's uncertainty, since a disturbed check must not widen its own limits.
            limit = limits.get(unit) or _limit(apart, fmean(each.u for each in known))
            readings.append(
                {"name": name, "unit": unit, "deviation": -fmean(apart), "limit": limit}
            )
        problems = [
            f"{r['name']} is off by {r['deviation']:+.2g} {r['unit']}, "
            f"and the limit is {r['limit']:.2g} {r['unit']}"
            for r in readings
            if abs(r["deviation"]) > r["limit"]
        ]
        problems += [f"{result.name_of(i)} has no valid value" for i in result.items if i.doubtful]
        if baseline and numbers and not baseline.keys() & numbers.keys():
            problems.append("it has no point in common with the earlier checks")
        for key, number in numbers.items() if not problems and place < SOURCE_OF_BASELINE else ():
            if len(baseline[key]) < BASELINE_CHECKS:
                baseline[key].append(number)
        judged.append(
            {
                "time_utc": result.started_utc,
                "in_control": not problems,
                "problems": problems,
                "readings": readings,
            }
        )
    return judged
