"""The coverage factor of an uncertainty in a reference's or a comparison's table."""

import re
import warnings

from labcal.errors import InputWarning
from labcal.readers.named_table import Entry


def coverage_factor(entry: Entry, name: str, k: float | None) -> float | None:
    """What the uncertainty under `name` is divided by, if its title or the row's `k` says so."""
    title = entry.title(name)
    if title.is_standard:
        return 1.0
    if title.k:
        if k and k != title.k:
            raise entry.error(f"k is {k:g}, but the title is '{title.written}'. Correct one.")
        return title.k
    if k != 1 and re.match(r"u(?!nc)", title.words):
        problem = (
            f"'{title.written}' may be a standard uncertainty or an expanded one. Title it "
            "'standard uncertainty', or write it with a capital U."
        )
        # Where all titles are in lower case, the small u says little.
        is_lower_case = all(each == each.lower() for each in entry.table.titles)
        if not (is_lower_case and entry.has_own_title(name) and (k or "_" in title.name)):
            raise entry.error(problem)
        if entry.line is entry.table.rows[0]:
            message = f"{entry.table.grid.path}: {problem} It is read as expanded."
            warnings.warn(message, InputWarning, stacklevel=1)
    return k
