"""Simultaneous orthogonal matching pursuit."""

import numpy as np

from ...models import Observation
from ...models.numerics.steering import full_length
from ..numerics.likelihood import Likelihood
from ..numerics.peaks import Spectrum
from .base import CubeEstimator

_MOST_CYCLES, _SETTLED_CELLS = 8, 0.02


class OMP(CubeEstimator):
    """Take the atom a that best matches the residual, refit all amplitudes, and repeat.

    The match is ‖aᴴ(Y - A A⁺Y)‖² over all snapshots at once. Atoms are refined off the grid
    when taken, and at the end each again in turn, as in Newtonised OMP.
    """

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        radar, phases, residual = cube.radar, np.empty((0, 4)), cube.columns
        with self.stage("search"):
            for _ in range(n_targets):
                atom = Spectrum(radar, residual, observation.range_phases).highest_peaks(1)
                fit = cube.fit(phases := np.vstack([phases, atom]))
                residual = cube.residual(fit).reshape(residual.shape)
        with self.stage("refinement"):
            for _ in range(_MOST_CYCLES if n_targets > 1 else 0):
                before = phases.copy()
                for place, vector in enumerate(full_length(fit.stacks, derivatives=False).T):
                    alone = residual + np.outer(vector, fit.amplitudes[place])
                    phases[place] = Spectrum(radar, alone).climbed(phases[[place]])[0]
                    moved = full_length(cube.stacks(phases[[place]]), derivatives=False)
                    residual = alone - moved @ (moved.conj().T @ alone) / np.vdot(moved, moved)
                if np.abs((phases - before) / radar.rayleigh_cells).max() < _SETTLED_CELLS:
                    break
                fit = cube.fit(phases)
                residual = cube.residual(fit).reshape(residual.shape)
        return phases
