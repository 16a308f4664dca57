"""The search for the likelihood's global maximum: add targets greedily, then exchange weak ones."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from .beams import BeamScanner, Peaks
from .likelihood import Fit, Likelihood

_ROUGH = 0.5  # stop refining when a step gains less than this many noise powers
_MAX_EXCHANGES = 12


class Search:
    """`stage` times the parts, as `Estimator.stage` does."""

    def __init__(
        self,
        model: Likelihood,
        scanner: BeamScanner,
        stage: Callable[[str], AbstractContextManager[None]],
    ) -> None:
        self.model, self.scanner, self.stage = model, scanner, stage
        self._unspent: Peaks | None = None

    def run(self, count: int) -> Fit:
        model, fit = self.model, self._extended(None, count)
        while len(fit.phases) < count:
            fit = self._extended(fit, count - len(fit.phases))

        spare = min(2 + count // 6, model.dimension - 1 - count)
        for _ in range(_MAX_EXCHANGES if spare > 0 else 0):
            larger = self._extended(fit, spare, fit.worth.min())
            if larger is fit:
                break
            with self.stage("refinement"):
                other = model.refine(_most_useful(larger, count), _ROUGH)
            if other.cost >= fit.cost - 4 * _ROUGH * model.noise(fit) - 1e-12 * model.data.size:
                break
            fit = other
        return fit

    def _extended(self, fit: Fit | None, most: int, worth: float = 0) -> Fit:
        """`fit` with up to `most` more targets: at least one, unless none can rival `worth`."""
        model = self.model
        with self.stage("search"):
            residual = model.data if fit is None else model.residual(fit)
            peaks, self._unspent = self._unspent if worth else None, None
            if peaks is None:
                peaks = self.scanner.peaks(residual, 40 * (most + 3), worth)
                # Targets so faint have no sidelobes to hide a rival, so this scan serves again.
                self._unspent = peaks if peaks.faint and not worth else None
            if fit is not None and not len(peaks.phases):
                return fit
            strong = peaks.excess >= min(0.4 * peaks.excess[0], peaks.excess[0])
            candidates = _distinct(model, peaks.phases[strong], 2 * most + 6)
            candidates = model.polish(candidates, residual, peaks.floor)
            chosen, gain = _best(model, fit, candidates, residual, most, peaks.floor)
            if fit is not None and peaks.faint and worth and gain < (worth - peaks.floor) / 2:
                return fit  # the best rival is only noise
        with self.stage("refinement"):
            return model.refine(chosen if fit is None else np.vstack([fit.phases, chosen]), _ROUGH)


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


def _best(
    model: Likelihood,
    fit: Fit | None,
    candidates: np.ndarray,
    residual: np.ndarray,
    most: int,
    floor: float,
) -> tuple[np.ndarray, float]:
    """The candidates that in turn lower the cost most, and the first one's gain above noise.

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
    return candidates[chosen], first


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
