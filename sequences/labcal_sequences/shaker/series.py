"""From readings to one value for each series, and from series to one value for the point."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from labcal import LabcalError
from labcal.plugin import Point, Recipe, Record, SettingError, effective_dof, read_result
from labcal_sequences.measurands import Output, sensitivity_unit
from labcal_sequences.shaker.reading import Reading

EARLIER = "earlier_series"


class EarlierScatter(NamedTuple):
    """What an earlier run's own records give the mean of its series: u, and degrees of freedom."""

    series: int
    u_rel: float
    dof: float | None
    u_deg: float
    dof_phase: float | None


class Combined(NamedTuple):
    """A complex scatter is relative magnitude in its real part, and radians in the other."""

    sensitivity: complex
    series: list[complex]
    standard_error: complex  # between series if there are several, or else between records
    dof: int
    within: complex  # the standard error that the records' scatter alone gives
    within_dof: int
    spot_spread: complex
    spots_differ: bool  # some series lacks a spot that another has
    earlier: Sequence[EarlierScatter] = ()


def mean(values: Sequence[complex]) -> complex:
    return sum(values) / len(values)


def _squares(values: Sequence[complex]) -> complex:
    deviations = [value / mean(values) - 1 for value in values]
    return complex(sum(d.real**2 for d in deviations), sum(d.imag**2 for d in deviations))


def _root(squares: complex, over: float) -> complex:
    return complex(math.sqrt(squares.real / over), math.sqrt(squares.imag / over)) if over else 0j


def combine(readings: Sequence[Reading], earlier: Sequence[complex], spots: int) -> Combined:
    grouped: dict[int, dict[int, list[complex]]] = defaultdict(lambda: defaultdict(list))
    for reading in readings:
        grouped[reading.series][reading.spot].append(1 / reading.sensitivity)
    # Motion over voltage is what is linear in the spot's place, so rocking cancels in its mean.
    at_spots = [[mean(each) for each in one.values()] for one in grouped.values()]
    own = [1 / mean(each) for each in at_spots]
    series = [*own, *earlier]
    repeats = [each for one in grouped.values() for each in one.values()]
    dof = within_dof = len(readings) - len(repeats)
    # The earlier series are taken to have had records like these.
    records = len(readings) * len(series) / len(own)
    error = within = _root(sum(map(_squares, repeats)), within_dof * records)
    if len(series) > 1:
        dof = len(series) - 1
        error = _root(_squares(series), dof * len(series))
    spread = _root(sum(map(_squares, at_spots)), sum(map(len, at_spots)))
    differ = any(len(each) < spots for each in at_spots)
    return Combined(mean(series), series, error, dof, within, within_dof, spread, differ)


def result_output(recipe: Recipe[Any], recorded: Output = "V") -> Output:
    return "C" if recipe.settings.charge_gain_v_per_c else recorded


def borrow_series(recipe: Recipe[Any]) -> list[Record]:
    """Each earlier run's own series, as they were before any correction for the guide."""
    records: list[Record] = []
    for path in recipe.settings.earlier_series:
        key = f"settings.{EARLIER}"
        try:
            result = read_result(path)
        except LabcalError as error:
            raise SettingError(key, str(error)) from None
        unit = sensitivity_unit(result_output(recipe), recipe.sensor.measures)
        ours = recipe.method, recipe.sensor.serial, unit
        theirs = result.method, result.sensor.get("serial"), result.unit
        if ours != theirs:
            raise SettingError(
                key,
                "{} is by {}, of sensor {}, in {}. Name runs like this one.".format(path, *theirs),
            )
        if any(record.about["raw_sha256"] == result.raw_sha256 for record in records):
            raise SettingError(key, f"{path} is named twice. Remove one.")
        values = [
            [point.nominal_hz, *each]
            for point in result.points
            if not point.doubtful
            for each in point.details.get("series", [])[: point.details.get("own_series")]
        ]
        scatter = [
            [point.nominal_hz, *_scatter(point)]
            for point in result.points
            if not point.doubtful and point.details.get("own_series")
        ]
        about = {
            "source": path.name,
            "raw_sha256": result.raw_sha256,
            "simulated": result.simulated,
        }
        records.append(
            Record(
                EARLIER,
                about | {"values": values, "scatter": scatter},
                key=f"{EARLIER}/{len(records) + 1}",
            )
        )
    return records


def _scatter(point: Point) -> EarlierScatter:
    own, found = point.details["own_series"], []
    for budget in point.budget.values():
        rows = [(row.contribution, row.dof) for row in budget.components if not row.correlated]
        # That point's own mean may have had earlier series in it too.
        u = math.hypot(*(u for u, _ in rows)) * math.sqrt(len(point.details["series"]) / own)
        found.append((u, effective_dof(rows)))
    return EarlierScatter(own, *found[0], *found[1])


def noise(readings: Sequence[Reading], of: str, share: float) -> float:
    """Of the mean, to which these readings contribute `share`."""
    return math.sqrt(fmean(getattr(r, of) ** 2 for r in readings) / len(readings) * share)
