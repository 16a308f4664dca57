"""ESPRIT on the samples."""

import numpy as np

from ...models import Observation, Radar
from ...models.inputs.errors import match_name
from ...models.scene import MAX_TARGETS
from ..numerics.likelihood import Likelihood
from .shifts import SOLVERS
from .structure import structure_of
from .subspace_base import SubspaceEstimator


class ESPRIT(SubspaceEstimator):
    """ESPRIT, which needs no search, on a radar whose every axis is evenly spaced.

    It solves U₂ = U₁ Ψ between shifted rows of the signal subspace of the sample covariance S; Ψ
    has eigenvalues exp(-jω). Each axis gives its own Ψ, and the eigenvectors that they share pair
    a target's phases ω. It assumes white noise, as many snapshots as targets, and targets that are
    not coherent. The source is Roy and Kailath, "ESPRIT: Estimation of Signal Parameters via
    Rotational Invariance Techniques", 1989.

    On an `ArrayModel` every mode must be shift-invariant. A target's eigenvalues give one
    Vandermonde factor for each mode, and the nearest steering vector then gives its parameters.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    forward_backward
        True to average S with its mirror image, for coherent targets or few snapshots. The axes
        must be symmetric.
    smoothing
        Averages S over shifted subarrays on every uniform axis, for the same cases. True shifts
        over a third of each axis, and a number is that of the subarrays along each.
    solver
        "ls" for least squares, or "tls" for total least squares.
    robust
        True to scale every snapshot to the same norm first, for noise with heavy tails.
    """

    _ignores_search = True

    def __init__(
        self,
        n_targets: int | None = None,
        forward_backward: bool = False,
        smoothing: bool | int = False,
        solver: str = "ls",
        robust: bool = False,
    ) -> None:
        self.n_targets = n_targets
        self.forward_backward = forward_backward
        self.smoothing = smoothing
        self.solver = solver
        self._keep_robust(robust)

    def check_parameters(self) -> None:
        super().check_parameters()
        match_name("solver", self.solver, SOLVERS)

    def capacity(self, radar: Radar) -> int:
        return min(structure_of(radar).shift_capacity(), MAX_TARGETS)

    def capacity_reason(self, radar: Radar) -> str:
        return "it needs as many pairs of neighbouring channels along each axis; ml can take more"

    def most_targets(self, subarray: Radar) -> int:
        return structure_of(subarray).shift_capacity()

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        with self.stage("decomposition"):
            radar, signal = self.signal_subspace(cube, n_targets)
        with self.stage("pairing"):
            solver = match_name("solver", self.solver, SOLVERS)
            return structure_of(radar).shift_phases(signal, solver)
