"""The measurands that several methods share."""

from collections.abc import Sequence
from typing import Literal

from labcal.plugin import FREQUENCY, Channel, Column, Deviation, Measurand, Motion, Point
from labcal_sequences.motion import MOTION_UNITS

Output = Literal["V", "C", "count"]
VOLTS = ("V", "count")  # the units in which a voltage may be imported

AMPLITUDE = Column(
    "acceleration_m_s2",
    "Amplitude",
    "m/s^2",
    digits=3,
    dcc_type="vibration_accelerationAmplitude basic_nominalValue",
)


def output_of(sensor: Channel, other: Channel | None = None) -> Output:
    """Two channels in counts are taken to have the same scale, which then cancels."""
    if sensor.unit == "count" and (other is None or other.unit != "count"):
        return "count"
    return "C" if sensor.unit == "C" else "V"


def sensitivity_unit(output: Output, motion: Motion) -> str:
    return f"{output}/{MOTION_UNITS[motion]}"


def sensitivity(
    output: Output, motion: Motion, points: Sequence[Point], symbol: str = "S"
) -> Measurand:
    """The complex sensitivity to a motion, shown in the unit that is usual for these points."""
    prefix, kind = ("p", "Charge") if output == "C" else ("", "Voltage")
    largest = max((point.magnitude or 0 for point in points), default=0)
    if (output, motion) == ("V", "acceleration") and largest < 10:
        prefix = "m"
    of_kind = f"vibration_magnitudeTransferCoef{kind} " if output != "count" else ""
    return Measurand(
        name="Sensitivity",
        symbol=symbol,
        unit=sensitivity_unit(output, motion),
        shown_unit=prefix + sensitivity_unit(output, motion),
        axis=FREQUENCY,
        has_phase=True,
        deviation=Deviation.REFERENCE,
        details=(AMPLITUDE,),
        dcc_type=f"{of_kind}vibration_magnitude",
        dcc_result_type=f"vibration_{kind.lower()}TransferFunction" if of_kind else "",
    )
