"""What a real certificate has kept from the examples, and must not state."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from labcal.catalogue import plugins
from labcal.model.paperwork import Equipment, Particulars
from labcal.reports.laboratory import Laboratory, example_profile

_EXAMPLE_DUE = date(2099, 12, 31)  # of every instrument on the example benches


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
    if names := [each.name for each in equipment if each.calibration_due == _EXAMPLE_DUE]:
        yield f"The calibration due date of: {'; '.join(names)}. {_EXAMPLE_DUE} is the example's"


def _example_particulars() -> Iterator[dict[str, Any]]:
    """Of all methods, since a recipe for one may begin as a copy of another's."""
    for method in plugins.methods()[0].values():
        with suppress(OSError, ValueError):  # a plug-in's faulty example must not stop this
            for file in method.example.iterdir() if method.example else ():
                if file.name.endswith(".toml"):
                    yield tomllib.loads(file.read_text(encoding="utf-8")).get("certificate", {})
