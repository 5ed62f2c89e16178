"""The certificate, if there is one, that goes with a stored result."""

import json
import math
from datetime import date
from pathlib import Path
from typing import Any

from labcal.model.provenance import SIMULATED_LABORATORY, Provenance, cited_in
from labcal.model.result import Result
from labcal.readers.text import read_text


def is_issued(folder: Path) -> bool:
    """Whether it is the folder of an issued certificate."""
    return (folder / "issued.json").is_file()


def is_withdrawn(folder: Path) -> bool:
    """Whether it is that of a withdrawn one."""
    folder = folder.resolve()
    return is_issued(folder) and folder.with_name(f"{folder.name}.withdrawn.json").exists()


def fingerprint(result: Result) -> list[float]:
    """Sums that tell two evaluations of one run apart, and that rounding errors hardly move."""
    keys = ("magnitude", "phase_deg", "U_magnitude_rel", "U_phase_deg")
    return [math.fsum(getattr(point, key) or 0 for point in result.points) for key in keys]


def result_provenance(result: Result, path: Path) -> Provenance:
    """A run has no number until it is issued. A simulated one needs none."""
    found = Provenance(
        file=path.name,
        name=result.sensor.get("model", ""),
        serials=[result.sensor["serial"]],
        simulated=result.simulated,
        raw_sha256=result.raw_sha256,
        builds_on=cited_in(result.details),
    )
    if result.is_dated and result.ended_utc:
        found.calibration_date = date.fromisoformat(result.ended_utc[:10])
        is_only_a_day = result.ended_utc.endswith("T00:00:00.000Z")  # as stated for an import
        found.measured_utc = "" if is_only_a_day else result.ended_utc
    if not (stated := _certificate(result, path)):
        found.fingerprint = fingerprint(result)
    if stated.get("number") and stated.get("laboratory") and "DRAFT" not in stated["marks"]:
        found.numbers, found.calibrated_by = [stated["number"]], stated["laboratory"]["name"]
    elif result.simulated:
        found.numbers, found.calibrated_by = [f"run {result.raw_sha256[:8]}"], SIMULATED_LABORATORY
    return found


def _certificate(result: Result, path: Path) -> dict[str, Any]:
    if is_issued(path.parent):
        path = path.with_name("certificate.json")
    if path.suffix.lower() != ".json":
        return {}
    try:
        content = json.loads(read_text(path))
    except ValueError:
        return {}
    return content.get("certificate", {}) if content.get("raw_sha256") == result.raw_sha256 else {}
