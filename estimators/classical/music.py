"""MUSIC on the physical cube."""

import numpy as np

from ...models import Observation
from ..numerics.likelihood import Likelihood
from ..numerics.line_peaks import spectrum_of
from .subspace_base import SubspaceEstimator


class MUSIC(SubspaceEstimator):
    """The highest peaks of 1 / (‖a‖² - ‖Uᴴa‖²), for the Q leading eigenvectors U of S.

    The source is Schmidt, "Multiple Emitter Location and Signal Parameter Estimation", 1986.

    For coherent targets or few snapshots: `forward_backward` averages S with its mirror image,
    and `smoothing` averages it over shifted subarrays on every uniform axis. That is true for
    shifts up to a third of each axis, or the number of subarrays along each.
    """

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        with self.stage("decomposition"):
            radar, signal = self.signal_subspace(cube, n_targets)
        self.spectrum_ = spectrum_of(radar, signal, observation.range_phases)
        with self.stage("search"):
            return self.spectrum_.highest_peaks(n_targets, sharp=True)

    def spectrum(self, observation: Observation, phases: np.ndarray) -> np.ndarray:
        return self.spectrum_.reciprocal(phases)
