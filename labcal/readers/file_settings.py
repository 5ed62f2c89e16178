"""The settings that stand above, below or beside the samples of a text table."""

import re
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from labcal.readers import numbers
from labcal.readers.clock_times import dates_in
from labcal.readers.rates import Rate, written_rate
from labcal.readers.sample_block import Block
from labcal.readers.table import Grid, Line
from labcal.readers.titles import bare, seconds_in
from labcal.units import signal_unit

_RATE = (
    r"(?:sampl(?:e|ing)|scan|data|acquisition)[ _-]?(?:rate|freq(?:uency|\.)?)"
    r"|abtast(?:rate|frequenz)|f_?s|(?<![a-z] )rate"
)
_INTERVAL = (
    r"(?:sampl(?:e|ing)|time|scan|x)[ _-]?(?:interval|period|step|incr(?:ement)?)"
    r"|(?<![a-z] )(?:increment|interval)|delta[ _]?[xt]|dt|hresolution|horizontal interval"
)
_LABEL = rf"(?<![^\W_])(?:(?P<rate>{_RATE})|{_INTERVAL})"
_IN_UNIT = r"(?:\s*[(\[](?P<before>[^)\]]*)[)\]]|(?:_| in | ?/ ?)(?P<ending>[^\W\d]+))?"
_NUMBER = r"\+?(?:\d{1,3}(?: \d{3})+(?!\d)|\d[\d.,']*\d|\d|[.,]\d+)(?:[eE][-+]?\d+)?"
_STATEMENT = re.compile(
    rf"{_LABEL}{_IN_UNIT}[\s:=,;]+(?P<number>{_NUMBER})(?P<gap>[\s,;]*)"
    r"(?P<unit>[(\[]?(?:samples per second|[^\W\d][^\s,;:=]*|1?/s)[)\]]?)?",
    re.IGNORECASE,
)
_PER_SECOND = re.compile(r"([kmg]?)(?:s|sa|samples?|scans?|1)?(?:/s|/sec(?:ond)?|ps| per second)")
_UNITS = re.compile(
    r"(?<![^\W_])(?:(?P<time>horizontal|time|[xh])|vertical|signal|y|v|(?<![a-z] ))[ _]?units?"
    r"[\s:=,;]+(?P<unit>[^\t,;]+)",
    re.IGNORECASE,
)
_PER_COUNT = re.compile(
    r"(?<![^\W_])(?:volts?|v)[ _]?(?:per|/)[ _]?(?:count|lsb|bit)"
    rf"[\s:=,;]+(?P<number>{_NUMBER})",
    re.IGNORECASE,
)
_DECIMATION = re.compile(
    r"(?i)(?:decimation|down-?sampl\w+)(?:[ _](?:factor|ratio))?[\s:=]+(\d+)\b"
)
_NOT_THE_RECORDING = re.compile(r"(?i)cal|due|export|saved|version|firmware|build|modified|print")
_MOST_BESIDE = 100


class Note(NamedTuple):
    """The cells of one line that are no samples, as text."""

    line: int
    column: int
    text: str
    is_beside: bool = False


def notes_in(grid: Grid, block: Block, titles_lines: tuple[int | None, ...]) -> list[Note]:
    def text(line: Line) -> str:
        if grid.delimiter == " " and line.number in grid.texts:
            return grid.texts[line.number].replace('"', "")
        first, *rest = line.cells
        has_comma_in_number = (  # as in "dt = 2,5 ms"
            grid.delimiter == ","
            and (whole := re.search(r"[:=]\s*(\d+)$", first))
            and len(rest) == 1
            and re.match(r"\d", rest[0])
            and rest[0] != whole[1]
        )
        return ("," if has_comma_in_number else "\t").join(line.cells)

    around = [*block.above, *block.below]
    notes = [Note(n.number, 0, text(n)) for n in around if n.number not in titles_lines]
    for line in [*(n for n in around if n.number in titles_lines), *block.rows[:_MOST_BESIDE]]:
        edges = [-1, *block.columns, len(line.cells)]
        for left, right in pairwise(edges):
            if beside := "\t".join(line.cells[left + 1 : right]).strip():
                notes.append(Note(line.number, left + 1, beside, is_beside=True))
    for line, below in pairwise(block.above):  # a value may stand under its label
        for at, cell in enumerate(line.cells):
            is_label = re.fullmatch(_LABEL + _IN_UNIT, cell, re.IGNORECASE)
            if is_label and not re.match(_NUMBER, line.cell(at + 1)):
                notes.append(Note(below.number, at, f"{cell}\t{below.cell(at)}"))
    return notes


def _hertz_in(unit: str) -> float | None:
    if spelt := _PER_SECOND.fullmatch(unit.lower()):
        return {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[spelt[1]]
    if unit.lower() == "ghz":
        return 1e9
    found = signal_unit(unit)
    return found.factor if found and found.si == "Hz" else None


def _plain(number: str, mark: str) -> str | None:
    return numbers.plain(number, mark) or numbers.plain(number, "," if mark == "." else ".")


def rates(notes: list[Note], mark: str, time_unit: str) -> Iterator[Rate]:
    decimations = [
        (note.line, int(said[1]))
        for note in notes
        if (said := _DECIMATION.search(note.text)) and int(said[1]) > 1
    ]
    for note in notes:
        for found in _STATEMENT.finditer(note.text):
            size_of = _hertz_in if found["rate"] else seconds_in
            after, before = bare(found["unit"] or ""), found["before"] or found["ending"]
            # A word in the next cell may be the next label. Any unit there is this value's.
            is_label = found["gap"].strip(" ") and not ("/" in after or signal_unit(after))
            unit = after if after and (size_of(after) or not is_label) else before
            if before and not size_of(unit or ""):
                unit = before
            factor = size_of(unit) if unit else 1.0 if found["rate"] else seconds_in(time_unit) or 1
            number, source = _plain(found["number"], mark), f"line {note.line}"
            rate = (
                number
                and factor
                and written_rate(number, factor, source, is_interval=not found["rate"])
            )
            if rate:
                yield rate
                for line, factor in decimations:  # the rate may be that before them, or after
                    slower = f"{source} with the decimation in line {line}"
                    yield rate._replace(hz=rate.hz / factor, source=slower)


def _nearest(found: list[tuple[Note, str]], column: int) -> str:
    """A setting beside the samples holds for the columns to its right."""
    left = [pair for pair in found if pair[0].column <= column] or found
    at = max((note.column for note, _ in left), default=0)
    texts = {text for note, text in left if note.column == at}
    return texts.pop() if len(texts) == 1 else ""


def _own_unit(listed: str, name: str) -> str:
    """Of a list such as "CH1:V, CH2:mV". Nothing, if its units differ and none is named as this."""
    pairs = [cell.rpartition(":") for cell in re.split(r"\s*[\t,;]\s*", listed.strip())]
    named = [unit for owner, _, unit in pairs if owner and owner == name]
    first = pairs[0][2].strip()
    units = {first, *(unit.strip() for _, _, unit in pairs if signal_unit(unit.strip()))}
    return bare(named[0] if named else first if len(units) == 1 else "")


def unit_for(notes: list[Note], column: int, *, of_time: bool, name: str = "") -> str:
    found = [
        (note, unit)
        for note in notes
        for match in _UNITS.finditer(note.text)
        if (unit := _own_unit(note.text[match.start("unit") :], name))
        and bool(match["time"] or seconds_in(unit)) == of_time
    ]
    return _nearest(found, column)


def name_for(notes: list[Note], column: int) -> str:
    matches = ((note, re.fullmatch(r"Source\t([^\t]+)", note.text)) for note in notes)
    return _nearest(
        [(note, match[1]) for note, match in matches if match and note.is_beside], column
    )


def volts_per_count(notes: list[Note], mark: str) -> float | None:
    """Only a single figure, which then holds for every channel."""
    lines = [(note, found) for note in notes if (found := _PER_COUNT.search(note.text))]
    if len(lines) != 1 or re.search(r"\d", lines[0][0].text[lines[0][1].end() :]):
        return None
    return float(_plain(lines[0][1]["number"], mark) or 0) or None


def date_in(notes: list[Note]) -> datetime | None:
    dates = [d for n in notes if not _NOT_THE_RECORDING.search(n.text) for d in dates_in(n.text)]
    return max(dates) if len({each.date() for each in dates}) == 1 else None
