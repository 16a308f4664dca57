"""The deterministic likelihood of the physical cube, and its local maximisation.

The model is Y = A(ω) X + white noise. With the amplitudes X concentrated out, maximising the
likelihood is minimising the cost ‖Y - A A⁺ Y‖² over the phases ω. D holds the derivatives of the
steering vectors A, and P⊥ = I - A A⁺. No steering vector is formed at full length in a search.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import zgesv

from ...models import Radar
from ...models.numerics.steering import (
    Stacks,
    correlate,
    derivative_gram,
    position_covariance,
    synthesise,
)
from .cube import Cube
from .elimination import deletion_costs
from .newton import Damping, damped_newton, step_along_limits
from .rounding import EPSILON, ROUNDING, TINY
from .subspace import identity

# A step that gains less log-likelihood than this is under a twentieth of a standard error.
CONVERGED = 1e-3
ABOUT_AS_LIKELY = 7  # in log-likelihood: a ratio of about a thousand
LONGEST_STEP = 0.5  # resolution cells; the cost is nearly quadratic only within the main lobe
LEAST_FREEDOM = 0.5  # one real number, so that a test is defined where a fit leaves none
# Of the data's power. Two equal targets reach it only in antiphase, and a sixth of a cell apart.
CANCELLING_POWER = 10
MERGED_INFLATION = 1e3  # of an amplitude's variance; on a uniform array, 0.02 cells apart
LARGEST_ARRAY_ERRORS = 0.1  # of an echo's energy: what gains that are all 3 dB wrong misplace
MOST_STEPS = 50  # a fit near its minimum takes under ten; the rest are for close targets

# Close targets have a nearly singular curvature, so the first step is almost undamped. After a
# failure the damping goes to Marquardt's usual start.
_DAMPING = Damping(first=1e-7, after_failure=1e-3)
_RIDGE = 1e-12  # of the diagonal: it keeps a matrix invertible when two targets meet
IN_SPAN = 1e-9  # a vector with less of its energy outside the span of A is in it, to rounding
_LEAST_SIGNAL = 0.01  # of a measured power, if noise explains it all; the error is then very wide
_LEAST_EXCESS = 0.3  # of a beam's height; it bounds the step on a peak that is mostly noise


@dataclass(frozen=True)
class LinearFit:
    """The least-squares amplitudes of targets at `phases`."""

    phases: np.ndarray
    inverse_gram: np.ndarray  # (AᴴA)⁻¹
    amplitudes: np.ndarray  # (target, snapshot)
    cost: float  # the residual's energy

    @property
    def deletion_costs(self) -> np.ndarray:
        """How much the cost would rise without each target, if the others did not move."""
        return deletion_costs(self.amplitudes, self.inverse_gram)


@dataclass(frozen=True)
class Fit(LinearFit):
    """The same, with all that a Newton step in the phases needs."""

    stacks: Stacks
    residual_slopes: np.ndarray  # Dᴴ (Y - AX): (phase, target, snapshot)
    sensitivity: np.ndarray  # Dᴴ P⊥ D

    @property
    def gradient(self) -> np.ndarray:
        """Minus half the cost's, over (phase, target): Re Σ_t d_iqᴴ (y_t - A x_t) x̄_qt."""
        return np.einsum("iqs,qs->iq", self.residual_slopes, self.amplitudes.conj()).real.ravel()

    def curvature(self, covariance: np.ndarray) -> np.ndarray:
        """Half the cost's Gauss-Newton Hessian, H(P) = Re[(Dᴴ P⊥ D) ⊙ Pᵀ], for P = X Xᴴ."""
        count, phases = self.phases.shape
        blocks = self.sensitivity.reshape(phases, count, phases, count) * covariance.T[:, None]
        return blocks.real.reshape(self.sensitivity.shape)


class Likelihood(Cube):
    def _inverse(self, gram: np.ndarray) -> np.ndarray:
        unit = identity(len(gram))
        return zgesv(gram + _RIDGE * self.dimension * unit, unit)[2]

    def linear_fit(self, phases: np.ndarray) -> LinearFit:
        """X = (AᴴA)⁻¹AᴴY, and the cost ‖Y - AX‖²."""
        vectors = self.vectors(phases)
        adjoint = vectors.conj()
        inverse = self._inverse(adjoint @ vectors.T)
        matches = adjoint @ self.columns
        amplitudes = inverse @ matches
        cost = self.energy - np.vdot(matches, amplitudes).real
        return LinearFit(phases, inverse, amplitudes, cost)

    def fit(self, phases: np.ndarray) -> Fit:
        """The same, with the derivatives."""
        count, width = phases.shape
        stacks = self.stacks(phases)
        gram = derivative_gram(stacks)
        inverse = self._inverse(gram[:count, :count])
        matches = correlate(stacks, self.data).reshape(len(gram), -1)
        amplitudes = inverse @ matches[:count]
        cross = gram[count:, :count]
        return Fit(
            phases,
            inverse,
            amplitudes,
            stacks=stacks,
            cost=self.energy - np.vdot(matches[:count], amplitudes).real,
            residual_slopes=(matches[count:] - cross @ amplitudes).reshape(width, count, -1),
            sensitivity=gram[count:, count:] - cross @ inverse @ cross.conj().T,
        )

    def residual(self, fit: Fit) -> np.ndarray:
        return self.data - synthesise(fit.stacks, fit.amplitudes)

    def freedom(self, fit: LinearFit) -> float:
        """The residual's complex degrees of freedom, once the amplitudes and phases are fitted."""
        count = len(fit.phases)
        phases = count * int(np.count_nonzero(self.manifold.observed))
        return self.snapshots * (self.dimension - count) - phases / 2

    def noise(self, fit: LinearFit) -> float:
        """The noise power that the residual implies, relative to the data's mean power."""
        return max(fit.cost / max(self.freedom(fit), 1), 0.0)

    def powers(self, fit: LinearFit, noise: float) -> np.ndarray:
        """The amplitudes' mean power, less the σ² (AᴴA)⁻¹ of noise that leaks into them."""
        measured = np.vecdot(fit.amplitudes, fit.amplitudes).real / self.snapshots
        return np.maximum(measured - noise * fit.inverse_gram.diagonal().real, 0)

    def powers_at(self, phases: np.ndarray) -> tuple[np.ndarray, float, LinearFit]:
        """The `powers`, `noise` and fit. A row that repeats an earlier one gets no power."""
        rows = phases.tolist()
        firsts = [at for at, row in enumerate(rows) if rows.index(row) == at]
        if len(firsts) == len(rows):
            fit = self.linear_fit(phases)
            noise = self.noise(fit)
            return self.powers(fit, noise), noise, fit
        powers = np.zeros(len(rows))
        powers[firsts], noise, fit = self.powers_at(phases[firsts])
        return powers, noise, fit

    def energies(self, fit: LinearFit) -> np.ndarray:
        """That of each target's echo by itself."""
        vectors = self.vectors(fit.phases)
        return (np.vecdot(vectors, vectors) * np.vecdot(fit.amplitudes, fit.amplitudes)).real

    def cancelling(self, fit: LinearFit) -> np.ndarray:
        """Which echoes are far stronger than the data, only for others to cancel them.

        A real pair in antiphase, as in multipath, is not among them: the data need each of the two.
        """
        is_needless = fit.deletion_costs < LARGEST_ARRAY_ERRORS * self.energy
        is_merged = self.variance_inflation(fit) > MERGED_INFLATION
        return (self.energies(fit) > CANCELLING_POWER * self.energy) & (is_needless | is_merged)

    def variance_inflation(self, fit: LinearFit) -> np.ndarray:
        """How many times the other targets raise the variance of each target's amplitude."""
        return fit.inverse_gram.diagonal().real * self.dimension

    def refine(self, fit: Fit, tolerance: float, most_steps: int = MOST_STEPS) -> Fit:
        """Move all targets until a step gains less log-likelihood than `tolerance`.

        This is variable projection, with the Jacobian of Kaufman, "A Variable Projection Method
        for Solving Separable Nonlinear Least Squares Problems", 1975.
        """

        def next_step(fit: Fit, damping: float) -> np.ndarray | None:
            curvature = fit.curvature(fit.amplitudes @ fit.amplitudes.conj().T)
            diagonal = np.abs(curvature.diagonal())
            diagonal += _RIDGE * diagonal.max() + TINY
            gradient = fit.gradient
            held = self.manifold.held(fit.phases, gradient)
            step = step_along_limits(curvature + np.diag(damping * diagonal), gradient, held)
            if step @ gradient <= tolerance * self.noise(fit) + EPSILON * self.energy:
                return None
            return step.reshape(-1, len(fit.phases)).T

        def try_step(fit: Fit, step: np.ndarray) -> Fit | None:
            moved = self.fit(self.manifold.stepped(fit.phases, step, LONGEST_STEP))
            return moved if moved.cost < fit.cost else None

        if (start := self.manifold.confined(fit.phases)) is not fit.phases:
            fit = self.fit(start)
        return damped_newton(fit, next_step, try_step, _DAMPING, most_steps)

    def converged(self, fit: Fit) -> Fit:
        """Refined in full. A target that stops at a limit starts again from its own beam's peak.

        The better place may lie across a pole, or at the other end of the limits.
        """
        fit = self.refine(fit, CONVERGED)
        for target in np.flatnonzero(self.manifold.at_limits(fit.phases)):
            is_other = np.arange(len(fit.phases)) != target
            own = self.columns - self.vectors(fit.phases[is_other]).T @ fit.amplitudes[is_other]
            phases = fit.phases.copy()
            phases[target] = self.manifold.as_starts(self.manifold.spectrum(own).highest_peaks(1))
            other = self.refine(self.fit(phases), CONVERGED)
            if other.cost < fit.cost:
                fit = other
        return fit

    def splits(self, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """For each target, what splitting it in two would gain, and the direction in cells.

        A merged pair leaves a residual shaped like a derivative D v of its steering vector. With
        M = Dᴴ(Y - AX) and S = Dᴴ P⊥ D, the gain is the largest vᵀ Re(M Mᴴ) v / vᵀ Re(S) v.
        """
        count, width = fit.phases.shape
        cells = (self.manifold.cells(fit.phases) / self.manifold.units)[..., None]
        slopes = fit.residual_slopes.transpose(1, 0, 2) * cells
        own_blocks = np.einsum("iqjq->qij", fit.sensitivity.reshape(width, count, width, count))
        lengths, axes = np.linalg.eigh(own_blocks.real * (cells * cells.mT))
        whitener = axes / np.sqrt(lengths.clip(IN_SPAN * self.dimension))[:, None]
        whitened = whitener.mT @ slopes
        gains, directions = np.linalg.eigh((whitened @ whitened.conj().mT).real)
        best = (whitener @ directions[:, :, -1:])[..., 0] * self.manifold.observed
        return gains[:, -1], best / (np.linalg.norm(best, axis=1, keepdims=True) + TINY)

    def polish(self, phases: np.ndarray, residual: np.ndarray, floor: float) -> np.ndarray:
        """Move each candidate, alone, one Newton step up its own beam in `residual`.

        `floor` is the beam power of noise, which adds height to a peak but no curvature.
        """
        matches = correlate(self.stacks(phases), residual)
        slopes = np.einsum("iqs,qs->qi", matches[1:], matches[0].conj()).real
        height = np.sum(np.abs(matches[0]) ** 2, axis=1)
        excess = np.maximum(height - floor * self.radar.channels, _LEAST_EXCESS * height) + TINY
        steps = slopes @ _inverse_position_covariance(self.radar) / excess[:, None]
        reach = self.radar.rayleigh_cells / 4  # about one step of the scan's grid
        return self.manifold.confined(phases + steps.clip(-reach, reach))

    def covariances(self, fit: Fit, noise: float) -> np.ndarray:
        """The covariance of each target's phases, σ²/2 · H(P)⁻¹ H(P̂) H(P)⁻¹.

        This is the large-sample error of the estimator (Stoica and Nehorai, 1990). P̂ = X Xᴴ
        includes the noise that leaks into the amplitudes, and P is P̂ without it.
        """
        count, width = fit.phases.shape
        measured = fit.amplitudes @ fit.amplitudes.conj().T
        signal = _without_noise(measured, fit.inverse_gram, noise * max(self.snapshots, count))
        observed = np.repeat(self.manifold.observed, count)
        free = np.ix_(observed, observed)
        curvature = fit.curvature(signal)[free]
        ridge = ROUNDING * np.trace(curvature) + TINY
        inverse = np.linalg.inv(curvature + ridge * np.eye(len(curvature)))
        covariance = np.zeros((width * count, width * count))
        covariance[free] = noise / 2 * inverse @ fit.curvature(measured)[free] @ inverse
        blocks = np.einsum("iqjq->qij", covariance.reshape(width, count, width, count))
        return blocks * np.outer(self.manifold.units, self.manifold.units)


def _without_noise(measured: np.ndarray, inverse_gram: np.ndarray, energy: float) -> np.ndarray:
    """P̂ - `energy` · (AᴴA)⁻¹, kept positive definite."""
    values, vectors = np.linalg.eigh(inverse_gram)
    roots = np.sqrt(np.abs(values))
    whitener = vectors / roots
    levels, modes = np.linalg.eigh(whitener.conj().T @ measured @ whitener)
    basis = (vectors * roots) @ modes
    return basis * np.maximum(levels - energy, _LEAST_SIGNAL * levels) @ basis.conj().T


@lru_cache(maxsize=64)
def _inverse_position_covariance(radar: Radar) -> np.ndarray:
    return np.linalg.pinv(position_covariance(radar), hermitian=True)
