"""Joint ESPRIT, adapted from passive L-shaped arrays to the coarray tensor."""

import numpy as np

from ..models import Radar
from .coarray_base import CoarrayEstimator
from .numerics.smoothing import (
    Window,
    joint_phases,
    smoothed_subspace,
    widest_window,
    window_capacities,
)

# Past this side of the smoothed matrix, the arms are first reduced to their strong components.
_LONGEST_SIDE = 256


def _preferred_window(frequency: int, time: int) -> Window:
    """Long windows reject noise and many shifts separate targets; longer ones only cost time."""
    return min((frequency + 1) // 2, 14), min((time + 2) // 3, 5)


class JointESPRIT(CoarrayEstimator):
    """Smooth over frequency and time, and diagonalise the four shift operators jointly.

    Only the left singular vectors are used, with both arms in the rows. The paper cites the
    method for passive arrays; this is our adaptation. `lags` is "all" or "paper".
    """

    def capacity(self, radar: Radar) -> int:
        shape = self.tensor_shape(radar)
        return max(window_capacities(shape, _preferred_window(*shape[2:])).values())

    def find_phases(self, tensor: np.ndarray, n_targets: int) -> np.ndarray:
        arms, space, frequency, time = tensor.shape
        window = widest_window(tensor.shape, _preferred_window(frequency, time), n_targets)
        shifts = (frequency - window[0] + 1) * (time - window[1] + 1)
        components = arms * space if shifts <= _LONGEST_SIDE else n_targets + 2
        with self.stage("decomposition"):
            subspace = smoothed_subspace(tensor, n_targets, window, components)
            self.warn_if_rank_short(subspace.singular_values, n_targets, "range and velocity")
        with self.stage("pairing"):
            return joint_phases(subspace)
