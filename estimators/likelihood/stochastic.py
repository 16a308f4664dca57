"""The likelihood of uncorrelated Gaussian targets, and its local maximisation.

For T snapshots with sample covariance S, the cost is T (log det R + tr R⁻¹S), where
R = A diag(p) Aᴴ + σ² I. Below, W = σ² R⁻¹ and π = p / σ².
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ...models.numerics import fisher
from ...models.numerics.steering import Stacks, correlate, derivative_gram
from ..numerics.cube import Cube
from ..numerics.elimination import backward_elimination
from ..numerics.likelihood import LONGEST_STEP
from ..numerics.newton import Damping, damped_newton, step_along_limits

LEAST_POWER = 1e-10  # of the data's mean power; R then still has six digits in double precision
_VANISHED = 1e-4  # of a power's standard error; a lower power changes nothing that can be seen
_UNDER_FLOOR = 0.99  # a power stops just under its floor, so that rounding cannot free it again
_LEAST_KEPT = 0.1  # of a power in one step, whose linear model could make it negative

# Fisher scoring.
_MOST_STEPS = 100  # a safeguard; scoring converges only linearly where the model does not fit
_DAMPING = Damping(first=1e-4, after_failure=1e-5)  # empirical; see `benchmarks/beyond_sensors.py`

_RIDGE = 1e-9  # of the diagonal: it keeps the powers' Fisher matrix invertible if two targets meet
_INDEPENDENT = 1e-6  # an eigenvalue of a unit-diagonal matrix; whitening a smaller one is inexact
_CORRELATED_FALSE_ALARM_RATE = 1e-6  # very low, as a search makes this test many times


@dataclass(frozen=True)
class Model:
    """Targets and noise, with powers as shares of the data's mean power."""

    phases: np.ndarray
    powers: np.ndarray
    noise: float

    @classmethod
    def of_levels(cls, phases: np.ndarray, levels: np.ndarray) -> "Model":
        return cls(phases, levels[:-1], float(levels[-1]))

    @cached_property
    def levels(self) -> np.ndarray:
        """The powers, and then the noise."""
        return np.append(self.powers, self.noise)

    def joined(self, phases: np.ndarray, powers: np.ndarray) -> "Model":
        return Model(np.vstack([self.phases, phases]), np.r_[self.powers, powers], self.noise)


@dataclass(frozen=True)
class StochasticFit:
    """A model's cost. Its parameters are the phases, then relative changes in p and in σ²."""

    model: Model
    stacks: Stacks
    whitened: fisher.Whitened
    matches: np.ndarray  # BᴴWY / σ: (block, target, column)
    cost: float
    gradient: np.ndarray  # minus the cost's

    @cached_property
    def information(self) -> np.ndarray:
        """One snapshot's Fisher matrix, which is the bound's."""
        ratios = self.model.powers / self.model.noise
        scale = np.r_[np.ones(self.model.phases.size), ratios, 1]
        return fisher.uncorrelated_information(self.whitened, ratios) * np.outer(scale, scale)


class _Products(NamedTuple):
    whitened: fisher.Whitened
    matches: np.ndarray  # BᴴWY
    log_det: float  # -log det W
    once: float  # tr YᴴWY
    twice: float  # tr YᴴW²Y


class StochasticLikelihood(Cube):
    def fit(self, model: Model) -> StochasticFit:
        """The cost, and minus its gradient T tr(R⁻¹ ∂R (R⁻¹S - I))."""
        snapshots = self.snapshots
        stacks = self.stacks(model.phases)
        ratios = model.powers / model.noise
        if fisher.has_many_targets(len(ratios), self.dimension):
            whitened, matches, log_det, once, twice = self._in_full(stacks, ratios)
        else:
            whitened, matches, log_det, once, twice = self._by_gram(stacks, ratios)
        cost = snapshots * (self.dimension * np.log(model.noise) + log_det) + once / model.noise

        matches = matches / np.sqrt(model.noise)
        expected = np.vstack([np.diag(whitened.aa), fisher.own_entries(whitened.ad)]).real
        measured = np.einsum("iqs,qs->iq", matches, matches[0].conj()).real
        slopes = ratios * (measured - snapshots * expected)
        trace = self.dimension - ratios @ expected[0]  # of W
        in_noise = twice / model.noise - snapshots * trace
        gradient = np.r_[2 * slopes[1:].ravel(), slopes[0], in_noise]
        return StochasticFit(model, stacks, whitened, matches, cost, gradient)

    def _by_gram(self, stacks: Stacks, ratios: np.ndarray) -> _Products:
        """For few targets, without forming W: WY = Y - AX, with X = π AᴴWY."""
        count = len(ratios)
        gram = derivative_gram(stacks)
        whitened, reducer = fisher.whiten_by_gram(gram, ratios, self.dimension)
        plain = correlate(stacks, self.data).reshape(len(gram), -1)  # BᴴY
        own = reducer.conj().T @ plain[:count]  # AᴴWY
        amplitudes = ratios[:, None] * own
        matches = np.vstack([own, plain[count:] - gram[count:, :count] @ amplitudes])
        log_det = -np.linalg.slogdet(reducer)[1]
        once = self.energy - np.vdot(plain[:count], amplitudes).real
        twice = once - np.vdot(own, amplitudes).real
        return _Products(whitened, matches.reshape(-1, *own.shape), log_det, once, twice)

    def _in_full(self, stacks: Stacks, ratios: np.ndarray) -> _Products:
        """For many targets, from the eigenvectors of W."""
        whitened, (basis, gains, columns) = fisher.whiten_in_full(stacks, ratios, self.dimension)
        rotated = basis.conj().T @ self.columns
        matches = ((columns.conj().T * gains) @ rotated).reshape(-1, len(ratios), rotated.shape[1])
        energies = np.sum(np.abs(rotated) ** 2, axis=1)
        log_det = -np.log(gains).sum()
        return _Products(whitened, matches, log_det, gains @ energies, gains**2 @ energies)

    def refine(
        self,
        model: Model,
        tolerance: float,
        noise_known: bool = False,
        most_steps: int = _MOST_STEPS,
    ) -> StochasticFit:
        """Damped Fisher scoring, until a step gains less log-likelihood than `tolerance`."""
        count = len(model.powers)
        observed = np.repeat(self.manifold.observed, count)
        free = np.r_[observed, np.ones(count, bool), not noise_known]
        of_phases = slice(len(observed))
        of_levels = slice(len(observed), None)

        def next_step(fit: StochasticFit, damping: float) -> np.ndarray | None:
            # A power that has reached its floor, and would go lower, stays out of the step.
            is_at_floor = fit.model.levels <= self._floors(fit.model)
            moving = free.copy()
            moving[of_levels] &= ~(is_at_floor & (fit.gradient[of_levels] < 0))
            held = self.manifold.held(fit.model.phases, fit.gradient[of_phases])
            if held is not None:
                held = np.hstack([held, np.zeros((len(held), count + 1))])[:, moving]
            curvature = self.snapshots * fit.information[np.ix_(moving, moving)]
            # A prior of one radian, or 100%, holds back a vanishing target. It fades as steps work.
            prior = min(1, damping / _DAMPING.first)
            curvature += np.diag(damping * np.diag(curvature) + prior)
            step = np.zeros(len(free))
            step[moving] = step_along_limits(curvature, fit.gradient[moving], held)
            return None if step @ fit.gradient <= tolerance else step

        def try_step(fit: StochasticFit, step: np.ndarray) -> StochasticFit | None:
            moved = self.fit(self._stepped(fit.model, step))
            return moved if moved.cost < fit.cost else None

        start = replace(model, phases=self.manifold.confined(model.phases))
        return damped_newton(self.fit(start), next_step, try_step, _DAMPING, most_steps)

    def _floors(self, model: Model) -> np.ndarray:
        """The least value of each of the model's `levels`."""
        standard_error = model.noise / self.dimension / np.sqrt(self.snapshots)
        vanished = max(_VANISHED * standard_error, LEAST_POWER**2)
        return np.r_[np.full(len(model.powers), vanished), LEAST_POWER]

    def _stepped(self, model: Model, step: np.ndarray) -> Model:
        moves = step[: model.phases.size].reshape(-1, len(model.phases)).T
        phases = self.manifold.stepped(model.phases, moves, LONGEST_STEP)
        changes = step[model.phases.size :]
        levels = model.levels * np.maximum(1 + changes, _LEAST_KEPT)
        levels = np.maximum(levels, _UNDER_FLOOR * self._floors(model))
        return Model.of_levels(phases, np.where(changes, levels, model.levels))

    def from_amplitudes(self, phases: np.ndarray, amplitudes: np.ndarray, noise: float) -> Model:
        """A start from a least-squares fit."""
        powers = np.sum(np.abs(amplitudes) ** 2, axis=1) / self.snapshots
        return Model(phases, powers.clip(LEAST_POWER, 1), max(noise, LEAST_POWER))

    def are_correlated(self, fit: StochasticFit) -> bool:
        """Whether the echoes plainly differ from those of uncorrelated targets.

        Under the model, AᴴWY / σ has the covariance AᴴWA. It is whitened, and tested.
        """
        scale = np.diag(fit.whitened.aa).real ** -0.5
        values, vectors = np.linalg.eigh(fit.whitened.aa * np.outer(scale, scale))
        kept = values > _INDEPENDENT
        whitener = (vectors[:, kept] / np.sqrt(values[kept])).conj().T * scale
        echoes = whitener @ fit.matches[0]
        rate = _CORRELATED_FALSE_ALARM_RATE
        return differs_from_identity(echoes, self.snapshots, len(echoes), rate)


def differs_from_identity(
    whitened: np.ndarray,
    snapshots: int,
    dimension: int,
    false_alarm_rate: float,
    unknowns: int = 0,
    redundancy: float = 1,
) -> bool:
    """Whether the sample covariance C of `whitened` is not I, in its N = `dimension` directions.

    For T independent snapshots, T ‖C - I‖² is about χ², with N² degrees of freedom less the
    `unknowns` that were fitted. Few snapshots raise its variance by about 1 + 2N / T.
    """
    sample = whitened @ whitened.conj().T / snapshots
    distance = np.vdot(sample, sample).real - 2 * sample.trace().real + dimension
    statistic = snapshots / redundancy * distance
    freedom = max(dimension**2 - unknowns, 1)
    excess = (statistic - freedom) / np.sqrt(1 + 2 * dimension / snapshots)
    return bool(chdtrc(freedom, freedom + excess) < false_alarm_rate)


def without_least_useful(fit: StochasticFit, count: int) -> Model:
    """The `count` targets that are left by backward elimination of their powers.

    R is linear in the powers and the noise, whose Fisher matrix takes the place of a Gram matrix.
    """
    model = fit.model
    information = np.pad(np.abs(fit.whitened.aa) ** 2, (0, 1))
    with_noise = np.r_[fit.whitened.twice[0].real, fit.whitened.trace_twice]
    information[-1] = with_noise
    information[:, -1] = with_noise
    inverse = np.linalg.inv(information + _RIDGE * np.diag(np.diag(information)))
    removals = len(model.powers) - count
    kept, levels = backward_elimination(model.levels[:, None], inverse, removals, protected=1)
    levels = np.maximum(levels[:, 0], _LEAST_KEPT * model.levels[kept])
    return Model.of_levels(model.phases[kept[:-1]], levels)
