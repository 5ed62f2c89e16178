"""Reference values and degrees of equivalence. The fields are the keys of `compare --json`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pydantic

from labcal.intercomparison.subset import chi_squared, largest_consistent
from labcal.signals.angles import unwrapped_deg, wrap_deg

_MOST_TIES_SHOWN = 20


class Submission(NamedTuple):
    point: float | str
    lab: str
    value: float
    u: float
    excluded: bool = False


class Equivalence(pydantic.BaseModel):
    lab: str
    value: float
    U_value: float
    d: float | None = None  # none for a result that the pilot has excluded
    U: float | None = None
    in_subset: bool = False
    discrepant: bool = False


class Pair(pydantic.BaseModel):
    lab: str
    other: str
    d: float
    U: float


class Evaluated(pydantic.BaseModel):
    point: float | str
    reference: float | None = None
    U: float | None = None
    chi2_all: float | None = None
    chi2_subset: float | None = None
    consistent: bool = True  # false where no two results agree, and all are kept
    ties: list[list[str]] = []  # the laboratories left out by each other subset as large
    ties_all_listed: bool = True
    labs: list[Equivalence]
    pairs: list[Pair] = []


class Comparison(pydantic.BaseModel):
    quantity: str
    unit: str = ""
    simulated: bool = False
    points: list[Evaluated]
    departures: list[dict[str, Any]] = []
    stability: list[dict[str, Any]] = []
    remarks: list[str] = []


def evaluate(submissions: Sequence[Submission], is_phase: bool) -> list[Evaluated]:
    by_point = defaultdict(list)
    for submission in submissions:
        by_point[submission.point].append(submission)
    numeric = all(isinstance(point, float) for point in by_point)
    return [
        _point(by_point[point], is_phase)
        for point in (sorted(by_point, key=float) if numeric else by_point)
    ]


def _point(submissions: Sequence[Submission], is_phase: bool) -> Evaluated:
    labs = {s.lab: Equivalence(lab=s.lab, value=s.value, U_value=2 * s.u) for s in submissions}
    taken = [each for each in submissions if not each.excluded]
    if not taken:
        return Evaluated(point=submissions[0].point, labs=list(labs.values()))
    values, u = np.array([(each.value, each.u) for each in taken]).T
    if is_phase:
        # About the middle of them all, so that one wild result cannot split the rest.
        middle = float(np.angle(np.exp(1j * np.radians(values)).sum(), deg=True))
        values = np.array(unwrapped_deg([middle, *values])[1:])
    passing, all_listed = largest_consistent(values, u)
    members = list(passing[0]) if passing else list(range(len(taken)))
    reference = float(np.average(values[members], weights=u[members] ** -2.0))
    variance = 1 / float((u[members] ** -2.0).sum())
    for place, each in enumerate(taken):
        lab = labs[each.lab]
        lab.in_subset, lab.d = place in members, float(values[place] - reference)
        lab.U = 2 * math.sqrt(max(each.u**2 + (-variance if lab.in_subset else variance), 0))
        lab.discrepant = len(taken) > 1 and abs(lab.d) > lab.U
    return Evaluated(
        point=taken[0].point,
        reference=wrap_deg(reference) if is_phase else reference,
        U=2 * math.sqrt(variance),
        chi2_all=float(chi_squared(values, u)),
        chi2_subset=float(chi_squared(values[members], u[members])),
        consistent=bool(passing),
        ties=[
            [s.lab for at, s in enumerate(taken) if at not in other]
            for other in passing[1 : _MOST_TIES_SHOWN + 1]
        ],
        ties_all_listed=all_listed and len(passing) <= _MOST_TIES_SHOWN + 1,
        labs=list(labs.values()),
        pairs=[
            Pair(
                lab=taken[i].lab,
                other=taken[j].lab,
                d=values[i] - values[j],
                U=2 * math.hypot(u[i], u[j]),
            )
            for i, j in combinations(range(len(taken)), 2)
        ],
    )


def stability(
    series: Sequence[tuple[float | str, str, float]], is_phase: bool
) -> list[dict[str, Any]]:
    """From the pilot's repeated measurements, each with its point and date."""
    by_point = defaultdict(list)
    for point, date, value in series:
        by_point[point].append((date, value))
    rows = []
    for point, pairs in by_point.items():
        dates, values = zip(*pairs, strict=True)
        steady = unwrapped_deg(values) if is_phase else list(values)
        deviation = float(np.std(steady, ddof=1)) if len(steady) > 1 else None
        rows.append(
            {
                "point": point,
                "dates": list(dates),
                "values": steady,
                "mean": float(np.mean(steady)),
                "deviation": deviation,
            }
        )
    return rows
