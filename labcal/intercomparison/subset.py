"""Cox's largest consistent subset, exactly."""

import math
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_MOST_ENUMERATED = 100_000


class Subsets(NamedTuple):
    passing: list[tuple[int, ...]]  # all of the largest size, the best first; none if no two agree
    all_listed: bool  # there can be too many to look at; the best is exact all the same


def chi_squared(values: Array, u: Array) -> Array:
    """About the weighted mean, along the last axis."""
    mean = np.average(values, axis=-1, weights=u**-2.0, keepdims=True)
    total: Array = (((values - mean) / u) ** 2).sum(axis=-1)
    return total


def largest_consistent(values: Array, u: Array) -> Subsets:
    from scipy.special import chdtri

    count = len(values)
    if count < 2 or chi_squared(values, u) <= chdtri(count - 1, 0.05):
        return Subsets([tuple(range(count))], True)
    values = values - np.median(values)
    orders = _orders(values, u)
    for size in range(count - 1, 1, -1):
        limit, candidates = chdtri(size - 1, 0.05), orders[:, :size]
        passes = chi_squared(values[candidates], u[candidates]) <= limit
        if passes.any():
            return _with_ties(values, u, np.unique(np.sort(candidates[passes]), axis=0), limit)
    return Subsets([], True)


def _orders(values: Array, u: Array) -> Array:
    """The results by their distance from a trial value, for each order that any trial value gives.

    The best subset of any size consists of those nearest to its own mean, so it leads one of these.
    """
    i, j = np.triu_indices(len(values), 1)
    unequal = u[i] != u[j]
    between = (values[i] * u[j] + values[j] * u[i]) / (u[j] + u[i])
    beyond = (values[i] * u[j] - values[j] * u[i])[unequal] / (u[j] - u[i])[unequal]
    crossings = np.unique(
        np.clip(np.concatenate([between, beyond, values]), values.min(), values.max())
    )
    trials = (crossings[1:] + crossings[:-1]) / 2
    orders: Array = np.argsort(np.abs(values - trials[:, None]) / u, axis=1, kind="stable")
    return orders


def _with_ties(values: Array, u: Array, found: Array, limit: float) -> Subsets:
    count, size = len(values), found.shape[1]
    if all_listed := math.comb(count, size) <= _MOST_ENUMERATED:
        found = np.array(list(combinations(range(count), size)))
    chi2 = chi_squared(values[found], u[found])
    # Equal chi-squared goes to the smaller uncertainty of the mean, then to the earlier results.
    ranked = sorted(
        (
            float(f"{value:.10g}"),
            -float(f"{(u[members] ** -2.0).sum():.10g}"),
            tuple(members.tolist()),
        )
        for value, members in zip(chi2[chi2 <= limit], found[chi2 <= limit], strict=True)
    )
    return Subsets([members for *_, members in ranked], all_listed)
