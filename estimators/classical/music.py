"""MUSIC on the physical cube."""

import numpy as np

from ...models import Observation
from ..numerics.likelihood import Likelihood
from ..numerics.manifolds import manifold_of, searched
from .subspace_base import SubspaceEstimator


class MUSIC(SubspaceEstimator):
    """MUSIC on any radar: the highest peaks of 1 / (‖a‖² - ‖Uᴴa‖²).

    a is the steering vector, and U the leading eigenvectors of the sample covariance S, one for
    each target. It assumes white noise, as many snapshots as targets, and targets that are not
    coherent. The source is Schmidt, "Multiple Emitter Location and Signal Parameter Estimation",
    1986.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    forward_backward
        True to average S with its mirror image, for coherent targets or few snapshots. The axes
        must be symmetric.
    smoothing
        Averages S over shifted subarrays on every uniform axis, for the same cases. True shifts
        over a third of each axis, and a number is that of the subarrays along each.
    robust
        True to scale every snapshot to the same norm first, for noise with heavy tails.

    Attributes
    ----------
    spectrum_
        What `fit` keeps for the method `spectrum`. Call that to get the values.
    """

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        with self.stage("decomposition"):
            radar, signal = self.signal_subspace(cube, n_targets)
        self.spectrum_ = manifold_of(searched(observation, radar)).spectrum(signal)
        with self.stage("search"):
            return self.spectrum_.highest_peaks(n_targets, sharp=True)

    def spectrum(self, observation: Observation, phases: np.ndarray) -> np.ndarray:
        return self.spectrum_.reciprocal(phases)
