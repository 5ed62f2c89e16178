"""The shaker code, with an accelerometer as its reference."""

from collections.abc import Iterable

from labcal.plugin import (
    Bench,
    Calibration,
    Record,
    Result,
    SettingError,
    UnsoundError,
    read_calibration,
)
from labcal_sequences.back_to_back.interpolation import interpolated
from labcal_sequences.back_to_back.settings import BackToBackRecipe, BackToBackSettings
from labcal_sequences.checks.inherited import note_assumptions
from labcal_sequences.screening import require_signals, sensor_channel
from labcal_sequences.shaker.acquire import ShakerProcedure
from labcal_sequences.shaker.analyse import ShakerAnalysis
from labcal_sequences.shaker.reference import CALIBRATION_ROW, Part, Reference, Rows, Scale
from labcal_sequences.shaker.series import borrow_series

_KEY = "reference_calibration"


class Accelerometer(Reference):
    signals = ("reference",)
    measures = "acceleration"
    noise_row = "reference noise"
    stated_rows: Rows = {  # noqa: RUF012
        "reference drift": Part(5e-4, 0.01),
        "filtering": Part(5e-5, 0.003),
        "transverse and rocking motion": Part(5e-4, 0.02),
        "relative motion and mass loading": Part(3e-4, 0.02),
        "temperature": Part(3e-4, 0),
        "cable and mounting": Part(3e-4, 0.01),
    }
    calibration: Calibration | None = None

    def __init__(self, settings: BackToBackSettings) -> None:
        self._settings = settings

    def use(self, calibration: Calibration) -> Calibration:
        settings, unit, source = self._settings, calibration.unit, calibration.source
        if unit not in (None, "V/(m/s^2)", "C/(m/s^2)"):
            raise SettingError(
                f"settings.{_KEY}", f"{source} is in {unit}. Name an accelerometer's."
            )
        if unit == "C/(m/s^2)" and not settings.reference_gain:
            raise SettingError("settings.reference_gain", f"{source} is in coulombs. Give the V/C.")
        if settings.reference_serial and calibration.is_of_another(settings.reference_serial):
            raise SettingError(
                f"settings.{_KEY}", f"{source} is of {calibration.serials[0]}. Name another."
            )
        self.calibration = calibration
        return calibration

    def _covering(self, frequency_hz: float) -> Calibration:
        found = self.calibration
        if found is None:
            raise UnsoundError("the reference's calibration is missing")
        if not found.covers(frequency_hz):
            raise UnsoundError(
                f"the reference is calibrated from {found.values[0].frequency_hz:g} Hz to "
                f"{found.values[-1].frequency_hz:g} Hz, and is never extrapolated"
            )
        return found

    def plan(self, bench: Bench, frequency_hz: float) -> None:
        try:
            self._covering(frequency_hz)
        except UnsoundError as error:
            raise SettingError(
                "settings.frequencies_hz", f"{error}. Remove {frequency_hz:g} Hz."
            ) from None

    def scale(self, record: Record, frequency_hz: float, amplitude: float) -> Scale:
        settings = self._settings
        value, u_rel, u_deg, flags = interpolated(self._covering(frequency_hz), frequency_hz)
        rows = {
            CALIBRATION_ROW: Part(value.u_rel, value.u_deg, "certificate"),
            "reference interpolation": Part(u_rel, u_deg, "certificate"),
            "conditioner gain": Part(
                settings.reference_gain_u_rel if settings.reference_gain else 0,
                origin=settings.origin_of("reference_gain_u_rel"),
            ),
        }
        sign = -1 if settings.reference_reversed else 1
        return Scale(
            sign / (value.sensitivity * (settings.reference_gain or 1)), rows, (), value, flags
        )


def borrow(recipe: BackToBackRecipe) -> list[Record]:
    calibration = read_calibration(recipe.settings.reference_calibration, _KEY)
    return [Accelerometer(recipe.settings).use(calibration).as_record(_KEY), *borrow_series(recipe)]


def procedure(recipe: BackToBackRecipe, bench: Bench, borrowed: list[Record]) -> ShakerProcedure:
    reference = Accelerometer(recipe.settings)
    reference.use(Calibration(**borrowed[0].about))
    return ShakerProcedure(recipe, bench, reference)


def check_import(recipe: BackToBackRecipe, record: Record) -> None:
    require_signals(record, sensor_channel(recipe), ["reference"])


def analyse(recipe: BackToBackRecipe, records: Iterable[Record]) -> Result:
    reference = Accelerometer(recipe.settings)
    analysis = ShakerAnalysis(recipe, reference)
    for record in records:
        if record.kind == _KEY:
            reference.use(Calibration(**record.about))
        else:
            analysis.add(record)
    result = analysis.result()
    if found := reference.calibration:
        serial = recipe.settings.reference_serial or ", ".join(found.serials) or "not stated"
        result.remarks.append(f"The reference (serial {serial}) is calibrated by {found.source}.")
        note_assumptions(result, recipe, found, CALIBRATION_ROW)
    return result
