"""From records of coil drive and output to the electrical sensitivity."""

import math
from collections import defaultdict
from collections.abc import Iterable

from labcal.errors import UnsoundError
from labcal.model.record import Record
from labcal.model.result import Point, Result, stated_frequency
from labcal.model.screening import (
    fit_record,
    require_channels,
    require_sound,
    set_aside_flags,
)
from labcal.signals.angles import phase_deg
from labcal_sequences.coil.settings import CoilRecipe

# Half-widths, from table B.1 of the standard, example 1.
_ROWS = {
    "coil drive voltage": 0.002,
    "output voltage": 0.002,
    "ambient vibration": 0.003,
    "residual effects": 0.003,
}


def check_import(recipe: CoilRecipe, record: Record) -> None:
    require_channels(record, ["sensor", "drive"])


def analyse(recipe: CoilRecipe, records: Iterable[Record]) -> Result:
    ratios: dict[float, list[tuple[float, complex]]] = defaultdict(list)
    unsound: dict[float, dict[str, str]] = defaultdict(dict)
    for record in records:
        sound = ratios[hz := record.about["frequency_hz"]]
        try:
            fits = fit_record(record, ["sensor", "drive"], recipe.settings)
            require_sound(fits)
            sound.append((fits["drive"].frequency_hz, fits["sensor"].phasor / fits["drive"].phasor))
        except UnsoundError as error:
            unsound[hz][record.key] = str(error)
    points = [_point(recipe, hz, ratios[hz], set_aside_flags(unsound[hz])) for hz in ratios]
    return Result(unit="V/V", points=points)


def _point(
    recipe: CoilRecipe, nominal_hz: float, sound: list[tuple[float, complex]], flags: list[str]
) -> Point:
    if not sound:
        return Point.without_value(nominal_hz, "sensor", flags)
    mean = sum(ratio for _, ratio in sound) / len(sound)
    magnitude, phase = recipe.inputs("magnitude", nominal_hz), recipe.inputs("phase", nominal_hz)
    rows = {source: half_width / math.sqrt(3) for source, half_width in _ROWS.items()}
    relative = sum(magnitude.error(s, u, distribution="rectangular") for s, u in rows.items())
    turned = sum(
        phase.error(s, math.degrees(u), distribution="rectangular") for s, u in rows.items()
    )
    return Point.from_equations(
        (magnitude, abs(mean) * (1 + relative)),
        (phase, phase_deg(mean) + turned),
        recipe.settings.coverage_factor,
        frequency_hz=stated_frequency(nominal_hz, [hz for hz, _ in sound]),
        flags=flags,
        details={"nominal_frequency_hz": nominal_hz},
    )
