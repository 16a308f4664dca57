"""Orthogonal matching pursuit, plain or Newtonised."""

import numpy as np

from ...models import Observation
from ...models.inputs.errors import check_flag
from ..classical.base import CubeEstimator
from ..numerics.likelihood import Fit, Likelihood


class OMP(CubeEstimator):
    """Orthogonal matching pursuit: take the atom that best matches the residual, refit, repeat.

    An atom is a steering vector a. For the snapshots Y and the atoms A so far, each round is:

    1. Take the residual E = Y - A A⁺ Y.
    2. Add the atom with the largest ‖aᴴE‖², off any grid.

    It serves any radar, one snapshot and coherent targets, and assumes that the targets are about
    a beamwidth apart. The source is Tropp, Gilbert and Strauss, "Algorithms for Simultaneous Sparse
    Approximation. Part I: Greedy Pursuit", 2006. Step 2 here takes the ℓ₂ norm over the snapshots.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    newtonised
        If True, Newton steps then move all atoms until the residual is least, and reports call the
        method "OMP (Newtonised)". That is done once, at the end; Mamandipoor, Ramasamy and Madhow's
        Newtonized OMP (2016) does it in every round. False is the textbook's simultaneous OMP,
        whose atoms stay biased by their neighbours.
    robust
        True to scale every snapshot to the same norm first, for noise with heavy tails.
    """

    newtonised = True  # for one that an earlier release pickled

    def __init__(
        self, n_targets: int | None = None, newtonised: bool = True, robust: bool = False
    ) -> None:
        self.n_targets = n_targets
        self.newtonised = newtonised
        self._keep_robust(robust)

    def check_parameters(self) -> None:
        super().check_parameters()
        check_flag("newtonised", self.newtonised)

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        with self.stage("search"):
            phases = _pursued(cube, n_targets)
        if not self.newtonised:
            return phases
        with self.stage("refinement"):
            return cube.converged(cube.fit(phases)).phases


def newtonised_fit(cube: Likelihood, n_targets: int) -> Fit:
    """A quick least-squares fit, for the methods that need to know what the targets leave."""
    return cube.converged(cube.fit(_pursued(cube, n_targets)))


def _pursued(cube: Likelihood, n_targets: int) -> np.ndarray:
    """Steps 1 and 2, once for each target."""
    phases = np.empty((0, len(cube.manifold.observed)))
    residual = cube.columns
    for _ in range(n_targets):
        if len(phases):
            echoes = cube.vectors(phases).T @ cube.linear_fit(phases).amplitudes
            residual = cube.columns - echoes
        atom = cube.manifold.spectrum(residual).highest_peaks(1)
        phases = np.vstack([phases, atom])
    return phases
