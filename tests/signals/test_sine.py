import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares

import labcal
from labcal.signals.sine import Tone, fit_tones


def sine(size, cycles, phasor=1.0):
    return (phasor * np.exp(2j * np.pi * cycles * np.arange(size) / size)).real


def design(size, omega, harmonics, drift):
    n = np.arange(size)
    lines = [
        f(h * omega * n) for h in range(1, harmonics + 1) for f in (np.cos, lambda x: -np.sin(x))
    ]
    return np.column_stack([((2 * n - size + 1) / size) ** p for p in range(drift + 1)] + lines)


def weights(size, window):
    return np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2 if window else np.ones(size)


@given(
    size=st.integers(200, 70_000),
    cycles=st.floats(2.5, 20),
    harmonics=st.integers(1, 4),
    drift=st.integers(0, 3),
    window=st.sampled_from([None, "hann"]),
)
def test_equals_a_full_least_squares_solve(size, cycles, harmonics, drift, window):
    samples = sine(size, cycles, 2 - 1j) + np.random.default_rng(size).normal(0.3, 0.2, size)
    fit = labcal.fit_sine(samples, size, cycles, harmonics=harmonics, drift=drift, window=window)
    matrix, w = design(size, 2 * np.pi * cycles / size, harmonics, drift), weights(size, window)
    estimator = np.linalg.pinv(matrix * np.sqrt(w)[:, None]) * np.sqrt(w)
    solved = estimator @ samples
    residual = samples - matrix @ solved
    np.testing.assert_allclose(fit.harmonics, solved[drift + 1 :].view(complex), atol=1e-10, rtol=0)
    np.testing.assert_allclose(fit.residual, residual, atol=1e-10, rtol=0)
    assert fit.offset == pytest.approx(solved[0], abs=1e-10)
    covariance = estimator @ estimator.T * (residual @ residual) / (size - len(solved))
    np.testing.assert_allclose(fit.covariance, covariance, atol=1e-7 * covariance.max(), rtol=0)


@pytest.mark.parametrize("window", [None, "hann"])
def test_free_frequency_equals_a_nonlinear_solve(window):
    size, w = 3001, weights(3001, window)
    samples = (
        sine(size, 7.3, 1j) + sine(size, 14.6, 0.1) + np.random.default_rng(1).normal(0, 0.05, size)
    )
    fit = labcal.fit_sine(
        samples, size, 7.1, free_frequency=True, harmonics=2, drift=1, window=window
    )
    solved = least_squares(
        lambda x: (design(size, 2 * np.pi * x[-1] / size, 2, 1) @ x[:-1] - samples) * np.sqrt(w),
        [0, 0, 0, 1, 0.1, 0, 7.3],
        jac="cs",
        xtol=1e-15,
        ftol=1e-15,
        gtol=1e-15,
    )
    assert fit.frequency_hz == pytest.approx(solved.x[-1], abs=1e-10)
    assert fit.phasor == pytest.approx(complex(*solved.x[2:4]), abs=1e-10)
    estimator = np.linalg.pinv(solved.jac) * np.sqrt(w)
    covariance = estimator @ estimator.T * np.sum(solved.fun**2 / w) / (size - 7)
    np.testing.assert_allclose(fit.covariance, covariance, atol=1e-6 * covariance.max(), rtol=0)


def test_rows_have_their_own_frequencies_or_share_one():
    rows = np.array([sine(5000, 10.1, 2j), sine(5000, 9.9, -3)])
    own = labcal.fit_sine(rows, 5000, 10, free_frequency=True)
    assert own.frequency_hz == pytest.approx([10.1, 9.9], abs=1e-9)
    assert own.phasor == pytest.approx([2j, -3], abs=1e-8)
    noisy = sine(5000, 10.1, 100) + np.random.default_rng(2).normal(0, 100, 5000)
    shared = labcal.fit_sine([rows[0], noisy], 5000, 10, free_frequency=True, shared_frequency=True)
    assert shared.frequency_hz == pytest.approx([10.1, 10.1], abs=1e-8)  # the clean one decides


def test_lag_is_negative_and_integers_are_taken():
    samples = np.round(30000 * np.cos(2 * np.pi * np.arange(1000) / 97 - 0.5)).astype(np.int16)
    assert labcal.fit_sine(samples, 97, 1).phasor == pytest.approx(30000 * np.exp(-0.5j), abs=0.1)


@pytest.mark.parametrize(
    ("samples", "frequency_hz", "cause"),
    [
        ([0, 1, np.nan, 1, 0, 1], 20, "not finite"),
        ([0, 1, np.inf, 1, 0, 1], 20, "not finite"),
        (np.zeros(100), 50, "half the sample rate"),
        (np.zeros(100), -1, "half the sample rate"),
        ([1, 2, 3], 10, "too few"),
        (np.zeros((2, 2, 9)), 10, "1-D or 2-D"),
        (np.zeros(9, complex), 10, "real numbers"),
        (np.arange(100), 1e-5, "too little of a cycle"),
    ],
)
def test_bad_input(samples, frequency_hz, cause):
    with pytest.raises(labcal.InputError, match=cause):
        labcal.fit_sine(samples, 100, frequency_hz)


@pytest.mark.parametrize("periods", [(40, 25), (44, 26)])
def test_nist_certified_enso_fit(reference_data, periods):
    path = reference_data / "recordings/nist-enso/ENSO.dat"
    lines = path.read_text().splitlines()
    certified, deviations = np.array([line.split()[-2:] for line in lines[40:49]], float).T
    tones = [Tone(1 / 12), *(Tone(1 / period, free=True) for period in periods)]
    fit = fit_tones(np.loadtxt(path, skiprows=60)[:, 0], 1, tones)

    def as_nist_states_it(x):
        """Cosine and sine terms from month 0, where the first sample is month 1, and periods."""
        p = x[1:7].view(complex) * np.exp(-2j * np.pi * np.array([1 / 12, *x[7:]]))
        a, b = p.real, -p.imag
        return np.array([x[0], a[0], b[0], 1 / x[7], a[1], b[1], 1 / x[8], a[2], b[2]])

    x = np.array([fit.offset, *fit.harmonics.view(float), *fit.tones_hz[1:]])
    jacobian = (
        np.array([as_nist_states_it(x + d) - as_nist_states_it(x - d) for d in 1e-7 * np.eye(9)]).T
        / 2e-7
    )
    assert as_nist_states_it(x) == pytest.approx(certified, rel=1e-6)
    assert np.sqrt(np.diag(jacobian @ fit.covariance @ jacobian.T)) == pytest.approx(
        deviations, rel=1e-6
    )
    assert fit.residual @ fit.residual == pytest.approx(788.53978668, rel=1e-10)


@pytest.mark.parametrize("free", [False, True])
def test_scatter_is_at_the_cramer_rao_bound(free):
    """Rife and Boorstyn's bounds for a sine in white noise, with the phase at the first sample."""
    size, hz, sigma = 1000, 0.1234, 0.05
    noise = np.random.default_rng(1).normal(0, sigma, (3000, size))
    fit = labcal.fit_sine(
        np.cos(2 * np.pi * hz * np.arange(size)) + noise, 1, hz, free_frequency=free
    )
    bound = sigma * np.sqrt(2 / size)
    ratios = [_rms(abs(fit.phasor) - 1) / bound, _rms(np.angle(fit.phasor)) / (bound * (1 + free))]
    if free:
        ratios.append(_rms(2 * np.pi * (fit.frequency_hz - hz)) / (bound * 12**0.5 / size))
    assert ratios == pytest.approx([1] * len(ratios), abs=0.05)


def _rms(values):
    return np.sqrt(np.mean(values**2))
