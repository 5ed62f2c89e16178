"""A result that lies on no axis, such as a period, an angle or an element of a matrix."""

from collections.abc import Mapping, Sequence

import pydantic

from labcal import units
from labcal.model.flagged import Flagged
from labcal.model.flags import Flag
from labcal.model.measurand import Measurand
from labcal.uncertainty.budget import Budget, LabRow, Uncertain, coverage_probability
from labcal.uncertainty.shared_inputs import SharedInputs


class Value(Flagged):
    name: str  # its key for programs, such as matrix_xy
    measurand: Measurand
    value: float | None = None
    U: float | None = None  # absolute, in its unit
    k: float | None = None
    budget: Budget | None = None

    @classmethod
    def from_equations(
        cls,
        inputs: SharedInputs,
        equations: Mapping[str, tuple[Measurand, Uncertain]],
        coverage_factor: float | None,
    ) -> list["Value"]:
        """All the values that are computed from these inputs.

        `equations` gives each value's name, with its measurand and the result of its equation.
        """
        values = []
        for name, (measurand, result) in equations.items():
            rows, flags = _in_its_unit(inputs.rows_for(name), measurand.unit, result.x)
            budget = inputs.budget(result, rows, group=next(iter(equations)))
            budget = budget.expanded(coverage_factor or max(2.0, budget.k))
            numbers = {"value": result.x, "U": budget.U, "k": budget.k, "budget": budget}
            values.append(cls(name=name, measurand=measurand, flags=flags, **numbers))
        return values

    @classmethod
    def without_value(cls, name: str, measurand: Measurand, flags: Sequence[str]) -> "Value":
        return cls(name=name, measurand=measurand, flags=list(flags))

    @pydantic.computed_field  # type: ignore[prop-decorator]
    @property
    def unit(self) -> str:
        return self.measurand.unit

    def probability(self) -> float | None:
        """The coverage probability of its U, if it has one."""
        dof = self.budget.dof if self.budget else None
        return coverage_probability(self.k, dof) if self.k else None

    @property
    def doubtful(self) -> bool:
        """Whether it has no value, or a flag says that the value may be wrong."""
        return self.value is None or self.has_warning


def _in_its_unit(rows: Sequence[LabRow], unit: str, value: float) -> tuple[list[LabRow], list[str]]:
    """The laboratory's rows for one value, and a flag for each that cannot be converted."""
    converted, flags = [], list[str]()
    for row in rows:
        factor = units.factor_between_differences(row.value_unit, unit)
        remedy = f"Give it in {unit}, or as relative"
        if row.value_unit == "relative":
            factor = value
        elif row.value_unit == "%":
            # Of a pure number, a percentage could be relative or absolute.
            factor = value / 100 if factor is None and "%" not in unit else None
            remedy = 'Give it as a fraction, with the unit "1" if absolute, or else "relative"'
        if factor is None:
            text = f"the budget row '{row.source}' in {row.value_unit} is not used. {remedy}"
            flags.append(Flag("budget-row", text))
        else:
            scaled = {"value": row.value * abs(factor), "correction": row.correction * factor}
            # A common gain moves a negative value the other way.
            scaled["sensitivity"] = -row.sensitivity if factor < 0 else row.sensitivity
            converted.append(row.model_copy(update=scaled))
    return converted, flags
