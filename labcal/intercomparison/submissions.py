"""Reading the laboratories' results, and evaluating them together."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from labcal.errors import InputError, InputWarning
from labcal.intercomparison.departures import departures
from labcal.intercomparison.evaluation import Comparison, Submission, evaluate, stability
from labcal.model.point import Point
from labcal.model.result import Result
from labcal.readers import numbers
from labcal.readers.comparison_table import read_results, read_stability, result_of, stability_value
from labcal.readers.named_table import Entry, spelling_key
from labcal.store import results
from labcal.units import factor_between, parse_unit, without_prefix


class _Found(NamedTuple):
    submission: Submission
    where: str
    unit: str
    simulated: bool


def compare(
    paths: Sequence[Path], quantity: str | None = None, pilot: Path | None = None
) -> Comparison:
    if quantity not in (None, "magnitude", "phase"):
        raise InputError(f"'{quantity}' is no quantity. Use magnitude or phase.")
    stored = {p: results.read_result(p) for p in paths if p.suffix.lower() in results.SUFFIXES}
    _refuse_unlike(stored)
    found = [
        each
        for path in paths
        for each in (
            _of_result(path, stored[path], quantity == "phase")
            if path in stored
            else _of_table(path)
        )
    ]
    if not found:
        raise InputError(f"{paths[0]} holds no valid result. Name another.")
    _refuse_repeats(found)
    _refuse_strays(found)
    is_phase = quantity == "phase" or (quantity is None and _seems_phase(found, paths))
    submissions, unit = (list(map(_in_degrees, found)), "deg") if is_phase else _in_one_unit(found)
    points = evaluate(submissions, is_phase)
    series = read_stability(pilot) if pilot else []
    return Comparison(
        quantity="phase" if is_phase else "magnitude",
        unit=unit,
        simulated=any(each.simulated for each in found),
        points=points,
        remarks=[f"{path}: this is {r.revision}." for path, r in stored.items() if r.revision],
        departures=list(departures(points, is_phase)),
        stability=stability(
            [(_point(e), e.text("date"), stability_value(e, found[0].unit, unit)) for e in series],
            is_phase,
        ),
    )


def _refuse_unlike(stored: Mapping[Path, Result]) -> None:
    for path, result in stored.items():
        first_path, first = next(iter(stored.items()))
        if not result.measures_like(first):
            raise InputError(
                f"{path} is of {result.subject}, and {first_path} of {first.subject}. "
                "Leave one of them out."
            )
        if len(result.channels) > 1:
            raise InputError(
                f"{path} has several channels. Write a sheet of one, with `labcal report --sheet` "
                "and --set sensor.channels=[...]."
            )
        if result.points and result.values:
            warnings.warn(f"{path}: only its points are compared, not its values.", InputWarning, 1)


def _point_name(result: Result, point: Point) -> float | str:
    """A number where the axis is tied to frequency. Else words, which no frequency can match."""
    if result.axis.per_hz is None:
        return result.where(point)
    return float(f"{result.position(point, nominal=True):.15g}")


def _of_result(path: Path, result: Result, of_phase: bool) -> Iterator[_Found]:
    for point in result.points:
        value, expanded, k = (
            (point.phase_deg, point.U_phase_deg, point.k_phase)
            if of_phase
            else (point.magnitude, point.U_magnitude_rel, point.k)
        )
        if not point.doubtful and value is not None and expanded and k:
            at = _point_name(result, point)
            u = expanded / k * (1 if of_phase else abs(value))
            yield _Found(
                Submission(at, path.stem, value, u),
                str(path),
                "deg" if of_phase else result.unit,
                result.simulated,
            )
    for each in () if result.points or of_phase else result.values:
        if not each.doubtful and each.value is not None and each.U and each.k:
            submission = Submission(each.name, path.stem, each.value, each.U / each.k)
            yield _Found(submission, f"{path}: {each.name}", each.unit, result.simulated)


def _point(entry: Entry) -> float | str:
    if not numbers.looks_numeric(entry.text("point")):
        return entry.text("point")
    factor, unit = without_prefix(entry.unit("point"))
    return float(f"{entry.number('point') * (factor if unit == 'Hz' else 1):.15g}")


def _of_table(path: Path) -> Iterator[_Found]:
    for entry in read_results(path):
        value, u, unit = result_of(entry)
        lab = entry.text("lab") if "lab" in entry.columns else entry.table.grid.sheet or path.stem
        # Any word but a no excludes, since pilots write their reason there.
        excluded = entry.has("exclude") and entry.text("exclude").casefold() not in (
            "no",
            "n",
            "false",
            "0",
        )
        yield _Found(
            Submission(_point(entry), lab, value, u, excluded),
            f"{path}: line {entry.line.number}",
            unit,
            entry.has("status") and "SIMULATED" in entry.text("status").upper(),
        )


def _refuse_strays(found: Sequence[_Found]) -> None:
    """A mistyped point or laboratory would silently count as one more."""
    numeric = any(isinstance(each.submission.point, float) for each in found)
    seen: dict[str, _Found] = {}
    for each in found:
        point, lab = each.submission[:2]
        if numeric and isinstance(point, str):
            raise InputError(
                f"{each.where}: point: '{point}' is not a number, as other points are. Write the "
                "number alone."
            )
        if (first := seen.setdefault(spelling_key(lab), each)).submission.lab != lab:
            raise InputError(
                f"{each.where}: '{lab}' is '{first.submission.lab}' elsewhere ({first.where}). "
                "Spell it one way."
            )


def _refuse_repeats(found: Sequence[_Found]) -> None:
    seen: dict[tuple[object, str], _Found] = {}
    for each in found:
        point, lab = each.submission[:2]
        if (first := seen.setdefault((point, lab.casefold()), each)) is not each:
            raise InputError(
                f"{each.where}: {lab} has a result at {point} already ({first.where}). Keep one, "
                "or tell the laboratories apart in a column 'lab'."
            )


def _seems_phase(found: Sequence[_Found], paths: Sequence[Path]) -> bool:
    if units := {each.unit for each in found} - {""}:
        return all(factor_between(unit, "deg") for unit in units)
    by_point = defaultdict(list)
    for each in found:
        by_point[each.submission.point].append(each.submission.value)
    straddles = any(
        min(some) < -150 and max(some) > 150 and max(map(abs, some)) < 200
        for some in by_point.values()
    )
    if straddles:
        warnings.warn(
            "Values lie on both sides of 180, so they are taken for phases.", InputWarning, 1
        )
    return straddles or all("phase" in path.stem.lower() for path in paths)


def _in_degrees(found: _Found) -> Submission:
    factor, own = factor_between(found.unit, "deg") or 1, found.submission
    return own._replace(value=own.value * factor, u=own.u * factor)


def _in_one_unit(found: Sequence[_Found]) -> tuple[list[Submission], str]:
    units = list(dict.fromkeys(each.unit for each in found))
    if len(units) == 1:
        return [each.submission for each in found], units[0]
    if bare := [each.where for each in found if not each.unit]:
        raise InputError(
            f"{bare[0]}: others state their unit, and this does not. Add a column 'unit'."
        )
    factor, base = parse_unit(units[0], found[0].where)
    converted = []
    for submission, where, unit, _ in found:
        own, own_base = parse_unit(unit, where)
        if own_base != base:
            raise InputError(
                f"{where}: {unit} cannot be compared with {units[0]}. A comparison is of one "
                "kind of quantity. Leave this out, or give it a table of its own."
            )
        converted.append(
            submission._replace(
                value=submission.value * own / factor, u=submission.u * own / factor
            )
        )
    return converted, units[0]
