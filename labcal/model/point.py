"""One point of a result."""

import cmath
import math
from collections.abc import Sequence
from typing import Any, Literal, Self

import pydantic

from labcal.model import old_results
from labcal.model.flagged import Flagged
from labcal.model.flags import Flag, Severity
from labcal.signals.angles import wrap_deg
from labcal.uncertainty.budget import Budget, Origin, Quantity, Uncertain, coverage_probability
from labcal.uncertainty.inputs import Inputs

Decision = Literal["pass", "fail", "undecided"]

_ZERO = Flag("zero", "the magnitude is 0, which has no relative uncertainty", Severity.ERROR)

# The exact one-third-octave frequencies lie within this of their usual names.
SAME_NAME_REL = 0.012


def table_frequency(nominal_hz: float, measured_hz: float) -> float:
    """The nominal frequency, unless the measured one is clearly another."""
    is_near = abs(measured_hz - nominal_hz) <= SAME_NAME_REL * abs(nominal_hz)
    return nominal_hz if is_near else measured_hz


class Correction(pydantic.BaseModel):
    """What has been applied to a point. The uncertainties are standard ones."""

    name: str
    magnitude_rel: float
    phase_deg: float
    u_magnitude_rel: float = 0
    u_phase_deg: float = 0
    origin: Origin = "assumed"  # of the uncertainties

    @classmethod
    def by(
        cls,
        name: str,
        factor: complex,
        u_rel: float = 0,
        u_deg: float = 0,
        origin: Origin = "assumed",
    ) -> "Correction":
        return cls(
            name=name,
            magnitude_rel=abs(factor) - 1,
            phase_deg=math.degrees(cmath.phase(factor)),
            u_magnitude_rel=abs(u_rel),
            u_phase_deg=abs(u_deg),
            origin=origin,
        )

    @property
    def factor(self) -> complex:
        return cmath.rect(1 + self.magnitude_rel, math.radians(self.phase_deg))


class Point(Flagged):
    """The measurand at one place on its axis. A static point has the frequency 0."""

    frequency_hz: float
    nominal_frequency_hz: float | None = None  # that of its records, if it is another
    level: float | None = None  # where it lies on an axis that is not tied to frequency
    nominal_magnitude: float | None = None  # the true value, where the magnitude is a reading
    channel: str = "sensor"
    magnitude: float | None = None
    phase_deg: float | None = None
    U_magnitude_rel: float | None = None
    U_phase_deg: float | None = None
    k: float | None = None  # of the magnitude
    k_phase: float | None = None
    distortion_rel: float | None = None  # of the output: rms of its harmonics over the fundamental
    budget: dict[Quantity, Budget] = pydantic.Field(default_factory=dict)
    conformity: Decision | None = None  # the worse of the next two
    conformity_magnitude: Decision | None = None
    conformity_phase: Decision | None = None
    corrections: list[Correction] = pydantic.Field(default_factory=list)
    # The method's own. The core shows those that the measurand declares, and reads no other.
    details: dict[str, Any] = pydantic.Field(default_factory=dict)

    @pydantic.model_validator(mode="after")
    def _phase_has_its_k(self) -> Self:
        """Old results, and plug-ins that make their own points, give one k."""
        if self.k_phase is None and self.U_phase_deg is not None:
            self.k_phase = self.budget["phase"].k if "phase" in self.budget else self.k
        return self

    @classmethod
    def from_equations(
        cls,
        magnitude: tuple[Inputs, Uncertain],
        phase_deg: tuple[Inputs, Uncertain] | None,
        coverage_factor: float | None,
        **fields: Any,
    ) -> "Point":
        """Each equation is given as its inputs and the result computed from them."""
        if magnitude[1].x == 0:
            return cls(flags=[*fields.pop("flags", ()), _ZERO], **fields)
        budgets: dict[Quantity, Budget] = {"magnitude": magnitude[0].budget(magnitude[1])}
        if phase_deg:
            budgets["phase"] = phase_deg[0].budget(phase_deg[1])
        budgets = {
            quantity: budget.expanded(coverage_factor or max(2.0, budget.k))
            for quantity, budget in budgets.items()
        }
        return cls(
            magnitude=magnitude[1].x,
            phase_deg=wrap_deg(phase_deg[1].x) if phase_deg else None,
            U_magnitude_rel=budgets["magnitude"].U,
            U_phase_deg=budgets["phase"].U if phase_deg else None,
            k=budgets["magnitude"].k,
            k_phase=budgets["phase"].k if phase_deg else None,
            budget=budgets,
            **fields,
        )

    @classmethod
    def without_value(cls, nominal_hz: float, channel: str, flags: Sequence[str]) -> "Point":
        return cls(
            frequency_hz=nominal_hz,
            nominal_frequency_hz=nominal_hz,
            channel=channel,
            flags=list(flags),
            details={"nominal_frequency_hz": nominal_hz},
        )

    def probability(self, quantity: Quantity) -> float | None:
        """The coverage probability of its U, if it has one."""
        k, budget = self.k_phase if quantity == "phase" else self.k, self.budget.get(quantity)
        return coverage_probability(k, budget.dof if budget else None) if k else None

    @property
    def nominal_hz(self) -> float:
        if self.nominal_frequency_hz is None:
            return old_results.nominal_hz(self)
        return self.nominal_frequency_hz

    @property
    def table_hz(self) -> float:
        """Where tolerances and other tables by frequency are read."""
        return table_frequency(self.nominal_hz, self.frequency_hz)

    @property
    def place(self) -> tuple[str, float, float]:
        """The same for this point in every result of its kind."""
        return self.channel, self.nominal_hz, self.level or 0

    @property
    def doubtful(self) -> bool:
        """Whether it has no value, or a flag says that the value may be wrong."""
        return self.magnitude is None or self.has_warning

    @property
    def sensitivity(self) -> complex | None:
        if self.magnitude is None or self.phase_deg is None:
            return None
        return cmath.rect(self.magnitude, math.radians(self.phase_deg))
