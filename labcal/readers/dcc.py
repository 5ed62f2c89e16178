"""The sensitivity table of a Digital Calibration Certificate."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from labcal.errors import InputError
from labcal.readers.text import check_file, damage_explained
from labcal.units import Unit, from_d_si, parse_unit

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_LARGEST_BYTES = 100 << 20


class Column(NamedTuple):
    values: NDArray[np.float64]
    u: NDArray[np.float64]  # standard
    unit: str  # the SI unit to which the numbers have been brought
    k: NDArray[np.float64]  # 1 where a standard uncertainty is stated
    probability: NDArray[np.float64]  # that goes with k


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
    if (frequency.unit, phase.unit) != ("Hz", "deg"):
        raise InputError(f"{path}: frequencies must be in hertz, and phases in degrees or radians.")
    if not len(frequency.values) == len(magnitude.values) == len(phase.values):
        raise InputError(f"{path}: its columns differ in length. Ask for it again.")
    item = root.find(".//dcc:item", NAMESPACES)
    marks = {s.get("refType") for s in root.iterfind(".//dcc:statement", NAMESPACES)}
    return Certified(
        magnitude.unit,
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
    k = np.broadcast_to(k if len(k) else 1.0, values.shape)
    stated = numbers("coverageProbabilityXMLList")
    is_usable = len(stated) and ((stated > 0) & (stated < 1)).all()
    probability = np.broadcast_to(stated if is_usable else 0.95, values.shape)
    if (
        not np.isfinite([values, u]).all()
        or (u < 0).any()
        or (kind != "phase" and (values < 0).any())
        or (kind == "magnitude" and not values.all())
    ):
        raise InputError(f"{path}: the {kind} has a value that is not usable. Ask for it again.")
    (written,) = set(real.findtext("si:unitXMLList", "", NAMESPACES).split())
    if (unit := from_d_si(written)) is None:
        raise InputError(
            f"{path}: the unit {written} of the {kind} is not known. Give the calibration as a "
            "table."
        )
    if unit.si == "rad":
        unit = Unit(unit.factor / parse_unit("deg", path).factor, "deg")
    return Column(values * unit.factor, u * unit.factor, unit.si, k, probability)
