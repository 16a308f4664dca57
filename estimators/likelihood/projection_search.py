"""The search for the least ‖Y - A A⁺ Y‖² on an `ArrayModel`, from a grid of steering vectors.

With some targets fitted, a new one gains ‖aᴴE‖² / ‖P⊥ a‖², for their residual E.

1. Add the point of the grid that gains most, and refine all targets. Repeat until there are enough.
2. Offer each target another place: take it out, add the best peak away from where it was, and
   refine all. Repeat while that lowers the cost.
3. The fits of step 2 that are about as likely as the best are its competing maxima.
4. Unless the eigenvalues show that the cost is near the least possible, go on with the wider search
   of `competing_maxima.py`. Coherent targets and single snapshots need that.

Steps 1 and 2 follow Ziskind and Wax, "Maximum Likelihood Localization of Multiple Sources by
Alternating Projection", 1988, with joint refinement added.
"""

from typing import cast

import numpy as np

from ..numerics.beams import GRID_LOSS
from ..numerics.likelihood import IN_SPAN, Fit, Likelihood
from ..numerics.manifolds.array_grid import ArrayGrid
from ..numerics.rounding import ROUNDING
from .competing_maxima import about_as_likely, best_and_competitors
from .search import is_suboptimal

_ROUGH = 0.05  # in log-likelihood; far under what makes a maximum compete
_BETTER = 5 * _ROUGH  # a smaller gain may be only what the refinement of the other fit left
_AWAY_CELLS = 0.5  # from within its main lobe, a target would only return
_PEAKS = 4  # of the grid; its own may be seen more than once, along a slanted ridge
_MOST_ROUNDS = 10  # a safeguard: most fits stop after one


class ProjectionSearch:
    def __init__(self, model: Likelihood) -> None:
        self.model = model
        self.grid = cast(ArrayGrid, model.manifold.full_grid())
        self._matches = self.grid.adjoint @ model.columns  # AᴴY, for the whole grid

    def run(self, count: int) -> tuple[Fit, list[np.ndarray]]:
        """The best fit, and the phases of the others that are about as likely."""
        fit = self._extended(None)
        while len(fit.phases) < count:
            fit = self._extended(fit)
        best, others = self._improved(fit)
        best = self.model.converged(best)
        if self._is_plausible(best):
            return best, about_as_likely(self.model, best, others)
        return best_and_competitors(self.model, best, others)

    def with_one_more(self, fit: Fit | None) -> Fit:
        """Steps 1 and 2 for one more target."""
        return self._improved(self._extended(fit))[0]

    def _extended(self, fit: Fit | None) -> Fit:
        phases = self.grid.phases[:0] if fit is None else fit.phases
        best = self.grid.phases[self._gains(phases).argmax()]
        return self._refined(np.vstack([phases, best]))

    def _improved(self, fit: Fit) -> tuple[Fit, list[Fit]]:
        """Step 2: the best fit, and all the others that it met."""
        others = []
        count = len(fit.phases)
        unchanged = 0
        for turn in range(_MOST_ROUNDS * count):
            other = self._moved(fit, turn % count)
            if other is not None and self._is_better(other, fit):
                others.append(fit)
                fit = other
                unchanged = 0
                continue
            if other is not None:
                others.append(other)
            unchanged += 1
            if unchanged == count:
                break
        return fit, others

    def _moved(self, fit: Fit, target: int) -> Fit | None:
        """The fit with this target elsewhere. None if it is not worth refining."""
        model = self.model
        phases = fit.phases.copy()
        gains = self._gains(np.delete(phases, target, axis=0))
        peaks = self.grid.maxima(gains, _PEAKS)
        distances = model.manifold.cells_between(self.grid.phases[peaks], phases[[target]])
        away = peaks[distances[:, 0] > _AWAY_CELLS]
        if not len(away):
            return None
        is_far_worse = gains[away[0]] < GRID_LOSS * fit.deletion_costs[target]
        if is_far_worse and self._is_plausible(fit):
            return None
        phases[target] = self.grid.phases[away[0]]
        return self._refined(phases)

    def _gains(self, phases: np.ndarray) -> np.ndarray:
        """What each point of the grid would gain, beside targets at these phases."""
        model = self.model
        basis = np.linalg.qr(model.vectors(phases).T)[0]
        fitted = basis.conj().T @ model.columns
        inside = self.grid.adjoint @ basis
        outside = self.grid.energies - np.vecdot(inside, inside).real
        matches = (self._matches[part] - inside[part] @ fitted for part in self.grid.parts)
        energies = np.concatenate([np.vecdot(each, each).real for each in matches])
        return energies / outside.clip(IN_SPAN * model.dimension)

    def _refined(self, phases: np.ndarray) -> Fit:
        return self.model.refine(self.model.fit(phases), _ROUGH)

    def _is_plausible(self, fit: Fit) -> bool:
        """Whether the eigenvalues can judge the fit, and find its cost near the least possible."""
        return self.model.snapshots > len(fit.phases) and not is_suboptimal(self.model, fit)

    def _is_better(self, other: Fit, fit: Fit) -> bool:
        margin = _BETTER * self.model.noise(fit) + ROUNDING * self.model.energy
        return other.cost < fit.cost - margin
