"""What a recipe says for the certificate, and of the tolerances to be met."""

from datetime import date
from typing import Literal

import pydantic

from labcal.band import Band
from labcal.settings import Settings, setting


class Equipment(Settings):
    name: str = setting("What it is, with its type.", min_length=1)
    serial: str = setting("Its serial number.", "")
    calibration_due: date | None = setting("When its own calibration runs out.", None)
    certificate_number: str = setting("The number of its own calibration certificate.", "")
    calibrated_by: str = setting("The laboratory that issued that certificate.", "")
    calibration_date: date | None = setting("When it was calibrated.", None)


class StatedEquipment(Equipment):
    role: str = setting(
        "What it serves as, such as charge_amplifier. It is then listed only where the method "
        "needs that. With no role, it is always listed.",
        "",
    )
    channel: str = setting(
        "Of an amplifier or a decoder: the channel in use, as its certificate names it.", ""
    )


class Waiver(Settings):
    what: str = setting("What is accepted, in the words that the draft gives.")
    by: str = setting("Who accepts it.")
    reason: str = setting("Why the result holds all the same.")

    @pydantic.field_validator("what", "by", "reason")
    @classmethod
    def _not_blank(cls, text: str) -> str:
        if not text.strip():
            raise ValueError("it is empty. A waiver says what is accepted, by whom, and why.")
        return " ".join(text.split())


class Particulars(Settings):
    number: str = setting("The certificate's number.", "")
    customer: str = setting("The customer's name.", "")
    customer_address: str = setting("The customer's address.", "")
    order: str = setting("The customer's order or reference.", "")
    calibration_date: date | None = setting(
        "When an import was measured, if its files do not say that.", None
    )
    received_date: date | None = setting("When the laboratory received the item.", None)
    received_condition: str = setting("The item's condition when it was received.", "")
    operator: str = setting("Who did the calibration.", "")
    place: str = setting("Where it was calibrated, if not in the laboratory.", "")
    orientation: str = setting("How the sensor was oriented.", "")
    mounting_surface: str = setting("The material of the surface on which it was mounted.", "")
    adapters: str = setting("Adapters used in mounting it.", "")
    grease: str = setting("Oil or grease on the mounting surface.", "")
    cable_fixing: str = setting("How its cable was fixed.", "")
    amplifier: str = setting("The amplifier or conditioner, with its gain.", "")
    filters: str = setting("Filter corners and slopes.", "")
    sensor_temperature_c: float | None = setting("The sensor's temperature.", None, unit="°C")
    temperature_c: float | None = setting(
        "The air's temperature, if it was not recorded.", None, unit="°C"
    )
    humidity_percent: float | None = setting(
        "The humidity, if it was not recorded.", None, ge=0, le=100, unit="%"
    )
    ambient_vibration_m_s: float | None = setting(
        "Rms, if it was not recorded.", None, ge=0, unit="m/s"
    )
    equipment: list[StatedEquipment] = setting(
        "Equipment that is not in the bench file, or the choice among several that are.", []
    )
    waivers: list[Waiver] = setting("Missing or overdue calibrations that are accepted.", [])
    remarks: str = setting("Anything else that the customer should read.", "")


class Tolerance(Band):
    magnitude_rel: float | None = setting(
        "The largest deviation of the magnitude.", None, gt=0, unit="1"
    )
    phase_deg: float | None = setting("The largest deviation of the phase.", None, gt=0, unit="deg")
    nominal_phase_deg: float = setting("From which the phase's deviation counts.", 0, unit="deg")


class Conformity(Settings):
    rule: Literal["simple", "guard-band"] = setting(
        "simple: the value decides. guard-band: a value within U of a limit is undecided."
    )
    against: Literal["nominal", "reference"] = setting(
        "Magnitudes count from sensor.nominal_sensitivity, or from that at sensor.reference_hz.",
        "nominal",
    )
    tolerance: list[Tolerance] = setting(
        "The limits in each band. Where bands meet, both hold.", min_length=1
    )
