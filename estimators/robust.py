"""The parameter `robust`, which every built-in estimator has."""

import numpy as np

from ..models import Observation
from ..models.inputs.errors import check_flag
from ..models.observation import with_samples
from .base import Estimator


class CovarianceEstimator(Estimator):
    """A method that depends on the snapshots only through their sample covariance.

    With `robust`, that is the spatial sign covariance of Visuri, Oja and Koivunen, "Subspace-Based
    Direction-of-Arrival Estimation Using Nonparametric Statistics", 2001.
    """

    robust = False  # for one that an earlier release pickled, or a subclass without it

    def __init__(self, n_targets: int | None = None, robust: bool = False) -> None:
        self.n_targets = n_targets
        self.robust = robust

    def check_parameters(self) -> None:
        check_flag("robust", self.robust)

    def _as_fitted(self, observation: Observation) -> Observation:
        return with_equal_norms(observation) if self.robust else observation


def with_equal_norms(observation: Observation) -> Observation:
    """Each snapshot at unit norm, times their median norm, which keeps the powers' scale.

    A snapshot of zeros stays as it is.
    """
    samples = observation.samples
    flat = samples.reshape(len(samples), -1)
    norms = np.linalg.norm(flat, axis=1, keepdims=True)
    signs = np.divide(flat, norms, out=np.zeros_like(flat), where=norms > 0)
    return with_samples(observation, np.median(norms[norms > 0]) * signs.reshape(samples.shape))
