"""What the methods that read the cube's signal subspace have in common."""

import numpy as np

from ...models import NotApplicable, Radar
from ...models.inputs.errors import check_count, check_flag
from ..numerics.cube import Cube
from ..numerics.subspace import left_subspace
from .base import CubeEstimator
from .subarrays import with_backward, with_subarrays


class SubspaceEstimator(CubeEstimator):
    """For coherent targets or few snapshots, the sample covariance S can be averaged first.

    `forward_backward` averages it with its mirror image, and `smoothing` over shifted subarrays on
    every uniform axis. That is true for shifts up to a third of each axis, or the number of
    subarrays along each.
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
        check_flag("forward_backward", self.forward_backward)
        if not isinstance(self.smoothing, bool):
            check_count("smoothing", self.smoothing, 0)

    def most_targets(self, subarray: Radar) -> int:
        """What the method can take from the radar that smoothing leaves."""
        return subarray.distinct_channels - 1

    def averaged(self, cube: Cube, n_targets: int) -> tuple[Radar, np.ndarray]:
        """The subarray, and columns (channel, column) whose product is the averaged S."""
        radar, columns = cube.radar, cube.columns
        if self.smoothing:
            count = None if self.smoothing is True else self.smoothing
            radar, columns = with_subarrays(radar, columns, count)
        if self.forward_backward:
            columns = with_backward(radar, columns)
        if n_targets > min(self.most_targets(radar), columns.shape[1]):
            raise NotApplicable(
                f"{type(self).__name__} needs more channels than its {n_targets} targets, and as "
                f"many snapshots; its channels hold {self.most_targets(radar)} and its snapshots "
                f"{columns.shape[1]}. Change smoothing, or use ml."
            )
        return radar, columns

    def signal_subspace(self, cube: Cube, n_targets: int) -> tuple[Radar, np.ndarray]:
        """The subarray, and the averaged S's leading eigenvectors."""
        radar, columns = self.averaged(cube, n_targets)
        if self.smoothing or self.forward_backward:
            return radar, left_subspace(columns, n_targets)[0]
        return radar, cube.subspace(n_targets)[0]
