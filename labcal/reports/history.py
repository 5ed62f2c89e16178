"""One sensor's results over time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError, LabcalError
from labcal.model.conformity import reference_point
from labcal.model.point import Point
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.signals.angles import wrap_deg
from labcal.store.results import current_result
from labcal.store.revisions import revision_numbers
from labcal.store.run import Run

_YEAR_S = 365.25 * 86400
_SHORTEST_SPAN_YEARS = 1 / 365.25


def sensor_history(paths: Iterable[Path], serial: str) -> dict[str, Any]:
    results, warnings = _results_of(paths, serial)
    real = [pair for pair in results if not pair[1].simulated]
    usable = real or results
    final = [r for _, r in usable if r.measurand and not r.measurand.intermediate]
    latest = (final or [r for _, r in usable if r.measurand] or [usable[-1][1]])[-1]
    kept = []
    for path, result in results:
        if real and result.simulated:
            warnings.append(f"{path} is left out: it is simulated.")
        elif _is_like(result, latest) or result.values:
            kept.append((path, result))
            if result.points and not _is_like(result, latest):
                warnings.append(
                    f"The points of {path} are left out: they are of {result.subject} in "
                    f"{result.unit}, not {latest.subject} in {latest.unit}."
                )
        elif result.unit != latest.unit:
            warnings.append(f"{path} is left out: it is in {result.unit}, not {latest.unit}.")
        else:
            warnings.append(f"{path} is left out: it is of {result.subject}, not {latest.subject}.")
    warnings += [
        f"{path} has no date of calibration, so that of its import is used. Import it again with "
        "certificate.calibration_date."
        for path, result in kept
        if not result.is_dated
    ]
    if len(models := {result.sensor["model"] for _, result in kept}) > 1:
        warnings.append(
            f"This serial number is used with several models: {', '.join(sorted(models))}."
        )
    points: dict[tuple[str, float, float], list[tuple[str, Point]]] = defaultdict(list)
    values: dict[tuple[str, str], list[tuple[str, Value]]] = defaultdict(list)
    for _, result in kept:
        for point in result.points if _is_like(result, latest) else ():
            if not point.doubtful:
                points[point.place].append((result.started_utc, point))
        for value in result.values:
            if not value.doubtful:
                values[value.name, value.unit].append((result.started_utc, value))
    reference = reference_point(latest, latest.points[0]) if latest.points else None
    return {
        "serial": serial,
        "unit": latest.unit,
        "simulated": not real,
        "reference_hz": reference.nominal_hz if reference else None,
        "warnings": warnings,
        "runs": [
            {"run": str(path), "time_utc": r.started_utc, "method": r.method}
            | {"revision": _revision_of(r)}
            for path, r in kept
        ],
        "measurand": latest.measurand and latest.measurand.model_dump(mode="json"),
        "points": [_point_trend(points[place]) for place in sorted(points)],
        "values": [_value_trend(each) for each in values.values()],
    }


def _is_like(result: Result, other: Result) -> bool:
    return result.unit == other.unit and result.measures_like(other)


def _results_of(paths: Iterable[Path], serial: str) -> tuple[list[tuple[Path, Result]], list[str]]:
    results: dict[str, tuple[Path, Result]] = {}
    warnings, serials = [], set()
    for path in paths:
        try:
            with Run(path) as run:
                result = None
                serials.add(own := run.header["recipe"]["sensor"]["serial"])
                # A revision may have corrected the serial number.
                if own == serial or revision_numbers(run.path):
                    own = result.sensor["serial"] if (result := current_result(run)) else own
                if own == serial and result:
                    # A copy of a run is no second run, and may lack its revisions.
                    _, other = results.get(result.raw_sha256, (path, result))
                    if _revision_of(result) >= _revision_of(other):
                        results[result.raw_sha256] = path, result
                elif own == serial:
                    warnings.append(f"{path} is left out: it is unfinished.")
        except LabcalError as error:
            warnings.append(str(error))
    if not results:
        known = ", ".join(sorted(serials)[:30]) or "none"
        raise InputError(
            f"No finished run is of serial number '{serial}'. There are runs of: {known}."
        )
    return sorted(results.values(), key=lambda pair: pair[1].started_utc), warnings


def _revision_of(result: Result) -> int:
    return result.revision.number if result.revision else 0


def _point_trend(series: Sequence[tuple[str, Point]]) -> dict[str, Any]:
    keys = {"magnitude", "phase_deg", "U_magnitude_rel", "U_phase_deg"}
    found: dict[str, Any] = {
        "channel": series[0][1].channel,
        "frequency_hz": series[0][1].nominal_hz,
        "level": series[0][1].level,
        "results": [{"time_utc": time} | point.model_dump(include=keys) for time, point in series],
    }
    found |= dict.fromkeys(
        ("drift_rel_per_year", "U_drift_rel_per_year", "En_magnitude", "En_phase")
    )
    if len(series) < 2:
        return found
    magnitudes = np.array([point.magnitude for _, point in series], dtype=float)
    expanded = np.abs(magnitudes) * [point.U_magnitude_rel for _, point in series]
    found["En_magnitude"] = _normalised_error(magnitudes, expanded)
    before, last = (point for _, point in series[-2:])
    if before.phase_deg is not None and last.phase_deg is not None:
        allowed = math.hypot(before.U_phase_deg or 0, last.U_phase_deg or 0) or math.inf
        found["En_phase"] = wrap_deg(last.phase_deg - before.phase_deg) / allowed
    if drift := _drift(series, magnitudes, expanded):
        found["drift_rel_per_year"] = drift.per_year / drift.now
        found["U_drift_rel_per_year"] = drift.expanded / abs(drift.now)
    return found


def _value_trend(series: Sequence[tuple[str, Value]]) -> dict[str, Any]:
    last = series[-1][1]
    numbers, expanded = np.array([(value.value, value.U) for _, value in series], dtype=float).T
    drift = _drift(series, numbers, expanded)
    return {
        "name": last.name,
        "unit": last.unit,
        "shown_unit": last.measurand.shown[1],
        "results": [{"time_utc": time, "value": v.value, "U": v.U} for time, v in series],
        "drift_per_year": drift and drift.per_year,
        "U_drift_per_year": drift and drift.expanded,
        "En": _normalised_error(numbers, expanded) if len(series) > 1 else None,
    }


def _normalised_error(numbers: NDArray[Any], expanded: NDArray[Any]) -> float:
    """Of the last against the one before."""
    return float((numbers[-1] - numbers[-2]) / (math.hypot(*expanded[-2:]) or math.inf))


class _Drift(NamedTuple):
    per_year: float
    expanded: float
    now: float


def _drift(
    series: Sequence[tuple[str, Point | Value]], numbers: NDArray[Any], expanded: NDArray[Any]
) -> _Drift | None:
    years = np.array([datetime.fromisoformat(time).timestamp() for time, _ in series]) / _YEAR_S
    if np.ptp(years) < _SHORTEST_SPAN_YEARS or not expanded.all():
        return None
    u, years = expanded / [item.k for _, item in series], years - years[-1]
    line, covariance = np.polyfit(years, numbers, 1, w=1 / u, cov="unscaled")
    # Scatter beyond the stated uncertainties widens the slope's; less does not narrow it.
    misfit = np.sum(((np.polyval(line, years) - numbers) / u) ** 2) / max(len(u) - 2, 1)
    return _Drift(float(line[0]), 2 * math.sqrt(covariance[0, 0] * max(misfit, 1)), float(line[1]))
