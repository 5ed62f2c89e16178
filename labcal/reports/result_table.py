"""A result as the terminal and the window show it."""

from collections.abc import Iterator, Sequence

from labcal.model.result import Point, Result, is_reading
from labcal.reports.units import abscissa, cell, heading, largest_corrections, shown_unit
from labcal.signals.angles import phase_deg, wrap_deg
from labcal.uncertainty.rounding import round_up, to_match


def result_table(
    result: Result, truth: Sequence[complex | None] = ()
) -> tuple[list[str], list[list[str]]]:
    """Headings, with their units on a second line; and a row for each point."""
    trues = list(truth) if any(truth) else [None] * len(result.points)
    rows = [
        dict(_cells(result, point, true)) for point, true in zip(result.points, trues, strict=True)
    ]
    fullest = sorted(rows, key=len, reverse=True)
    headings = list(dict.fromkeys(name for row in fullest for name in row))
    return headings, [[row.get(name, "-") for name in headings] for row in rows]


def _cells(result: Result, point: Point, true: complex | None) -> Iterator[tuple[str, str]]:
    axis, (factor, unit) = abscissa(result), shown_unit(result)
    if len(result.sensor.get("channels", ())) > 1:
        yield "Channel", point.channel
    yield f"{axis.name}\n{axis.unit}", f"{point.frequency_hz * axis.factor:.6g}"
    magnitude, relative, phase, phase_u = (
        point.magnitude,
        point.U_magnitude_rel or 0,
        point.phase_deg,
        point.U_phase_deg or 0,
    )
    name = f"{'Reading' if is_reading(point) else 'Magnitude'}\n{unit}"
    if magnitude is None:
        yield name, "-"
        return
    expanded = magnitude * relative / factor
    yield name, to_match(magnitude / factor, expanded)
    yield "U\n%", f"{round_up(100 * relative):f}"
    if "error_rel" in point.details:
        yield "Error\n%", to_match(100 * point.details["error_rel"], 100 * relative)
    if phase is not None:
        yield "Phase\ndeg", to_match(phase, phase_u)
        yield "U\ndeg", f"{round_up(phase_u):f}"
    yield "k", f"{point.k:.3g}"
    if point.conformity:
        yield "Decision", point.conformity
    if true is not None:
        covered = abs(magnitude - abs(true)) / factor <= expanded
        yield "True\nvalue", to_match(abs(true) / factor, expanded)
        if phase is not None:
            covered &= abs(wrap_deg(phase - phase_deg(true))) <= phase_u
            yield "True\nphase", to_match(phase_deg(true), phase_u)
        yield "Within\nU", "yes" if covered else "NO"


def flags(result: Result) -> list[str]:
    axis, several = abscissa(result), len(result.sensor.get("channels", ())) > 1
    return [
        f"{point.frequency_hz * axis.factor:g} {axis.unit}{f', {point.channel}' * several}: {flag}"
        for point in result.points
        for flag in point.flags
    ]


def further_tables(result: Result) -> dict[str, list[dict[str, object]]]:
    tables = result.tables | {"Largest correction of each kind": largest_corrections(result)}
    return {title: rows for title, rows in tables.items() if rows}


def notes(result: Result) -> list[str]:
    """All that is not in the result table, as lines of text."""
    lines = [
        *(f"Warning: {warning}" for warning in result.warnings),
        *flags(result),
        *result.remarks,
    ]
    for title, rows in further_tables(result).items():
        lines += ["", title]
        lines += [
            "    "
            + "; ".join(
                f"{heading(k)[0]} {cell(k, v)} {heading(k)[1]}".strip() for k, v in row.items()
            )
            for row in rows
        ]
    return lines
