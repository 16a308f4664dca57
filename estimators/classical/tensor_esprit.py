"""Standard tensor-ESPRIT."""

import numpy as np
import tensorly as tl
from tensorly.tenalg.core_tenalg import mode_dot

from ...models import Radar
from ..numerics.cube import Cube
from ..numerics.subspace import left_subspace
from .esprit import ESPRIT
from .modes import cube_modes


class TensorESPRIT(ESPRIT):
    """ESPRIT on the signal subspace of the higher-order SVD, (T_1 ⊗ … ⊗ T_R) U.

    U is the usual signal subspace, and T_r projects onto the Q leading singular vectors of mode r.
    That takes noise out of every mode that is longer than Q. The source is Haardt, Roemer and Del
    Galdo, "Higher-Order SVD-Based Subspace Estimation to Improve the Parameter Estimation
    Accuracy in Multidimensional Harmonic Retrieval Problems", 2008.

    The parameters are those of `ESPRIT`.
    """

    def signal_subspace(self, cube: Cube, n_targets: int) -> tuple[Radar, np.ndarray]:
        radar, columns = self.averaged(cube, n_targets)
        modes = cube_modes(radar)
        data, signal = modes.tensor(columns), modes.tensor(left_subspace(columns, n_targets)[0])
        with tl.backend_context("numpy", local_threadsafe=True):
            for mode, length in enumerate(modes.shape):
                if length > n_targets:
                    basis = left_subspace(tl.unfold(data, mode), n_targets)[0]
                    signal = mode_dot(signal, basis @ basis.conj().T, mode)
        return radar, modes.columns(signal)
