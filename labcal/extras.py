"""Packages that are installed only where they are wanted."""

from importlib import import_module
from typing import Any

from labcal.errors import InputError

_EXTRAS = {
    "gpib_ctypes": "gpib",
    "usb": "usb",
    "nidaqmx": "ni",
    "pyhanko": "sign",
    "pyhanko_certvalidator": "sign",
    "signxml": "sign",
    "cryptography": "sign",
    "asn1crypto": "sign",
    "pyuff": "uff",
    "obspy": "seismic",
    "distributed": "dask",
    "pygtide": "tide",
    "astropy_iers_data": "tide",
}
_ALWAYS_NEEDED = ("pyvisa", "pyvisa_py", "serial")


def install_command(package: str) -> str:
    """What installs the package that is imported under this name."""
    if package in _ALWAYS_NEEDED:
        return "pip install . in labcal's folder"
    if package in _EXTRAS:
        return f'pip install ".[{_EXTRAS[package]}]" in labcal\'s folder'
    return f"pip install {package}"


def import_extra(package: str, user: object, *submodules: str) -> Any:
    """The package, or an `InputError` which says that `user` needs it and how to install it."""
    try:
        for name in submodules:
            import_module(f"{package}.{name}")
        return import_module(package)
    except ImportError as error:
        raise InputError(
            f"{user} needs {package} ({error}). Install it with: {install_command(package)}"
        ) from None
