"""Packages that are installed only where they are wanted."""

from importlib import import_module
from typing import Any

from labcal.errors import InputError

_EXTRAS = {
    "nidaqmx": "ni",
    "pyuff": "uff",
    "obspy": "seismic",
    "distributed": "dask",
    "pygtide": "tide",
    "astropy_iers_data": "tide",
}


def import_extra(package: str, user: object, *submodules: str) -> Any:
    try:
        for name in submodules:
            import_module(f"{package}.{name}")
        return import_module(package)
    except ImportError as error:
        what = f'".[{_EXTRAS[package]}]" in labcal\'s folder' if package in _EXTRAS else package
        raise InputError(
            f"{user} needs {package} ({error}). Install it with: pip install {what}"
        ) from None
