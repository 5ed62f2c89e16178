"""Least-squares sine fits of evenly sampled records: y(t) = Re(phasor exp(j omega t))."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labcal.errors import InputError
from labcal.signals._blocks import Array
from labcal.signals._least_squares import Design, Solution, apply_window, columns

Window = Literal["hann"] | None

_PHASE_TOLERANCE_RAD = 1e-9
_LARGEST_STEP_RAD = 0.7
_MOST_STEPS = 60


class Tone(NamedTuple):
    frequency_hz: float
    harmonics: int = 1
    free: bool = False


class SineFit:
    """A fitted sine. Each value is a scalar for one record, and an array for several."""

    def __init__(self, solution: Solution, rate_hz: float, converged: Array, single: bool) -> None:
        self._solution, self._rate_hz, self._single = solution, rate_hz, single
        self._converged = converged

    def _rows(self, values: Array) -> Any:
        rows = values.reshape(-1, *values.shape[2:])
        return rows[0] if self._single else rows

    def _each_channel(self, values: Array) -> Any:
        return self._rows(np.repeat(values[:, None], self._solution.samples.shape[1], axis=1))

    def _to_first_sample(self) -> Array:
        s = self._solution
        turn: Array = np.exp(-0.5j * (s.size - 1) * (s.omega @ s.model.multiples[:, 1:]))
        return turn[:, None]

    @property
    def phasor(self) -> Any:
        """Complex peak amplitude of the fundamental at the first sample."""
        return self.harmonics.T[0]

    @property
    def harmonics(self) -> Any:
        """The phasors of all fitted lines along the last axis, the fundamental first."""
        return self._rows(self._solution.phasors * self._to_first_sample())

    @property
    def frequency_hz(self) -> Any:
        return self.tones_hz.T[0]

    @property
    def tones_hz(self) -> Any:
        return self._each_channel(self._solution.omega * self._rate_hz / (2 * np.pi))

    @property
    def offset(self) -> Any:
        """The constant, or the drift polynomial's value at the record's centre."""
        return self._rows(self._solution.coefficients[..., 0])

    @property
    def residual(self) -> Any:
        """Samples minus fitted curve."""
        return self._rows(self._solution.residual)

    @property
    def converged(self) -> Any:
        return self._each_channel(self._converged)

    @property
    def covariance(self) -> Any:
        """Under white noise, of: offset, drift terms, real and imaginary part of each of
        `harmonics`, and the frequency in hertz if it was free."""
        s, model = self._solution, self._solution.model
        turn = self._to_first_sample()
        at_start = s.phasors * turn
        jacobian = np.zeros_like(s.covariance) + np.eye(s.covariance.shape[-1])
        re = np.arange(model.polynomial, model.linear, 2)
        jacobian[..., re, re] = jacobian[..., re + 1, re + 1] = turn.real
        jacobian[..., re + 1, re], jacobian[..., re, re + 1] = turn.imag, -turn.imag
        for column, tone in enumerate(model.free, model.linear):
            moved = -1j * at_start * model.multiples[tone, 1:] * (s.size - 1) / s.size
            jacobian[..., re, column], jacobian[..., re + 1, column] = moved.real, moved.imag
            jacobian[..., column, column] = self._rate_hz / (np.pi * s.size)
        return self._rows(jacobian @ s.covariance @ jacobian.swapaxes(2, 3))


def fit_sine(
    samples: ArrayLike,
    sample_rate_hz: float,
    frequency_hz: float,
    *,
    free_frequency: bool = False,
    shared_frequency: bool = False,
    harmonics: int = 1,
    drift: int = 0,
    window: Window = None,
) -> SineFit:
    """Fit a sine along the last axis of a 1-D or 2-D array.

    With `free_frequency`, `frequency_hz` is the first guess and must be right to a third of a
    cycle over the record; each row gets its own frequency unless `shared_frequency` is set too.
    `harmonics` counts the fundamental, and those beyond half the sample rate are left out.
    `drift` is the degree of the polynomial fitted with the sine. `window` gives the weights.
    """
    tone = Tone(frequency_hz, harmonics, free_frequency)
    return fit_tones(samples, sample_rate_hz, [tone], shared_frequency, drift, window)


def fit_tones(
    samples: ArrayLike,
    sample_rate_hz: float,
    tones: Sequence[Tone],
    shared: bool = False,
    drift: int = 0,
    window: Window = None,
) -> SineFit:
    """`fit_sine` for several unrelated tones at once."""
    given = _checked_samples(samples)
    rows = np.atleast_2d(given)
    size = rows.shape[1]
    if drift < 0 or window not in (None, "hann"):
        raise InputError("drift must be 0 or more, and window None or 'hann'.")
    counts = tuple(_harmonics_below_nyquist(tone, sample_rate_hz, size) for tone in tones)
    terms = counts, tuple(tone.free for tone in tones), drift
    model = columns(*terms)
    if size <= model.linear + len(model.free):
        raise InputError(f"{size} samples are too few for this fit. Give a longer record.")
    grouped = rows[None] if shared or not len(model.free) else rows[:, None]
    weighted = apply_window(grouped, window)
    groups, channels, _ = grouped.shape
    first = tuple(2 * np.pi * tone.frequency_hz / sample_rate_hz for tone in tones)
    converged = np.ones(groups, bool)
    try:
        design = (_repeated_design if groups == 1 else _design)(grouped.shape, first, terms, window)
        if design.ill_conditioned:
            raise _too_short()
        with np.errstate(invalid="ignore", over="ignore"):
            solution = Solution(grouped, weighted, design)
        # Any sample that is not finite spoils the sums, so the samples need no pass of their own.
        if not np.isfinite(solution.coefficients).all():
            raise InputError("Some samples are not finite. Fit a part of the record that is whole.")
        for _ in range(_MOST_STEPS if len(model.free) else 0):
            step = solution.step()
            converged = np.abs(step).max(axis=1) < _PHASE_TOLERANCE_RAD + 4e-16 * size
            if converged.all():
                break
            omega = solution.omega.copy()
            omega[:, model.free] += np.clip(step, -_LARGEST_STEP_RAD, _LARGEST_STEP_RAD) * 2 / size
            # Noise alone could lead the frequency to where the equations are singular.
            omega = np.clip(omega, solution.omega / 2, (solution.omega + np.pi) / 2)
            solution = Solution(grouped, weighted, Design(size, channels, omega, model, window))
    except np.linalg.LinAlgError:
        raise _too_short() from None
    return SineFit(solution, sample_rate_hz, converged, single=given.ndim == 1)


def _checked_samples(samples: ArrayLike) -> Array:
    array = np.asarray(samples)
    if array.ndim not in (1, 2) or array.dtype.kind not in "fiub" or not array.size:
        raise InputError("The samples must be a 1-D or 2-D array of real numbers.")
    if np.ma.is_masked(samples):
        raise InputError("Some samples are masked. Fit a part of the record that is whole.")
    return np.ascontiguousarray(array, dtype=float)


def _harmonics_below_nyquist(tone: Tone, sample_rate_hz: float, size: int) -> int:
    if not 0 < tone.frequency_hz < sample_rate_hz / 2 < np.inf:
        raise InputError(
            f"A sine of {tone.frequency_hz:g} Hz cannot be fitted at {sample_rate_hz:g} samples a "
            "second: the frequency must lie between zero and half the sample rate."
        )
    if tone.harmonics < 1:
        raise InputError("harmonics counts the fundamental, so it must be 1 or more.")
    highest_hz = sample_rate_hz * (0.5 - 2 / size)
    return max(1, min(tone.harmonics, int(highest_hz / tone.frequency_hz)))


def _design(
    shape: tuple[int, ...], omega: tuple[float, ...], terms: tuple[Any, ...], window: Window
) -> Design:
    groups, channels, size = shape
    return Design(size, channels, np.tile(omega, (groups, 1)), columns(*terms), window)


_repeated_design = lru_cache(maxsize=2)(_design)  # the records of a point all start from one


def _too_short() -> InputError:
    return InputError(
        "The record holds too little of a cycle to tell the fitted terms apart. "
        "Give a longer record, or fit fewer harmonics and drift terms."
    )
