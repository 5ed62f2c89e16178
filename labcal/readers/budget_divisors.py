"""From a budget row's distribution and divisor to a half-width or a coverage factor."""

import math
import re
from typing import NamedTuple

from labcal.readers.column_titles import UNCERTAINTY, Title, parse_title
from labcal.readers.named_table import Entry

EXPANDED = f"(relative|rel)?((expanded|exp)(relative|rel)?{UNCERTAINTY}?U?|(?-i:U))(xi?)?"
HALF_WIDTH = "(value)?(halfwidth|semirange|halfrange|limits?)a?"
_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}
_SPELLINGS = {
    "normal": "n|norm|normal|gauss|gaussian|students?t?|tstudent",
    "rectangular": "r|rec|rect|rectangle|rectangular|uniform",
    "triangular": "tri|triang|triangle|triangular",
    "u-shaped": "u|ushaped?|arcsine?",
}
_ROUNDING = 0.04  # lets 1.7 stand for the root of 3


class Spread(NamedTuple):
    distribution: str
    k: float = 1.0
    factor: float = 1.0  # from the number in the table to the row's value


def spread(entry: Entry, column: str) -> Spread:
    """How the number under `column` gives a standard uncertainty."""
    title = entry.title(column)
    k, divisor = (entry.root(name) if entry.has(name) else None for name in ("k", "divisor"))
    distribution, k_of_distribution = _distribution(entry, divisor or k)
    own = _DIVISORS.get(distribution)
    if column == "standard":  # the divisor belongs to the empty value beside it
        return Spread(distribution, factor=own or 1)
    if _is_standard(title):
        if other := next((each for each in (divisor, k) if each not in (None, 1)), None):
            raise entry.error(
                f"'{title.written}' may be a standard uncertainty, or a value to be divided by "
                f"{other:.4g}. Remove the divisor, or title the column 'value'."
            )
        return Spread(distribution, factor=own or 1)
    if own:
        return _of_limits(entry, distribution, divisor, k)
    stated = [each for each in (divisor, k, k_of_distribution, title.k) if each is not None]
    if stated and max(stated) - min(stated) > 0.005:
        raise entry.error(
            f"the row's divisor or k is given as {min(stated):g} and as {max(stated):g}. "
            "Correct one."
        )
    has_column = {"k", "divisor"} & set(entry.columns)
    if not stated and (
        title.matches(f"{EXPANDED}|{HALF_WIDTH}|valueexpanded.*")
        or not (has_column or entry.has_own_title(column))
    ):
        raise entry.error(
            f"'{title.written}' may be one standard uncertainty or several. Give k or a divisor."
        )
    return Spread(distribution, stated[0] if stated else 1)


def _is_standard(title: Title) -> bool:
    if title.k:
        return title.k == 1
    return title.is_standard or title.matches("(?-i:u)(xi?)?")


def _of_limits(entry: Entry, distribution: str, divisor: float | None, k: float | None) -> Spread:
    title, own = entry.title("value"), _DIVISORS[distribution]
    if divisor is None:
        is_expanded = title.k or title.matches(EXPANDED)
        if k in (None, 1) and is_expanded and not entry.has_own_title("value"):
            raise entry.error(
                f"'{title.written}' of a {distribution} row may be a half-width or k standard "
                "uncertainties. Give the divisor."
            )
        return Spread(distribution, 1 if k is None else k)  # the row refuses a k that does not fit
    if abs(divisor - own) <= _ROUNDING:
        return Spread(distribution)
    if abs(divisor - 2 * own) <= 2 * _ROUNDING and not title.matches(HALF_WIDTH):
        return Spread(distribution, factor=0.5)  # a full width, such as a resolution
    raise entry.error(
        f"divisor: the row says {divisor:.4g}, but a {distribution} distribution has {own:.4g} "
        f"for a half-width and {2 * own:.4g} for a full width. Correct the divisor or the "
        "distribution, or give the number under 'standard uncertainty'."
    )


def _distribution(entry: Entry, divisor: float | None) -> tuple[str, float | None]:
    """Its name, and the k of a cell like "normal (k = 2)"."""
    fitting = [name for name, own in _DIVISORS.items() if divisor and abs(divisor - own) < 0.005]
    if "distribution" not in entry.columns:
        title = entry.title("value")
        if divisor is None and not (title.k or _is_standard(title) or entry.has("standard")):
            raise entry.error("the table has no column 'distribution'. Add it, or a divisor.")
        return fitting[0] if fitting else "normal", None
    cell = parse_title(entry.text("distribution"))
    word = re.sub("distribution$", "", cell.words.lower())
    if word == "t":
        if divisor is None:
            raise entry.error("distribution: 't' may be triangular or Student's t. Write it out.")
        return "triangular" if "triangular" in fitting else "normal", cell.k
    name = next((name for name, forms in _SPELLINGS.items() if re.fullmatch(forms, word)), None)
    # A remark such as (2 sigma) is not understood, so the row must refuse it.
    if name is None or cell.unit or (cell.k and name != "normal"):
        return cell.written, None
    return name, cell.k
