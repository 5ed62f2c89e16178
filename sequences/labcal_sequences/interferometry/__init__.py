"""Primary calibration on a shaker with a laser interferometer (ISO 16063-11, method 3)."""

from importlib.resources import files

from labcal.plugin import Method, Signal
from labcal_sequences.interferometry.analyse import analyse, check_import, equipment
from labcal_sequences.interferometry.references import REFERENCES
from labcal_sequences.interferometry.settings import InterferometrySettings
from labcal_sequences.measurands import VOLTS
from labcal_sequences.shaker.acquire import ShakerProcedure
from labcal_sequences.shaker.series import borrow_series
from labcal_sequences.shaker.settings import (
    PLAN_COLUMNS,
    SENSOR_UNITS,
    ImportKeys,
    describe,
    must_state,
)

METHOD = Method(
    title="Laser interferometry (ISO 16063-11, method 3)",
    settings=InterferometrySettings,
    analyse=analyse,
    check_import=check_import,
    must_state=must_state,
    describe=describe,
    import_keys=ImportKeys,
    procedure=lambda recipe, bench, _: ShakerProcedure(
        recipe, bench, REFERENCES[recipe.settings.reference](recipe.settings)
    ),
    example=files(__name__) / "example",
    borrow=borrow_series,
    equipment=equipment,
    wiring=(
        Signal("i", "The interferometer's in-phase output.", is_sine=False, units=()),
        Signal("q", "Its quadrature output.", is_sine=False, against="i", units=()),
        Signal(
            "carrier", "In place of those two: the heterodyne carrier.", is_sine=False, units=()
        ),
        Signal(
            "velocity", "In place of those two: a velocity decoder's output.", units=(*VOLTS, "m/s")
        ),
        Signal(
            "displacement",
            "In place of those two: a displacement decoder's output.",
            units=(*VOLTS, "m"),
        ),
    ),
    sensor_units=SENSOR_UNITS,
    plan_columns=PLAN_COLUMNS,
    dcc_type="vibration_primarySineCalibration",
    example_values={"guide_radius_m": 8000},
    polarity_remedy="If I and Q are swapped, or the reference is reversed, set reference_reversed",
)
