"""Who issued a Digital Calibration Certificate, and what it states of an instrument."""

import math
import re
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from labcal.errors import InputError
from labcal.model.certified import RELATIVE, CertifiedRow, NotCertifiedError
from labcal.model.provenance import Provenance
from labcal.readers.dcc import NAMESPACES
from labcal.readers.instrument_table import repeated
from labcal.readers.text import check_file, damage_explained
from labcal.units import FRACTION, VOLTAGE_RATIO, from_d_si

_LARGEST_BYTES = 100 << 20
_ERROR, _GAIN = ("basic_measurementError",), ("vibration_magnitude", "vib_magnitude")
_FREQUENCY = ("vibration_frequency", "vib_frequency", "basic_frequency")
_PHASE = ("vibration_phase", "vib_phase")


class _Column(NamedTuple):
    values: list[float]  # in SI units, with angles in degrees
    u: list[float]  # standard; empty if none is stated
    unit: str


def _root(path: Path) -> Any:
    from lxml import etree

    check_file(path, _LARGEST_BYTES)
    with damage_explained(path):
        parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
        root = etree.fromstring(path.read_bytes(), parser)
    if root.getroottree().docinfo.doctype or root.find(".//dcc:coreData", NAMESPACES) is None:
        raise InputError(f"{path} is no Digital Calibration Certificate. Name one, or a table.")
    return root


def _texts(element: Any, where: str) -> list[str]:
    found = (" ".join((each.text or "").split()) for each in element.iterfind(where, NAMESPACES))
    return [text for text in found if text and text.casefold() != "not stated"]


def _typed(element: Any, where: str, *kinds: str) -> list[Any]:
    found = element.iterfind(where, NAMESPACES)
    return [each for each in found if set(kinds) & set(each.get("refType", "").split())]


def dcc_provenance(path: Path) -> Provenance:
    """Of any DCC that is no draft."""
    root = _root(path)
    if _typed(root, ".//dcc:statement", "labcal_draft"):
        raise InputError(f"{path} is a draft. Name the finished certificate.")
    named = _typed(root, ".//dcc:item/dcc:identifications/*", "basic_serialNo")
    serials = [text for each in named for text in _texts(each, "dcc:value")]
    serials += _texts(root, ".//dcc:items//dcc:identifications/*/dcc:value")
    numbers = _texts(root, ".//dcc:coreData/dcc:uniqueIdentifier")
    numbers += _texts(root, ".//dcc:coreData/dcc:identifications/*/dcc:value")
    names = _texts(root, ".//dcc:calibrationLaboratory/dcc:contact/dcc:name/dcc:content")
    due = _typed(root, ".//dcc:statement", "basic_recalibration")
    with damage_explained(path):
        return Provenance(
            file=path.name,
            name=next(iter(_texts(root, ".//dcc:item/dcc:model")), ""),
            serials=list(dict.fromkeys(serials)),
            numbers=[re.sub("^SIMULATED ", "", number) for number in numbers],
            calibrated_by=next(iter(names), ""),
            calibration_date=_day(_texts(root, ".//dcc:coreData/dcc:endPerformanceDate")),
            calibration_due=_day(_texts(due[0], "dcc:date")) if due else None,
            simulated=bool(_typed(root, ".//dcc:statement", "labcal_simulated")),
        )


def _day(texts: list[str]) -> date | None:
    return date.fromisoformat(texts[0][:10]) if texts else None


def dcc_rows(path: Path) -> list[CertifiedRow]:
    """Raises a `NotCertifiedError` if its results cannot be read without a guess."""
    tables = [
        table
        for table in _root(path).iterfind(".//dcc:result//dcc:list", NAMESPACES)
        if _typed(table, "dcc:quantity", *_ERROR, *_GAIN)
    ]
    try:
        rows = [row for table in tables for row in _rows(table)]
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{path} has a list that is not usable. Ask for it again.") from None
    if not rows:
        raise NotCertifiedError(f"it has no list of {_ERROR[0]} or {_GAIN[0]}")
    if repeated(rows):
        raise NotCertifiedError(
            "it has several values for one input, range and frequency. Give them as a table"
        )
    return rows


def _rows(table: Any) -> list[CertifiedRow]:
    if gain := _column(table, *_GAIN):
        unit = gain.unit
    else:
        gain, unit = _from_errors(table), RELATIVE
    if not gain.u:
        raise NotCertifiedError("it states no uncertainty with its coverage factor")
    count, phase = len(gain.values), _column(table, *_PHASE)
    frequency = _column(table, *_FREQUENCY) or _Column([0], [], "Hz")
    ranges = _column(table, "basic_range", "labcal_range")
    if frequency.unit != "Hz":
        raise NotCertifiedError("its frequencies are not in hertz")
    named = _typed(table, "dcc:quantity", "labcal_input")
    name = "".join(_texts(named[0], "dcc:noQuantity/dcc:content")[:1]) if named else ""
    rows = [
        CertifiedRow(
            gain=value, unit=unit, u_rel=u / value, from_hz=hz, to_hz=hz, input=name.casefold()
        )
        for value, u, hz in zip(gain.values, gain.u, _each(frequency.values, count), strict=True)
    ]
    if min(*gain.values, *gain.u) <= 0 or min(frequency.values) < 0:
        raise ValueError
    for row, size in zip(rows, _each(ranges.values, count) if ranges else (), strict=False):
        row.range = abs(size)
    if phase and phase.u and phase.unit == "deg":
        for row, phase_deg, u_deg in zip(rows, phase.values, phase.u, strict=True):
            row.phase_deg, row.u_deg = math.remainder(phase_deg, 180), u_deg
    return rows


def _from_errors(table: Any) -> _Column:
    """A measurement error is the reading less the reference value (VIM 2.16)."""
    error, true = _column(table, *_ERROR), _column(table, "basic_referenceValue")
    assert error
    if error.unit == FRACTION:
        return error._replace(values=[1 + value for value in error.values])
    if not true or true.unit != error.unit or error.unit not in ("V", "Hz") or 0 in true.values:
        raise NotCertifiedError("its errors cannot be read as those of a gain")
    bases = _each(true.values, len(error.values))
    return _Column(
        [1 + value / base for value, base in zip(error.values, bases, strict=True)],
        [u / abs(base) for u, base in zip(error.u, bases, strict=False)],
        FRACTION,
    )


def _each(values: list[float], count: int) -> list[float]:
    """One value may stand for all."""
    if len(values) not in (1, count):
        raise ValueError
    return values if len(values) == count else values * count


def _column(table: Any, *kinds: str) -> _Column | None:
    if not (quantities := _typed(table, "dcc:quantity", *kinds)):
        return None
    lists = (quantities[0].find(f".//si:{tag}", NAMESPACES) for tag in ("realListXMLList", "real"))
    if len(quantities) > 1 or (real := next((e for e in lists if e is not None), None)) is None:
        raise NotCertifiedError(f"it does not have one list of {kinds[0]} in each table")

    def words(*names: str) -> list[str]:
        texts = (_texts(real, f".//si:{name}{end}") for name in names for end in ("XMLList", ""))
        return next(filter(None, texts), [""])[0].split()

    values = list(map(float, words("value")))
    u = list(map(float, words("valueStandardMU")))
    expanded, factors = words("valueExpandedMU", "uncertainty"), words("coverageFactor")
    if expanded and factors:
        both = (_each(list(map(float, each)), len(values)) for each in (expanded, factors))
        u = [size / k for size, k in zip(*both, strict=True)]
    if not values or not all(map(math.isfinite, values + u)):
        raise ValueError
    written = set(words("unit"))
    if len(written) != 1 or (unit := from_d_si(written.pop())) is None:
        raise NotCertifiedError(f"the unit of its {kinds[0]} is not known")
    factor, si = (math.degrees(unit.factor), "deg") if unit.si == "rad" else unit
    u = [factor * each for each in _each(u, len(values))] if u else []
    return _Column([factor * each for each in values], u, FRACTION if si == VOLTAGE_RATIO else si)
