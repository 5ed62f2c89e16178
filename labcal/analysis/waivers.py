"""Which gaps in the equipment's records a named person has accepted, and which remain."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from labcal.analysis.traceability import FACT_WORDS, Gap, Survey
from labcal.model.paperwork import Waiver


class Waived(NamedTuple):
    """Something that the equipment lacks, and that a named person has accepted."""

    what: str  # such as "Digitiser (card) was due for calibration on 2026-03-01"
    by: str
    reason: str


class Judged(NamedTuple):
    open: list[Gap]
    waived: list[Waived]
    unmatched: list[str]  # a sentence for each waiver that names no gap


def apply_waivers(gaps: Sequence[Gap], waivers: Sequence[Waiver]) -> Judged:
    """A waiver covers the gaps that it names, and no other."""
    judged, known = Judged(list(gaps), [], []), {_key(gap.item, gap.kind) for gap in gaps}
    for waiver in waivers:
        item, _, kinds = waiver.what.rpartition(":")
        named = {_key(item, kind) for kind in kinds.split(",")}
        if not named <= known:
            there = ", ".join(gap.item + ":" + gap.kind for gap in _merged(gaps))
            judged.unmatched.append(
                f"The waiver '{waiver.what}' names something that the equipment does not lack. "
                + (f"These can be waived: {there}." if gaps else "Remove it.")
            )
            continue
        covered = [gap for gap in judged.open if _key(gap.item, gap.kind) in named]
        judged.open[:] = [gap for gap in judged.open if gap not in covered]
        judged.waived.extend(
            Waived(f"{gap.name} {gap.problem}", waiver.by, waiver.reason)
            for gap in _merged(covered)
        )
    return judged


def _key(item: str, kind: str) -> tuple[str, str]:
    return item.strip().casefold(), kind.strip().casefold()


def _merged(gaps: Sequence[Gap]) -> Iterator[Gap]:
    """With one gap for all the facts that an item lacks."""
    for (_, are_facts), some in groupby(gaps, lambda gap: (gap.item, gap.kind in FACT_WORDS)):
        group = list(some)
        if not are_facts:
            yield from group
            continue
        kinds = [gap.kind for gap in group]
        *others, last = (FACT_WORDS[kind] for kind in kinds)
        words = f"{', '.join(others)} or {last}" if others else last
        yield group[0]._replace(
            kind=",".join(kinds),
            problem=f"has no {words} on record",
            remedy=f"State {', '.join(kinds)} {group[0].remedy}",
        )


def lacks(gaps: Sequence[Gap]) -> list[str]:
    """For a draft, with the words that waive each."""
    return [
        f"{gap.name} {gap.problem}. {gap.remedy}. Or issue with "
        f'--waive "{gap.item}:{gap.kind}=REASON"'
        for gap in _merged(gaps)
    ]


def warnings_before(found: Survey, waivers: Sequence[Waiver]) -> list[str]:
    """For `labcal check` and the start of a run."""
    judged, warnings = apply_waivers(found.gaps, waivers), []
    for gap in _merged(judged.open):
        serial = found.serials.get(gap.item)
        text = f"{gap.item} ({serial or gap.name}) {gap.problem}."
        if gap.kind != "overdue":
            text += f" {gap.remedy}. Without that or a waiver, the certificate is a draft."
        warnings.append(text)
    return warnings + judged.unmatched
