"""Finding the titles and the units among the lines above the samples."""

import re
import warnings
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from labcal.errors import InputWarning, SettingError
from labcal.readers import numbers
from labcal.readers.sample_block import Block
from labcal.readers.table import Grid, Line, folded
from labcal.readers.titles import (
    bare,
    is_index_title,
    is_time_title,
    is_usual_unit,
    name_and_unit,
    seconds_in,
)

_COMMENT_MARK = re.compile(r"^\s*(?:[#%;!*']+|//)\s*")
_LIST_LABEL = re.compile(r"(?i)^(?:units?|columns?|names?|fields?)\s*[:=]\s*(?=\S)")
_COLUMN_NOTE = re.compile(r"(?i)col(?:umn)?\.?\s*(\d+)\s*[:=-]\s*(.+)")
_RULE = re.compile(r"[-=_*#~+|\s]{3,}")
_NAME_LABEL = re.compile(
    r"((channel|trace|signal|ch)_?)?(names?|labels?|titles?)|channels?|signals?|source"
)
_UNIT_LABEL = re.compile(
    r"((v|y|vert(ical)?|channel|eng(ineering)?|physical)\.?_?)?(units?|einheit)"
)
_SETTING_LABEL = re.compile(
    r".*(date|operator|user|range|coupling|probe|mode|model|serial|comments?|notes?|filter|gain|"
    r"version|device|instrument|type|format|status|rate|interval|offset|scale|trigger|level)"
)
_PROSE = re.compile(r"[;,] |[:=]\s*[-+.]?\d")  # its words are no titles
_VALUE = re.compile(r"[-+.]?\d|.*(=|[:\t]\s*[-+.]?\d|\d ?\w*/s$)")
_MOST_LINES = 300


class Header(NamedTuple):
    line: int | None
    titles: list[str]  # by column; empty where there is none
    units_line: int | None
    units: list[str]
    others: tuple[int, ...] = ()  # lines that could be the header too


def find_header(
    grid: Grid, block: Block, stated_line: int | None, wanted: Collection[str], counts_first: bool
) -> Header:
    """`counts_first` tells whether the first column holds sample numbers, which "#" may title."""
    lines = [line for line in block.above[-_MOST_LINES:] if not _is_rule(line)]
    if stated_line is None and (listed := _listed_titles(grid, lines, block)):
        return Header(min(listed), list(listed.values()), None, [])
    aligned = {
        line.number: cells for line in lines if (cells := _aligned(grid, line, block, counts_first))
    }
    unit_rows = {n: _units(cells) for n, cells in aligned.items() if _is_units(cells, block)}
    others: tuple[int, ...] = ()
    if stated_line is None:
        line, others = _choose(aligned, unit_rows, block, wanted)
        _refuse_lost_titles(grid, lines, aligned, None if line in unit_rows else line, block)
    else:
        line = stated_line or None
        if line and line not in aligned:
            aligned[line] = _as_stated(grid, line, block)
    if line and stated_line is None:
        _warn_of_extra_title(grid, line, aligned[line], block)
    nearest = sorted(set(unit_rows) - {line}, key=lambda n: (abs(n - (line or 10**9)), -n))
    units_line = next((n for n in nearest if any(unit_rows[n])), next(iter(nearest), None))
    return Header(
        line,
        aligned[line] if line else [],
        units_line,
        unit_rows[units_line] if units_line else [],
        others,
    )


def _warn_of_extra_title(grid: Grid, line: int, titles: list[str], block: Block) -> None:
    """A label before the titles would move each of them to the next column."""
    width = max(block.columns) + 1
    if len(titles) == width + 1 == len(block.rows[0].cells) + 1 and is_time_title(titles[1]):
        warnings.warn(
            f"{grid.path}: line {line}: {_count_text(width + 1, block)}", InputWarning, stacklevel=1
        )


def _is_rule(line: Line) -> bool:
    return all(_RULE.fullmatch(cell) or not cell for cell in map(_unmarked, line.cells))


def _unmarked(text: str) -> str:
    return _LIST_LABEL.sub("", _COMMENT_MARK.sub("", text))


def _listed_titles(grid: Grid, lines: list[Line], block: Block) -> dict[int, str]:
    """By their lines' numbers, if each column has a line such as "column 2: sensor (mV)"."""
    found = {line.number: _COLUMN_NOTE.fullmatch(_text(grid, line).strip()) for line in lines}
    listed = {number: each for number, each in found.items() if each}
    counted = [int(each[1]) for each in listed.values()]
    width = max(block.columns) + 1
    is_whole = counted in (list(range(width)), list(range(1, width + 1)))
    return {number: each[2] for number, each in listed.items()} if is_whole else {}


def _text(grid: Grid, line: Line) -> str:
    return _unmarked(grid.texts.get(line.number, grid.delimiter.join(line.cells)))


def _uncommented(line: Line, width: int) -> list[str]:
    first, *rest = line.cells
    if _COMMENT_MARK.fullmatch(first):  # unless it is the title of a column of sample numbers
        return line.cells if len(line.cells) == width and first == "#" else rest
    return [_unmarked(first).strip('"'), *rest]


def _word_groups(text: str) -> Iterator[list[str]]:
    """Ways in which spaces may both part the titles and lie within them."""
    for separator in (r"\s*\t\s*", r"\s{2,}", r"\s*[;|]\s*", r"\s*,\s*"):
        if len(cells := re.split(separator, text.strip())) > 1:
            yield [cell.strip('"') for cell in cells]
    if _PROSE.search(text):
        return
    words = re.findall(r'"[^"]*"|\([^)]*\)|\[[^\]]*\]|\S+', text)
    attached = r"[(\[].*|/|in"
    for more in ("", r"|\d+", r"|(\d+|[A-Z])([_(\[].*)?"):
        for with_units in (False, True):
            titles: list[str] = []
            for before, word in zip(["", *words], words, strict=False):
                joins = re.fullmatch(attached + more, word) or before in ("/", "in")
                if titles and (joins or (with_units and is_usual_unit(word))):
                    titles[-1] += f" {word}"
                else:
                    titles.append(word.strip('"'))
            yield titles
    # Each title ends with its unit.
    ends = [0, *(n for n, word in enumerate(words, 1) if "_" in word and name_and_unit(word)[1])]
    if ends[-1] == len(words):
        yield [" ".join(words[start:end]) for start, end in pairwise(ends)]
    if len(closed := re.findall(r"[^()\[\]]+(?:\([^)]*\)|\[[^\]]*\]|$)", text.strip())) > 1:
        yield [title.strip() for title in closed]
        if is_index_title(words[0]) or is_time_title(words[0]):
            yield [title.strip() for title in (*closed[0].split(maxsplit=1), *closed[1:])]


def _aligned(grid: Grid, line: Line, block: Block, counts_first: bool) -> list[str] | None:
    """The line's cells, if it has one for each column."""
    width = max(block.columns) + 1
    cells, text = _uncommented(line, len(block.rows[0].cells)), _text(grid, line)
    if len(cells) == width + 1 and _is_label(cells[0]) and block.columns[0] == 0:
        return cells[1:]
    if grid.delimiter == " ":
        usual = len(block.rows[len(block.rows) // 2].cells)
        if line.cells[0] == "#" and not counts_first:
            cells = line.cells[1:]
        groups = [*_word_groups(text)]
        are_titles = all(map(_is_whole_title, cells)) and not _PROSE.search(text)
        ways = [cells, *groups] if are_titles else groups
        ways += [cells] if all(bare(c) != c or is_usual_unit(c) for c in cells) else []
        return next((way for way in ways if len(way) == usual), None)
    # Where the samples' lines end with a separator, the one that ends this line opens no cell.
    has_last = grid.texts.get(block.rows[0].number, "").count(grid.delimiter) == width
    if len(cells) >= width or (
        len(cells) > 1 and text.count(grid.delimiter) >= width - 1 + has_last
    ):
        return cells + [""] * (width - len(cells))
    if len(cells) == 1 and width > 1 and text != grid.texts.get(line.number):
        # A comment may have a separator of its own.
        ways = [[] if _PROSE.search(text) else text.split(), *_word_groups(text)]
        return next((w for w in ways if len(w) == width and all(map(_is_whole_title, w))), None)
    return None


def _is_whole_title(cell: str) -> bool:
    return not re.match(r"[(\[/]|in$|$", cell) and cell.count("(") == cell.count(")")


def _is_figure(cell: str) -> bool:
    return numbers.looks_numeric(cell) and not re.fullmatch(r"\d", cell)  # not the 1 of "CH 1"


def _ends_with_unit(cell: str) -> bool:
    return cell.endswith((")", "]")) and is_usual_unit(name_and_unit(cell)[1])


def _is_label(cell: str) -> bool:
    label = folded(cell.rstrip(":="))
    return bool(_NAME_LABEL.fullmatch(label) or _UNIT_LABEL.fullmatch(label))


def _as_stated(grid: Grid, number: int, block: Block) -> list[str]:
    width = max(block.columns) + 1
    line = next((line for line in block.above if line.number == number), None)
    if line is None:
        raise SettingError("header_line", f"line {number} of {grid.path} is empty. Correct it.")
    cells = _uncommented(line, width)
    if grid.delimiter == " " and len(cells) > width:
        raise grid.error(line, _count_text(len(cells), block))
    return cells + [""] * (width - len(cells))


def _count_text(titles: int, block: Block) -> str:
    return (
        f"it has {titles} titles for {max(block.columns) + 1} columns, so it is not known which "
        "title is whose. Give each column one title. Or state header_line = 0, and name the "
        "channels by their numbers, with their units."
    )


def _is_units(cells: list[str], block: Block) -> bool:
    if _UNIT_LABEL.fullmatch(folded(cells[0].rstrip(":="))):
        return True
    own = [cells[at] for at in block.columns if cells[at]]
    written = [bare(cell) for cell in own if bare(cell)]
    if not own or any(map(numbers.looks_numeric, written)):
        return False
    usual = sum(map(is_usual_unit, written))
    if any(map(is_time_title, written)):  # as in "No., Time, mV, V"
        return usual > 0 and all(
            is_usual_unit(text) or is_time_title(text) or is_index_title(text) for text in written
        )
    if all(bare(cell) != cell for cell in own) or 2 * usual > len(written):
        return True
    unusual_are_short = all(len(text) < 5 or is_usual_unit(text) for text in written)
    return usual > 0 and bool(unusual_are_short or seconds_in(written[0]))


def _units(cells: list[str]) -> list[str]:
    def is_title(cell: str) -> bool:
        is_axis = is_time_title(cell) or folded(cell) in ("no.", "no", "index")
        return _is_label(cell) or is_axis or folded(cell) == "value"

    return ["" if is_title(cell) else bare(cell) for cell in cells]


def _score(cells: list[str], block: Block, wanted: Collection[str]) -> float | None:
    """How much the cells look like titles. None if they cannot be."""
    own = [cells[at] for at in block.columns]
    filled = [cell for cell in own if cell]
    values = [cell for cell in filled if _VALUE.match(cell)]
    is_numbered = all(re.fullmatch(r"\d\d?", cell) for cell in values) and all(
        0 < int(b) - int(a) < 4 for a, b in pairwise(["-1", *values])
    )
    names = {folded(form) for cell in filled for form in (cell, name_and_unit(cell)[0])}
    asked = sum(folded(name) in names for name in wanted)
    if len(own) > 2 and _is_figure(own[1]) and (is_usual_unit(own[2]) or "°" in own[2]):
        return None  # a setting, its value and its unit
    if not filled or (2 * len(values) >= len(filled) and not is_numbered and not asked):
        return None
    label = folded(cells[0].partition(": ")[0].rstrip(":="))
    score = 10.0 * asked + 3 * any(map(is_time_title, filled))
    score += 2 * any(
        is_usual_unit(unit) and name != unit for name, unit in map(name_and_unit, filled)
    )
    score += 2 * bool(_NAME_LABEL.fullmatch(label))
    score -= 3 * bool(_SETTING_LABEL.fullmatch(label) or cells[0].endswith(":"))
    score -= len(set(filled)) < len(filled) and not any(map(is_time_title, filled))
    return score - (len(cells) > max(block.columns) + 1) - (len(filled) < len(own) - 1)


def _choose(
    aligned: dict[int, list[str]],
    unit_rows: dict[int, list[str]],
    block: Block,
    wanted: Collection[str],
) -> tuple[int | None, tuple[int, ...]]:
    scores, lines = {}, list(aligned)
    for number, following in zip(lines, [*lines[1:], None], strict=False):
        if (score := _score(aligned[number], block, wanted)) is None:
            continue
        if number in unit_rows:
            score -= 2.5 if any(unit_rows[number]) else 100
        elif following in unit_rows:
            score += 2
        scores[number] = score
    if not scores or max(scores.values()) < -2.5:
        return None, ()
    best = max(scores, key=lambda number: (scores[number], number))
    return best, tuple(n for n in scores if n != best and scores[n] > scores[best] - 1)


def _refuse_lost_titles(
    grid: Grid, lines: list[Line], aligned: dict[int, list[str]], header: int | None, block: Block
) -> None:
    """A line of titles that does not fit the columns must not be passed over with its units."""
    if header and any(is_time_title(t) or name_and_unit(t)[1] for t in aligned[header]):
        return
    width = max(block.columns) + 1
    next_to_samples = block.rows[0].number - 1
    if next_to_samples in aligned and _is_units(aligned[next_to_samples], block):
        next_to_samples -= 1
    for line in lines[::-1]:
        if line.number == header:
            return
        cells = [cell for cell in _uncommented(line, width) if cell]
        if line.number in aligned or not cells or numbers.looks_numeric(cells[-1]):
            continue
        if _SETTING_LABEL.fullmatch(folded(cells[0])) or any(map(_is_figure, cells[1:2])):
            continue
        is_axis = is_time_title(cells[0]) or is_index_title(cells[0])
        if len(cells) == 1 and not (is_axis or _ends_with_unit(cells[0])):
            continue
        if re.search(r"[:=]|\d\s*[^\W\d]*(Hz|/s|s)\b", " ".join(cells)) or _is_label(cells[0]):
            continue
        has_units = any(is_usual_unit(name_and_unit(f"x {cell}")[1]) for cell in cells)
        is_one_short = len(cells) == width - 1 and line.number == next_to_samples
        is_prose = grid.delimiter == " " and _PROSE.search(_text(grid, line))
        if is_prose and not any(bare(cell) != cell for cell in cells):
            continue
        if has_units or is_axis or (is_one_short and grid.delimiter != " "):
            raise grid.error(line, _count_text(len(cells), block))
        if grid.delimiter == " " and header is None and len(cells) > width > 1:
            warnings.warn(
                f"{grid.path}: line {line.number} has {len(cells)} words for {width} columns, so "
                "it was not taken for their titles. Name the channels by their numbers.",
                InputWarning,
                stacklevel=1,
            )
