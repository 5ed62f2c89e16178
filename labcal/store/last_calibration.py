"""A sensor's last calibration, copied into a run so that the result can be held against it."""

from datetime import datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from labcal.errors import LabcalError, SettingError
from labcal.model.recipe import Recipe
from labcal.model.record import Record
from labcal.model.result import Result
from labcal.store import results
from labcal.store.calibration import read_calibration
from labcal.store.provenance import result_provenance
from labcal.store.run import Run

KIND = "last_calibration"
TABLE = "Change since the last calibration"
_OF_PROVENANCE = {"numbers", "serials", "raw_sha256", "fingerprint", "calibration_date"}


class EarlierPoint(NamedTuple):
    channel: str | None  # a table does not name it
    frequency_hz: float
    level: float | None
    magnitude: float
    phase_deg: float | None
    U_rel: float
    U_deg: float | None


def _measured(result: Result, path: Path) -> str:
    """A bench's time in UTC, or an import's date, which no time zone may move."""
    if not (result.is_dated and result.started_utc):
        return ""
    if path.suffix.lower() == ".json":  # it does not say so, but a stated date is at midnight
        is_import = datetime.fromisoformat(result.started_utc).time() == time()
    else:
        with Run(path) as run:
            is_import = bool(run.header.get("imported"))
    return result.started_utc[:10] if is_import else result.started_utc


def borrow(recipe: Recipe[Any]) -> list[Record]:
    if (path := recipe.settings.last_calibration) is None:
        return []
    if path.suffix.lower() in results.SUFFIXES:
        try:
            result = results.read_result(path)
        except LabcalError as error:
            raise SettingError(f"settings.{KIND}", str(error)) from None
        unit, serials, simulated = result.unit or None, [result.sensor["serial"]], result.simulated
        measured, provenance = _measured(result, path), result_provenance(result, path)
        points = [
            EarlierPoint(
                p.channel,
                p.nominal_hz,
                p.level,
                p.magnitude,
                p.phase_deg,
                p.U_magnitude_rel or 0,
                p.U_phase_deg,
            )
            for p in result.points
            if p.magnitude and not p.doubtful
        ]
    else:
        found = read_calibration(path, KIND)
        unit, serials, simulated = found.unit, found.serials, found.simulated
        measured, provenance = found.measured_utc[:10], found.cited(KIND)
        points = [
            EarlierPoint(
                None, v.frequency_hz, None, v.magnitude, v.phase_deg, 2 * v.u_rel, 2 * v.u_deg
            )
            for v in found.values
        ]
    if serials and recipe.sensor.serial not in serials:
        raise SettingError(
            f"settings.{KIND}",
            f"{path} is of serial number {serials[0]}, not {recipe.sensor.serial}. "
            "Name this sensor's.",
        )
    about = {"source": path.name, "unit": unit, "simulated": simulated, "measured": measured}
    about["provenance"] = provenance.model_dump(mode="json", include=_OF_PROVENANCE)
    return [Record(KIND, about | {"points": [list(point) for point in points]}, key=KIND)]
