"""The normal equations of a fit of tones and a polynomial, with the axes of `_blocks`."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from labcal.signals._blocks import Array, Basis

# Windows and their squares, as Fourier series over the record.
_WINDOWS = {
    None: ({0: 1.0}, {0: 1.0}),
    "hann": (
        {-1: 1 / 4, 0: 1 / 2, 1: 1 / 4},
        {-2: 1 / 16, -1: 1 / 4, 0: 3 / 8, 1: 1 / 4, 2: 1 / 16},
    ),
}


class Columns(NamedTuple):
    """Each real column of the design matrix is Re(part u^power exp(j omega_line t)).

    The polynomial comes first, then each line's real and imaginary part. Where a frequency is
    free, the lines follow once more, times u: the derivative is made of those.
    """

    line: Array
    power: Array
    part: Array
    polynomial: int  # how many columns the polynomial has
    linear: int  # how many precede the derivative's
    multiples: Array  # [tone, line]: each line's frequency is a multiple of one tone's
    free: Array  # the tones whose frequency is fitted


@lru_cache(maxsize=32)
def columns(harmonics: tuple[int, ...], free: tuple[bool, ...], drift: int) -> Columns:
    lines = [(tone, h + 1) for tone, count in enumerate(harmonics) for h in range(count)]
    multiples = np.zeros((len(harmonics), len(lines) + 1))
    for line, (tone, harmonic) in enumerate(lines, 1):
        multiples[tone, line] = harmonic
    terms = [(0, power, 1 + 0j) for power in range(drift + 1)]
    for power in range(1 + any(free)):
        terms += [(line + 1, power, part) for line in range(len(lines)) for part in (1, 1j)]
    line_of, power_of, part_of = (np.array(values) for values in zip(*terms, strict=True))
    linear = drift + 1 + 2 * len(lines)
    return Columns(line_of, power_of, part_of, drift + 1, linear, multiples, np.flatnonzero(free))


def apply_window(samples: Array, window: str | None) -> Array:
    if window is None:
        return samples
    size = samples.shape[-1]
    weighted: Array = samples * np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    return weighted


class Design:
    """What depends on the frequencies omega[g, tone], in radians a sample, and not on the data."""

    def __init__(
        self, size: int, channels: int, omega: Array, model: Columns, window: str | None
    ) -> None:
        self.omega, self.model, self.window = omega, model, window
        self.basis = Basis(size, omega @ model.multiples, int(model.power.max()) + 1, channels)
        self.gram = self.weighted_gram(_WINDOWS[window][0])
        m = model.linear
        self.inverse = np.linalg.inv(self.gram[:, :m, :m])

    def weighted_gram(self, window: dict[int, float]) -> Array:
        line, power, part = self.model[:3]
        sums = self.basis.products(window)
        powers, rows, lines = power[:, None] + power, line[:, None], sums.shape[2]
        both = (
            part * sums[:, powers, rows, line] + part.conj() * sums[:, powers, rows, lines + line]
        )
        gram: Array = (part[:, None] * both).real / 2
        return gram

    @cached_property
    def ill_conditioned(self) -> bool:
        m = self.model.linear
        eigenvalues = np.linalg.eigvalsh(self.gram[0, :m, :m])
        return bool(eigenvalues[0] < 1e-9 * eigenvalues[-1])


class Solution:
    """The least-squares amplitudes for a design."""

    def __init__(self, samples: Array, weighted: Array, design: Design) -> None:
        self.samples, self.size, self._design = samples, samples.shape[-1], design
        self.omega, self.model = design.omega, (model := design.model)
        self.gram, self._inverse = design.gram, design.inverse
        self._sums = (
            design.basis.project(weighted)[..., model.line, model.power] * model.part
        ).real
        self.coefficients: Array = self._sums[..., : model.linear] @ self._inverse

    @cached_property
    def phasors(self) -> Array:
        """[g, c, line - 1], at the record's centre."""
        return np.ascontiguousarray(self.coefficients[..., self.model.polynomial :]).view(complex)

    @cached_property
    def residual(self) -> Array:
        model = self.model
        weights = np.zeros(
            (*self.samples.shape[:2], model.multiples.shape[1], model.power.max() + 1), complex
        )
        weights[..., 0, : model.polynomial] = self.coefficients[..., : model.polynomial]
        weights[..., 1:, 0] = self.phasors
        curve = self._design.basis.synthesise(weights)
        return np.subtract(self.samples, curve, out=curve)

    @cached_property
    def dof(self) -> int:
        return int(self.size - self.model.linear - len(self.model.free))

    @cached_property
    def variance(self) -> Array:
        """[g, c]. The floor is rounding error, and keeps a flawless channel's weight finite."""
        floor = (1e-15 * np.abs(self.coefficients).max(axis=-1)) ** 2 + 1e-150
        variance: Array = np.maximum(np.vecdot(self.residual, self.residual) / self.dof, floor)
        return variance

    @cached_property
    def _derivative(self) -> Array:
        """d(curve) / d(omega N / 2), in terms of the last columns: [g, c, free tone, column]."""
        multiples = self.model.multiples[self.model.free, 1:]
        return np.ascontiguousarray(1j * self.phasors[:, :, None] * multiples).view(float)

    @cached_property
    def _absorbed(self) -> Array:
        """How much of each derivative column the linear columns take up."""
        m = self.model.linear
        absorbed: Array = self._inverse @ self.gram[:, :m, m:]
        return absorbed

    def _combined(self, matrix: Array, weights: Array) -> Array:
        each = self._derivative @ matrix[:, None] @ self._derivative.swapaxes(2, 3)
        total: Array = (each * weights[..., None, None]).sum(axis=1)
        return total

    def _inverse_curvature(self, weights: Array) -> Array:
        m = self.model.linear
        curvature = self._combined(
            self.gram[:, m:, m:] - self.gram[:, m:, :m] @ self._absorbed, weights
        )
        # A record without any signal has no curvature; its step is then zero.
        inverse: Array = np.linalg.inv(curvature + 1e-300 * np.eye(len(self.model.free)))
        return inverse

    def step(self) -> Array:
        """Gauss-Newton's change of the free frequencies, as a phase over half the record."""
        m = self.model.linear
        groups, channels, _ = self.samples.shape
        weights = 1 / self.variance if channels > 1 else np.ones((groups, 1))
        left = self._sums[..., m:] - self.coefficients @ self.gram[:, :m, m:]
        slope = ((self._derivative @ left[..., None]) * weights[..., None, None]).sum(axis=1)
        step: Array = (self._inverse_curvature(weights) @ slope)[..., 0]
        return step

    @cached_property
    def covariance(self) -> Array:
        """Of the coefficients and then each free omega N / 2, under white noise: [g, c, :, :]."""
        m = self.model.linear
        window = self._design.window
        squared = self._design.weighted_gram(_WINDOWS[window][1]) if window else self.gram
        at_fixed = self._inverse @ squared[:, :m, :m] @ self._inverse
        linear: Array = self.variance[..., None, None] * at_fixed[:, None]
        if not len(self.model.free):
            return linear
        groups, _, extra = self._absorbed.shape
        identity = np.broadcast_to(np.eye(extra), (groups, extra, extra))
        unabsorbed = np.concatenate([-self._absorbed, identity], axis=1)
        weights = 1 / self.variance
        inverse = self._inverse_curvature(weights)
        noise = self._combined(unabsorbed.swapaxes(1, 2) @ squared @ unabsorbed, weights)
        tones = (inverse @ noise @ inverse)[:, None]
        derivative = self._derivative.swapaxes(2, 3)
        shared = (
            (self._inverse @ squared[:, :m] @ unabsorbed)[:, None] @ derivative @ inverse[:, None]
        )
        pull = self._absorbed[:, None] @ derivative
        cross = shared - pull @ tones
        linear = linear - cross @ pull.swapaxes(2, 3) - pull @ shared.swapaxes(2, 3)
        tones = np.broadcast_to(tones, (*cross.shape[:2], *tones.shape[2:]))
        return np.block([[linear, cross], [cross.swapaxes(2, 3), tones]])
