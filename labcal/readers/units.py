"""The units in which people write sensitivities."""

import re

from labcal.errors import InputError

_OUTPUTS = {
    "V": (1.0, "V"),
    "mV": (1e-3, "V"),
    "uV": (1e-6, "V"),
    "µV": (1e-6, "V"),
    "pC": (1e-12, "C"),
    "C": (1.0, "C"),
}
_INPUTS = {
    "m/s2": (1.0, "(m/s^2)"),
    "g": (9.80665, "(m/s^2)"),
    "m/s": (1.0, "(m/s)"),
    "m": (1.0, "m"),
}
_INPUTS |= {"mm/s": (1e-3, "(m/s)"), "mm": (1e-3, "m"), "V": (1.0, "V")}


def parse_unit(written: str, where: object) -> tuple[float, str]:
    """The factor to SI, and the SI unit as results spell it."""
    plain = re.sub(r"[\s()^]", "", written).replace("²", "2").replace("\u03bc", "µ")
    if plain.endswith("/V") and plain != "V/V":  # a coil coefficient
        factor, unit = parse_unit(f"V/{plain[:-2]}", where)
        return 1 / factor, f"{unit[2:]}/V"
    top, _, bottom = plain.partition("/")
    outputs, inputs = (
        {name.lower(): v for name, v in table.items()} for table in (_OUTPUTS, _INPUTS)
    )
    if top.lower() not in outputs or bottom.lower() not in inputs:
        raise InputError(
            f"{where}: the unit '{written}' is not known. Write it like mV/(m/s^2), pC/g or "
            "V/(m/s)."
        )
    (times, output), (over, motion) = outputs[top.lower()], inputs[bottom.lower()]
    return times / over, f"{output}/{motion}"
