"""Standard tensor-ESPRIT."""

import numpy as np
import tensorly as tl
from tensorly.tenalg.core_tenalg import mode_dot

from ...models import Radar
from ..numerics.cube import Cube
from .esprit import ESPRIT
from .structure import structure_of


class TensorESPRIT(ESPRIT):
    """ESPRIT on the signal subspace of the higher-order SVD, (T_1 ⊗ … ⊗ T_R) U.

    U is the usual signal subspace of the sample covariance S, and T_r projects onto the Q leading
    singular vectors of mode r, for Q targets. That takes noise out of every mode that is longer
    than Q. It assumes what `ESPRIT` does. The source is Haardt, Roemer and Del Galdo,
    "Higher-Order SVD-Based Subspace Estimation to Improve the Parameter Estimation Accuracy in
    Multidimensional Harmonic Retrieval Problems", 2008.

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
    solver
        "ls" for least squares, or "tls" for total least squares.
    robust
        True to scale every snapshot to the same norm first, for noise with heavy tails.
    """

    def signal_subspace(self, cube: Cube, n_targets: int) -> tuple[Radar, np.ndarray]:
        radar, matrix = self._averaged(cube, n_targets)
        modes = structure_of(radar).modes()
        signal = modes.tensor(matrix.left_subspace(n_targets))
        with tl.backend_context("numpy", local_threadsafe=True):
            for mode, length in enumerate(modes.shape):
                if length > n_targets:
                    basis = matrix.mode_subspace(modes, mode, n_targets)
                    signal = mode_dot(signal, basis @ basis.conj().T, mode)
        return radar, modes.columns(signal)
