"""Orthogonal matching pursuit, plain or Newtonised."""

import numpy as np

from ...models import Observation
from ...models.inputs.errors import check_flag
from ..numerics.likelihood import Likelihood
from ..numerics.line_peaks import spectrum_of
from .base import CubeEstimator

_CONVERGED = 1e-3  # stop refining when a step gains less than this many noise powers


class OMP(CubeEstimator):
    """Orthogonal matching pursuit: take the atom that best matches the residual, refit, repeat.

    An atom a is a steering vector. The match is ‖aᴴ(Y - A A⁺Y)‖² over all snapshots Y at once, for
    the atoms A so far, and the new atom is its peak, off any grid. It serves any radar.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    newtonised
        If True, Newton steps then move all atoms until the residual is least, and reports call the
        method "OMP (Newtonised)". False is the textbook's simultaneous OMP (Tropp, Gilbert and
        Strauss, 2006), whose atoms stay biased by their neighbours.
    """

    newtonised = True  # for one that an earlier release pickled

    def __init__(self, n_targets: int | None = None, newtonised: bool = True) -> None:
        self.n_targets = n_targets
        self.newtonised = newtonised

    def check_parameters(self) -> None:
        check_flag("newtonised", self.newtonised)

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        phases, residual = np.empty((0, 4)), cube.columns
        with self.stage("search"):
            for _ in range(n_targets):
                if len(phases):
                    echoes = cube.vectors(phases).T @ cube.linear_fit(phases).amplitudes
                    residual = cube.columns - echoes
                atom = spectrum_of(cube.radar, residual, observation.range_phases).highest_peaks(1)
                phases = np.vstack([phases, atom])
        if not self.newtonised:
            return phases
        with self.stage("refinement"):
            return cube.refine(cube.fit(phases), _CONVERGED).phases
