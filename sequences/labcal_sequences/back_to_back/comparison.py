"""The shaker code, with an accelerometer as its reference."""

import cmath
import math
import statistics
from collections.abc import Iterable

from labcal.plugin import (
    Bench,
    Calibration,
    Channel,
    InstrumentCertificate,
    Need,
    Provenance,
    Record,
    Result,
    SettingError,
    UnsoundError,
    Usage,
    read_calibration,
)
from labcal_sequences import certified
from labcal_sequences.back_to_back.interpolation import interpolated
from labcal_sequences.back_to_back.settings import BackToBackRecipe, BackToBackSettings
from labcal_sequences.checks.inherited import note_assumptions
from labcal_sequences.screening import is_drive_off, require_signals, sensor_channel
from labcal_sequences.shaker.acquire import ShakerProcedure
from labcal_sequences.shaker.analyse import ShakerAnalysis
from labcal_sequences.shaker.reference import CALIBRATION_ROW, Part, Reference, Rows, Scale
from labcal_sequences.shaker.series import borrow_series
from labcal_sequences.shaker.settings import chain_equipment

_KEY = "reference_calibration"
_ACCELERATION = "m/s^2"
_RECORDER_ROW = "recorder's scale of the reference"
_WHOLE_CHANNEL = 1.15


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

    def __init__(
        self, settings: BackToBackSettings, amplifier: InstrumentCertificate | None = None
    ) -> None:
        self._settings, self._amplifier = settings, amplifier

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
        if (channel := record.channels["reference"]).unit == _ACCELERATION:
            return self._as_recorded(channel, frequency_hz)
        settings = self._settings
        calibration = self._covering(frequency_hz)
        value, u_rel, u_deg, flags = interpolated(calibration, frequency_hz)
        rows = {
            CALIBRATION_ROW: Part(value.u_rel, value.u_deg, "certificate"),
            "reference interpolation": Part(u_rel, u_deg, "certificate"),
            "conditioner gain": Part(
                settings.reference_gain_u_rel if settings.reference_gain else 0,
                origin=settings.origin_of("reference_gain_u_rel"),
            ),
        }
        sign = -1 if settings.reference_reversed else 1
        gain = settings.reference_gain or 1
        # A table with no unit has a charge sensitivity if only a charge amplifier's gain fits it.
        is_charge = calibration.unit == "C/(m/s^2)" or (not calibration.unit and gain > 1e6)
        found = certified.of_setting(
            # Without that setting, the reference's own calibration holds the amplifier.
            self._amplifier if settings.reference_gain else None,
            certified.REFERENCE_AMPLIFIER,
            gain,
            "V/C" if is_charge else "1",
            frequency_hz,
            divides=True,
        )
        per_unit = sign / (value.sensitivity * gain)
        return Scale(per_unit, rows, found.corrections, value, flags, found.uncertified)

    def _as_recorded(self, channel: Channel, frequency_hz: float) -> Scale:
        """The recorder has divided by one number, so the reference's response is still in it."""
        settings, found = self._settings, self.calibration
        sign = -1 if settings.reference_reversed else 1
        own = Part(
            settings.recorder_scale_u_rel,
            settings.recorder_phase_u_deg,
            settings.origin_of("recorder_scale_u_rel"),
        )
        if found is None:
            return Scale(sign, {_RECORDER_ROW: own})
        value, _, _, flags = interpolated(self._covering(frequency_hz), frequency_hz)
        rows = {_RECORDER_ROW: own, CALIBRATION_ROW: Part(value.u_rel, value.u_deg, "certificate")}
        of_file = value.sensitivity * (settings.reference_gain or 1)
        of_file *= channel.about.get("per_unit_in_file", 1)
        # A calibration of about one unit of the file for each unit may be that of the whole
        # channel, recorder included. The budget then covers both readings.
        is_whole = abs(math.log(abs(of_file))) < math.log(_WHOLE_CHANNEL)
        flat = statistics.median(each.magnitude for each in found.values)
        departure = cmath.log(of_file if is_whole else value.sensitivity / flat)
        phase_deg = abs(math.degrees(math.remainder(departure.imag, math.pi)))
        rows["reference response"] = Part(abs(departure.real), phase_deg, "certificate")
        return Scale(sign / of_file if is_whole else sign, rows, (), value, flags)


def equipment(recipe: BackToBackRecipe, usage: Usage) -> list[Need]:
    """The generator only drives the shaker: both sensors feel the same motion."""
    needs = [Need("reference", "Reference accelerometer", source=_KEY)]
    if recipe.settings.reference_gain:
        needs.append(Need("reference_amplifier", "Amplifier of the reference"))
    return [*needs, *chain_equipment(recipe.settings), certified.DRIVE]


def _cited(recipe: BackToBackRecipe, calibration: Calibration) -> Provenance:
    found, serial = calibration.cited(_KEY), recipe.settings.reference_serial
    if serial and not found.is_of_another(serial):
        found.serials = list(dict.fromkeys([serial, *found.serials]))
    return found


def borrow(recipe: BackToBackRecipe) -> list[Record]:
    if recipe.settings.reference_calibration is None:
        return borrow_series(recipe)
    calibration = read_calibration(recipe.settings.reference_calibration, _KEY)
    calibration.provenance = _cited(recipe, calibration)
    return [Accelerometer(recipe.settings).use(calibration).as_record(_KEY), *borrow_series(recipe)]


def procedure(recipe: BackToBackRecipe, bench: Bench, borrowed: list[Record]) -> ShakerProcedure:
    if recipe.settings.reference_calibration is None:
        raise _missing()
    reference = Accelerometer(recipe.settings)
    reference.use(Calibration(**borrowed[0].about))
    return ShakerProcedure(recipe, bench, reference)


def check_import(recipe: BackToBackRecipe, record: Record) -> None:
    require_signals(record, sensor_channel(recipe), ["reference"])
    is_voltage = not is_drive_off(record) and record.channels["reference"].unit != _ACCELERATION
    if is_voltage and recipe.settings.reference_calibration is None:
        raise _missing()


def _missing() -> SettingError:
    return SettingError(
        f"settings.{_KEY}", "missing. Add the reference's calibration: a run, a result or a table."
    )


def analyse(recipe: BackToBackRecipe, records: Iterable[Record]) -> Result:
    reference = Accelerometer(recipe.settings, recipe.certificate_of("reference_amplifier"))
    analysis, recorded_in = ShakerAnalysis(recipe, reference), ""
    for record in records:
        if record.kind == _KEY:
            reference.use(Calibration(**record.about))
        else:
            analysis.add(record)
            if (channel := record.channels.get("reference")) and channel.unit == _ACCELERATION:
                recorded_in = channel.about.get("unit_in_file") or channel.unit
    result = analysis.result()
    if recorded_in:
        result.remarks.append(
            f"The reference was recorded in {recorded_in}, so its scale is the one that was set in "
            f"the recorder. The row '{_RECORDER_ROW}' stands for that scale."
        )
    if found := reference.calibration:
        serial = recipe.settings.reference_serial or ", ".join(found.serials) or "not stated"
        if not found.provenance:  # an old run, which cannot name the certificate
            result.remarks.append(
                f"The reference (serial {serial}) is calibrated by {found.source}."
            )
        note_assumptions(result, recipe, found, CALIBRATION_ROW)
        _cited(recipe, found).cite_in(result.details)
    return result
