"""The search for the stochastic likelihood's maximum, with any number of targets.

A new target goes where t / s is largest, for s = aᴴR⁻¹a and t = aᴴR⁻¹SR⁻¹a. Its best power is
(t - s) / s², which gains T (t/s - 1 - log t/s). The noise power is free throughout, so that what
is not yet explained counts as noise.
"""

from collections.abc import Iterator

import numpy as np

from ...models.numerics.steering import beam_steps
from ..numerics.grid import FullGrid
from ..numerics.lobes import cells_between
from .stochastic import Model, StochasticFit, StochasticLikelihood, most_useful

ROUGH = 0.1  # stop refining when a step gains less log-likelihood than this
_MAX_EXCHANGES = 30
_TWIN_CELLS = 0.25
_MOST_MOVED = 12


class StochasticSearch:
    def __init__(self, likelihood: StochasticLikelihood, grid: FullGrid) -> None:
        self.likelihood, self.grid = likelihood, grid
        self.noise_alone = Model(
            np.empty((0, 4)), np.empty(0), likelihood.radar.channels / likelihood.dimension
        )

    def grown(self, model: Model | None, count: int) -> StochasticFit:
        """Add a few targets at a time, refining all, until there are `count`."""
        model = model or self.noise_alone
        while True:
            most = min(count - len(model.powers), 1 + count // 12)
            fit = self.refined(self.extended(model, most))
            if len((model := fit.model).powers) == count:
                return fit

    def improved(self, fit: StochasticFit, persist: bool = False) -> StochasticFit:
        """Exchange targets while that raises the likelihood: spare ones first, or gaps first.

        With `persist`, larger exchanges are tried while the model plainly does not fit.
        """
        count = len(fit.model.powers)
        spare = 2 + count // 6
        for _ in range(_MAX_EXCHANGES):
            changes = [spare, -1, 1, -spare, 2 * spare]
            if persist and self.likelihood.misfit(fit):
                changes += [-count // 2, max(count, 3 * spare), -3 * count // 4, -count // 3]
            others = (self._exchanged(fit, change) for change in changes)
            better = next((other for other in others if other.cost < fit.cost - 5 * ROUGH), None)
            if better is None:
                break
            fit = better
        return fit

    def with_one_moved(self, fit: StochasticFit) -> Iterator[StochasticFit]:
        """Local maxima with one of the weakest targets put in the best place away from its own."""
        model = fit.model
        for moved in np.argsort(model.powers)[:_MOST_MOVED]:
            rest = Model(
                np.delete(model.phases, moved, 0), np.delete(model.powers, moved), model.noise
            )
            yield self.refined(self.extended(rest, 1, away_from=model.phases[moved]))

    def refined(self, model: Model) -> StochasticFit:
        return self.likelihood.refine(model, ROUGH)

    def _exchanged(self, fit: StochasticFit, change: int) -> StochasticFit:
        """Go to `change` more targets, or fewer, and back."""
        count = len(fit.model.powers)
        if change < 0:
            return self.grown(most_useful(fit, count + change), count) if count > -change else fit
        other = self.grown(fit.model, count + change)
        while excess := len(other.model.powers) - count:
            other = self.refined(most_useful(other, count + excess // 2))
        return other

    def _vectors(self, phases: np.ndarray) -> np.ndarray:
        return self.likelihood.vectors(phases).T

    def extended(self, model: Model, most: int, away_from: np.ndarray | None = None) -> Model:
        """`model` with `most` more targets, from the grid's peaks and beside its own targets."""
        likelihood, radar = self.likelihood, self.likelihood.radar
        vectors = self._vectors(model.phases)
        values, basis = np.linalg.eigh(vectors * model.powers @ vectors.conj().T)
        inverse = basis / (values.clip(0) + model.noise) @ basis.conj().T
        data = inverse @ likelihood.columns / np.sqrt(likelihood.snapshots)
        ratios = self.grid.form(data @ data.conj().T) / self.grid.form(inverse).clip(1e-300)
        steps = _TWIN_CELLS * beam_steps(radar)[radar.observed_phases]
        twins = (model.phases[:, None] + np.vstack([steps, -steps])).reshape(-1, 4)
        candidates = np.vstack([self.grid.peaks(ratios, 20 + 10 * most), twins])
        if away_from is not None:
            is_away = cells_between(radar, candidates, away_from[None])[:, 0] > 2 * _TWIN_CELLS
            candidates = candidates[is_away] if is_away.any() else candidates

        vectors = self._vectors(candidates)
        filters, matches = inverse @ vectors, vectors.conj().T @ data
        for _ in range(most):
            s = np.sum(vectors.conj() * filters, axis=0).real.clip(1e-200)
            t = np.sum(np.abs(matches) ** 2, axis=1)
            best = np.argmax(t / s)
            power = max(t[best] / s[best] - 1, 0.05) / s[best]
            model = model.joined(candidates[[best]], np.array([power]))
            shares = filters[:, best].conj() @ vectors * power / (1 + power * s[best])
            matches = matches - np.outer(shares.conj(), matches[best])  # Sherman-Morrison
            filters = filters - np.outer(filters[:, best], shares)
        return model
