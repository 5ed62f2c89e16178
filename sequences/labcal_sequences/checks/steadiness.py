"""A result that still moves while it is recorded, as when a gain has not settled."""

import math
from collections.abc import Sequence

from labcal.plugin import Flag
from labcal_sequences.checks.evidence import STEADINESS, Evidence
from labcal_sequences.checks.shape import Comparison, mean_of

_SIGNIFICANT = 4
_NEGLIGIBLE_REL = 5e-5
# What an exponential has still to go is twice its change between the halves of a record that is
# one time constant long, and less for a longer record.
_U_PER_CHANGE = 1.5


def steadiness(found: Sequence[Comparison], values: Sequence[complex]) -> list[Evidence]:
    """`values` are the results of the same records, in their order, if they follow one another."""
    mean, count = mean_of(found), len(found)
    change = mean.change
    if abs(change) < max(_SIGNIFICANT * mean.change_noise, _NEGLIGIBLE_REL):
        return []
    if count > 2:  # a change that goes either way shows in the scatter
        scatter = math.hypot(*(abs(each.change - change) for each in found))
        if abs(change) < 2 * scatter / math.sqrt(count * (count - 1)):
            return []
    is_certain = abs(change) > _SIGNIFICANT * mean.change_wander
    text = f"the result changes by {100 * abs(change):.2g} % between the halves of a record"
    overall = values[-1] / values[0] - 1 if values else 0j
    if (overall * change.conjugate()).real > abs(change) ** 2:
        change = overall
        text += f", and by {100 * abs(change):.2g} % from the first record to the last"
    text += (
        ": a gain wanders or has not settled, or a tone lies beside this frequency. Wait longer, "
        "or remove the tone"
    )
    flag = Flag("unsteady", text) if is_certain else None
    sizes = _U_PER_CHANGE * abs(change.real), _U_PER_CHANGE * abs(change.imag)
    return [Evidence(STEADINESS, *sizes, flag)]
