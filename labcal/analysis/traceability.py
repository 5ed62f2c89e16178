"""The equipment that a calibration used, and what its records lack."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from difflib import get_close_matches
from typing import Any, NamedTuple

from labcal.catalogue import plugins
from labcal.catalogue.equipment import as_equipment, in_words, with_provenance
from labcal.errors import LabcalError
from labcal.model.equipment import FACTS, BenchEquipment, Need, Usage, completed
from labcal.model.method import Method
from labcal.model.paperwork import Equipment
from labcal.model.provenance import Provenance, same
from labcal.model.recipe import Recipe

_CLIMATE = Need("climate", "Thermometer and hygrometer", several=True)
_ANYTHING = Need("", "", optional=True, several=True)  # entries with no role are always listed
_PLACEHOLDERS = {"", "na", "nn", "none", "tba", "tbc", "tbd", "todo", "unknown", "pending", "xxx"}
FACT_WORDS = {
    "serial": "serial number",
    "certificate_number": "certificate number",
    "calibrated_by": "calibrating laboratory",
    "calibration_date": "calibration date",
    "calibration_due": "calibration due date",
}


class Gap(NamedTuple):
    """A waiver names it as ITEM:KIND."""

    item: str
    kind: str  # one of FACTS, if that is not stated; or another word
    name: str  # of the item, on a certificate
    problem: str  # the rest of a sentence that begins with that name
    remedy: str


@dataclass(frozen=True)
class Occasion:
    """One calibration, made or planned."""

    instruments: Mapping[str, Mapping[str, Any]]  # that it connects, as in a run's header
    sources: Sequence[Provenance]
    days: tuple[date, date] | None  # its first and last
    usage: Usage
    simulated: bool  # its bench, and not only one of its sources
    local_day: Callable[[datetime], date] = lambda time: time.astimezone().date()
    # What the laboratory's register says of a certificate now, if it has been taken back.
    taken_back: Callable[[Provenance], str] = lambda source: ""


@dataclass
class Survey:
    listed: list[Equipment] = field(default_factory=list)
    uncalibrated: dict[str, str] = field(default_factory=dict)  # what needs none, by its role
    gaps: list[Gap] = field(default_factory=list)
    serials: dict[str, str] = field(default_factory=dict)  # by item


def survey(recipe: Recipe[Any], method: Method[Any], occasion: Occasion) -> Survey:
    """List the equipment, and hold each item's calibration against the days of the occasion."""
    declared = [*method.equipment(recipe, occasion.usage), _CLIMATE] if method.equipment else []
    needs, found = {need.role: need for need in declared}, Survey()
    instruments = dict(_instruments(recipe, occasion, needs))
    for key, item in instruments.items():
        need = needs.get(item.role, Need(item.role, ""))
        _add(found, key, item, need, occasion, f"under [{key}] in the bench file")
    played = {item.role for item in instruments.values()}
    for need in (*(need for need in declared if need.role not in played), _ANYTHING):
        if source := next((s for s in occasion.sources if s.setting == need.source), None):
            _add_source(found, recipe, need, source, occasion)
        elif need.calibrated:
            _add_entries(found, recipe, need, occasion, {*needs, *played})
    if not method.equipment:  # nothing says which of them are not used
        stated = [*recipe.certificate.equipment, *recipe.bench.equipment]
        for role in dict.fromkeys(e.role for e in stated if e.role and e.role not in played):
            _add_entries(found, recipe, Need(role, "", several=True), occasion, set())
    if occasion.simulated and not _states_a_certificate(recipe):
        # Such a bench has nothing to trace, and does not rehearse the paperwork either.
        found.gaps = [
            gap
            for gap in found.gaps
            if gap.kind == "overdue" or (gap.kind == "calibration_due" and gap.item in instruments)
        ]
    return found


def _states_a_certificate(recipe: Recipe[Any]) -> bool:
    bench = recipe.bench
    return any(each.certificate_number for each in (*bench.instruments.values(), *bench.equipment))


def _instruments(
    recipe: Recipe[Any], occasion: Occasion, needs: Mapping[str, Need]
) -> Iterator[tuple[str, BenchEquipment]]:
    of_bench = recipe.bench.instruments
    # An instrument also serves if it is set by hand, and so is not connected.
    by_hand = [key for key, need in needs.items() if key in of_bench and not need.optional]
    for key in dict.fromkeys([*occasion.instruments, *by_hand]):
        if _is_item(key):
            continue
        entry = occasion.instruments.get(key, {})
        item, stated = as_equipment(key, entry), of_bench.get(key)
        if stated and (not entry.get("serial") or same(item.serial, stated.serial)):
            item = stated.model_copy(update={"serial": stated.serial or item.serial})
        for own in recipe.certificate.equipment:
            if own.role == item.role and (same(own.serial, item.serial) or not item.serial):
                item = completed(item, own)
        role, _, signal = key.replace("_", " ").partition(".")
        name = f"{role.capitalize()} ({signal})" if signal else role.capitalize()
        model = " ".join(" ".join(entry.get("identity", "").split(",")[:2]).split())
        yield key, item.model_copy(update={"name": f"{name}: {model}" if model else name})


def _is_item(key: str) -> bool:
    with suppress(LabcalError):  # the plug-in that added this role may no longer be installed
        return plugins.role(key.partition(".")[0]).is_item
    return False


def _add_entries(
    found: Survey, recipe: Recipe[Any], need: Need, occasion: Occasion, known: set[str]
) -> None:
    entries = recipe.equipment_in_use(need.role)
    if len(entries) > 1 and not need.several:
        serials = ", ".join(each.serial or each.name for each in entries)
        remedy = f"Name one of {serials} in certificate.equipment, with its role and serial"
        found.gaps.append(Gap(need.role, "missing", need.name, "is not identified", remedy))
        return
    for each in entries:
        own = re.sub(r"[^\w./+-]+", "_", each.serial or each.name)
        key = need.role if need.role and len(entries) == 1 else f"{need.role}.{own}".lstrip(".")
        while key in found.serials:
            key += "+"
        _add(found, key, each, need, occasion, "in its entry")
    roles = {each.role for each in (*recipe.certificate.equipment, *recipe.bench.equipment)}
    slips = get_close_matches(need.role, roles - known, 1, 0.85) if need.role else []
    if not entries and (slips or not need.optional):
        remedy = f'Add [[equipment]] with role = "{need.role}" to the bench file'
        if slips:
            remedy = f'Correct the role "{slips[0]}" to "{need.role}"'
        elif occasion.usage.imported:
            remedy = f'Add an entry with role = "{need.role}" to certificate.equipment'
        found.gaps.append(Gap(need.role, "missing", need.name, "is not listed", remedy))


def cited(recipe: Recipe[Any], need: Need, source: Provenance) -> tuple[BenchEquipment, bool]:
    """As its file and its entry state it; and whether the entries are of something else."""
    entries = recipe.equipment_in_use(need.role)
    of_item = [each for each in entries if not source.is_of_another(each.serial)]
    fitting = [
        each
        for each in of_item
        if not source.is_another_certificate(each.certificate_number, each.calibration_date)
    ]
    name = f"{need.name}: {source.name}" if source.name else need.name
    entry = fitting[0] if len(fitting) == 1 else BenchEquipment(name=name)
    return with_provenance(entry, source), bool(entries) and len(fitting) != 1


def _add_source(
    found: Survey, recipe: Recipe[Any], need: Need, source: Provenance, occasion: Occasion
) -> None:
    item, is_unmatched = cited(recipe, need, source)
    if source.measured_utc:
        day = occasion.local_day(datetime.fromisoformat(source.measured_utc))
        item = item.model_copy(update={"calibration_date": day})
    where = f'in an equipment entry with role = "{need.role}"'
    if is_unmatched:
        serial = f", for the serial number {source.serials[0]}" if source.serials else ""
        where += f". No single entry fits {source.file}, which is {in_words(source)}{serial}"
    elif source.measured_utc and not source.numbers:
        where += f"; or name the folder of its issued certificate as {need.source}"
    before = len(found.gaps)
    _add(found, need.role, item, need, occasion, where)
    if source.simulated and source.numbers:  # nobody sets a due date for a simulated run
        found.gaps[before:] = [g for g in found.gaps[before:] if g.kind != "calibration_due"]
    for status, each in dict(_taken_back(source, occasion)).items():
        verb = "has" if each is source else "builds on"
        state = "states other values" if status == "different" else f"is {status}"
        problem = f"{verb} a certificate that {state}" + "".join(f", {n}" for n in each.numbers[:1])
        remedy = f"Name the folder of a valid one as {need.source}"
        found.gaps.append(Gap(need.role, status, item.name, problem, remedy))


def _taken_back(source: Provenance, occasion: Occasion) -> Iterator[tuple[str, Provenance]]:
    for earlier in source.builds_on:
        yield from _taken_back(earlier, occasion)
    if status := "withdrawn" if source.withdrawn else occasion.taken_back(source):
        yield status, source


def _add(
    found: Survey, key: str, item: BenchEquipment, need: Need, occasion: Occasion, where: str
) -> None:
    gaps = list(_gaps(key, item, need, occasion.days, where))
    found.serials[key] = item.serial
    if need.calibrated:
        found.gaps += gaps
    elif any(gap.kind in ("calibration_due", "overdue", "later") for gap in gaps):
        role, _, model = item.name.partition(": ")
        found.uncalibrated[role] = ", serial ".join(filter(None, (model, item.serial)))
        return
    found.listed.append(Equipment(**item.model_dump(include=set(Equipment.model_fields))))


def _is_stated(fact: object) -> bool:
    return re.sub(r"[\W_]", "", str(fact)).casefold() not in _PLACEHOLDERS


def _gaps(
    key: str, item: BenchEquipment, need: Need, days: tuple[date, date] | None, where: str
) -> Iterator[Gap]:
    for fact in FACTS:
        if not _is_stated(getattr(item, fact)) and (
            need.expires or fact not in ("serial", "calibration_due")
        ):
            yield Gap(key, fact, item.name, "", where)
    made, due = item.calibration_date, item.calibration_due
    if days and due and due < days[1]:
        remedy = "Have it calibrated. If it had a newer certificate on that day, state that one"
        yield Gap(key, "overdue", item.name, f"was due for calibration on {due}", remedy)
    if days and made and made > days[0] and need.expires:
        problem = f"has a certificate of {made}, which is after this calibration"
        remedy = f"If that is its later recalibration, give the certificate that held on {days[0]}"
        yield Gap(key, "later", item.name, problem, remedy)
