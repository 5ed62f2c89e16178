"""What the titles of a waveform's columns say: its unit, and whether it holds times."""

import re
from collections.abc import Iterable

from labcal.readers.table import folded
from labcal.units import ACCELERATION, signal_unit

_TIME = re.compile(
    r"t|(elapsed_?|rel(ative)?\.?_?|abs(olute)?_?|date_?/?)?times?|time_?stamps?|time_?(axis|base)"
    r"|elapsed|zeit|temps|tiempo|tempo"
)
_INDEX = re.compile(
    r"#|n|no\.?|nr\.?|index|idx|pt#?|point|record|sample(_?(no\.?|number|index|#))?|sequence"
)
_NO_UNIT = ("", "-", "--", "---", "none", "n/a", "na", "1")
_USUAL = ("V", "s", "count", "m", "m/s", ACCELERATION, "rad/s", "C")
# After a space or an underscore, these more likely name a channel.
_LETTERS = re.compile(r"[A-UW-Z]|[ACNTK]|min|h|in|ct|[A-Z]{2}(?<!MV|UV|MS|US|NS)")
_LABEL = re.compile(
    r"(?i)[a-z #]*\d+[a-z]?|[xyz][+-]?|top|bottom|left|right|ref(erence)?|dut|sensor|input|output"
    r"|in|out|avg|mean|smp|math|vertical|horizontal|[ac-f]"
)
_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d<>{}", "()[]()()")
_FIGURE_WITH_UNIT = re.compile(r"(?<!\w)[\d.]+(?:[eE][-+]?\d+)?\s*[^\W\d]\S*")
# But not as in "Range (mV): 500" and "mV/div".
_LOOSE_UNIT = re.compile(
    r"(?<!/)(?<![^\W_])"
    r"([mµμuk]V|(?i:mi(?:lli|cro)volts?)|m?m/s(?:\^?2|²)?|(?<=in )g)"
    r"(?![^\W_]|/|[)\]]?\s*[\t:=,]\s*[-+.\d])|(?<=[a-z])([MUmu]V|[MU]v)$"
)


def bare(cell: str) -> str:
    """A cell of units without its brackets; empty if it says that there is none."""
    text = re.sub(r"^\((.*)\)$|^\[(.*)\]$|^<(.*)>$", r"\1\2\3", cell.strip()).strip()
    return "" if text.casefold() in _NO_UNIT else text


def is_usual_unit(text: str) -> bool:
    """One that a waveform is likely to be in, and that is not just a letter."""
    unit = signal_unit(text) if text and not _LETTERS.fullmatch(text) else None
    return unit is not None and unit.si in _USUAL


def name_and_unit(title: str) -> tuple[str, str]:
    """Of titles like "CH1 (mV)", "t [ms]", "t / ms", "out in millivolts" and "ref_m_s2"."""
    title = title.translate(_BRACKETS)
    if is_usual_unit(title) and title not in ("m", "g"):
        return title, title
    groups = list(re.finditer(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\]]*)\]", title))
    for group in reversed(groups):
        text = bare(group[0])
        is_last = group.end() == len(title) and group.start() > 0
        if is_usual_unit(text) or (is_last and not _LABEL.fullmatch(text)) or text in ("A", "C"):
            name = f"{title[: group.start()]} {title[group.end() :]}".strip(" /_,")
            return " ".join(name.split()) or title, text
    for parting in re.finditer(r" in |\s*[/,:]\s*|[ _]", title):  # the longest ending first
        name, ending = title[: parting.start()], title[parting.end() :]
        for text in (ending, re.sub(r"_(per_)?", "/", ending)):
            if name and is_usual_unit(text):
                return name, text
    name, _, ending = title.rpartition(" in ")
    if name and re.fullmatch(r"(?=.*[A-Z/°%])\S{2,5}", ending) and not _LABEL.fullmatch(ending):
        return name, ending
    return title, ""


def loose_unit(texts: Iterable[str]) -> str:
    """The first unit other than volts that is mentioned anywhere."""
    found = (_LOOSE_UNIT.search(_FIGURE_WITH_UNIT.sub("", text)) for text in texts)
    return next((each[0] for each in found if each), "")


def is_time_title(title: str) -> bool:
    name = re.sub(r"_?(#?\d+|ch_?\d+|[a-z](?<=_.))$", "", folded(name_and_unit(title)[0]))
    return bool(_TIME.fullmatch(name))


def is_index_title(title: str) -> bool:
    return bool(_INDEX.fullmatch(folded(name_and_unit(title)[0])))


def seconds_in(unit: str) -> float | None:
    found = signal_unit(unit) if unit else None
    return found.factor if found and found.si == "s" else None
