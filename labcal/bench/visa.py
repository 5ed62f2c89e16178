"""Opening a VISA resource, and telling what this PC lacks from a fault of the link."""

import logging
import warnings
from importlib.util import find_spec
from typing import Any

from labcal.errors import InputError, SettingError
from labcal.extras import import_extra, install_command

# What pyvisa-py needs for a bus: a package, and what that package needs from the system.
_BUSES = {
    "GPIB": ("gpib_ctypes", "the GPIB card's own driver, such as NI-488.2 or linux-gpib"),
    "USB": ("usb", f"the library libusb, which comes with: {install_command('usb')}"),
}
_PACKAGE_NAMES = {"gpib_ctypes": "gpib-ctypes", "usb": "pyusb"}
_NO_DRIVER = ("VI_ERROR_LIBRARY_NFOUND", "VI_ERROR_INTF_NUM_NCONFIG")


def open_resource(library: str, address: str) -> Any:
    """Raises an `InputError` for what no cable can mend, and otherwise what pyvisa raises."""
    manager = _manager(library)
    try:
        return manager.open_resource(address, open_timeout=5000)
    except Exception as error:
        code = getattr(error, "abbreviation", "")
        if code == "VI_ERROR_INV_RSRC_NAME":
            raise InputError(
                f"'{address}' is no VISA address. Write it like GPIB0::22::INSTR, or like "
                "PROLOGIX::COM5::22 for an instrument on a Prologix adapter."
            ) from error
        if code in _NO_DRIVER:
            raise SettingError(
                "visa_library",
                f"'{library}' has no driver for the interface of {address} ({code}). Install the "
                "interface's driver, or correct the board's number in the address.",
            ) from error
        if library.endswith("@py") and (lack := _lack(address)):
            raise SettingError("visa_library", lack) from error
        raise


def _manager(library: str) -> Any:
    pyvisa = import_extra("pyvisa", "A VISA address")
    # Each of their complaints comes back as an exception too.
    logging.getLogger("pyvisa").propagate = False
    warnings.filterwarnings("ignore", module="gpib_ctypes")
    if library.endswith("@py"):
        import_extra("pyvisa_py", "A VISA address")
    try:
        return pyvisa.ResourceManager(library)
    except Exception as error:
        cause = " ".join(str(error).split()).rstrip(":")
        raise SettingError(
            "visa_library",
            f"the VISA library '{library}' cannot be loaded ({cause}). Install the vendor's VISA "
            "(NI-VISA or Keysight IO Libraries) with as many bits as Python has, or correct this "
            "key. Or remove it to use pyvisa-py, which needs for a GPIB card: "
            f"{install_command('gpib_ctypes')}",
        ) from error


def _lack(address: str) -> str | None:
    """Why pyvisa-py cannot use the bus of this address, if it cannot."""
    from pyvisa.constants import InterfaceType
    from pyvisa_py.sessions import Session

    bus = next((bus for bus in _BUSES if address.upper().startswith(bus)), None)
    if bus is None:
        return None
    # For GPIB, only the class of the interface itself tells whether the bus is available.
    session = Session.get_session_class(
        InterfaceType[bus.lower()], "INTFC" if bus == "GPIB" else "INSTR"
    )
    if not hasattr(session, "session_issue"):
        return None
    package, system = _BUSES[bus]
    other_way = "To use the vendor's VISA instead, set this key to '@ivi'."
    if find_spec(package) is None:
        return (
            f"pyvisa-py needs the package {_PACKAGE_NAMES[package]} for {bus} addresses, and it is "
            f"not installed. {other_way} Install the package with: {install_command(package)}"
        )
    return f"pyvisa-py cannot reach {bus} on this PC. {other_way} Or install {system}."
