"""The number, laboratory and dates of a certificate that is a table: in columns, or above it."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from labcal.errors import InputWarning
from labcal.model.provenance import Provenance
from labcal.readers.column_titles import parse_title
from labcal.readers.named_table import Entry
from labcal.readers.table import read_grid
from labcal.readers.workbook import read_sheets

SYNONYMS = {
    "serial": ("serial(number|no)?|sn",),
    "certificate": ("(calibration)?cert(ificate)?(number|no|nr)?",),
    "calibrated_by": ("calibratedby|issuedby|(calibration|issuing)?lab(oratory)?",),
    "calibration_date": ("cal(ibration)?date|dateofcalibration|calibratedon",),
    "calibration_due": ("(cal(ibration)?)?due(date)?|nextcalibration|validuntil",),
}
COLUMNS = tuple(name for name in SYNONYMS if name != "serial")
_SERIAL_IN_A_LINE = re.compile(
    r"\W*((instrument|item|device|object|model|type)\b.*)?\b(s/n|serial( number| no\.?)?)[\s:#,]+"
    r"(?P<serial>[\w./-]*\d[\w./-]*)",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def table_provenance(entries: Sequence[Entry]) -> Provenance:
    """A date that can be read in two ways is left out, with a warning."""
    path = entries[0].table.grid.path
    stated: dict[str, list[str]] = {name: [] for name in SYNONYMS}
    in_columns = ((name, e.text(name)) for name in SYNONYMS for e in entries if e.has(name))
    for name, written in (*in_columns, *_heading(entries[0])):
        text = re.sub(r"^(S/N|No\.)( |$)", "", written)  # as labcal's own tables have it
        if text and text not in stated[name]:
            stated[name].append(text)
    days = {
        name: min(filter(None, (_day(path, text) for text in stated[name])), default=None)
        for name in ("calibration_date", "calibration_due")
    }
    return Provenance(
        file=path.name,
        serials=stated["serial"],
        numbers=stated["certificate"],
        calibrated_by="; ".join(stated["calibrated_by"]),
        calibration_date=days["calibration_date"],
        calibration_due=days["calibration_due"],
    )


def _heading(first: Entry) -> Iterator[tuple[str, str]]:
    """Lines such as "Certificate number: 123", in one cell or in two."""
    grid = first.table.grid
    if grid.path.suffix.lower() in (".xlsx", ".xlsm"):
        sheets = read_sheets(grid.path, percent_signs=True)
        whole = sheets.get(grid.sheet) or next(iter(sheets.values()))
    else:
        whole = read_grid(grid.path)
    known = {parse_title(title).words for title in first.table.titles}
    for line in whole.lines:
        words = [parse_title(cell).words for cell in line.cells if cell]
        if line.number >= first.line.number or (len(words) > 1 and known.issuperset(words)):
            return
        text = (", " if whole.delimiter.strip() else " ").join(filter(None, line.cells))
        parts = re.fullmatch(r"(.+?)\s*[:=][\s,]*(.+)", text) or re.fullmatch(r"(.+?), (.+)", text)
        key, value = parts.groups() if parts else (line.cell(0), " ".join(line.cells[1:]))
        for name, (pattern,) in SYNONYMS.items():
            if re.fullmatch(pattern, re.sub(r"[\W_]", "", key), re.IGNORECASE):
                yield name, " ".join(value.split())
                break
        else:
            if found := _SERIAL_IN_A_LINE.match(text):
                yield "serial", found["serial"]


def _day(path: Path, text: str) -> date | None:
    words = re.findall(r"\d+|[a-z]+", re.sub(r"[T ]\d\d?:\d\d.*", "", text).lower())
    months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    numbers = [int(word) for word in words if word.isdigit()]
    readings = []
    if len(months) == 1 and len(numbers) == 2:
        readings = [(max(numbers), months[0], min(numbers))]
    elif len(numbers) == len(words) == 3:
        a, b, c = numbers
        readings = [(a, b, c), (c, b, a)] + ([] if "." in text else [(c, a, b)])
    days = set()
    for reading in readings:
        with suppress(ValueError, OverflowError):
            days |= {date(*reading)} if reading[0] > 1900 else set()
    if len(days) == 1:
        return days.pop()
    message = f"{path}: the date '{text}' is not clear, and is not used. Write it as 2026-03-31."
    warnings.warn(message, InputWarning, stacklevel=1)
    return None
