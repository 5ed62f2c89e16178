"""One sensor's results over time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from labcal.errors import InputError, LabcalError
from labcal.model.conformity import reference_point
from labcal.model.result import Point, Result
from labcal.reports.units import abscissa_of
from labcal.signals.angles import wrap_deg
from labcal.store.run import Run

_YEAR_S = 365.25 * 86400
_SHORTEST_SPAN_YEARS = 1 / 365.25


def sensor_history(paths: Iterable[Path], serial: str) -> dict[str, Any]:
    results, warnings = _results_of(paths, serial)
    real = [pair for pair in results if not pair[1].simulated]
    usable = real or results
    # A coil's coefficient is no sensitivity, so it gives way to any that there is.
    sensitivities = [pair for pair in usable if not pair[1].unit.endswith("/V")] or usable
    latest = sensitivities[-1][1]
    kept = [pair for pair in usable if pair[1].unit == latest.unit]
    warnings += [
        f"{path} is left out: it is "
        + ("simulated." if real and r.simulated else f"in {r.unit}, not {latest.unit}.")
        for path, r in results
        if (path, r) not in kept
    ]
    if len(models := {result.sensor["model"] for _, result in kept}) > 1:
        warnings.append(
            f"This serial number is used with several models: {', '.join(sorted(models))}."
        )
    series: dict[tuple[str, float], list[tuple[str, Point]]] = defaultdict(list)
    for _, result in kept:
        for point in result.points:
            if not point.doubtful:
                series[point.channel, point.nominal_hz].append((result.started_utc, point))
    reference = reference_point(latest, latest.points[0].channel) if latest.points else None
    return {
        "serial": serial,
        "unit": latest.unit,
        "simulated": not real,
        "reference_hz": reference.nominal_hz if reference else None,
        "warnings": warnings,
        "runs": [
            {"run": str(path), "time_utc": r.started_utc, "method": r.method} for path, r in kept
        ],
        "points": [_trend(*place, each) for place, each in sorted(series.items())],
    }


def _results_of(paths: Iterable[Path], serial: str) -> tuple[list[tuple[Path, Result]], list[str]]:
    results, warnings, serials = {}, [], set()
    for path in paths:
        try:
            with Run(path) as run:
                serials.add(own := run.header["recipe"]["sensor"]["serial"])
                if own == serial and (result := run.result):
                    results[result.raw_sha256] = path, result  # a copy of a run is no second run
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


def _trend(
    channel: str, frequency_hz: float, series: Sequence[tuple[str, Point]]
) -> dict[str, Any]:
    keys = {"magnitude", "phase_deg", "U_magnitude_rel", "U_phase_deg"}
    found: dict[str, Any] = {
        "channel": channel,
        "frequency_hz": frequency_hz,
        "results": [{"time_utc": time} | point.model_dump(include=keys) for time, point in series],
    }
    found |= dict.fromkeys(
        ("drift_rel_per_year", "U_drift_rel_per_year", "En_magnitude", "En_phase")
    )
    if len(series) < 2:
        return found
    magnitudes = np.array([point.magnitude for _, point in series], dtype=float)
    expanded = magnitudes * [point.U_magnitude_rel for _, point in series]
    found["En_magnitude"] = float(
        (magnitudes[-1] - magnitudes[-2]) / (math.hypot(*expanded[-2:]) or math.inf)
    )
    before, last = (point for _, point in series[-2:])
    if before.phase_deg is not None and last.phase_deg is not None:
        allowed = math.hypot(before.U_phase_deg or 0, last.U_phase_deg or 0) or math.inf
        found["En_phase"] = wrap_deg(last.phase_deg - before.phase_deg) / allowed
    years = np.array([datetime.fromisoformat(time).timestamp() for time, _ in series]) / _YEAR_S
    if np.ptp(years) >= _SHORTEST_SPAN_YEARS and expanded.all():
        u = expanded / [point.k for _, point in series]
        line, covariance = np.polyfit(years - years[-1], magnitudes, 1, w=1 / u, cov="unscaled")
        # Scatter beyond the stated uncertainties widens the slope's; less does not narrow it.
        misfit = np.sum(((np.polyval(line, years - years[-1]) - magnitudes) / u) ** 2) / max(
            len(u) - 2, 1
        )
        found["drift_rel_per_year"] = float(line[0] / line[1])
        found["U_drift_rel_per_year"] = float(
            2 * math.sqrt(covariance[0, 0] * max(misfit, 1)) / line[1]
        )
    return found


def history_rows(history: dict[str, Any]) -> list[dict[str, Any]]:
    axis = abscissa_of(history["unit"])
    return [
        {
            "channel": point["channel"],
            axis.key: point["frequency_hz"] * axis.factor,
            "runs": len(point["results"]),
            "last": point["results"][-1]["magnitude"],
            "drift_a_year_rel": point["drift_rel_per_year"],
            "U_drift_rel": point["U_drift_rel_per_year"],
            **{key: point[key] and round(point[key], 2) for key in ("En_magnitude", "En_phase")},
        }
        for point in history["points"]
    ]
