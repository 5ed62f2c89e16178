"""The frequencies of points."""

import math
from collections.abc import Sequence
from typing import Annotated

from pydantic import AfterValidator, Field

from labcal.plugin import distinct

Frequencies = Annotated[
    list[Annotated[float, Field(gt=0)]], Field(min_length=1), AfterValidator(distinct)
]


def stated_frequency(nominal_hz: float, fitted_hz: Sequence[float], u_rel: float = 0) -> float:
    """A point's frequency: the nominal one, unless the measured one is a different number."""
    measured = math.fsum(fitted_hz) / len(fitted_hz)
    return nominal_hz if abs(measured / nominal_hz - 1) < max(2e-5, 4 * u_rel) else measured
