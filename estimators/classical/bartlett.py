"""Bartlett's beamformer: the matched filter."""

import numpy as np

from ...models import Observation
from ..numerics.likelihood import Likelihood
from .base import CubeEstimator


class Bartlett(CubeEstimator):
    """The conventional beamformer: the highest peaks of aᴴ S a.

    a is the steering vector and S the sample covariance. It serves any radar. It assumes
    that the targets are a beamwidth or more apart, and of like power. See Krim and Viberg, "Two
    Decades of Array Signal Processing Research", 1996.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    robust
        True to scale every snapshot to the same norm first, for noise with heavy tails.

    Attributes
    ----------
    spectrum_
        What `fit` keeps for the method `spectrum`. Call that to get the values.
    """

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        self.spectrum_ = cube.manifold.spectrum(cube.columns)
        with self.stage("search"):
            return self.spectrum_.highest_peaks(n_targets)

    def spectrum(self, observation: Observation, phases: np.ndarray) -> np.ndarray:
        return self.spectrum_(phases)
