"""The rows of a budget table that hold its result, and are no sources."""

import math
from collections.abc import Sequence

from labcal.readers.column_titles import NU, UNCERTAINTY, parse_title
from labcal.readers.named_table import Entry
from labcal.uncertainty.budget import LabRow

_KINDS = "(combined|expanded|total|overall|relative|standard|std|measurement)*"
# Whole names only: "total harmonic distortion" is a source.
_TOTAL = (
    f"(relative)?(combined|expanded|total|overall){_KINDS}{UNCERTAINTY}?(ofmeasurement)?(uc?y?)?"
    "|rss|rootsum(of)?squares?|sum|subtotal|ucy?"
)
# These may also be symbols of inputs, as U is of a voltage.
_BESIDE_TOTAL = f"u|uy|u95|k|coveragefactork?|(effective(degreesoffreedom|dof))?([v{NU}]eff)?"


def has_name_of_total(entry: Entry) -> bool:
    return entry.has("source") and parse_title(entry.text("source")).matches(_TOTAL)


def is_plainly_no_source(entry: Entry, *, after_total: bool) -> bool:
    """Whether it is named like a result, and lacks something that a source has."""
    cells = [entry.text("source")] if entry.has("source") else entry.line.cells
    labels = [title for title in map(parse_title, cells) if title.words]
    if not any(label.matches(f"{_TOTAL}|{_BESIDE_TOTAL}") for label in labels):
        return False
    if not entry.has("source"):
        return any(label.matches(_TOTAL) for label in labels) or after_total
    lacks_value = not (entry.has("value") or entry.has("standard"))
    lacks_distribution = "distribution" in entry.columns and not entry.has("distribution")
    if after_total or has_name_of_total(entry):
        return lacks_value or lacks_distribution or (after_total and not entry.has("distribution"))
    return lacks_value and lacks_distribution


def check_total(entry: Entry, row: LabRow, sources: Sequence[LabRow]) -> None:
    """Refuses a complete row with the name of a total, unless it is that of the sources."""
    own = [each for each in sources if each.kind[:2] == row.kind[:2]]
    combined = math.hypot(*(each.u * each.sensitivity for each in own))
    ratio = row.u / combined if combined else 0
    is_expanded = "expanded" in row.source.lower() and row.k == 1
    if not (0.9 < ratio < 1.1 or (is_expanded and 1.8 < ratio < 3.3)):
        raise entry.error(
            f"'{row.source}' may be a total or a source, and is not the total of the rows above. "
            "Remove it if it is a total, and rename it if it is a source."
        )
