"""What the title of a named table's column says, and which known column it is."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from labcal.readers.table import folded, split_unit
from labcal.units import in_key, is_listed, without_prefix

# Patterns for `Title.words`, which has no spaces. They ignore case, except where they say so.
NU = "\u03bd"
UNCERTAINTY = "(uncertainty|uncert|unc)"
COVERAGE_FACTOR = "(coverage|cov)(factor)?k?|kfactor"
FREQUENCY = "(nominal|test)?(frequency|freq)f?|f"
MAGNITUDE = "(magnitude|mag|modulus|sensitivity|sens|s)"
PHASE = "(phase(shift|angle)?|phi|δ?φ)"
ANY_UNCERTAINTY = f"(relative|rel)?((expanded|exp|standard|std)?(relative|rel)?{UNCERTAINTY}u?|u)"

_COVERAGE = re.compile(r"\bk\s*=\s*([1-9](?:[.,]\d+)?)", re.IGNORECASE)
_PROBABILITY = re.compile(r"(\bp\s*=\s*)?\b95([.,]\d+)?\s*%")
_BRACKET = re.compile(r"(.+?)[\s/]*(?:\(((?:[^()]|\((?:[^()]|\([^()]*\))*\))*)\)|\[([^][]*)\])")
# In brackets these belong to the name, as in u(xi) and U (phase).
_NO_UNIT = re.compile(
    rf"[SUuky±φ]|[xXcv{NU}]_?(i|eff)?|\+/-|(?i:magnitude|sensitivity|phase|half.?width"
    r"|(standard|expanded)( uncertainty)?)"
)
_UNIT_WORDS = {"percent": "%", "pct": "%", "rel": "relative"}


class Title(NamedTuple):
    """A column's title, taken apart."""

    written: str
    name: str  # without any brackets and without the unit
    words: str  # only the letters and digits of the name and of a symbol in brackets
    unit: str  # or another remark in brackets
    k: float | None  # as in U (k = 2)

    def matches(self, pattern: str) -> bool:
        return bool(re.fullmatch(pattern, self.words, re.IGNORECASE))

    @property
    def is_standard(self) -> bool:
        """Whether it says in words that the column holds standard uncertainties."""
        return self.matches("(relative|rel|value)?(standard|std).*")


def is_unit(text: str) -> bool:
    return text.lower() in ("db", "relative") or is_listed(text)


@lru_cache(maxsize=4096)
def parse_title(written: str) -> Title:
    name = written.lstrip("#").strip()
    coverage = _COVERAGE.search(name)
    if coverage or _PROBABILITY.search(name):
        name = _PROBABILITY.sub("", _COVERAGE.sub("", name)).strip(" ,;")
    symbols, remarks = "", []
    while bracket := _BRACKET.fullmatch(name):
        name, inside = bracket[1].strip(" ,;"), (bracket[2] or bracket[3] or "").strip(" ,;")
        if _NO_UNIT.fullmatch(inside):
            symbols = inside + symbols
        elif inside:
            remarks.append(_UNIT_WORDS.get(inside.lower().rstrip("."), inside))
    unit = next(filter(is_unit, remarks), remarks[0] if remarks else "")
    if not unit:
        name, unit = _split_loose_unit(name)
    words = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name + symbols))
    k = float(coverage[1].replace(",", ".")) if coverage else None
    return Title(written, name, words, unit, k)


def _split_loose_unit(text: str) -> tuple[str, str]:
    """For titles like "U / %", "Phase in rad" and "phase_rad"."""
    if ending := re.fullmatch(r"(?i)(.+?)[_ ](percent|pct|rel|ppm|deg|m?rad|[mu]gal)\.?", text):
        return ending[1].removesuffix(" in"), _UNIT_WORDS.get(ending[2].lower(), ending[2])
    for gap in re.finditer(r"\s*/\s*| in |,? |(?=[%°])", text):
        name, unit = text[: gap.start()], text[gap.end() :]
        is_symbol = len(unit) == 1 and unit.isalpha() and not gap[0].strip()  # Sensitivity S
        if name and not is_symbol and " " not in unit and is_unit(unit):
            return name, unit
    return split_unit(text)


@dataclass(frozen=True)
class Vocabulary:
    """The other titles that one kind of table may have. A column's own name always wins."""

    # For each name, patterns in order of preference.
    synonyms: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # Changes the names in place, where a title's meaning depends on the other titles.
    settle: Callable[[Sequence[Title], list[str]], None] | None = None
    # Titles that together mark a table of labcal's. Its other columns need no warning.
    written_by_labcal: Collection[str] = ()
    # A pattern for usual titles that are not read. They are not taken for typing errors.
    not_read: str = ""

    def is_labcals(self, cells: Sequence[str]) -> bool:
        return bool(self.written_by_labcal) and set(self.written_by_labcal) <= set(cells)

    def knows(self, title: Title) -> bool:
        patterns = [pattern for some in self.synonyms.values() for pattern in some]
        return any(map(title.matches, [*patterns, self.not_read]))

    def names(self, cells: Sequence[str], known: Collection[str]) -> list[str]:
        """The known name of each column, or an empty text."""
        names = own_names(cells, known)
        if self.is_labcals(cells):
            return names
        titles = [parse_title(cell) for cell in cells]
        for name in known:
            # A name such as "value" may also have its unit loosely after it.
            itself = [name] if name.isalpha() and len(name) > 1 else []
            for pattern in (*itself, *self.synonyms.get(name, ())):
                if name not in names:
                    names = [
                        name if not own and title.matches(pattern) else own
                        for own, title in zip(names, titles, strict=True)
                    ]
        if self.settle:
            self.settle(titles, names)
        return names


def own_names(cells: Sequence[str], known: Collection[str]) -> list[str]:
    """As `Vocabulary.names`, but without synonyms."""
    spellings = {folded(name): name for name in known}
    names = []
    for title in map(parse_title, cells):
        whole = title.written.lstrip("#").replace("%", "_percent")
        unit = "rel" if title.unit == "relative" else in_key(without_prefix(title.unit)[1])
        # Only a unit that is clearly set apart may be dropped: magnitude_rel is no magnitude.
        bare = split_unit(title.written.lstrip("#").strip())[0]
        forms = map(folded, (whole, f"{title.name}_{unit}", bare))
        names.append(next((spellings[form] for form in forms if form in spellings), ""))
    return names
