"""The sensitivity table of a Digital Calibration Certificate."""

import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError
from labcal.readers.text import check_file, damage_explained

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_LARGEST_BYTES = 100 << 20
_PREFIXES = {"kilo": 1e3, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9, "pico": 1e-12}
_MOTIONS = {"(m/s^2)": -2, "(m/s)": -1, "m": 0}
_OUTPUTS = {"V": "volt", "C": "coulomb"}


class Column(NamedTuple):
    values: NDArray[np.float64]
    u: NDArray[np.float64]  # standard
    powers: dict[str, int]  # of its unit, to which the numbers have been brought


class Certified(NamedTuple):
    unit: str
    serials: list[str]  # all the identifications of its item
    simulated: bool
    draft: bool
    date: str
    frequency: Column
    magnitude: Column
    phase: Column
    level: Column | None


def read_dcc(path: Path) -> Certified:
    from lxml import etree

    check_file(path, _LARGEST_BYTES)
    with damage_explained(path):
        parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
        root = etree.fromstring(path.read_bytes(), parser)
        if root.getroottree().docinfo.doctype:
            raise InputError(
                f"{path} has a document type declaration, which no DCC needs. Remove it."
            )
        tables = [
            t
            for t in root.iterfind(".//dcc:result//dcc:list", NAMESPACES)
            if _find(t, "magnitude") is not None
        ]
        if len(tables) != 1:
            raise InputError(
                f"{path} has {len(tables)} tables of a vibration sensitivity. Name a DCC with one."
            )
        frequency, magnitude, phase = (
            _column(tables[0], kind, path) for kind in ("frequency", "magnitude", "phase")
        )
        has_level = _find(tables[0], "accelerationAmplitude", deep=True) is not None
        level = _column(tables[0], "accelerationAmplitude", path, deep=True) if has_level else None
    if frequency.powers != {"hertz": 1} or phase.powers not in ({"degree": 1}, {"radian": 1}):
        raise InputError(f"{path}: frequencies must be in hertz, and phases in degrees or radians.")
    if not len(frequency.values) == len(magnitude.values) == len(phase.values):
        raise InputError(f"{path}: its columns differ in length. Ask for it again.")
    if "radian" in phase.powers:
        phase = Column(np.degrees(phase.values), np.degrees(phase.u), {"degree": 1})
    item = root.find(".//dcc:item", NAMESPACES)
    marks = {s.get("refType") for s in root.iterfind(".//dcc:statement", NAMESPACES)}
    return Certified(
        _unit(magnitude.powers, path),
        []
        if item is None
        else [v.text for v in item.iterfind("dcc:identifications/*/dcc:value", NAMESPACES)],
        "labcal_simulated" in marks,
        "labcal_draft" in marks,
        root.findtext(".//dcc:beginPerformanceDate", "", NAMESPACES),
        frequency,
        magnitude,
        phase,
        level if level and len(level.values) == len(frequency.values) else None,
    )


def _find(table: Any, kind: str, deep: bool = False) -> Any:
    quantities = table.iterfind(".//dcc:quantity" if deep else "dcc:quantity", NAMESPACES)
    words = {f"vibration_{kind}", f"vib_{kind}"}
    return next((q for q in quantities if words & set(q.get("refType", "").split())), None)


def _column(table: Any, kind: str, path: Path, deep: bool = False) -> Column:
    quantity = _find(table, kind, deep)
    real = None if quantity is None else quantity.find(".//si:realListXMLList", NAMESPACES)
    if real is None:
        raise InputError(f"{path} has no list of the {kind}. Give the calibration as a table.")

    def numbers(*names: str) -> NDArray[np.float64]:
        texts = (real.findtext(f".//si:{name}", "", NAMESPACES) for name in names)
        return np.array(next(filter(None, texts), "").split(), dtype=float)

    values, k = numbers("valueXMLList"), numbers("coverageFactorXMLList")
    u = numbers("valueExpandedMUXMLList", "uncertaintyXMLList", "valueStandardMUXMLList")
    u = u / k if len(k) else u
    if kind in ("magnitude", "phase") and not len(u):
        raise InputError(
            f"{path} states no uncertainty of the {kind}. Give the calibration as a table."
        )
    u = np.broadcast_to(u if len(u) else 0.0, values.shape)
    if (
        not np.isfinite([values, u]).all()
        or (u < 0).any()
        or (kind != "phase" and (values <= 0).any())
    ):
        raise InputError(f"{path}: the {kind} has a value that is not usable. Ask for it again.")
    (unit,) = set(real.findtext("si:unitXMLList", "", NAMESPACES).split())
    factor, powers = _powers(unit)
    return Column(values * factor, u * factor, powers)


def _powers(unit: str) -> tuple[float, dict[str, int]]:
    """Of a D-SI unit. All that follows \\per is in the denominator."""
    factor, powers, prefix, side = 1.0, Counter[str](), 1.0, 1
    for word, power in re.findall(r"\\([a-z]+)(?:\\tothe\{(-?\d+)\})?", unit):
        if word == "per":
            side = -1
        elif word in _PREFIXES:
            prefix = _PREFIXES[word]
        else:
            powers[word] += side * int(power or 1)
            factor, prefix = factor * prefix ** (side * int(power or 1)), 1.0
    return factor, {word: power for word, power in powers.items() if power}


def _unit(powers: dict[str, int], path: Path) -> str:
    for motion, seconds in _MOTIONS.items():
        for symbol, word in _OUTPUTS.items():
            for sign, unit in ((1, f"{symbol}/{motion}"), (-1, f"{motion}/{symbol}")):
                wanted = {word: sign, "metre": -sign, "second": -sign * seconds}
                if powers == {name: power for name, power in wanted.items() if power}:
                    return unit
    raise InputError(f"{path}: its magnitude is no sensitivity to motion. Name another.")
