"""Joint ESPRIT, adapted from passive L-shaped arrays to the coarray tensor."""

import numpy as np

from .base import CoarrayEstimator
from .smoothing import joint_phases, signal_subspace, smoothing_capacity


class JointESPRIT(CoarrayEstimator):
    """ESPRIT on the coarray, which diagonalises the four shift operators jointly.

    It smooths over frequency and time. Only the left singular vectors are used, with both arms in
    the rows. A line or a plane of sensors is smoothed over space too when the other axes give too
    little rank. The paper cites the method for passive arrays; this is our adaptation.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    lags
        The part of the coarray to read: "all" for every contiguous lag, "paper" for those that the
        paper uses, "picked" for the same from one pair each, or "filled" for the whole aperture
        with its holes filled. A planar coarray has only "all" and "filled".
    """

    def shape_capacity(self, shape: tuple[int, ...]) -> int:
        return smoothing_capacity(shape)

    def find_phases(self, tensor: np.ndarray, n_targets: int) -> np.ndarray:
        with self.stage("decomposition"):
            subspace = signal_subspace(tensor, n_targets)
            self.warn_if_rank_short(subspace.singular_values, n_targets, "range and velocity")
        with self.stage("pairing"):
            return joint_phases(subspace)
