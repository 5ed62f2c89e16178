"""What a real certificate has kept from the examples, and must not state."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from labcal.catalogue import plugins
from labcal.model.paperwork import Equipment, Particulars
from labcal.model.provenance import SIMULATED_LABORATORY
from labcal.reports.laboratory import Laboratory, example_profile

# Of all the equipment on the example benches.
_EXAMPLE_DATE, _EXAMPLE_DUE, _EXAMPLE_START = date(2000, 1, 1), date(2099, 12, 31), "SIM-"


def left_from_examples(
    particulars: Particulars, laboratory: Laboratory | None, equipment: Sequence[Equipment]
) -> Iterator[str]:
    """What the certificate lacks because of that."""
    if laboratory and laboratory.name == tomllib.loads(example_profile())["name"]:
        yield f"The laboratory's own name in laboratory.toml: '{laboratory.name}' is the example's"
    examples = list(_example_particulars())
    for key in ("number", "customer"):
        stated = getattr(particulars, key)
        if stated and any(example.get(key) == stated for example in examples):
            yield f"certificate.{key}: '{stated}' is the example's"
    if names := example_equipment(equipment):
        yield f"The true entry of: {'; '.join(names)}. A part of each is the example's"


def example_equipment(equipment: Sequence[Equipment]) -> list[str]:
    """The names of the items that still have any fact of the examples."""
    return [
        each.name
        for each in equipment
        if each.calibration_due == _EXAMPLE_DUE
        or each.calibration_date == _EXAMPLE_DATE
        or each.calibrated_by == SIMULATED_LABORATORY
        or each.certificate_number.startswith(f"{_EXAMPLE_START}CAL-")
        or each.serial.startswith(_EXAMPLE_START)
    ]


def _example_particulars() -> Iterator[dict[str, Any]]:
    """Of all methods, since a recipe for one may begin as a copy of another's."""
    for method in plugins.methods()[0].values():
        with suppress(OSError, ValueError):  # a plug-in's faulty example must not stop this
            for file in method.example.iterdir() if method.example else ():
                if file.name.endswith(".toml"):
                    yield tomllib.loads(file.read_text(encoding="utf-8")).get("certificate", {})
