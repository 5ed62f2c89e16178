"""Reading an earlier calibration: from a labcal result, a DCC or a table."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from labcal.errors import InputError, LabcalError, SettingError
from labcal.model.calibration import INHERITED, Calibration, CalibrationPoint, Inherited
from labcal.model.result import Result
from labcal.readers.dcc import read_dcc
from labcal.readers.instrument_dcc import dcc_provenance
from labcal.readers.named_table import Entry, conversion
from labcal.readers.provenance import table_provenance
from labcal.readers.reference_table import (
    magnitude_uncertainty,
    phase_uncertainty,
    read_reference_entries,
)
from labcal.store import results
from labcal.store.provenance import is_issued, is_withdrawn, result_provenance
from labcal.uncertainty.budget import Budget
from labcal.units import FRACTION, factor_between, parse_unit

_ROUNDED_PROBABILITY = 0.005  # k = 2 is said to give 95 %, and gives 95.45 %
_NORMAL_K = (2.58, 3.0)  # for 99 % and 99.7 %; they say nothing of degrees of freedom


def read_calibration(path: Path, key: str) -> Calibration:
    """The points above 0 Hz of a run, a result, an issued certificate, a DCC or a table.

    `key` is the setting that names the file, for the `SettingError` if it cannot be used.
    """
    source = path.name
    if path.is_dir() and is_issued(path):
        path = path / "result.json"
    try:
        if path.suffix.lower() in results.SUFFIXES:
            found = _from_result(results.read_result(path), path)
        else:
            found = _from_dcc(path) if path.suffix.lower() == ".xml" else _from_table(path)
    except LabcalError as error:
        raise SettingError(f"settings.{key}", str(error)) from None
    if is_issued(path.parent):  # a table of it does not repeat all that the folder says
        result = path.with_name("result.json")
        found.provenance = result_provenance(results.read_result(result), result)
    found.source, withdrawn = source, is_withdrawn(path.parent)
    found.provenance = found.cited(key).model_copy(update={"file": source, "withdrawn": withdrawn})
    moving = (value for value in found.values if value.frequency_hz > 0)
    found.values = sorted(moving, key=lambda value: value.frequency_hz)
    frequencies_hz = [value.frequency_hz for value in found.values]
    if not frequencies_hz or len(set(frequencies_hz)) < len(frequencies_hz):
        raise SettingError(
            f"settings.{key}", f"{path} must hold one valid value for each frequency. Name another."
        )
    return found


def _from_result(result: Result, path: Path) -> Calibration:
    if not (result.measurand and result.measurand.has_phase and result.axis.per_hz):
        raise InputError(f"{path} has no magnitude and phase at each frequency. Name another.")
    values = [
        CalibrationPoint(
            p.frequency_hz,
            p.magnitude,
            p.phase_deg,
            p.budget["magnitude"].U / p.budget["magnitude"].k,
            p.budget["phase"].U / p.budget["phase"].k,
            p.details | {INHERITED: {name: _inherited(each) for name, each in p.budget.items()}},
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
        measured_utc=result.started_utc if result.is_dated else "",
        is_draft=bool(result.unconfirmed),
        values=values,
        provenance=result_provenance(result, path),
    )


def _inherited(budget: Budget) -> Inherited:
    shared = {
        f"{row.source}/{key}": share
        for row in budget.components
        for key, share in row.shared_errors().items()
        if share
    }
    return {"dof": budget.dof, "shared": shared, "assumed_share": budget.assumed_share}


def _dof_of(k: float, probability: float | None = None) -> float | None:
    """The degrees of freedom with which this k gives this probability, or else 95 %."""
    from scipy.special import stdtridf

    if probability is None and round(k, 2) in _NORMAL_K:
        return None
    probability = probability or 0.95
    if math.erf(k / math.sqrt(2)) - probability < _ROUNDED_PROBABILITY:
        return None
    return max(1.0, float(stdtridf((1 + probability) / 2, k)))


def _with_dof(magnitude: float | None, phase: float | None) -> dict[str, Any]:
    return {INHERITED: {"magnitude": {"dof": magnitude}, "phase": {"dof": phase}}}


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
    dofs = [map(_dof_of, each.k.tolist(), each.probability.tolist()) for each in (magnitude, phase)]
    values = [
        CalibrationPoint(*row)._replace(details=_with_dof(*dof))
        for row, *dof in zip(columns.T.tolist(), *dofs, strict=True)
    ]
    if found.level:
        values = [
            v._replace(details={**v.details, "acceleration_m_s2": a})
            for v, a in zip(values, found.level.values.tolist(), strict=True)
        ]
    return Calibration(
        source=path.name,
        unit=found.unit,
        serials=found.serials,
        simulated=found.simulated,
        measured_utc=found.date,
        values=values,
        provenance=dcc_provenance(path),
    )


def _from_table(path: Path) -> Calibration:
    entries = read_reference_entries(path)
    written = _one_unit(entries)
    if written and written != FRACTION and conversion(written, FRACTION):
        raise entries[0].error(f"the magnitude is in {written}. Give the sensitivity itself.")
    factor, unit = parse_unit(written, path) if written else (1.0, None)
    serials = {e.text("serial").removeprefix("S/N "): e for e in entries if e.has("serial")}
    status = " ".join(entry.text("status").upper() for entry in entries if entry.has("status"))
    if len(serials) > 1:
        raise [*serials.values()][1].error(
            "this row is of another sensor. Give each its own table."
        )
    provenance = table_provenance(entries)
    provenance.simulated = "SIMULATED" in status
    if "DRAFT" in status:  # its number is that of no certificate
        provenance.numbers = []
    # A line above the table may say more than the number, as in "1887766 (type 8305)".
    in_heading = [word for text in provenance.serials for word in (text, *re.split("[ ,;]+", text))]
    return Calibration(
        source=path.name,
        provenance=provenance,
        unit=unit,
        serials=list(serials) or list(dict.fromkeys(in_heading)),
        simulated="SIMULATED" in status,
        is_draft="DRAFT" in status,
        values=[
            _value(entry, factor, written or "") for entry in entries if not entry.has("flags")
        ],
    )


def _one_unit(entries: list[Entry]) -> str | None:
    written = {
        unit: entry
        for entry in entries
        for unit in (
            entry.has("unit") and entry.text("unit"),
            entry.unit("magnitude"),
            entry.unit_of_cell("magnitude"),
        )
        if unit
    }
    if any(factor_between(unit, next(iter(written))) != 1 for unit in written):
        units = " and ".join(written)
        raise [*written.values()][1].error(f"the table mixes {units}. Give all rows in one unit.")
    return next(iter(written), None)


def _value(entry: Entry, factor: float, unit: str) -> CalibrationPoint:
    hz, magnitude = entry.number("frequency_hz"), entry.as_written("magnitude")
    not_positive = "frequency, magnitude, k and uncertainties must be positive. Correct it."
    if min(hz, magnitude) <= 0:
        raise entry.error(not_positive)
    phase_deg = entry.number("phase_deg")
    (expanded, k), (u_deg, k_phase) = magnitude_uncertainty(entry, unit), phase_uncertainty(entry)
    if min(k, k_phase) <= 0 or min(expanded, u_deg) < 0:
        raise entry.error(not_positive)
    level = {key: entry.number(key) for key in ("acceleration_m_s2", "output_v") if entry.has(key)}
    dofs = [
        max(1.0, entry.number(key)) if entry.has(key) else _dof_of(own_k)
        for key, own_k in (("dof_magnitude", k), ("dof_phase", k_phase))
    ]
    details = level | _with_dof(*dofs)
    return CalibrationPoint(
        hz, magnitude * factor, phase_deg, expanded / k, u_deg / k_phase, details
    )
