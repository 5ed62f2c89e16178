"""From the records of a shaker run to its result."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from statistics import fmean
from typing import Any

from labcal.plugin import (
    Column,
    Correction,
    Flag,
    Point,
    Recipe,
    Record,
    Result,
    SettingError,
    Table,
    UnsoundError,
    phase_deg,
    set_aside_flags,
)
from labcal_sequences import certified
from labcal_sequences.caveats import Caveat, add_warnings
from labcal_sequences.checks import evidence, interference
from labcal_sequences.checks.nonlinearity import blind_warnings
from labcal_sequences.measurands import Output, output_of, sensitivity
from labcal_sequences.screening import STEADY_PARTS, is_drive_off, sensor_channel
from labcal_sequences.shaker import mishaps, plausibility
from labcal_sequences.shaker.budget import evaluate_point
from labcal_sequences.shaker.reading import Reading, read
from labcal_sequences.shaker.reference import Reference
from labcal_sequences.shaker.series import EARLIER, Combined, EarlierScatter, combine, result_output

Guide = Callable[[float], tuple[Correction, float | None] | None]

_SPOT_MISSING = Flag("spot-missing", "a laser spot is missing, so rocking does not cancel")
_SERIES = Table(
    "Series",
    [
        Column("frequency_hz", "Frequency", "Hz"),
        Column("series", "Series"),
        Column.percent("magnitude_scatter_rel", "Magnitude scatter"),
        Column.degrees("phase_scatter_deg", "Phase scatter"),
    ],
)
_LINEARITY = Table(
    "Amplitude linearity",
    [
        Column("frequency_hz", "Frequency", "Hz"),
        Column("acceleration_m_s2", "Acceleration", "m/s^2", digits=4),
        Column.percent("change_rel", "Change"),
        Column.degrees("phase_change_deg", "Phase change"),
        Column.percent("u_scatter_rel", "u scatter", 2),
    ],
)


class ShakerAnalysis:
    """Takes the records one at a time, so that none need be held."""

    def __init__(self, recipe: Recipe[Any], reference: Reference) -> None:
        self._recipe, self._reference = recipe, reference
        self._readings: dict[float, list[Reading]] = defaultdict(list)
        self._set_aside: dict[float, dict[str, str]] = defaultdict(dict)
        self._earlier: dict[float, list[complex]] = defaultdict(list)
        self._earlier_scatter: dict[float, list[EarlierScatter]] = defaultdict(list)
        self._sweep: dict[tuple[float, float], list[Reading]] = defaultdict(list)
        self._drive_off: dict[float, mishaps.DriveOff] = {}
        self._warnings: list[str] = []
        self._spots = reference.spots
        self._output: Output = "V"

    def add(self, record: Record) -> None:
        if record.kind == EARLIER:
            for hz, real, imaginary in [] if record.rejected else record.about["values"]:
                self._earlier[hz].append(complex(real, imaginary))
            for hz, *scatter in [] if record.rejected else record.about.get("scatter", []):
                self._earlier_scatter[hz].append(EarlierScatter(*scatter))
            return
        if record.kind == "first":
            with suppress(UnsoundError):  # the records that needed it will say so
                read(self._recipe, self._reference, record, rough=True)
            return
        if is_drive_off(record):
            self._add_drive_off(record)
            return
        hz, level = record.about["frequency_hz"], record.about.get("linearity_m_s2")
        self._note_output(record)
        self._spots = max(self._spots, record.about.get("spot", 1))
        readings = self._sweep[hz, level] if level else self._readings[hz]
        try:
            readings.append(read(self._recipe, self._reference, record))
        except UnsoundError as error:
            if level:
                warning = f"Record {record.key} of the linearity sweep: {error}."
                remark = f"A record of the linearity test at {level:g} m/s² was not valid."
                self._warnings.append(Caveat(warning, remark))
            else:
                self._set_aside[hz][record.key] = str(error)

    def _note_output(self, record: Record) -> None:
        reference = self._reference
        other = record.channels[reference.signals[0]] if reference.is_a_voltage else None
        self._output = output_of(record.channels[sensor_channel(self._recipe)], other)
        if self._output != "V" and self._recipe.settings.charge_gain_v_per_c:
            raise SettingError(
                "settings.charge_gain_v_per_c",
                f"the sensor's channel is in {self._output}, not volts. Remove this key, or give "
                "the channel's scale.",
            )

    def _add_drive_off(self, record: Record) -> None:
        reference, hz = self._reference, record.about["frequency_hz"]
        heard = reference.is_a_voltage and reference.signals[0] in record.channels
        try:
            self._drive_off[hz] = mishaps.DriveOff(
                interference.line_of(record, sensor_channel(self._recipe)),
                interference.line_of(record, reference.signals[0]) if heard else None,
            )
        except UnsoundError as error:
            self._warnings.append(f"Record {record.key}, with the drive off, is not used: {error}.")

    def _screened(self) -> dict[float, mishaps.Screened]:
        return {
            hz: mishaps.screened(readings, self._earlier[hz])
            for hz, readings in sorted(self._readings.items())
            if readings
        }

    def combined(self) -> dict[float, Combined]:
        return {
            hz: combine(each.readings, each.earlier, self._spots)._replace(
                earlier=self._earlier_scatter[hz] if each.earlier else []
            )
            for hz, each in self._screened().items()
        }

    def result(self, guide: Guide = lambda frequency_hz: None) -> Result:
        recipe, screened, combined = self._recipe, self._screened(), self.combined()
        heard = [reading.hum_v for each in screened.values() for reading in each.readings]
        ratios = mishaps.channel_ratios(recipe, self._reference, screened)
        points, unchecked = [], []
        for hz in sorted(self._readings):
            flags = set_aside_flags(self._set_aside[hz])
            if hz not in screened:
                points.append(Point.without_value(hz, sensor_channel(recipe), flags))
                continue
            readings, off = screened[hz].readings, self._drive_off.get(hz)
            frequency_hz, last = fmean(reading.frequency_hz for reading in readings), readings[-1]
            hum_v = interference.hum_near(frequency_hz, last.duration_s, heard)
            has_both = off and (off.reference or not self._reference.is_a_voltage)
            if not has_both and hum_v is None:
                unchecked.append((hz, last.duration_s, last.rate_hz))
            found = mishaps.evidence(recipe, hz, readings, off, heard, ratios)
            point = evaluate_point(
                recipe, self._reference, hz, readings, combined[hz], guide(frequency_hz), found
            )
            point.flags += flags + screened[hz].flags
            if combined[hz].spots_differ:
                point.flags.append(_SPOT_MISSING)
            points.append(point)
        self._warnings += interference.unchecked_warnings(unchecked, recipe.bench.mains_hz)
        self._warnings += [*evidence.warnings(points), *certified.warnings(points)]
        self._warnings += blind_warnings(
            {hz: shape for hz, each in screened.items() if (shape := each.readings[0].shapes)}
        )
        for some, flag in plausibility.flags(recipe, [p for p in points if p.magnitude]):
            for point in some:
                point.flags.append(flag)
        if unmatched := sorted(set(self._earlier) - set(combined)):
            listed = ", ".join(f"{hz:g}" for hz in unmatched)
            self._warnings.append(f"Only earlier series have {listed} Hz, so there is no point.")
        measurand = sensitivity(result_output(recipe, self._output), recipe.sensor.measures, points)
        result = Result(measurand=measurand, points=points)
        add_warnings(result, self._warnings)
        result.add_table(_SERIES, _series_table(combined))
        result.add_table(_LINEARITY, self._linearity())
        windows = [w for each in self._readings.values() for r in each for w in r.windows]
        result.add_table(STEADY_PARTS, windows)
        return result

    def _linearity(self) -> list[dict[str, Any]]:
        """Each level against the lowest one at its frequency."""
        rows, lowest = [], dict[float, complex]()
        for (hz, _), readings in sorted(self._sweep.items()):
            if readings:
                found = combine(readings, [], self._spots)
                change = found.sensitivity / lowest.setdefault(hz, found.sensitivity)
                rows.append(
                    {
                        "frequency_hz": hz,
                        "acceleration_m_s2": fmean(r.acceleration_m_s2 for r in readings),
                        "change_rel": abs(change) - 1,
                        "phase_change_deg": phase_deg(change),
                        "u_scatter_rel": found.standard_error.real if found.dof else None,
                    }
                )
        return rows


def _series_table(combined: dict[float, Combined]) -> list[dict[str, Any]]:
    return [
        {
            "frequency_hz": hz,
            "series": len(each.series),
            "magnitude_scatter_rel": (
                deviation := each.standard_error * len(each.series) ** 0.5
            ).real,
            "phase_scatter_deg": math.degrees(deviation.imag),
        }
        for hz, each in combined.items()
        if len(each.series) > 1
    ]
