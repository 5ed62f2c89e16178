"""Calibration of accelerometers and seismometers.

The names in `__all__` and in `labcal.plugin` are public. All other submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from labcal.errors import (
    InputError,
    InputWarning,
    InstrumentError,
    IntegrityError,
    LabcalError,
    StoppedError,
    UnsafeError,
)

__version__ = "0.1.0"
__all__ = [
    "Control",
    "InputError",
    "InputWarning",
    "InstrumentError",
    "IntegrityError",
    "LabcalError",
    "StoppedError",
    "UnsafeError",
    "analyse",
    "analyse_all",
    "certificates",
    "fit_sine",
    "history",
    "issue",
    "make_safe",
    "open_run",
    "report",
    "resume",
    "resume_queue",
    "revise",
    "run",
    "run_queue",
    "withdraw",
]  # fmt: skip

if TYPE_CHECKING:
    from labcal.api import (
        analyse,
        analyse_all,
        certificates,
        history,
        issue,
        make_safe,
        open_run,
        report,
        resume,
        resume_queue,
        revise,
        run,
        run_queue,
        withdraw,
    )
    from labcal.bench.clock import Control
    from labcal.signals.sine import fit_sine

# Loaded on first use, so that `labcal --help` does not wait for numpy.
_HOMES = {"fit_sine": "signals.sine"}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'labcal' has no attribute {name!r}")
    return getattr(import_module(f"labcal.{_HOMES.get(name, 'api')}"), name)
