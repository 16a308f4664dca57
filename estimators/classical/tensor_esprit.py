"""Standard tensor-ESPRIT."""

import numpy as np
import tensorly as tl
from tensorly.tenalg.core_tenalg import mode_dot

from ...models import Observation, Radar
from ...models.scene import MAX_TARGETS
from ..numerics.likelihood import Likelihood
from ..numerics.subspace import left_subspace
from .modes import cube_modes
from .shifts import shift_capacity, shift_phases
from .subspace_base import SubspaceEstimator


class TensorESPRIT(SubspaceEstimator):
    """ESPRIT on the signal subspace of the higher-order SVD, (T_1 ⊗ … ⊗ T_R) U.

    U is the usual signal subspace, and T_r projects onto the Q leading singular vectors of mode r.
    That takes noise out of every mode that is longer than Q. The source is Haardt, Roemer and Del
    Galdo, "Higher-Order SVD-Based Subspace Estimation to Improve the Parameter Estimation
    Accuracy in Multidimensional Harmonic Retrieval Problems", 2008.

    `forward_backward` and `smoothing` are as for `MUSIC`.
    """

    def capacity(self, radar: Radar) -> int:
        return min(shift_capacity(radar), MAX_TARGETS)

    def capacity_reason(self, radar: Radar) -> str:
        return "it needs as many pairs of neighbouring channels along each axis; ml can take more"

    def most_targets(self, subarray: Radar) -> int:
        return shift_capacity(subarray)

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        with self.stage("decomposition"), tl.backend_context("numpy", local_threadsafe=True):
            radar, columns = self.averaged(cube, n_targets)
            modes = cube_modes(radar)
            data, signal = modes.tensor(columns), modes.tensor(left_subspace(columns, n_targets)[0])
            for mode, length in enumerate(modes.shape):
                if length > n_targets:
                    basis = left_subspace(tl.unfold(data, mode), n_targets)[0]
                    signal = mode_dot(signal, basis @ basis.conj().T, mode)
        with self.stage("pairing"):
            return shift_phases(radar, modes.columns(signal))
