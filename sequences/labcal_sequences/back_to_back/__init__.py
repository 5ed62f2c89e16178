"""Calibration by comparison with a reference accelerometer (ISO 16063-21)."""

from importlib.resources import files

from labcal.plugin import Method, Signal
from labcal_sequences.back_to_back.comparison import (
    analyse,
    borrow,
    check_import,
    equipment,
    procedure,
)
from labcal_sequences.back_to_back.settings import BackToBackSettings
from labcal_sequences.measurands import VOLTS
from labcal_sequences.shaker.settings import (
    PLAN_COLUMNS,
    SENSOR_UNITS,
    ImportKeys,
    describe,
    must_state,
)

METHOD = Method(
    title="Comparison with a reference accelerometer (ISO 16063-21)",
    settings=BackToBackSettings,
    analyse=analyse,
    check_import=check_import,
    must_state=must_state,
    describe=describe,
    import_keys=ImportKeys,
    procedure=procedure,
    example=files(__name__) / "example",
    borrow=borrow,
    equipment=equipment,
    wiring=(
        Signal(
            "reference",
            "The reference accelerometer, after its conditioner.",
            units=(*VOLTS, "m/s^2"),
        ),
    ),
    sensor_units=SENSOR_UNITS,
    plan_columns=PLAN_COLUMNS,
    polarity_remedy="If the reference faces the other way, set reference_reversed",
)
