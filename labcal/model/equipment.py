"""The equipment that a bench has, and that a method needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from labcal.model.certified import InstrumentCertificate
from labcal.model.paperwork import Equipment, StatedEquipment
from labcal.model.provenance import same
from labcal.settings import Name, setting

FACTS = ("serial", "certificate_number", "calibrated_by", "calibration_date", "calibration_due")
# The keys of an instrument's table that concern its calibration, and not its driver.
CERTIFICATE_KEYS = (*FACTS, "certificate_file", "dc_holds_to_hz")


class BenchEquipment(StatedEquipment):
    certificate_file: str = setting(
        "Its certificate, as a table or a DCC. It gives corrections and budget rows.", ""
    )
    dc_holds_to_hz: float = setting(
        "Up to where a certificate's value for DC holds, if it has no other.", 0, ge=0, unit="Hz"
    )
    inputs: dict[Name, str] = setting(
        "For the digitiser of an import: each signal, with its input on the certificate.", {}
    )
    range_v: dict[Name, float] = setting("The same, with each signal's range.", {}, unit="V")
    certified: InstrumentCertificate | None = setting(
        "labcal fills this in from certificate_file.", None
    )


@dataclass(frozen=True)
class Need:
    """One piece of equipment that a recipe uses.

    An instrument that the run connects is always listed, and needs a calibration unless a `Need`
    with its role says otherwise.
    """

    role: str  # that of an instrument in the bench file, or of an [[equipment]] entry
    name: str  # how messages and certificates call it
    calibrated: bool = True  # False if its errors do not reach the result
    optional: bool = False  # it is listed only if the bench has it
    several: bool = False  # all entries of this role are in use together
    source: str = ""  # the setting that names its calibration file, if the method reads one
    expires: bool = True  # False for a measurement that has no due date


@dataclass(frozen=True)
class Usage:
    """What a method may need to know, beyond the recipe, to declare its equipment."""

    imported: bool = False
    details: Mapping[str, Any] = field(default_factory=dict)  # the result's; none before a run


E = TypeVar("E", bound=Equipment)


def completed(own: E, other: Equipment) -> E:
    """With the other's facts wherever it has none, unless they are of two certificates."""
    numbers = own.certificate_number, other.certificate_number
    days = {own.calibration_date, other.calibration_date} - {None}
    if not same(*numbers) and (all(numbers) or len(days) > 1):
        return own
    return own.model_copy(update={k: v for k, v in other if not getattr(own, k, True)})


def in_use(
    role: str, of_recipe: Sequence[StatedEquipment], of_bench: Sequence[BenchEquipment]
) -> list[BenchEquipment]:
    """The recipe's entries of this role, completed from the bench's; or else the bench's."""
    offered = [each for each in of_bench if each.role == role]
    chosen = []
    for each in (BenchEquipment(**dict(e)) for e in of_recipe if e.role == role):
        twin = next((other for other in offered if is_same_item(each, other)), None)
        chosen.append(_with_earlier_due(completed(each, twin), twin) if twin else each)
    if role:
        return list(map(_on_its_channel, chosen or offered))
    return [e for e in offered if not any(is_same_item(e, own) for own in chosen)] + chosen


def _on_its_channel(item: BenchEquipment) -> BenchEquipment:
    if not item.channel:
        return item
    certified = item.certified and item.certified.model_copy(update={"channel": item.channel})
    name = f"{item.name}, channel {item.channel}"
    return item.model_copy(update={"name": name, "certified": certified})


def _with_earlier_due(own: E, other: Equipment) -> E:
    """A recipe cannot prolong a certificate that the bench file states."""
    if (
        other.calibration_due
        and own.calibration_due
        and own.certificate_number == other.certificate_number
    ):
        return own.model_copy(
            update={"calibration_due": min(own.calibration_due, other.calibration_due)}
        )
    return own


def is_same_item(first: Equipment, second: Equipment) -> bool:
    """By their serial numbers; or by their names, if one has no serial number."""
    if first.serial and second.serial:
        return same(first.serial, second.serial)
    return same(first.name, second.name)
