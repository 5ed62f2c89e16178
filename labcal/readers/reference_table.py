"""The columns of a reference's calibration table, and the uncertainties in them."""

from collections.abc import Sequence
from pathlib import Path

from labcal.readers import provenance
from labcal.readers.column_titles import (
    ANY_UNCERTAINTY,
    COVERAGE_FACTOR,
    FREQUENCY,
    MAGNITUDE,
    PHASE,
    Title,
    Vocabulary,
)
from labcal.readers.coverage import coverage_factor
from labcal.readers.named_table import Entry, conversion, read_entries
from labcal.units import FRACTION

_RELATIVE = ("U_magnitude_percent", "U_magnitude_rel")
_TEXT = ("unit", "serial", "status", "flags")


def _settle(titles: Sequence[Title], names: list[str]) -> None:
    """A plain U is known by its unit, or else by the column before it. So is a second k."""
    taken = set(names)
    if taken & set(_RELATIVE):
        taken.add("U_magnitude")
        names[:] = ["" if name == "U_magnitude" else name for name in names]
    follows = {"magnitude": "U_magnitude", "phase_deg": "U_phase_deg"}
    for at, title in enumerate(titles):
        before = names[at - 1] if at else ""
        if not names[at] and title.matches(ANY_UNCERTAINTY):
            name = follows.get(before, "")
            if title.unit:
                name = "U_phase_deg" if conversion(title.unit, "deg") else "U_magnitude"
            names[at] = "" if name in taken else name
        elif names[at] == "k" and before == "U_phase_deg" and names.count("k") == 2:
            names[at] = "k_phase"


def _uncertainty_of(quantity: str) -> tuple[str]:
    return (f"{ANY_UNCERTAINTY}(of|in)?{quantity}|{quantity}{ANY_UNCERTAINTY}",)


_VOCABULARY = Vocabulary(
    {
        "frequency_hz": (FREQUENCY,),
        "magnitude": (f"(charge|voltage)?{MAGNITUDE}{{1,2}}",),
        "phase_deg": (f"{PHASE}{{1,2}}",),
        "U_magnitude": _uncertainty_of(MAGNITUDE),
        "U_phase_deg": _uncertainty_of(PHASE),
        "k": (COVERAGE_FACTOR,),
        "unit": ("units",),
        **provenance.SYNONYMS,
    },
    _settle,
    written_by_labcal=("frequency_hz", "magnitude", "U_magnitude_percent", *_TEXT),
    not_read=ANY_UNCERTAINTY,
)


def read_reference_entries(path: Path) -> list[Entry]:
    entries = read_entries(
        path,
        required=("frequency_hz", "magnitude", "phase_deg", "U_phase_deg"),
        optional=(*_RELATIVE, "k", "k_phase", "acceleration_m_s2", "output_v", *_TEXT),
        text=(*_TEXT, *provenance.COLUMNS),
        rare=("U_magnitude", "dof_magnitude", "dof_phase", *provenance.COLUMNS),
        vocabulary=_VOCABULARY,
    )
    # A certificate's CSV lists its values under its points.
    return [entry for entry in entries if entry.has("frequency_hz") or entry.has("magnitude")]


def magnitude_uncertainty(entry: Entry, unit: str) -> tuple[float, float]:
    """As a fraction of the magnitude, which is in `unit`; and its coverage factor."""
    name = next(filter(entry.has, (*_RELATIVE, "U_magnitude")), None)
    if name is None:
        raise entry.error(
            "no uncertainty of the magnitude. Give U_magnitude_rel or U_magnitude_percent."
        )
    k = _coverage(entry, name, "k")
    if name in _RELATIVE:
        return entry.number(name) / (100 if name == "U_magnitude_percent" else 1), k
    own = entry.unit_of_cell(name) or entry.unit(name)
    if factor := conversion(own, FRACTION):
        return entry.as_written(name) * factor, k
    if own and (factor := conversion(own, unit)):
        return entry.as_written(name) * factor / entry.as_written("magnitude"), k
    title = entry.title(name).written
    if own:
        raise entry.error(f"{title}: it is in {own}. Give it in % or in the magnitude's unit.")
    raise entry.error(
        f"'{title}' may be relative or in the magnitude's unit. Put % or that unit in its title."
    )


def phase_uncertainty(entry: Entry) -> tuple[float, float]:
    """In degrees; and its coverage factor."""
    unit = entry.unit_of_cell("phase_deg") or entry.unit("phase_deg")
    k = _coverage(entry, "U_phase_deg", "k_phase" if entry.has("k_phase") else "k")
    return entry.number("U_phase_deg", default_unit=unit), k


def _coverage(entry: Entry, name: str, k_name: str) -> float:
    title, stated = entry.title(name), entry.number(k_name) if entry.has(k_name) else None
    if (k := coverage_factor(entry, name, stated)) is not None:
        return k
    if title.matches("(?!.*exp).*unc.*") and "U" not in title.words.replace("Unc", ""):
        raise entry.error(
            f"'{title.written}' may be a standard uncertainty or an expanded one. Add a column k."
        )
    return 2.0
