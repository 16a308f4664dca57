"""The search for the stochastic likelihood's global maximum, with any number of targets.

1. Add a few targets at a time, refining all, until there are enough. The candidates are the peaks
   of a grid.
2. Exchange: add spare targets, and drop the least useful. Repeat while that raises the likelihood.
3. Look for competing maxima: move each of the weakest targets to the best place away from its own.

A new target goes where t / s is largest, for s = aᴴR⁻¹a and t = aᴴR⁻¹SR⁻¹a. Its best power is
(t - s) / s², which gains T (t/s - 1 - log t/s). That is the rule of Tipping and Faul, "Fast
Marginal Likelihood Maximisation for Sparse Bayesian Models", 2003, here for T snapshots. The noise
power is free throughout, so that what is not yet explained counts as noise.
"""

from collections.abc import Callable

import numpy as np

from ..numerics.manifolds import Grid
from ..numerics.rounding import TINY
from .stochastic import Model, StochasticFit, StochasticLikelihood, without_least_useful

# Gains are in log-likelihood. A value marked "empirical" has no derivation;
# `benchmarks/beyond_sensors.py` is its test.
ROUGH = 0.1  # refining stops at steps of under half a standard error: enough to compare fits

# Step 1.
_TARGETS_PER_ADDED = 12  # one is added at a time, and one more for each so many; empirical
_PEAKS_PER_ADDED = 10  # a sparse array's peaks are mostly sidelobes; empirical
_SPARE_PEAKS = 20  # empirical
_LEAST_RATIO = 0.05  # for t/s - 1, so that a target that only noise supports has a positive power

# Step 2.
_TARGETS_PER_SPARE = 6  # two are added, and one more for each so many; empirical
_CLEAR_GAIN = 5 * ROUGH  # less may be only what the refinement of the other fit left
_MOST_EXCHANGES = 30  # a safeguard: most fits stop after one or two

# Step 3.
_MOST_MOVED = 12  # each takes a refinement; empirical
_AWAY_CELLS = 0.5  # from within its main lobe, a target would only return


class StochasticSearch:
    def __init__(self, likelihood: StochasticLikelihood, grid: Grid) -> None:
        self.likelihood = likelihood
        self.grid = grid
        noise = likelihood.radar.channels / likelihood.dimension
        self.noise_alone = Model(
            np.empty((0, len(likelihood.manifold.observed))), np.empty(0), noise
        )

    def grown(self, model: Model | None, count: int) -> StochasticFit:
        """Step 1, from `model` or from noise alone."""
        model = model or self.noise_alone
        while True:
            fit = self.refined(self.extended(model, min(count - len(model.powers), batch(count))))
            model = fit.model
            if len(model.powers) == count:
                return fit

    def improved(self, fit: StochasticFit) -> StochasticFit:
        """Step 2."""
        count = len(fit.model.powers)
        for _ in range(_MOST_EXCHANGES):
            larger = self.grown(fit.model, count + 2 + count // _TARGETS_PER_SPARE)
            other = reduced(larger, count, self.refined)
            if not other.cost < fit.cost - _CLEAR_GAIN:
                break
            fit = other
        return fit

    def other_maxima(self, fit: StochasticFit) -> list[StochasticFit]:
        """Step 3."""
        model = fit.model
        others = []
        for moved in np.argsort(model.powers)[:_MOST_MOVED]:
            kept = np.arange(len(model.powers)) != moved
            rest = Model(model.phases[kept], model.powers[kept], model.noise)
            others.append(self.refined(self.extended(rest, 1, away_from=model.phases[moved])))
        is_in_view = self.likelihood.manifold.is_in_view
        return [other for other in others if is_in_view(other.model.phases)]

    def refined(self, model: Model) -> StochasticFit:
        return self.likelihood.refine(model, ROUGH)

    def extended(self, model: Model, most: int, away_from: np.ndarray | None = None) -> Model:
        """`model` with `most` more targets, not yet refined."""
        likelihood = self.likelihood
        vectors = likelihood.vectors(model.phases).T
        values, basis = np.linalg.eigh(vectors * model.powers @ vectors.conj().T)
        inverse = basis / (values.clip(0) + model.noise) @ basis.conj().T  # R⁻¹
        data = inverse @ likelihood.columns / np.sqrt(likelihood.snapshots)

        ratios = self.grid.form(data @ data.conj().T) / self.grid.form(inverse).clip(TINY)
        candidates = self.grid.peaks(ratios, _SPARE_PEAKS + _PEAKS_PER_ADDED * most)
        if away_from is not None:
            distances = likelihood.manifold.cells_between(candidates, away_from[None])[:, 0]
            if distances.max() > _AWAY_CELLS:
                candidates = candidates[distances > _AWAY_CELLS]

        vectors = likelihood.vectors(candidates).T
        filters = inverse @ vectors
        matches = vectors.conj().T @ data
        for _ in range(most):
            s = np.sum(vectors.conj() * filters, axis=0).real.clip(np.sqrt(TINY))
            t = np.sum(np.abs(matches) ** 2, axis=1)
            best = np.argmax(t / s)
            power = max(t[best] / s[best] - 1, _LEAST_RATIO) / s[best]
            model = model.joined(candidates[[best]], np.array([power]))
            # The Sherman-Morrison formula puts the new target into R⁻¹.
            shares = filters[:, best].conj() @ vectors * power / (1 + power * s[best])
            matches = matches - np.outer(shares.conj(), matches[best])
            filters = filters - np.outer(filters[:, best], shares)
        return model


def batch(count: int) -> int:
    """How many targets to add at a time, in a fit of so many."""
    return 1 + count // _TARGETS_PER_ADDED


def reduced(
    fit: StochasticFit, count: int, refined: Callable[[Model], StochasticFit]
) -> StochasticFit:
    """The fit of `count` targets. Half of the spare ones go at a time, as the rest then move."""
    while spare := len(fit.model.powers) - count:
        fit = refined(without_least_useful(fit, count + spare // 2))
    return fit
