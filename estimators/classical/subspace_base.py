"""What the methods that read the cube's signal subspace have in common."""

import numpy as np

from ...models import NotApplicable, Radar
from ...models.inputs.errors import check_count, check_flag
from ..numerics.cube import Cube
from ..numerics.subspace import left_subspace
from .base import CubeEstimator
from .structure import structure_of


class SubspaceEstimator(CubeEstimator):
    """The sample covariance S may be averaged first, as the docstring of `MUSIC` says.

    The source of that is Pillai and Kwon, "Forward/Backward Spatial Smoothing Techniques for
    Coherent Signal Identification", 1989.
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
        """How many targets the method can take after smoothing.

        Parameters
        ----------
        subarray
            The part of the radar that smoothing leaves.
        """
        return subarray.distinct_channels - 1

    def averaged(self, cube: Cube, n_targets: int) -> tuple[Radar, np.ndarray]:
        """The subarray, and columns (channel, column) whose product is the averaged S.

        Parameters
        ----------
        cube, n_targets
            As for `find_phases`.
        """
        radar = cube.radar
        columns = cube.columns
        if self.smoothing:
            count = None if self.smoothing is True else self.smoothing
            radar, columns = structure_of(radar).with_subarrays(columns, count)
        if self.forward_backward:
            columns = structure_of(radar).with_backward(columns)
        name = type(self).__name__
        if n_targets > columns.shape[1]:
            raise NotApplicable(
                f"{name} needs as many snapshots as its {n_targets} targets, and has "
                f"{columns.shape[1]}; use smoothing over more subarrays, or ml."
            )
        if self.smoothing and n_targets > self.most_targets(radar):
            raise NotApplicable(
                f"smoothing leaves {name} channels for only {self.most_targets(radar)} targets, "
                f"not {n_targets}; set smoothing to fewer subarrays, or use ml."
            )
        return radar, columns

    def signal_subspace(self, cube: Cube, n_targets: int) -> tuple[Radar, np.ndarray]:
        """The subarray, and its signal subspace (channel, n_targets) from the averaged S.

        Parameters
        ----------
        cube, n_targets
            As for `find_phases`.
        """
        radar, columns = self.averaged(cube, n_targets)
        if self.smoothing or self.forward_backward:
            return radar, left_subspace(columns, n_targets)[0]
        return radar, cube.subspace(n_targets)[0]
