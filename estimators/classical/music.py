"""MUSIC on the physical cube."""

import numpy as np

from ...models import InputError, NotApplicable, Observation
from ...models.inputs.errors import check_count
from ..numerics.likelihood import Likelihood
from ..numerics.peaks import Spectrum
from ..numerics.subspace import left_subspace
from .base import CubeEstimator
from .subarrays import with_backward, with_subarrays


class MUSIC(CubeEstimator):
    """The highest peaks of 1 / (‖a‖² - ‖Uᴴa‖²), for the Q leading eigenvectors U of S.

    For coherent targets or few snapshots: `forward_backward` averages S with its mirror image,
    and `smoothing` averages it over shifted subarrays on every uniform axis. That is true for
    shifts up to a third of each axis, or the number of subarrays along each.
    """

    def __init__(
        self,
        n_targets: int | None = None,
        forward_backward: bool = False,
        smoothing: bool | int = False,
    ) -> None:
        self.n_targets = n_targets
        self.forward_backward = forward_backward
        self.smoothing = smoothing

    def check_parameters(self) -> None:
        if not isinstance(self.forward_backward, bool | np.bool_):
            raise InputError(
                f"forward_backward must be true or false, not {self.forward_backward!r}."
            )
        if not isinstance(self.smoothing, bool):
            check_count("smoothing", self.smoothing, 0)

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        radar, columns = cube.radar, cube.columns
        with self.stage("decomposition"):
            if self.smoothing:
                count = None if self.smoothing is True else self.smoothing
                radar, columns = with_subarrays(radar, columns, count)
            if self.forward_backward:
                columns = with_backward(radar, columns)
            if n_targets > min(radar.distinct_channels - 1, columns.shape[1]):
                raise NotApplicable(
                    f"MUSIC needs more channels than its {n_targets} targets, and as many "
                    f"snapshots; it has {radar.distinct_channels} and {columns.shape[1]}. Change "
                    "smoothing, or use ml."
                )
            signal = left_subspace(columns, n_targets)[0]
        self.spectrum_ = Spectrum(radar, signal, observation.range_phases)
        with self.stage("search"):
            return self.spectrum_.highest_peaks(n_targets, sharp=True)

    def spectrum(self, observation: Observation, phases: np.ndarray) -> np.ndarray:
        return self.spectrum_.reciprocal(phases)
