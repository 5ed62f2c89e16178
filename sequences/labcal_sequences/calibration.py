"""An earlier calibration that a method builds on: from a labcal result, or from a table."""

import cmath
import math
from bisect import bisect
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydantic

from labcal.errors import InputError, LabcalError, SettingError
from labcal.model.record import Record
from labcal.model.result import Result
from labcal.readers.dcc import read_dcc
from labcal.readers.named_table import Entry, read_entries
from labcal.readers.units import parse_unit
from labcal.store import results

_SAME_FREQUENCY = 1e-3


class Value(NamedTuple):
    """With standard uncertainties."""

    frequency_hz: float
    magnitude: float
    phase_deg: float
    u_rel: float
    u_deg: float
    details: Mapping[str, Any] = {}  # such as the level at which it was found

    @property
    def sensitivity(self) -> complex:
        return cmath.rect(self.magnitude, math.radians(self.phase_deg))


class Calibration(pydantic.BaseModel):
    source: str
    unit: str | None = None  # None if a table states none: it is then the one that is needed
    serials: list[str] = []  # whatever identifies the sensor
    simulated: bool = False
    measured_utc: str = ""
    values: list[Value]

    def is_of_another(self, serial: str) -> bool:
        return bool(self.serials) and serial not in self.serials

    def as_record(self, kind: str) -> Record:
        return Record(kind, self.model_dump(mode="json"), key=kind)

    def exactly_at(self, frequency_hz: float) -> Value | None:
        nearest = min(self.values, key=lambda value: abs(value.frequency_hz - frequency_hz))
        return nearest if abs(nearest.frequency_hz / frequency_hz - 1) < _SAME_FREQUENCY else None

    def covers(self, frequency_hz: float) -> bool:
        within = self.values[0].frequency_hz < frequency_hz < self.values[-1].frequency_hz
        return within or self.exactly_at(frequency_hz) is not None

    def interpolated(self, frequency_hz: float) -> tuple[Value, float, float]:
        """The value, and what interpolating adds to its relative and its phase uncertainty."""
        if exact := self.exactly_at(frequency_hz):
            return exact, 0, 0
        from scipy.interpolate import PchipInterpolator

        above = bisect([value.frequency_hz for value in self.values], frequency_hz)
        pair = self.values[above - 1 : above + 1]
        x, at = np.log([value.frequency_hz for value in self.values]), math.log(frequency_hz)
        share = (at - x[above - 1]) / (x[above] - x[above - 1])
        magnitudes = np.log([value.magnitude for value in self.values])
        phases = np.unwrap([value.phase_deg for value in self.values], period=360)
        found = []
        for y in (magnitudes, phases):
            smooth = float(PchipInterpolator(x, y)(at))
            # The bend that the neighbours show is the doubt. Two values alone show none.
            doubt = smooth - np.interp(at, x, y) if len(x) > 2 else share * (1 - share) * np.ptp(y)
            found.append((smooth, abs(float(doubt))))
        (magnitude, u_rel), (phase, u_deg) = found
        stated = max(value.u_rel for value in pair), max(value.u_deg for value in pair)
        return Value(frequency_hz, math.exp(magnitude), phase, *stated), u_rel, u_deg


def read_calibration(path: Path, key: str) -> Calibration:
    """`key` is the setting that names the file."""
    try:
        if path.suffix.lower() in results.SUFFIXES:
            found = _from_result(results.read_result(path), path)
        else:
            found = _from_dcc(path) if path.suffix.lower() == ".xml" else _from_table(path)
    except LabcalError as error:
        raise SettingError(f"settings.{key}", str(error)) from None
    found.values.sort(key=lambda value: value.frequency_hz)
    frequencies_hz = [value.frequency_hz for value in found.values]
    if not frequencies_hz or len(set(frequencies_hz)) < len(frequencies_hz):
        raise SettingError(
            f"settings.{key}", f"{path} must hold one sound value for each frequency. Name another."
        )
    return found


def _from_result(result: Result, path: Path) -> Calibration:
    values = [
        Value(
            p.frequency_hz,
            p.magnitude,
            p.phase_deg,
            p.budget["magnitude"].U / p.budget["magnitude"].k,
            p.budget["phase"].U / p.budget["phase"].k,
            p.details,
        )
        for p in result.points
        if p.magnitude is not None and p.phase_deg is not None and not p.doubtful
    ]
    serial, simulated = result.sensor["serial"], result.simulated
    return Calibration(
        source=path.name,
        unit=result.unit,
        serials=[serial],
        simulated=simulated,
        measured_utc=result.started_utc,
        values=values,
    )


def _from_dcc(path: Path) -> Calibration:
    found = read_dcc(path)
    if found.draft:
        raise InputError(f"{path} is a draft. Name the finished certificate, or its run.")
    magnitude, phase = found.magnitude, found.phase
    columns = np.array(
        [
            found.frequency.values,
            magnitude.values,
            phase.values,
            magnitude.u / magnitude.values,
            phase.u,
        ]
    )
    values = [Value(*row) for row in columns.T.tolist()]
    if found.level:
        values = [
            v._replace(details={"acceleration_m_s2": a})
            for v, a in zip(values, found.level.values.tolist(), strict=True)
        ]
    return Calibration(
        source=path.name,
        unit=found.unit,
        serials=found.serials,
        simulated=found.simulated,
        measured_utc=found.date,
        values=values,
    )


def _from_table(path: Path) -> Calibration:
    entries = read_entries(
        path,
        required=("frequency_hz", "magnitude", "phase_deg", "U_phase_deg"),
        optional=(
            "U_magnitude_rel",
            "U_magnitude_percent",
            "k",
            "acceleration_m_s2",
            "output_v",
            "unit",
            "serial",
            "status",
            "flags",
        ),
        text=("unit", "serial", "status", "flags"),
    )
    written = _one_unit(entries)
    factor, unit = parse_unit(written, path) if written else (1.0, None)
    serials = {e.text("serial").removeprefix("S/N "): e for e in entries if e.has("serial")}
    if len(serials) > 1:
        raise [*serials.values()][1].error(
            "this row is of another sensor. Give each its own table."
        )
    return Calibration(
        source=path.name,
        unit=unit,
        serials=list(serials),
        simulated=any(e.has("status") and "SIMULATED" in e.text("status").upper() for e in entries),
        values=[_value(entry, factor) for entry in entries if not entry.has("flags")],
    )


def _one_unit(entries: list[Entry]) -> str | None:
    written = {
        unit: entry
        for entry in entries
        for unit in (entry.has("unit") and entry.text("unit"), entry.unit("magnitude"))
        if unit
    }
    if len(written) > 1:
        units = " and ".join(written)
        raise [*written.values()][1].error(f"the table mixes {units}. Give all rows in one unit.")
    return next(iter(written), None)


def _value(entry: Entry, factor: float) -> Value:
    k = entry.number("k") if entry.has("k") else 2.0
    if entry.has("U_magnitude_percent"):
        expanded = entry.number("U_magnitude_percent") / 100
    elif entry.has("U_magnitude_rel"):
        expanded = entry.number("U_magnitude_rel")
    else:
        raise entry.error(
            "no uncertainty of the magnitude. Give U_magnitude_rel or U_magnitude_percent."
        )
    hz, magnitude, u_deg = map(entry.number, ("frequency_hz", "magnitude", "U_phase_deg"))
    if min(hz, magnitude, k) <= 0 or min(expanded, u_deg) < 0:
        raise entry.error("frequency, magnitude, k and uncertainties must be positive. Correct it.")
    level = {key: entry.number(key) for key in ("acceleration_m_s2", "output_v") if entry.has(key)}
    return Value(hz, magnitude * factor, entry.number("phase_deg"), expanded / k, u_deg / k, level)
