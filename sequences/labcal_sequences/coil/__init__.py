"""Calibration with a sensor's built-in coil, in the laboratory and in situ (ISO 16063-45)."""

from importlib.resources import files

from labcal.plugin import Column, Method, Signal
from labcal_sequences.coil.acquire import CoilProcedure
from labcal_sequences.coil.analyse import analyse, check_import
from labcal_sequences.coil.basis import borrow, equipment
from labcal_sequences.coil.settings import CoilSettings, ImportKeys, must_state
from labcal_sequences.measurands import VOLTS

METHOD = Method(
    title="Calibration coil (ISO 16063-45)",
    settings=CoilSettings,
    analyse=analyse,
    check_import=check_import,
    import_keys=ImportKeys,
    procedure=CoilProcedure,
    example=files(__name__) / "example",
    demo=(("recipe.toml", "bench.toml"), ("in-situ.toml", "site.toml")),
    borrow=borrow,
    equipment=equipment,
    must_state=must_state,
    wiring=(Signal("drive", "The voltage across the calibration coil.", units=VOLTS),),
    sensor_units=VOLTS,
    plan_columns=(Column("output_v", "Output", "V", digits=4),),
)
