"""What a reprocessing changes in the result."""

from collections.abc import Iterator
from typing import Any

from labcal.model.point import Point
from labcal.model.presentation import Column, Table
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.signals.angles import wrap_deg
from labcal.uncertainty.rounding import round_up

_LEAST_OF_U = 1e-3
_VALUE_CHANGES = Table(
    "Changes from the stored values",
    [
        Column("name", "Value"),
        Column("change", "Change", digits=3),
        Column("U_before", "U before", digits=2),
        Column("U_after", "U after", digits=2),
        Column("unit", "Unit", holds_units=True),
    ],
    in_certificate=False,
)


def difference(stored: Result, result: Result) -> str:
    """In words. Empty if they agree but for the last digits of the arithmetic."""
    if stored.unit != result.unit:
        return f"its unit is {result.unit}, and was {stored.unit}"
    before, after = _by_place(stored), _by_place(result)
    pairs = [(before[place], new) for place, new in after.items() if place in before]
    sizes: dict[str, float] = {}
    for old, new in pairs:
        for text, size, least in _steps(old, new):
            if abs(size) > max(least, abs(sizes.get(text, 0))):
                sizes[text] = size
    found = [text.format(size) for text, size in sizes.items()]
    if before.keys() != after.keys():
        found.append("it has other points or values")
    if names := [result.name_of(new) for old, new in pairs if _verdict(old) != _verdict(new)]:
        found.append(f"the validity or the decision changes at {', '.join(names)}")
    return "; ".join(found)


def _by_place(result: Result) -> dict[object, Point | Value]:
    return {each.place if isinstance(each, Point) else each.name: each for each in result.items}


def _verdict(item: Point | Value) -> tuple[bool, str | None]:
    return item.doubtful, item.conformity if isinstance(item, Point) else None


def _steps(old: Point | Value, new: Point | Value) -> Iterator[tuple[str, float, float]]:
    """Each quantity's sentence, its change, and the least change that counts."""
    expanded = []
    if isinstance(old, Point) and isinstance(new, Point):
        if old.magnitude and new.magnitude:
            least = 100 * _LEAST_OF_U * (old.U_magnitude_rel or 0)
            yield (
                "the magnitude changes by up to {:+.2g} %",
                100 * (new.magnitude / old.magnitude - 1),
                least,
            )
        if old.phase_deg is not None and new.phase_deg is not None:
            least = _LEAST_OF_U * (old.U_phase_deg or 0)
            yield (
                "the phase changes by up to {:+.2g} degrees",
                wrap_deg(new.phase_deg - old.phase_deg),
                least,
            )
        expanded = [(old.U_magnitude_rel, new.U_magnitude_rel), (old.U_phase_deg, new.U_phase_deg)]
    elif isinstance(old, Value) and isinstance(new, Value):
        if old.value is not None and new.value is not None and old.U:
            yield (
                "a value changes by {:+.2g} times its U",
                (new.value - old.value) / old.U,
                _LEAST_OF_U,
            )
        expanded = [(old.U, new.U)]
    for then, now in expanded:
        if then and now:
            yield (
                "U changes by up to {:+.3g} % of itself",
                100 * (now / then - 1),
                100 * _LEAST_OF_U,
            )


def add_changes(stored: Result, result: Result) -> None:
    axis = result.axis
    columns = [
        Column("channel", "Channel"),
        Column("frequency_hz", axis.name, axis.unit, scale=axis.per_hz)
        if axis.per_hz
        else Column("level", axis.name, axis.unit),
        *([Column("frequency_hz", "Frequency", "Hz")] if result.has_frequency_apart else []),
        Column.percent("change_rel", "Change"),
        Column.percent("U_before_rel", "U before", 2),
        Column.percent("U_after_rel", "U after", 2),
    ]
    if result.measurand and result.measurand.has_phase:
        columns += [
            Column.degrees("phase_change_deg", "Phase change"),
            Column.degrees("U_phase_before_deg", "U before", 2),
            Column.degrees("U_phase_after_deg", "U after", 2),
        ]
    points = Table("Changes from the stored result", columns, in_certificate=False)
    result.add_table(points, list(_of_points(stored, result)))
    result.add_table(_VALUE_CHANGES, list(_of_values(stored, result)))


def _of_points(before: Result, after: Result) -> Iterator[dict[str, Any]]:
    earlier = {point.place: point for point in before.points}
    for new in after.points:
        old = earlier.get(new.place)
        row: dict[str, Any] = {"channel": new.channel} if len(after.channels) > 1 else {}
        row |= {"frequency_hz": new.frequency_hz, "level": new.level}
        row |= {"change_rel": None, "phase_change_deg": None}
        if old and old.magnitude and new.magnitude and before.unit == after.unit:
            row["change_rel"] = new.magnitude / old.magnitude - 1
            if new.phase_deg is not None and old.phase_deg is not None:
                row["phase_change_deg"] = wrap_deg(new.phase_deg - old.phase_deg)
        yield row | {
            "U_before_rel": old and old.U_magnitude_rel,
            "U_after_rel": new.U_magnitude_rel,
            "U_phase_before_deg": old and old.U_phase_deg,
            "U_phase_after_deg": new.U_phase_deg,
        }


def _of_values(before: Result, after: Result) -> Iterator[dict[str, Any]]:
    earlier = {(value.name, value.unit): value for value in before.values}
    for new in after.values:
        old, change = earlier.get((new.name, new.unit)), None
        factor, unit = new.measurand.shown
        if old and old.value is not None and new.value is not None:
            change = (new.value - old.value) / factor
        yield {
            "name": new.name,
            "unit": unit,
            "change": change,
            "U_before": old and old.U and float(round_up(old.U / factor)),
            "U_after": new.U and float(round_up(new.U / factor)),
        }
