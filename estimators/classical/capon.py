"""Capon's minimum-variance beamformer."""

import numpy as np

from ...models import Observation
from ...models.inputs.errors import check_number
from ..numerics.likelihood import Likelihood
from ..numerics.peaks import Spectrum
from ..numerics.subspace import left_subspace
from .base import CubeEstimator


class Capon(CubeEstimator):
    """The highest peaks of 1 / aᴴ(S + δI)⁻¹a: the minimum-variance beamformer, with loading δ.

    δ is `loading` times the noise power. By default that is channels / snapshots, which is
    slight with many snapshots, and with few is the size of the noise's eigenvalues in S.
    """

    def __init__(self, n_targets: int | None = None, loading: float | None = None) -> None:
        self.n_targets = n_targets
        self.loading = loading

    def check_parameters(self) -> None:
        if self.loading is not None:
            check_number("loading", self.loading)

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        channels, rank = cube.radar.channels, min(cube.columns.shape)
        with self.stage("decomposition"):
            basis, singular = left_subspace(cube.columns, rank)
            values = singular[:rank] ** 2 / cube.snapshots
        if observation.noise_power is not None:
            noise = observation.noise_power / cube.power
        else:
            noise = values[min(n_targets, rank - 1) :].sum() / (channels - n_targets)
        loading = channels / cube.snapshots if self.loading is None else self.loading
        load = max(loading * noise, 1e-9 * values[0])
        # (S + δI)⁻¹ is proportional to I - W Wᴴ, where the least eigenvalue gets no weight.
        least = values[-1] if rank == channels else 0
        weights = basis * np.sqrt((values - least).clip(1e-30) / (values + load))
        self.spectrum_ = Spectrum(cube.radar, weights, observation.range_phases)
        with self.stage("search"):
            return self.spectrum_.highest_peaks(n_targets, sharp=True)

    def spectrum(self, observation: Observation, phases: np.ndarray) -> np.ndarray:
        return self.spectrum_.reciprocal(phases)
