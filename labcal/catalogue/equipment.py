"""The equipment in a bench file: reading its certificates, and matching it to a stored run."""

import tomllib
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

from labcal.errors import InputError, LabcalError
from labcal.gravity.reduction import local_gravity
from labcal.model.bench_facts import BenchFacts, ReducedGravity
from labcal.model.certified import InstrumentCertificate, NotCertifiedError
from labcal.model.equipment import CERTIFICATE_KEYS, BenchEquipment, completed, is_same_item
from labcal.model.header import Header
from labcal.model.paperwork import Equipment, StatedEquipment
from labcal.model.provenance import Provenance, same
from labcal.readers.instrument_dcc import dcc_provenance, dcc_rows
from labcal.readers.instrument_table import read_instrument_table
from labcal.settings import validate

_WIRING = ("channel", "inputs", "range_v")
F = TypeVar("F", bound=BenchFacts)


def instruments_in(content: Mapping[str, Any], file: object) -> dict[str, BenchEquipment]:
    """What a bench file says of its instruments' calibrations. It needs no driver."""
    tables = {key: table for key, table in content.items() if key != "simulation"}
    if isinstance(digitisers := tables.pop("digitiser", None), dict):
        tables |= {f"digitiser.{name}": table for name, table in digitisers.items()}
    return {
        key: as_equipment(key, table, file)
        for key, table in tables.items()
        if isinstance(table, dict) and "driver" in table
    }


def as_equipment(key: str, table: Mapping[str, Any], file: object = "") -> BenchEquipment:
    """From an instrument's table in a bench file, or in a run's header."""
    stated = {name: table[name] for name in CERTIFICATE_KEYS if table.get(name)}
    told = [*table.get("identity", "").split(","), "", ""][2].strip()  # as IEEE 488.2 has it
    if told.strip("0"):
        stated.setdefault("serial", told)
    inputs = table.get("inputs")
    if isinstance(inputs, dict) and all(isinstance(name, str) for name in inputs.values()):
        stated["inputs"] = inputs
    stated |= {"name": key, "role": key.partition(".")[0]}
    return validate(BenchEquipment, stated, file, under=key)


def with_files_read(facts: F, folder: Path, file: object) -> F:
    """With the content of the files that the facts name, unless they have it already."""

    def read(item: BenchEquipment, key: str) -> BenchEquipment:
        if item.certified or not item.certificate_file:
            return item
        try:
            return _with_certificate(item, folder / item.certificate_file.replace("\\", "/"))
        except InputError as error:
            raise InputError(f"{file}: {key}.certificate_file: {error}") from None

    update: dict[str, Any] = {}
    if facts.equipment:
        update["equipment"] = [read(e, f"equipment[{n}]") for n, e in enumerate(facts.equipment, 1)]
    if facts.instruments:
        update["instruments"] = {key: read(e, key) for key, e in facts.instruments.items()}
    if facts.local_gravity_from and not facts.reduced_gravity:
        try:
            path = folder / facts.local_gravity_from.replace("\\", "/")
            update["reduced_gravity"] = reduced_gravity(path)
        except LabcalError as error:
            raise InputError(f"{file}: local_gravity_from: {error}") from None
    return facts.model_copy(update=update)


def reduced_gravity(path: Path) -> ReducedGravity:
    """From the input or the output of `labcal gravity reduce`."""
    found = local_gravity(path)
    last = max((reading["time_utc"] for reading in found.readings), default="")
    provenance = Provenance(
        file=path.name,
        setting="local_gravity_from",
        name=found.site,
        calibration_date=date.fromisoformat(last[:10]) if last else None,
    )
    return ReducedGravity(
        g_m_s2=found.g_m_s2, u_m_s2=found.u_m_s2, measured=found.measured, provenance=provenance
    )


def _with_certificate(item: BenchEquipment, path: Path) -> BenchEquipment:
    certified = InstrumentCertificate(file=path.name, dc_holds_to_hz=item.dc_holds_to_hz)
    if path.suffix.lower() == ".xml":
        found = dcc_provenance(path)
        try:
            certified.rows = dcc_rows(path)
        except NotCertifiedError as error:  # it may still give the number and the dates
            certified.unread = str(error)
    else:
        certified.rows, found = read_instrument_table(path)
    if found.serials and (not item.serial or found.is_of_another(item.serial)):
        raise InputError(
            f"{path} is of serial number {found.serials[0]}, and this entry has "
            f"{item.serial or 'none'}. Correct `serial`, or name its own certificate."
        )
    if found.is_another_certificate(item.certificate_number, item.calibration_date):
        raise InputError(
            f"{path} is {in_words(found)}, and this entry has another number or date. Correct the "
            "entry, or name the certificate that it states."
        )
    return with_provenance(item, found).model_copy(update={"certified": certified})


def with_provenance(item: BenchEquipment, found: Provenance) -> BenchEquipment:
    """The file comes first, but the laboratory may have set an earlier due date."""
    dues = filter(None, (item.calibration_due, found.calibration_due))
    return item.model_copy(
        update={
            "serial": item.serial or next(iter(found.serials), ""),
            "certificate_number": item.certificate_number or next(iter(found.numbers), ""),
            "calibrated_by": found.calibrated_by or item.calibrated_by,
            "calibration_date": found.calibration_date or item.calibration_date,
            "calibration_due": min(dues, default=None),
        }
    )


def in_words(found: Provenance) -> str:
    """Such as "certificate 12 of 2026-03-01, from PTB"."""
    words = f"certificate {found.numbers[0]}" if found.numbers else "a calibration"
    words += f" of {found.calibration_date}" if found.calibration_date else ""
    return words + (f", from {found.calibrated_by}" if found.calibrated_by else "")


def matched_to_run(
    given: BenchFacts, named: Sequence[StatedEquipment], header: Header, day: date
) -> tuple[BenchFacts, list[str]]:
    """The run's own equipment, with what `given` says of the very same items; and what is not used.

    `named` are the entries of the recipe, which may ask for further items of the bench. `day` is
    that of the calibration.
    """
    own = BenchFacts.model_validate(header["recipe"].get("bench", {}))
    used = {key: as_equipment(key, each) for key, each in header.get("instruments", {}).items()}
    instruments = instruments_in(tomllib.loads(header.get("bench_text", "")), "") | own.instruments
    notes: list[str] = []

    def updated(was: BenchEquipment, new: BenchEquipment) -> BenchEquipment:
        is_later = new.calibration_date and new.calibration_date > day
        held_then = was.calibration_date <= day if was.calibration_date else was.certificate_number
        if is_later and held_then:
            notes.append(
                f"The bench file gives {was.name} a recalibration of {new.calibration_date}, after "
                "this run. The run keeps the certificate that held then."
            )
            return was
        if new.certificate_number not in ("", was.certificate_number) and was.certificate_number:
            notes.append(
                f"The run had certificate {was.certificate_number} for {was.name}. The bench "
                f"file's, {new.certificate_number}, is used instead."
            )
        elif was.calibration_due and new.calibration_due not in (None, was.calibration_due):
            notes.append(
                f"{was.name} was due on {was.calibration_due} when the run was made. The bench "
                f"file gives the same certificate the due date {new.calibration_due}, which is "
                "used. Check that it is no later certificate's."
            )
        # It may have been wired otherwise since.
        wiring = {key: own for key in _WIRING if (own := getattr(was, key))}
        if any(getattr(new, key) and getattr(new, key) != own for key, own in wiring.items()):
            notes.append(f"The bench file connects {was.name} otherwise. The run keeps its own.")
        return completed(new, was).model_copy(update=wiring)

    for key, was in instruments.items():
        serial = was.serial or (used[key].serial if key in used else "")
        offered = [e for e in given.instruments.values() if e.role == was.role]
        twins = sorted((e for e in offered if same(serial, e.serial)), key=lambda e: e.name != key)
        other = given.instruments.get(key)
        if twins and other != was:
            # The instrument may have been wired otherwise since.
            wiring = {"name": key, "inputs": was.inputs}
            instruments[key] = updated(was, twins[0]).model_copy(update=wiring)
        elif other and other != was and key in used:
            notes.append(
                f"The bench file's {key} has the serial number '{other.serial}', and the run's has "
                f"'{serial}'. So its certificate is not used."
            )

    equipment = []
    for was in own.equipment:
        twins = [e for e in given.equipment if e.role == was.role and is_same_item(e, was)]
        equipment.append(updated(was, twins[0]) if twins else was)
    for new in given.equipment:
        rivals: list[Equipment] = [each for each in own.equipment if each.role == new.role]
        if any(is_same_item(new, each) for each in rivals):
            continue
        if not (rivals and new.role) or any(is_same_item(new, each) for each in named):
            equipment.append(new)
        else:
            notes.append(
                f"The run had another {new.role} than the bench file's '{new.name}' (serial "
                f"number '{new.serial}'), so that entry is not used."
            )
    return given.model_copy(update={"instruments": instruments, "equipment": equipment}), notes
