"""Joint ESPRIT, adapted from passive L-shaped arrays to the coarray tensor."""

import numpy as np

from .base import CoarrayEstimator
from .smoothing import joint_phases, signal_subspace, smoothing_capacity


class JointESPRIT(CoarrayEstimator):
    """Smooth over frequency and time, and diagonalise the four shift operators jointly.

    Only the left singular vectors are used, with both arms in the rows. A line or a plane of
    sensors is smoothed over space too when the other axes give too little rank. The paper cites
    the method for passive arrays; this is our adaptation.
    `lags` is "all", "paper", "picked" or "filled".
    """

    def shape_capacity(self, shape: tuple[int, ...]) -> int:
        return smoothing_capacity(shape)

    def find_phases(self, tensor: np.ndarray, n_targets: int) -> np.ndarray:
        with self.stage("decomposition"):
            subspace = signal_subspace(tensor, n_targets)
            self.warn_if_rank_short(subspace.singular_values, n_targets, "range and velocity")
        with self.stage("pairing"):
            return joint_phases(subspace)
