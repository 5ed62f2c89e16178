"""What another package's driver or method may import. These names stay; their homes may move."""

from labcal.band import Band
from labcal.bench.bench import Bench
from labcal.bench.clock import Clock
from labcal.bench.instrument import Entry, Instrument, Source
from labcal.bench.link import Link, Ports
from labcal.bench.roles import (
    ClimateSensor,
    Counter,
    Decoder,
    Digitiser,
    Generator,
    RateTable,
    SampleClock,
    Sampling,
    Tachometer,
    Vibrometer,
)
from labcal.bench.simulation import Prompt, Simulator
from labcal.catalogue.equipment import reduced_gravity
from labcal.errors import (
    InstrumentError,
    LimitError,
    LinkError,
    LinkTimeoutError,
    SettingError,
    StoppedAtInstrumentError,
    TransientError,
    UnsoundError,
    choices,
)
from labcal.gravity.corrections import normal_gravity_m_s2
from labcal.gravity.reduction import local_gravity
from labcal.measuring.checking import replay
from labcal.model.bench_facts import ReducedGravity
from labcal.model.calibration import Calibration, CalibrationPoint
from labcal.model.certified import InstrumentCertificate, NotCertifiedError, Response
from labcal.model.equipment import Need, Usage
from labcal.model.flags import Flag, Severity, set_aside_flags
from labcal.model.measurand import FREQUENCY, Axis, Deviation, Measurand
from labcal.model.method import Method, Signal
from labcal.model.point import Correction, Point, table_frequency
from labcal.model.presentation import Column, Panel, Plot, Series, Table
from labcal.model.procedure import Procedure, Step
from labcal.model.provenance import Provenance
from labcal.model.recipe import MethodSettings, Motion, Recipe, Sensor, distinct
from labcal.model.record import Channel, Record
from labcal.model.result import Result
from labcal.model.samples import Spool
from labcal.model.value import Value
from labcal.settings import FilePath, Name, Settings, bench_setting, setting, validate
from labcal.signals.angles import phase_deg, unwrapped_deg, wrap_deg
from labcal.signals.channels import ChannelFit, FitSettings, fit_channels
from labcal.signals.curvature import Curvature, fit_curvature
from labcal.signals.decimation import Span, means, spans
from labcal.signals.frequencies import frequency_mismatch
from labcal.signals.steady import steady_part
from labcal.store.calibration import read_calibration
from labcal.store.results import read_result
from labcal.uncertainty.budget import Origin, Quantity, Uncertain, effective_dof, student_k
from labcal.uncertainty.inputs import Inputs

__all__ = [
    "FREQUENCY", "Axis", "Band", "Bench", "Calibration", "CalibrationPoint", "Channel",
    "ChannelFit", "ClimateSensor", "Clock", "Column", "Correction", "Counter", "Curvature",
    "Decoder", "Deviation", "Digitiser", "Entry", "FilePath", "FitSettings", "Flag", "Generator",
    "Inputs", "Instrument", "InstrumentCertificate", "InstrumentError", "LimitError", "Link",
    "LinkError", "LinkTimeoutError", "Measurand", "Method", "MethodSettings", "Motion", "Name",
    "Need", "NotCertifiedError", "Origin", "Panel", "Plot", "Point", "Ports", "Procedure", "Prompt",
    "Provenance", "Quantity", "RateTable", "Recipe", "Record", "ReducedGravity", "Response",
    "Result", "SampleClock", "Sampling", "Sensor", "Series", "SettingError", "Settings", "Severity",
    "Signal", "Simulator", "Source", "Span", "Spool", "Step", "StoppedAtInstrumentError", "Table",
    "Tachometer", "TransientError", "Uncertain", "UnsoundError", "Usage", "Value", "Vibrometer",
    "bench_setting", "choices", "distinct", "effective_dof", "fit_channels", "fit_curvature",
    "frequency_mismatch", "local_gravity", "means", "normal_gravity_m_s2", "phase_deg",
    "read_calibration", "read_result", "reduced_gravity", "replay", "set_aside_flags", "setting",
    "spans", "steady_part", "student_k", "table_frequency", "unwrapped_deg", "validate", "wrap_deg",
]  # fmt: skip
