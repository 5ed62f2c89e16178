"""From a tachometer's readings to its result."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, TypedDict

import numpy as np

from labcal.plugin import (
    FREQUENCY,
    Axis,
    Deviation,
    Flag,
    Measurand,
    Origin,
    Point,
    Record,
    Result,
    SettingError,
    Severity,
    set_aside_flags,
)
from labcal_sequences import certified
from labcal_sequences.checks.outliers import Repeat, screen_records
from labcal_sequences.tachometer.settings import TachometerRecipe

_READING = Measurand(
    name="Reading",
    unit="r/min",
    axis=Axis(name="Speed", unit="r/min", key="speed_rpm", per_hz=60, dcc_type=FREQUENCY.dcc_type),
    deviation=Deviation.READING,
    dcc_type="vibration_magnitude",
)
_LEAST_SLIP_REL = 1e-4
_ENOUGH_FOR_STEP = 5
_TOO_FEW = Flag("too-few-readings", "fewer than two readings", Severity.ERROR)
_UNKNOWN_DIGIT = Flag(
    "resolution",
    "the readings have fewer digits than `display` states, and end in zeros, so their resolution "
    "is not known. Correct `display`",
)


class PointDetails(TypedDict):
    mean_reading_rpm: float
    reference_rpm: float
    error_rel: float


def check_import(recipe: TachometerRecipe, record: Record) -> None:
    raise SettingError("file", "a tachometer has readings, not waveforms. Use `labcal run`.")


def analyse(recipe: TachometerRecipe, records: Iterable[Record]) -> Result:
    by_speed = defaultdict(list)
    for record in records:
        by_speed[record.about["speed_rpm"]].append(record)
    points, coarser = [], []
    for rpm, some in by_speed.items():
        valid = [record for record in some if not record.rejected]
        point, flags = Point.without_value(rpm / 60, "sensor", [_TOO_FEW]), list[Flag]()
        if len(valid) > 1:
            stated_rpm = recipe.settings.digit_rpm(max(map(_reading_rpm, valid)))
            digit_rpm = max(stated_rpm, _digit_rpm(valid))
            valid, flags = _screened(valid, digit_rpm / rpm)
            if digit_rpm > 1.01 * stated_rpm:
                coarser.append(f"{digit_rpm:g} r/min at {rpm:g} r/min")
                if digit_rpm >= 1 and all(_reading_rpm(r) % (10 * digit_rpm) == 0 for r in valid):
                    flags.append(_UNKNOWN_DIGIT)
            point = _point(recipe, rpm, valid, digit_rpm)
        points.append(point)
        points[-1].flags += flags + set_aside_flags({r.key: r.rejected for r in some if r.rejected})
        points[-1].nominal_magnitude = points[-1].details["nominal_magnitude"] = rpm
    remark = "Each result is the mean reading, scaled from the true speed to the nominal one."
    result = Result(measurand=_READING, points=points, remarks=[remark])
    result.warnings += certified.warnings(points, lambda p: f"{60 * p.frequency_hz:g} r/min")
    if coarser:
        result.warnings.append(
            f"The readings have a coarser last digit than `display` states: {', '.join(coarser)}. "
            "The budget uses the coarser one. Correct `display`, or type all the digits."
        )
    return result


def _reading_rpm(record: Record) -> float:
    return float(record.channels["reading"].values()[0])


def _digit_rpm(records: Sequence[Record]) -> float:
    """The step of the readings, as far as their digits show it."""
    texts = [record.about["text"].replace(" ", "").replace(",", ".") for record in records]
    readings = [Decimal(text) for text in texts]
    digit = Decimal(1).scaleb(min(int(each.as_tuple().exponent) for each in readings))
    steps = [int(each / digit) for each in readings]
    # Zeros may only fill the places. Readings that move in larger steps than a digit show that.
    step = math.gcd(*(each - steps[0] for each in steps))
    is_filled = len(steps) >= _ENOUGH_FOR_STEP and step and step % 10 == 0
    return float(digit * (math.gcd(step, 10**9) if is_filled else 1))


def _screened(records: Sequence[Record], digit_rel: float) -> tuple[list[Record], list[Flag]]:
    ratios = {r.key: _reading_rpm(r) / r.channels["reference"].values()[0] for r in records}
    references = np.array([r.channels["reference"].values()[0] for r in records])
    # The two instruments do not average a wandering speed over the same time.
    least_rel = max(_LEAST_SLIP_REL, 5 * digit_rel, 5 * np.ptp(references) / references.mean())
    kept, flags = screen_records(
        {key: Repeat(ratio) for key, ratio in ratios.items()}, least_rel, max(0.01, least_rel)
    )
    return [record for record in records if record.key in kept or len(kept) < 2], flags


def _point(
    recipe: TachometerRecipe, rpm: float, records: Sequence[Record], digit_rpm: float
) -> Point:
    settings, origin, count = recipe.settings, recipe.settings.origin_of, len(records)
    readings, references = (
        np.array([r.channels[name].values()[0] for r in records])
        for name in ("reading", "reference")
    )
    inputs = recipe.inputs("magnitude", rpm / 60)

    def scatter(source: str, values: Any) -> Any:
        u = values.std(ddof=1) / values.mean() / math.sqrt(count)
        return inputs.error(source, u, dof=count - 1, type="A", correlated=False)

    half_digit = digit_rpm / 2 / readings.mean()
    as_stated = digit_rpm <= settings.digit_rpm(readings.max())
    indicated = readings.mean().item() * (
        1
        + scatter("repeatability", readings)
        + inputs.error(
            "resolution",
            half_digit / math.sqrt(3),
            distribution="rectangular",
            correlated=False,
            origin=origin("display") if as_stated else "measured",
        )
    )
    edges = math.sqrt(2) * settings.reference_resolution_s / records[0].about["gate_s"]
    found = certified.of_counter(
        recipe.certificate_of("counter"), rpm / 60 * settings.marks_per_turn
    )
    if found.corrections:
        (counter,) = found.corrections
        parts = {"certificate": counter.u_magnitude_rel}
        if beyond := certified.stated_beyond(settings, "reference_u_rel", counter):
            parts["stated"] = beyond
        origins: dict[str, Origin] = {"certificate": "certificate", "stated": "stated"}
        accuracy = inputs.error("reference accuracy", parts, origin=origins)
        references = references / (1 + counter.magnitude_rel)
    else:
        accuracy = inputs.error(
            "reference accuracy", settings.reference_u_rel, origin=origin("reference_u_rel")
        )
    true = references.mean().item() * (
        1
        + accuracy
        + inputs.error(
            "reference resolution", edges, correlated=False, origin=origin("reference_resolution_s")
        )
        + scatter("reference repeatability", references)
        + inputs.error(
            "generator stability",
            settings.stability_u_rel,
            correlated=False,
            origin=origin("stability_u_rel"),
        )
    )
    details: PointDetails = {
        "mean_reading_rpm": indicated.x,
        "reference_rpm": true.x,
        "error_rel": indicated.x / true.x - 1,
    }
    point = Point.from_equations(
        (inputs, rpm * indicated / true),
        None,
        settings.coverage_factor,
        frequency_hz=rpm / 60,
        details=details,
        corrections=list(found.corrections),
    )
    certified.note(point, found.uncertified)
    return point
