"""A small part of the coverage study. docs/validation.md has the whole."""

import runpy
from pathlib import Path

import numpy as np
import pytest

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/coverage_study.py"))


@pytest.mark.parametrize("method", STUDY["METHODS"])
def test_errors_are_of_the_size_that_u_states(method):
    """If U is two standard uncertainties, error / U has an rms of a half.

    By chi-squared, twelve such values lie in these limits 199 times in 200. Rotation has no
    lower limit, since its published budget is conservative by design.
    """
    *both, _ = np.array([STUDY["calibrate"](method, number) for number in range(12)]).T
    for errors in both[: 1 if method == "tachometer" else 2]:
        assert (0 if method == "rotation" else 0.23) < np.sqrt(np.mean(errors**2)) < 0.8
