"""MUSIC on the smoothed coarray tensor."""

import numpy as np

from ...models import Coarray, Observation, Radar
from ...models.coarray import phases_per_lag
from ..numerics.peaks import Spectrum
from .base import CoarrayEstimator
from .smoothing import (
    preferred_window,
    smoothed_subspace,
    smoothing_capacity,
    spatial_subspace,
    widest_window,
)


class CoarrayMUSIC(CoarrayEstimator):
    """The highest peaks of 1 / (‖a‖² - ‖Uᴴa‖²), for the smoothed tensor's signal subspace U.

    On a line or a plane of sensors this is spatially smoothed MUSIC (Pal and Vaidyanathan, 2010),
    which on a line finds as many targets as there are contiguous positive lags. Two arms are
    smoothed over frequency and time only, and stay together in a.
    `lags` is "all", "paper", "picked" or "filled".
    """

    def shape_capacity(self, shape: tuple[int, ...]) -> int:
        return smoothing_capacity(shape)

    def lag_phases(self, coarray: Coarray, n_targets: int) -> np.ndarray:
        self._first_lag = int(coarray.lags[0][0])
        self._per_lag = phases_per_lag(coarray.radar, coarray.planar)
        self._steps = np.r_[self._per_lag[:2, :2].sum(axis=0), 1, 1]
        return super().lag_phases(coarray, n_targets)

    def find_phases(self, tensor: np.ndarray, n_targets: int) -> np.ndarray:
        with self.stage("decomposition"):
            subspace = spatial_subspace(tensor, n_targets)
            if subspace is None:
                widest = preferred_window(*tensor.shape[-2:])
                window = widest_window(tensor.shape, widest, n_targets)
                subspace = smoothed_subspace(tensor, n_targets, window, n_targets + 2)
            self.warn_if_rank_short(subspace.singular_values, n_targets, "range and velocity")
            spatial = subspace.spatial.reshape(-1, len(subspace.basis))
            basis = np.einsum("sc,cftq->ftsq", spatial, subspace.basis, optimize=True)

        # The window is a radar of its own, with the real one's steps, so that it has its horizon.
        sensors = self._window_sensors(subspace.spatial.shape[:-1]) * self._steps[:2]
        virtual = Radar(sensors, *basis.shape[:2], sensor_unit="half-wavelength")
        with self.stage("search"):
            self.spectrum_ = Spectrum(virtual, basis.reshape(-1, n_targets))
            return self.spectrum_.highest_peaks(n_targets, sharp=True) * self._steps

    def _window_sensors(self, shape: tuple[int, ...]) -> np.ndarray:
        """The (x, z) of the window's lags. Two arms cross where their lags are zero."""
        arms, *space = shape
        if len(space) == 2:
            return np.indices(space).reshape(2, -1).T
        lags = np.arange(space[0]) - (space[0] // 2 if self._first_lag else 0)
        return np.vstack([np.outer(lags, axis) for axis in np.eye(2)[:arms]])

    def spectrum(self, observation: Observation, phases: np.ndarray) -> np.ndarray:
        return self.spectrum_.reciprocal(phases @ self._per_lag / self._steps)
