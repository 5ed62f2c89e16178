"""An instrument's certificate as a table: its errors by input, range and frequency."""

import math
import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from labcal.errors import InputError
from labcal.model.certified import RELATIVE, CertifiedRow
from labcal.model.provenance import Provenance
from labcal.readers import provenance
from labcal.readers.column_titles import (
    ANY_UNCERTAINTY,
    COVERAGE_FACTOR,
    FREQUENCY,
    PHASE,
    Title,
    Vocabulary,
)
from labcal.readers.coverage import coverage_factor
from labcal.readers.named_table import Entry, conversion, read_entries
from labcal.units import FRACTION, VOLTAGE_RATIO, known_unit

_OF = "(relative|rel)?(gain|amplitude|magnitude|frequency|measurement|indication)?"
# Each says how its numbers count. A title such as "deviation" does not.
_VALUES = {
    "error": (f"{_OF}error(ofindication)?",),
    "correction": (f"{_OF}correction",),
    "correction_factor": (f"{_OF}correctionfactor",),
    "gain_ratio": ("gainratio|relativegain",),
    "gain": ("(measured)?gain|transferfactor|scale(factor)?",),
    "wavelength_vacuum": ("vacuumwavelength|wavelength(in)?vacuum",),
    "wavelength_air": ("airwavelength|wavelength(in)?air",),
}
_PHASES = {"phase_deg": (f"{PHASE}(error)?",), "phase_correction_deg": ("phasecorrection",)}
_TEXT = ("input", "coupling", "serial", *provenance.COLUMNS)
_DEVICE = r"(dev|cdaq|pxi)\w*/"
_AN_INPUT = rf"({_DEVICE})?(ai|ch|in) ?\d+"
_LARGEST_K = 15  # beyond this it is a coverage probability
_LARGEST_ERROR = 0.5
_PER_DB = math.log(10) / 20


def _settle(titles: Sequence[Title], names: list[str]) -> None:
    """A plain U is known by its unit, or else by the column before it. So is a second k."""
    for at, title in enumerate(titles):
        before = names[at - 1] if at else ""
        if names[at] in ("", "U") and title.matches(ANY_UNCERTAINTY):
            of_phase = conversion(title.unit, "deg") if title.unit else before in _PHASES
            names[at] = "U_phase_deg" if of_phase else "U"
        elif names[at] == "k" and before == "U_phase_deg" and names.count("k") == 2:
            names[at] = "k_phase"


def _uncertainty_of(quantity: str) -> tuple[str]:
    return (f"{ANY_UNCERTAINTY}(of|in)?({quantity})|({quantity}){ANY_UNCERTAINTY}",)


_VOCABULARY = Vocabulary(
    {
        **_VALUES,
        **_PHASES,
        **provenance.SYNONYMS,
        "frequency_hz": (FREQUENCY,),
        "from_hz": ("from(frequency)?",),
        "to_hz": ("to(frequency)?",),
        "input": ("channel|ch|kanal|canal|eingang",),
        "range": ("(input|measuring)range|setting|nominal(gain|scale)?",),
        "U": _uncertainty_of("gain|error|correction|magnitude|wavelength"),
        "U_phase_deg": _uncertainty_of(PHASE),
        "k": (COVERAGE_FACTOR,),
    },
    _settle,
)


def read_instrument_table(path: Path) -> tuple[list[CertifiedRow], Provenance]:
    """Raises an `InputError` wherever a sign, a unit or a coverage factor would be a guess."""
    places = ("frequency_hz", "from_hz", "to_hz", "range")
    entries = read_entries(
        path,
        required=("U",),
        optional=(),
        text=_TEXT,
        rare=(*_VALUES, *_PHASES, *places, "U_phase_deg", "k", "k_phase", *_TEXT),
        vocabulary=_VOCABULARY,
    )
    kinds = [name for name in _VALUES if name in entries[0].columns]
    if len(kinds) != 1:
        raise InputError(
            f"{path} must have one column that says how its values count: 'error' (reading less "
            "true value), 'correction' (to be added), 'correction factor', 'gain ratio', 'gain', "
            f"'vacuum wavelength' or 'air wavelength'. It has {len(kinds)}."
        )
    _refuse_unread(entries[0])
    rows = [_row(entry, kinds[0]) for entry in entries]
    if twice := repeated(rows):
        raise entries[twice[1]].error(
            f"it has the input, range and frequency of line {entries[twice[0]].line.number}. "
            "Keep one of them."
        )
    found = provenance.table_provenance(entries)
    if len(found.serials) > 1:
        raise InputError(f"{path} names several serial numbers. Give each its own table.")
    return rows, found


def repeated(rows: Sequence[CertifiedRow]) -> tuple[int, int] | None:
    """The places of two rows that state the same thing. Bands may only meet."""
    for (i, a), (j, b) in combinations(enumerate(rows), 2):
        if (a.input, a.range, a.coupling) == (b.input, b.range, b.coupling) and (
            (a.from_hz, a.to_hz) == (b.from_hz, b.to_hz)
            or (a.from_hz < b.to_hz and b.from_hz < a.to_hz)
        ):
            return i, j
    return None


def _refuse_unread(entry: Entry) -> None:
    """A column that is passed over may be the very one that limits where the rows hold."""
    for at, title in enumerate(entry.table.titles):
        cells = {row.cell(at) for row in entry.table.rows}
        words = title.casefold()
        is_a_limit = any(word in words for word in ("rang", "chan", "input", "freq", "hz", "phas"))
        is_a_limit |= any(re.fullmatch(_AN_INPUT, cell.casefold()) for cell in cells)
        if at not in entry.columns.values() and is_a_limit and cells != {""}:
            raise InputError(
                f"{entry.table.grid.path}: the column '{title}' is not known. Title it input, "
                "range, frequency, phase or phase correction; or remove it."
            )


def _row(entry: Entry, kind: str) -> CertifiedRow:
    gain, unit = _gain(entry, kind)
    u_rel = _uncertainty(entry, kind, gain, unit) / _coverage(entry, "U", "k")
    if not 0 < u_rel < _LARGEST_ERROR:
        raise entry.error("the uncertainty must be positive and small. Check it, and its unit.")
    coupling = entry.text("coupling").upper() if entry.has("coupling") else ""
    if coupling not in ("", "AC", "DC"):
        raise entry.error(f"coupling: '{coupling}' is neither AC nor DC. Write one of them.")
    if kind.startswith("wavelength"):
        unit = f"{unit} in {kind.partition('_')[2]}"
    fields = {"gain": gain, "unit": unit, "u_rel": u_rel, "coupling": coupling}
    return CertifiedRow.model_validate(fields | _place(entry) | _phase(entry))


def _in_si(entry: Entry, name: str, default_unit: str = "") -> tuple[float, str]:
    """The unit is empty if none is stated."""
    written = entry.unit_of_cell(name) or entry.unit(name) or default_unit
    written = re.sub(r"(?i) *of (reading|rdg|value)\.?$", "", written)
    written = re.sub(r"^(10\^?-6|10⁻⁶|1e-6)$", "ppm", written)
    value = entry.as_written(name)
    if written.lower() in ("", "db"):
        return value, written.lower()
    if factor := conversion(written, FRACTION):
        return value * factor, FRACTION
    if (unit := known_unit(written)) is None:
        raise entry.error(f"{entry.title(name).written}: the unit '{written}' is not known.")
    return value * unit.factor, FRACTION if unit.si == VOLTAGE_RATIO else unit.si


def _gain(entry: Entry, kind: str) -> tuple[float, str]:
    (value, unit), title = _in_si(entry, kind), entry.title(kind).written
    is_difference = kind in ("error", "correction")
    if unit == "db" and abs(value) < 200:
        value, unit = math.exp(_PER_DB * value), FRACTION
    elif is_difference and unit == FRACTION:
        value += 1
    elif is_difference:
        raise entry.error(f"'{title}' must be relative. Put %, ppm, dB or 'relative' in its title.")
    elif value != entry.as_written(kind) and unit == FRACTION:
        raise entry.error(f"'{title}' may be a gain or its error. Title it 'error', if it is one.")
    if kind.startswith("wavelength") and unit != "m":
        raise entry.error(f"'{title}' needs a unit of length. Put nm or m in its title.")
    if kind == "gain" or kind.startswith("wavelength"):
        if value <= 0:
            raise entry.error(f"'{title}' must be positive. Give its size.")
        return value, unit or FRACTION
    if abs(value - 1) > _LARGEST_ERROR or unit not in ("", FRACTION):
        raise entry.error(f"'{title}' gives a factor of {value:g}. Check it, and its unit.")
    return 1 / value if kind.startswith("correction") else value, RELATIVE


def _uncertainty(entry: Entry, kind: str, gain: float, unit: str) -> float:
    value, own = _in_si(entry, "U")
    written = entry.unit_of_cell("U") or entry.unit("U")
    if own == "db":
        return _PER_DB * value
    if (own == FRACTION and written != VOLTAGE_RATIO) or (
        not own and kind.endswith(("factor", "ratio"))
    ):
        return value
    if own == unit or (own, unit) == (FRACTION, RELATIVE):
        return value / gain
    raise entry.error(
        f"'{entry.title('U').written}' must be in %, in ppm or in the unit of the values. Put that "
        "unit in its title."
    )


def _coverage(entry: Entry, name: str, k_name: str) -> float:
    k = coverage_factor(entry, name, entry.number(k_name) if entry.has(k_name) else None)
    if k is None or not 1 <= k <= _LARGEST_K:
        raise entry.error(
            f"the coverage factor of '{entry.title(name).written}' is missing or impossible. "
            "Add a column k, or write (k=2) in the title."
        )
    return k


def _place(entry: Entry) -> dict[str, Any]:
    place: dict[str, Any] = {}
    for name in ("input", "range", "frequency_hz"):
        is_band = name == "frequency_hz" and entry.has("to_hz")
        if name in entry.columns and not entry.has(name) and not is_band:
            raise entry.error(f"{name}: the cell is empty. Fill it in, in every row.")
    if entry.has("input"):
        place["input"] = re.sub(_DEVICE, "", entry.text("input").casefold().replace(" / ", "/"))
        if place["input"] in ("total", "sum", "mean", "average"):
            raise entry.error("this line is of no input. Remove it.")
    if entry.has("range"):
        size, unit = _in_si(entry, "range")
        place["range"] = float(
            f"{math.exp(_PER_DB * min(size, 400)) if unit == 'db' else size:.9g}"
        )
    if entry.has("from_hz") or entry.has("to_hz"):
        if not {"from_hz", "to_hz"} <= set(entry.columns):
            raise entry.error("a band has two ends. Give both from_hz and to_hz.")
        place |= {"from_hz": entry.number("from_hz"), "to_hz": entry.number("to_hz")}
    elif entry.has("frequency_hz") and entry.text("frequency_hz").upper() != "DC":
        place["from_hz"] = place["to_hz"] = entry.number("frequency_hz")
    if not 0 <= place.get("from_hz", 0) <= place.get("to_hz", 0) or place.get("range", 1) <= 0:
        raise entry.error("ranges and frequencies must be positive, and in order. Correct it.")
    return place


def _phase(entry: Entry) -> dict[str, float]:
    if not (names := [name for name in _PHASES if entry.has(name)]):
        return {}
    if len(names) > 1 or not entry.has("U_phase_deg"):
        raise entry.error("a phase needs one column of values and one for its U. Correct it.")
    name = names[0]
    unit = entry.unit_of_cell(name) or entry.unit(name)
    k = _coverage(entry, "U_phase_deg", "k_phase" if entry.has("k_phase") else "k")
    if (u_deg := entry.number("U_phase_deg", default_unit=unit) / k) <= 0:
        raise entry.error("the phase's uncertainty must be positive. Correct it.")
    phase_deg = entry.number(name) * (1 if name == "phase_deg" else -1)
    # An amplifier's half turn is its polarity, which the recipe states.
    return {"phase_deg": math.remainder(phase_deg, 180), "u_deg": u_deg}
