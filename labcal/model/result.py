"""What an analysis gives. The fields are the keys of `labcal analyse --json`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, Self

import pydantic

from labcal.model import old_results
from labcal.model.measurand import FREQUENCY, Axis, Deviation, Measurand
from labcal.model.paperwork import Conformity
from labcal.model.point import Point
from labcal.model.presentation import Plot, Table
from labcal.model.value import Value
from labcal.uncertainty.budget import Budget, Quantity, correlation, covariance


class Covariance(pydantic.BaseModel):
    names: list[str]
    matrix: list[list[float]]  # in the products of the values' units


class RevisionNote(pydantic.BaseModel):
    """Which saved revision a result rests on."""

    number: int
    by: str
    time: str  # local, with its offset from UTC
    reason: str

    def __str__(self) -> str:
        return f"revision {self.number}, saved by {self.by} on {self.time[:10]}"


class Result(pydantic.BaseModel):
    """A method gives `measurand` with `points`, or `values`, or both. labcal adds the rest."""

    method: str = ""
    unit: str = ""  # of the points
    measurand: Measurand | None = None  # of the points
    simulated: bool = False
    complete: bool = True
    sensor: dict[str, Any] = {}
    warnings: list[str] = []
    points: list[Point] = []
    values: list[Value] = []
    details: dict[str, Any] = {}  # the method's own; the core does not read them
    tables: dict[str, list[dict[str, Any]]] = {}  # further findings, by title
    table_layouts: list[Table] = []
    plots: list[Plot] = []  # beyond that of the points
    conditions: dict[str, float] = {}  # those keys of [certificate] that the method measured
    remarks: list[str] = []  # what a reader of the result must be told, such as an assumption
    tolerances: Conformity | None = None  # by which the points were judged
    raw_sha256: str = ""
    overrides: dict[str, Any] = {}
    excluded: dict[str, str] = {}  # each record's key, with the reason
    revision: RevisionNote | None = None
    difference: str = ""  # from the result that the run or its revision holds, if there is any
    started_utc: str = ""
    ended_utc: str = ""  # when the last record began
    is_dated: bool = True  # if not, those two are the time of an import
    climate: dict[str, tuple[float, float]] = {}  # the lowest and highest readings
    software: str = ""
    # What the laboratory has still to state or adopt. A real certificate is a draft until then.
    unconfirmed: list[str] = []
    # Whether the phase should be half a turn, if sensor.inverting alone does not decide that.
    expects_inversion: bool | None = pydantic.Field(default=None, exclude=True)
    # By frequency, a curve that the result should follow but for a factor, if one is known.
    expected_shape: dict[float, complex] = pydantic.Field(default={}, exclude=True)

    @pydantic.model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.unit or self.measurand or "values" in self.model_fields_set):
            raise ValueError("a result has a measurand with its points, or values")
        if self.measurand:
            self.unit = self.unit or self.measurand.unit
        if self.software:  # it was stored, and not made just now by a method
            old_results.complete(self)
        return self

    def add_table(self, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
        """Add a further table, unless it has no rows."""
        if rows:
            self.tables[table.title] = [dict(row) for row in rows]
            self.table_layouts = [t for t in self.table_layouts if t.title != table.title] + [table]

    @property
    def axis(self) -> Axis:
        return (self.measurand and self.measurand.axis) or FREQUENCY

    def position(self, point: Point, *, nominal: bool = False) -> float:
        """Where a point lies, in the unit of the axis."""
        if self.axis.per_hz is None:
            return point.level or 0
        return (point.nominal_hz if nominal else point.frequency_hz) * self.axis.per_hz

    @property
    def channels(self) -> list[str]:
        return list(dict.fromkeys(point.channel for point in self.points))

    def name_of(self, item: Point | Value) -> str:
        """How a message names a point or a value."""
        if isinstance(item, Value):
            return item.measurand.label if item.measurand.symbol else item.name
        return f"{self.where(item)}, {item.channel}" if len(self.channels) > 1 else self.where(item)

    def where(self, point: Point) -> str:
        """A point's place on the axis, with its frequency if the axis does not tell that."""
        where = f"{self.position(point):g} {self.axis.unit}"
        return f"{where} and {point.nominal_hz:g} Hz" if self.has_frequency_apart else where

    @property
    def has_frequency_apart(self) -> bool:
        """Whether the points lie along a level, and are not all static."""
        return self.axis.per_hz is None and any(point.frequency_hz for point in self.points)

    def curves(self) -> dict[str, list[int]]:
        """The places in `points` of those that belong together, by channel and fixed frequency."""
        found: dict[str, list[int]] = {}
        several, apart = len(self.channels) > 1, self.has_frequency_apart
        for at, point in enumerate(self.points):
            names = [point.channel] if several else []
            names += [f"{point.nominal_hz:g} Hz"] if apart else []
            found.setdefault(", ".join(names), []).append(at)
        return found

    @property
    def subject(self) -> str:
        """What the points are, for a message."""
        return (
            f"{self.measurand.name} against {self.axis.name}".lower()
            if self.measurand
            else "values"
        )

    def measures_like(self, other: "Result") -> bool:
        """Whether the points of both are of one quantity along one axis, in whatever unit."""
        return self.subject == other.subject

    @property
    def items(self) -> list[Point | Value]:
        return [*self.points, *self.values]

    @property
    def budgets(self) -> list[Budget]:
        of_points = [budget for point in self.points for budget in point.budget.values()]
        return of_points + [value.budget for value in self.values if value.budget]

    @property
    def out_of_tolerance(self) -> bool:
        return any(point.conformity == "fail" for point in self.points)

    def correlation(self, quantity: Quantity | Literal["values"]) -> list[list[float | None]]:
        """The correlation coefficients between the points' errors, or between the values'."""
        if quantity == "values":
            budgets = [value.budget for value in self.values]
        else:
            budgets = [point.budget.get(quantity) for point in self.points]
        return [[correlation(a, b) if a and b else None for b in budgets] for a in budgets]

    @pydantic.computed_field  # type: ignore[prop-decorator]
    @property
    def covariance(self) -> Covariance:
        """Between those values that have a number."""
        budgets = {value.name: value.budget for value in self.values if value.budget}
        matrix = [[covariance(a, b) for b in budgets.values()] for a in budgets.values()]
        return Covariance(names=list(budgets), matrix=matrix)

    def contradictions(self) -> Iterator[str]:
        """Where the content is not what the method has declared."""
        if len({value.name for value in self.values}) < len(self.values):
            yield "two values have one name"
        if any(v.value is not None and None in (v.U, v.k, v.budget) for v in self.values):
            yield "a value has no budget"
        if (measurand := self.measurand) is None:
            return
        valued = [point for point in self.points if point.magnitude is not None]
        if measurand.unit != self.unit:
            yield f"its unit is {self.unit}, and that of its measurand is {measurand.unit}"
        if measurand.axis is None:
            yield "the measurand of its points has no axis"
        if not measurand.has_phase and any(point.phase_deg is not None for point in valued):
            yield "a point has a phase, and the measurand has none"
        if self.axis.per_hz is None and any(point.level is None for point in self.points):
            yield "a point has no level, and the axis needs one"
        if measurand.deviation is Deviation.READING and any(
            point.nominal_magnitude is None for point in valued
        ):
            yield "a reading has no nominal_magnitude"
