"""Bartlett's beamformer: the matched filter."""

import numpy as np

from ...models import Observation
from ..numerics.likelihood import Likelihood
from ..numerics.line_peaks import spectrum_of
from .base import CubeEstimator


class Bartlett(CubeEstimator):
    """The highest peaks of aᴴ S a, for the sample covariance S: the conventional beamformer."""

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        self.spectrum_ = spectrum_of(cube.radar, cube.columns, observation.range_phases)
        with self.stage("search"):
            return self.spectrum_.highest_peaks(n_targets)

    def spectrum(self, observation: Observation, phases: np.ndarray) -> np.ndarray:
        return self.spectrum_(phases)
