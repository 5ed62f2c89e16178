"""A recipe's local gravity, against that of its bench."""

import math
from typing import Any

from labcal.plugin import Recipe


def disagreement(recipe: Recipe[Any], gravity_m_s2: float, u_m_s2: float) -> list[str]:
    """A warning, if the value in use is not the bench's within their expanded uncertainty."""
    bench = recipe.bench
    if not (other_m_s2 := bench.gravity_m_s2):
        return []
    u_other = bench.reduced_gravity.u_m_s2 if bench.reduced_gravity else bench.local_gravity_u_m_s2
    if abs(gravity_m_s2 - other_m_s2) <= 2 * math.hypot(u_m_s2, u_other or 0):
        return []
    return [
        f"Local gravity is {gravity_m_s2:.9g} m/s^2 in the recipe, and {other_m_s2:.9g} m/s^2 in "
        "the bench file. The recipe's is used. Remove the one that is wrong."
    ]
