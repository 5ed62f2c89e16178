"""Calibration with a built-in coil (ISO 16063-45): the electrical sensitivity."""

from labcal.model.method import Method
from labcal_sequences.coil.analyse import analyse, check_import
from labcal_sequences.coil.settings import CoilSettings

METHOD = Method(
    title="Calibration coil (ISO 16063-45)",
    settings=CoilSettings,
    analyse=analyse,
    check_import=check_import,
)
