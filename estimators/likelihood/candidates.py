"""Where a fit's next targets might lie, and which of its own it could best do without."""

import numpy as np

from ...models.numerics.steering import correlate, cross_gram
from ..numerics.beams import Peaks
from ..numerics.likelihood import Fit, Likelihood
from ..numerics.lobes import distinct_lobes

SPLIT_CELLS = 0.15
ROOMY = 8  # channels for each target
_CLUSTERED = 1.25  # neighbours raise the variance of a target's amplitude by this factor
_NEIGHBOURS = 4
_SAME_LOBE = 0.7  # the overlap of two steering vectors


def strong_beams(model: Likelihood, peaks: Peaks, residual: np.ndarray, most: int) -> np.ndarray:
    if not len(peaks.phases):
        return peaks.phases
    strong = peaks.excess >= min(0.4 * peaks.excess[0], peaks.excess[0])
    distinct = distinct_lobes(model.radar, peaks.phases[strong], 2 * most + 6, _SAME_LOBE)
    return model.polish(distinct, residual, peaks.floor)


def twins(model: Likelihood, fit: Fit | None, most: int, worth: float) -> np.ndarray:
    """A place on either side of the targets most worth splitting, if they could rival `worth`."""
    if fit is None:
        return np.empty((0, 4))
    gains, directions = model.splits(fit)
    floor = model.noise(fit) * model.snapshots
    best = np.argsort(-gains)[: 2 * most]
    best = best[gains[best] - floor >= 0.3 * (worth - floor)]
    steps = SPLIT_CELLS * model.radar.rayleigh_cells * directions[best]
    return np.vstack([fit.phases[best] + steps, fit.phases[best] - steps])


def hybrids(model: Likelihood, fit: Fit | None) -> np.ndarray:
    """Each clustered target with one phase taken from a neighbour.

    In a crowd a fit may pair one target's u_x with another's u_z. The right pairing then lies so
    nearly in the span of the fit that it shows no beam in the residual.
    """
    if fit is None or not len(cluster := clustered(model, fit)):
        return np.empty((0, 4))
    coupling = np.abs(fit.inverse_gram) / np.sqrt(np.diag(fit.inverse_gram).real)
    neighbours = np.argsort(-coupling[cluster], axis=1)[:, 1 : 1 + _NEIGHBOURS]
    own, theirs = fit.phases[cluster, None], fit.phases[neighbours]
    swaps = np.eye(4, dtype=bool)[model.radar.observed_phases]
    return np.vstack([np.where(swap, theirs, own).reshape(-1, 4) for swap in swaps])


def clustered(model: Likelihood, fit: Fit) -> np.ndarray:
    return np.flatnonzero(np.diag(fit.inverse_gram).real * model.dimension > _CLUSTERED)


def best_candidates(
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
    factors, matches = stacks.factors, correlate(stacks, residual, derivatives=False)[0]
    full = np.prod([np.sum(np.abs(factor) ** 2, axis=1) for factor in factors], axis=0)
    # The candidates' coordinates in an orthonormal basis of what is fitted, which grows.
    inside = np.empty((0, len(candidates)))
    if fit is not None:
        values, vectors = np.linalg.eigh(fit.inverse_gram)
        basis = vectors * np.sqrt(values.clip(0))
        inside = basis.conj().T @ cross_gram(fit.stacks.factors, factors)
    chosen, first, least = list[int](), 0.0, 1e-9 * model.dimension
    while len(chosen) < most:
        lengths = (full - np.sum(np.abs(inside) ** 2, axis=0)).clip(least)
        gains = np.sum(np.abs(matches) ** 2, axis=1) / lengths - floor
        if chosen:  # what is left of one in the span is rounding, which would grow at each step
            gains[chosen] = gains[lengths == least] = -np.inf
        best = int(gains.argmax())
        if chosen and not gains[best] > first / 2:
            break
        first = first if chosen else gains[best]
        chosen.append(best)
        overlaps = cross_gram([factor[[best]] for factor in factors], factors)[0]
        overlaps = (overlaps - inside[:, best].conj() @ inside) / np.sqrt(lengths[best])
        matches = matches - np.outer(overlaps.conj(), matches[best] / np.sqrt(lengths[best]))
        inside = np.vstack([inside, overlaps])
    return candidates[chosen], first


def least_dropped(fit: Fit, count: int) -> np.ndarray:
    """The phases left after dropping, one by one, the target whose loss costs least."""
    phases, amplitudes, inverse = fit.phases, fit.amplitudes, fit.inverse_gram
    while len(phases) > count:
        worst = np.argmin(np.sum(np.abs(amplitudes) ** 2, axis=1) / np.diag(inverse).real)
        kept = np.arange(len(phases)) != worst
        share = inverse[kept, worst, None] / inverse[worst, worst]
        amplitudes = amplitudes[kept] - share * amplitudes[worst]
        phases, inverse = phases[kept], (inverse[kept] - share * inverse[worst])[:, kept]
    return phases
