"""Budgets, their rows, and the rows that a laboratory states."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import permutations
from typing import Any, Literal, TypeVar

import pydantic

from labcal.band import Band
from labcal.errors import SettingError
from labcal.settings import Settings, setting

Distribution = Literal["normal", "rectangular", "triangular", "u-shaped"]
Quantity = Literal["magnitude", "phase"]
Origin = Literal["measured", "stated", "certificate", "assumed"]
Uncertain = Any  # GTC's uncertain real, which has no type annotations

_HALF_WIDTHS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}


class _Statement(Settings):
    source: str = setting("The row's name.", min_length=1)
    value: float = setting("The half-width, or k standard uncertainties if normal.", ge=0)
    distribution: Distribution = setting("The distribution assumed.", "normal")
    k: float = setting("Coverage factor of a normal row's value.", 1.0, gt=0)
    sensitivity: float = setting("Sensitivity coefficient.", 1.0)
    dof: float | None = setting("Degrees of freedom; infinite if left out.", None, ge=1)
    type: Literal["A", "B"] = setting("Kind of evaluation.", "B")
    correlated: bool = setting("Whether the same error acts at every frequency.", True)
    correction: float = setting(
        "A known correction that is not applied, in the result's unit or in `value_unit`.", 0
    )

    @pydantic.model_validator(mode="after")
    def _consistent(self) -> "_Statement":
        divisor = _HALF_WIDTHS.get(self.distribution)
        if divisor and self.k != 1 and abs(self.k - divisor) > 0.04:
            raise SettingError(
                "k", f"a {self.distribution} row's value is a half-width. Leave k out."
            )
        return self

    @property
    def u(self) -> float:
        return self.value / _HALF_WIDTHS.get(self.distribution, self.k)


class Row(Band, _Statement):
    """One stated contribution to a budget."""


class LabRow(Row):
    """A row in a recipe. It replaces the method's row of the same name, or is added."""

    quantity: Literal["magnitude", "phase", "value"] = setting(
        "The budget to which it belongs. Write fractions for a magnitude, and degrees for a phase."
    )
    value_name: str = setting("For the quantity `value`: that value's name, such as period.", "")
    value_unit: str = setting(
        "For the quantity `value`: the unit of this row, or `relative` for a fraction of it.",
        "",
    )

    @pydantic.model_validator(mode="after")
    def _names_its_value(self) -> "LabRow":
        if (self.quantity == "value") != bool(self.value_name):
            raise SettingError("value_name", 'goes with quantity = "value". Give both or neither.')
        if bool(self.value_name) != bool(self.value_unit):
            raise SettingError(
                "value_unit", 'goes with value_name. Give the unit of this row, or "relative".'
            )
        if self.value_name and self.is_limited:
            raise SettingError("value_name", "a value has no frequency. Remove the band.")
        return self

    @property
    def kind(self) -> tuple[str, ...]:
        """The same for all rows that state one source of one budget."""
        return self.quantity, self.value_name, self.source.casefold()

    def competes_with(self, other: "LabRow") -> bool:
        return self.kind == other.kind


R = TypeVar("R", bound=Row)


class Component(pydantic.BaseModel):
    source: str
    u: float
    sensitivity: float
    contribution: float  # signed, so that correlated rows can cancel
    dof: float | None
    distribution: Distribution
    type: Literal["A", "B"]
    correlated: bool
    origin: Origin = "assumed"  # of a row with parts: that of most of its variance
    stated_by_laboratory: bool = False  # whether it is one of the recipe's [[budget]] rows
    parts: dict[str, float] = {}
    part_origins: dict[str, Origin] = {}
    # Of a value's row: the contribution of each independent input. Values share these.
    by_input: dict[str, float] = {}

    @property
    def assumed_variance(self) -> float:
        """That part of its contribution's square which rests on labcal's assumptions."""
        total = math.fsum(u**2 for u in self.parts.values())
        if not (self.part_origins and total):
            return self.contribution**2 if self.origin == "assumed" else 0.0
        assumed = [u for part, u in self.parts.items() if self.part_origins.get(part) == "assumed"]
        return self.contribution**2 * math.fsum(u**2 for u in assumed) / total

    def shared_errors(self) -> dict[str, float]:
        """What it has in common with the row of the same source in another budget."""
        return self.by_input or ({"1": self.contribution} if self.correlated else {})


class MonteCarlo(pydantic.BaseModel):
    trials: int
    u: float
    low: float  # the 95 % interval of the error
    high: float
    agrees: bool  # with the interval from the law of propagation


class Budget(pydantic.BaseModel):
    u: float
    dof: float | None
    k: float
    U: float
    unapplied: float = 0  # the sum of the corrections that were not applied; its size is in U
    components: list[Component]
    monte_carlo: MonteCarlo | None = None

    @pydantic.computed_field  # type: ignore[prop-decorator]
    @property
    def assumed_share(self) -> float:
        """The fraction of the variance that rests on labcal's assumptions."""
        return min(self.share(math.fsum(row.assumed_variance for row in self.components)), 1.0)

    def share(self, variance: float) -> float:
        return variance / self.u**2 if self.u**2 else 0.0

    def expanded(self, k: float) -> "Budget":
        return self.model_copy(update={"k": k, "U": k * self.u + abs(self.unapplied)})


def student_k(dof: float | None) -> float:
    """Coverage factor for 95 %."""
    from scipy.special import ndtri, stdtrit

    return float(ndtri(0.975) if dof is None else stdtrit(dof, 0.975))


def coverage_probability(k: float, dof: float | None) -> float:
    """Of the interval of k standard uncertainties to either side."""
    from scipy.special import ndtr, stdtr

    return float(1 - 2 * (ndtr(-k) if dof is None else stdtr(dof, -k)))


def effective_dof(terms: Iterable[tuple[float, float | None]]) -> float | None:
    """Welch-Satterthwaite, for a row that is itself a root sum of squares of (u, dof)."""
    pairs = list(terms)
    total = math.hypot(*(u for u, _ in pairs))
    inverse = sum((u / total) ** 4 / dof for u, dof in pairs if dof and total)
    return 1 / inverse if inverse > 1e-12 else None


def rows_at(rows: Sequence[R], frequency_hz: float) -> list[R]:
    """The rows that hold at a frequency. Where two bands of one source meet, the larger counts."""
    held = [row for row in rows if row.holds(frequency_hz)]
    for upper, lower in permutations(held, 2):
        meet = upper.from_hz == lower.to_hz != upper.to_hz
        if meet and upper.source.casefold() == lower.source.casefold():
            smaller = min(upper, lower, key=lambda row: row.u * abs(row.sensitivity))
            held = [row for row in held if row is not smaller]
    return held


def refuse_overlap(rows: Sequence[LabRow]) -> None:
    """Raises a `SettingError` if the list `budget` states a source twice for some frequency."""
    for index, row in enumerate(rows):
        for other in rows[:index]:
            if row.competes_with(other) and row.overlap_hz(other) > 0:
                raise SettingError(
                    f"budget[{index + 1}]",
                    f"'{row.source}' is stated twice for the same frequencies. "
                    "Rename one, or separate them with from_hz and to_hz.",
                )


def covariance(first: Budget, second: Budget) -> float:
    """Between two results, through the errors that their rows share."""
    if first is second:
        return first.u**2
    shared = _shared_errors(first)
    return math.fsum(shared.get(key, 0) * share for key, share in _shared_errors(second).items())


def _shared_errors(budget: Budget) -> dict[tuple[str, int, str], float]:
    """Rows of one name are different errors, and are told apart by their order."""
    found, counts = {}, Counter[str]()
    for row in budget.components:
        counts[row.source] += 1
        for key, share in row.shared_errors().items():
            found[row.source, counts[row.source], key] = share
    return found


def correlation(first: Budget, second: Budget) -> float:
    if first is second:
        return 1.0
    common = covariance(first, second)
    return common / (first.u * second.u) if common else 0.0
