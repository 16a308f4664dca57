"""MUSIC on the smoothed coarray tensor."""

import numpy as np

from ...models import Observation, Radar
from ...models.coarray import phases_per_lag
from ...models.coarray_lags import lag_axes
from ..base import Estimate
from ..numerics.peaks import Spectrum
from .base import CoarrayEstimator
from .smoothing import (
    line_subspace,
    preferred_window,
    smoothed_subspace,
    smoothing_capacity,
    widest_window,
)


class CoarrayMUSIC(CoarrayEstimator):
    """The highest peaks of 1 / (‖a‖² - ‖Uᴴa‖²), for the smoothed tensor's signal subspace U.

    On a line of sensors this is spatially smoothed MUSIC, which finds as many targets as there
    are contiguous positive lags. Two arms are smoothed over frequency and time only, and stay
    together in a. `lags` is "all", "paper", "picked" or "filled".
    """

    def shape_capacity(self, shape: tuple[int, ...]) -> int:
        return smoothing_capacity(shape)

    def estimate(self, observation: Observation, n_targets: int) -> Estimate:
        self._one_sided = lag_axes(observation.radar, self.lags)[0][0] == 0
        return super().estimate(observation, n_targets)

    def find_phases(self, tensor: np.ndarray, n_targets: int) -> np.ndarray:
        arms, space, frequency, time = tensor.shape
        with self.stage("decomposition"):
            subspace = line_subspace(tensor, n_targets)
            if subspace is None:
                window = widest_window(tensor.shape, preferred_window(frequency, time), n_targets)
                subspace = smoothed_subspace(tensor, n_targets, window, n_targets + 2)
            self.warn_if_rank_short(subspace.singular_values, n_targets, "range and velocity")
            basis = np.einsum("asc,cftq->ftasq", subspace.spatial, subspace.basis, optimize=True)

        # The window is a radar of its own, whose arms cross where their lags are zero.
        lags = np.arange(basis.shape[3]) - (0 if self._one_sided else space // 2)
        sensors = np.vstack([np.outer(lags, axis) for axis in np.eye(2)[:arms]])
        virtual = Radar(
            sensors if arms == 2 and space > 1 else lags, basis.shape[0], basis.shape[1], arms=1
        )
        with self.stage("search"):
            self.spectrum_ = Spectrum(virtual, basis.reshape(-1, n_targets))
            return self.spectrum_.highest_peaks(n_targets, sharp=True)

    def spectrum(self, observation: Observation, phases: np.ndarray) -> np.ndarray:
        return self.spectrum_.reciprocal(phases @ phases_per_lag(observation.radar))
