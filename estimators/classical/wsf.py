"""Weighted subspace fitting (WSF)."""

import numpy as np

from ...models import Observation
from ...models.observation import with_samples
from ..likelihood.array_errors import justified
from ..likelihood.least_squares import least_squares_fit
from ..numerics.likelihood import Likelihood
from ..numerics.rounding import ROUNDING
from .base import CubeEstimator


class WSF(CubeEstimator):
    """Weighted subspace fitting: the targets that minimise tr(P⊥ U W Uᴴ).

    P⊥ projects away from the targets' steering vectors. U and Λ are the leading eigenvectors and
    eigenvalues of the sample covariance S, one for each target, and σ² is the mean of the other
    eigenvalues. The weights W = (Λ - σ²)² Λ⁻¹ give the least asymptotic variance, which is the
    stochastic CRB.

    It serves any radar. Coherent targets leave some of Λ at the noise level, and those get almost
    no weight. The source is Viberg and Ottersten, "Sensor Array Processing Based on Subspace
    Fitting", 1991.

    The criterion is that of `MaximumLikelihood` for the snapshots U √W. So it is minimised thus:

    1. Refine that method's fit of the samples. Stop if the eigenvalues prove it the best.
    2. Run that method's search on U √W too, and keep the better of the two.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    robust
        True to scale every snapshot to the same norm first, for noise with heavy tails.
    """

    def find_phases(self, observation: Observation, cube: Likelihood, n_targets: int) -> np.ndarray:
        plain = least_squares_fit(observation, cube, n_targets, False, self.stage, self._report)
        if self.n_targets is None:
            plain = justified(observation, cube, plain)
        count = len(plain.fit.phases)

        rank = min(count, cube.snapshots)
        with self.stage("decomposition"):
            basis, singular = cube.subspace(rank)
            values = singular[:rank] ** 2 + ROUNDING * cube.energy
            noise = (cube.energy - values.sum()) / max(cube.dimension - rank, 1)
            columns = basis * (values - noise) / np.sqrt(values)
        weighted = with_samples(observation, columns.T.reshape(rank, *cube.radar.shape))
        model = Likelihood(weighted)

        with self.stage("refinement"):
            fits = [model.converged(model.fit(plain.fit.phases))]
        if not plain.is_proven and count == n_targets:  # a search would undo what was dropped
            own = least_squares_fit(weighted, model, count, False, self.stage, self._report)
            fits.append(own.fit)
        return min(fits, key=lambda fit: fit.cost).phases
