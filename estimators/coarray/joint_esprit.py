"""Joint ESPRIT, adapted from passive L-shaped arrays to the coarray tensor."""

import numpy as np

from .base import CoarrayEstimator
from .smoothing import inseparable, joint_phases, signal_subspace, smoothing_capacity


class JointESPRIT(CoarrayEstimator):
    """ESPRIT on the coarray, which diagonalises the four shift operators jointly.

    1. Smooth the tensor over frequency and time. A linear or planar array is smoothed over space
       too when those axes give too little rank.
    2. Take the leading left singular vectors U, with both arms in the rows.
    3. Solve U[1:] = U[:-1] Ψ along each axis.
    4. Diagonalise all Ψ with one basis, which pairs each target's phases.

    It assumes uncorrelated targets. "Co-Pulsing FDA Radar" cites the method from Ioushua, Yair,
    Cohen and Eldar, "CaSCADE: Compressed Carrier and DOA Estimation", 2017, which is for passive
    arrays. This is our adaptation, made without that source.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    lags
        The part of the coarray to read: "all" for every contiguous lag, "paper" for those that the
        paper uses, "picked" for the same from one pair each, or "filled" for the whole aperture
        with its holes filled. A planar coarray has only "all" and "filled".
    robust
        True to scale every snapshot to the same norm first, for noise with heavy tails.
    """

    _ignores_search = True

    def shape_capacity(self, shape: tuple[int, ...]) -> int:
        return smoothing_capacity(shape)

    def find_phases(self, tensor: np.ndarray, n_targets: int) -> np.ndarray:
        with self.stage("decomposition"):
            subspace = signal_subspace(tensor, n_targets)
            causes = inseparable(tensor, subspace)
            self.warn_if_rank_short(subspace.singular_values, n_targets, causes)
        with self.stage("pairing"):
            return joint_phases(subspace)
