"""The rows of the results, as the CSV file and the workbook both have them."""

from typing import Any

from labcal.model.point import Point
from labcal.model.result import Result
from labcal.model.value import Value
from labcal.reports.certificate import Certificate
from labcal.reports.flag_wording import flag_sentences
from labcal.reports.point_table import DISTORTION, JUDGED

Rows = list[dict[str, Any]]


def _flags(item: Point | Value) -> str:
    return "; ".join(flag_sentences(item)) if item.doubtful else ""


def point_rows(certificate: Certificate) -> Rows:
    """Under the keys that scripts know."""
    result, table = certificate.result, certificate.layout.points
    if table is None or result.measurand is None:
        return []
    names = {"at": result.axis.key}
    keys = [column.key for column in table.without(JUDGED, DISTORTION.key).columns]
    if "k_phase" in keys:  # scripts find k behind the phase, whether or not the phase has its own
        keys = ["k" if key == "k_phase" else key for key in keys if key != "k"]
    return [
        {names.get(key, key): row.get(key) for key in keys}
        | {"unit": result.measurand.shown[1], "flags": _flags(point)}
        for point, row in zip(result.points, table.rows, strict=True)
    ]


def judged_rows(certificate: Certificate) -> Rows:
    """For each point and value. It stands behind the columns that a script knows by their place."""
    table = certificate.layout.points
    rows = [{JUDGED: row[JUDGED]} if JUDGED in row else {} for row in table.rows] if table else []
    return rows + [{} for _ in certificate.result.values]


def last_columns(certificate: Certificate) -> Rows:
    """For each point and value."""
    table = certificate.layout.points
    keys = [DISTORTION.key, "k_phase"] if table and table.column(DISTORTION.key) else ["k_phase"]
    rows = [{key: row.get(key) for key in keys} for row in table.rows] if table else []
    return rows + [dict.fromkeys(keys) for _ in certificate.result.values]


def decision_rows(result: Result) -> Rows:
    """For each point and value, if any phase is judged. Else `conformity` is the magnitude's."""
    keys = ("conformity_magnitude", "conformity_phase")
    is_apart = any(point.conformity_phase for point in result.points)
    return [{key: getattr(each, key, None) for key in keys if is_apart} for each in result.items]


def value_rows(certificate: Certificate) -> Rows:
    """Under the keys that scripts know."""
    table = certificate.layout.values
    if table is None:
        return []
    return [
        {"name": value.name}
        | {column.key: row.get(column.key) for column in table.columns}
        | {"flags": _flags(value)}
        for value, row in zip(certificate.result.values, table.rows, strict=True)
    ]
