"""Maximum likelihood on the physical cube."""

import warnings

import numpy as np

from ..models import CopulseWarning, Observation
from ..models.radar import PHASE_STARTS
from .base import Estimate, Estimator
from .beams import BeamScanner
from .likelihood import Fit, Likelihood

_ROUGH, _FINE = 0.5, 1e-3  # when to stop refining, in noise powers gained by a step
_MAX_EXCHANGES = 12


class MaximumLikelihood(Estimator):
    """Deterministic maximum likelihood, min ‖Y - A(ω) X‖², for any positions and any amplitudes.

    It adds the strongest beams of the residual and refines all targets together, until there are
    enough. Then it adds spare targets and drops the least useful, while that lowers the cost.
    It is the only built-in estimator that gives `standard_errors_`.
    """

    def estimate(self, observation: Observation, n_targets: int) -> Estimate:
        with self.stage("search"):
            model, scanner = Likelihood(observation), BeamScanner(observation)
        fit = None
        while fit is None or len(fit.phases) < n_targets:
            missing = n_targets - (len(fit.phases) if fit else 0)
            fit = self._extended(model, scanner, fit, missing)
        fit = self._exchanged(model, scanner, fit)

        with self.stage("refinement"):
            fit = model.refine(fit.phases, _FINE)
            given = observation.noise_power
            noise = model.noise(fit) if given is None else given / model.power
            powers = np.mean(np.abs(fit.amplitudes) ** 2, axis=1)
            powers = (powers - noise * np.diag(fit.inverse_gram).real).clip(0)
            covariances = model.covariances(fit, noise)
        if np.any((np.diag(fit.inverse_gram).real * model.dimension > 1e3) & (powers > 10)):
            warnings.warn(
                "Estimates have merged, or sit where the data were nulled, so their powers are "
                "meaningless. There may be fewer point targets than asked for.",
                CopulseWarning,
                stacklevel=3,
            )
        # Off the whole grid a turn changes the samples, so a phase stops at the edge instead.
        bounded = fit.phases.clip(PHASE_STARTS, PHASE_STARTS + 2 * np.pi - 1e-6)
        phases = np.where(observation.radar.periodic, fit.phases, bounded)
        return Estimate(phases, powers * model.power, covariances, noise * model.power)

    def _extended(
        self, model: Likelihood, scanner: BeamScanner, fit: Fit | None, most: int, worth: float = 0
    ) -> Fit:
        """`fit` with up to `most` more targets: at least one, unless none can rival `worth`."""
        with self.stage("search"):
            residual = model.data if fit is None else model.residual(fit)
            peaks = scanner.peaks(residual, 40 * (most + 3), worth)
            if fit is not None and not len(peaks.phases):
                return fit
            strong = peaks.phases[peaks.excess >= min(0.4 * peaks.excess[0], peaks.excess[0])]
            candidates = _distinct(model, strong, 2 * most + 6)
            candidates = model.polish(candidates, residual, peaks.floor)
            phases = _with_best(model, fit, candidates, residual, most, peaks.floor)
        with self.stage("refinement"):
            return model.refine(phases, _ROUGH)

    def _exchanged(self, model: Likelihood, scanner: BeamScanner, fit: Fit) -> Fit:
        count = len(fit.phases)
        spare = min(2 + count // 6, model.dimension - 1 - count)
        for _ in range(_MAX_EXCHANGES if spare > 0 else 0):
            larger = self._extended(model, scanner, fit, spare, fit.worth.min())
            if larger is fit:
                break
            with self.stage("refinement"):
                other = model.refine(_most_useful(larger, count), _ROUGH)
            if other.cost >= fit.cost - 4 * _ROUGH * model.noise(fit) - 1e-12 * model.data.size:
                break
            fit = other
        return fit


def _gram(first: list[np.ndarray], second: list[np.ndarray]) -> np.ndarray:
    return np.prod([a[0].conj() @ b[0].T for a, b in zip(first, second, strict=True)], axis=0)


def _distinct(model: Likelihood, phases: np.ndarray, most: int) -> np.ndarray:
    """The first `most` of `phases` that are not on the main lobe of an earlier one."""
    factors = [stack[0] for stack in model.stacks(phases)]
    free, kept = np.ones(len(phases), bool), list[int]()
    while free.any() and len(kept) < most:
        kept.append(int(free.argmax()))
        overlap = np.prod([factor @ factor[kept[-1]].conj() for factor in factors], axis=0)
        free &= np.abs(overlap) < 0.7 * np.abs(overlap[kept[-1]])
    return phases[kept]


def _with_best(
    model: Likelihood,
    fit: Fit | None,
    candidates: np.ndarray,
    residual: np.ndarray,
    most: int,
    floor: float,
) -> np.ndarray:
    """The fit's phases, and the candidates that in turn lower the cost most.

    After the first, a candidate must gain half as much: one much weaker could be a sidelobe, or
    hide a stronger target that only a new scan would show.
    """
    stacks = model.stacks(candidates)
    matches, gram = model.correlate(stacks, residual)[0], _gram(stacks, stacks)
    if fit is not None:
        cross = _gram(fit.stacks, stacks)
        gram -= cross.conj().T @ fit.inverse_gram @ cross
    chosen, first = list[int](), 0.0
    while len(chosen) < most:
        lengths = np.diag(gram).real.clip(1e-4 * model.dimension)
        gains = np.sum(np.abs(matches) ** 2, axis=1) / lengths - floor
        gains[chosen] = -np.inf
        best = int(gains.argmax())
        if chosen and not gains[best] > first / 2:
            break
        first = first if chosen else gains[best]
        chosen.append(best)
        share = gram[:, best, None] / lengths[best]
        matches, gram = matches - share * matches[best], gram - share * gram[best]
    return candidates[chosen] if fit is None else np.vstack([fit.phases, candidates[chosen]])


def _most_useful(fit: Fit, count: int) -> np.ndarray:
    """The phases left after dropping, one by one, the target whose loss costs least."""
    phases, amplitudes, inverse = fit.phases, fit.amplitudes, fit.inverse_gram
    while len(phases) > count:
        worst = np.argmin(np.sum(np.abs(amplitudes) ** 2, axis=1) / np.diag(inverse).real)
        kept = np.arange(len(phases)) != worst
        share = inverse[kept, worst, None] / inverse[worst, worst]
        amplitudes = amplitudes[kept] - share * amplitudes[worst]
        phases, inverse = phases[kept], (inverse[kept] - share * inverse[worst])[:, kept]
    return phases
