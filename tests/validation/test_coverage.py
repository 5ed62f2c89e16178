"""A small part of the coverage study. docs/validation.md has the whole."""

import coverage_study
import numpy as np
import pytest


@pytest.mark.parametrize("method", coverage_study.METHODS)
def test_errors_are_of_the_size_that_u_states(method, capsys):
    """If U is two standard uncertainties, error / U has an rms of a half.

    By chi-squared, eight such values lie in these limits 499 times in 500. Rotation and the
    tachometer have no lower limit, since their published budgets are conservative.
    """
    outcomes = [coverage_study.calibrate(method, number) for number in range(8)]
    assert [outcome.message for outcome in outcomes if not outcome.accepted] == []
    lowest = 0 if method in ("rotation", "tachometer") else 0.16
    for quantity in outcomes[0].errors:
        errors = np.array([outcome.errors[quantity] for outcome in outcomes])
        assert lowest < np.sqrt(np.mean(errors**2)) < 0.91
    coverage_study.report({method: outcomes})
    assert f"| {method} | magnitude | 8 |" in capsys.readouterr().out
