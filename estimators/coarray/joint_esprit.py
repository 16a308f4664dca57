"""Joint ESPRIT, adapted from passive L-shaped arrays to the coarray tensor."""

import numpy as np

from .base import CoarrayEstimator
from .smoothing import (
    joint_phases,
    line_subspace,
    preferred_window,
    smoothed_subspace,
    smoothing_capacity,
    window_capacities,
)

# Past this side of the smoothed matrix, the arms are first reduced to their strong components.
_LONGEST_SIDE = 256


class JointESPRIT(CoarrayEstimator):
    """Smooth over frequency and time, and diagonalise the four shift operators jointly.

    Only the left singular vectors are used, with both arms in the rows. A line of sensors is
    smoothed over space too when the other axes give too little rank. The paper cites the method
    for passive arrays; this is our adaptation. `lags` is "all", "paper", "picked" or "filled".
    """

    def shape_capacity(self, shape: tuple[int, ...]) -> int:
        return smoothing_capacity(shape)

    def find_phases(self, tensor: np.ndarray, n_targets: int) -> np.ndarray:
        arms, space, frequency, time = tensor.shape
        capacities = window_capacities(tensor.shape, preferred_window(frequency, time))
        windows = [window for window, most in capacities.items() if most >= n_targets]
        with self.stage("decomposition"):
            subspace = None
            if windows:
                shifts = (frequency - windows[0][0] + 1) * (time - windows[0][1] + 1)
                components = arms * space if shifts <= _LONGEST_SIDE else n_targets + 2
                subspace = smoothed_subspace(tensor, n_targets, windows[0], components)
            if subspace is None or self.rank_is_short(subspace.singular_values, n_targets):
                subspace = line_subspace(tensor, n_targets) or subspace
            assert subspace
            self.warn_if_rank_short(subspace.singular_values, n_targets, "range and velocity")
        with self.stage("pairing"):
            return joint_phases(subspace)
