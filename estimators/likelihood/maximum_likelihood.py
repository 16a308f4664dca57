"""Maximum likelihood on the physical cube."""

import warnings

import numpy as np

from ...models import CopulseWarning, Observation, Radar
from ...models.scene import MAX_TARGETS
from ..base import Estimate, Estimator, within_limits
from ..numerics.likelihood import Likelihood
from .least_squares import UNEXPLAINED, best_fit, leaves_too_much
from .shortcut import proven_fit

_FINE = 1e-3  # stop refining when a step gains less than this many noise powers


class MaximumLikelihood(Estimator):
    """Deterministic maximum likelihood, min ‖Y - A(ω) X‖², for any positions and any amplitudes.

    It adds the strongest beams of the residual, or splits a target in two, and refines all
    together until there are enough. Then it adds spare targets and drops the least useful, while
    that lowers the cost. On a plain array it first refines MUSIC's peaks, and stops there if the
    eigenvalues show that no fit is better. It gives `standard_errors_`.
    """

    def capacity(self, radar: Radar) -> int:
        return min(radar.distinct_channels - 1, MAX_TARGETS)

    def capacity_reason(self, radar: Radar) -> str:
        return (
            f"it needs fewer than the {radar.distinct_channels} distinct channels, as sml does "
            f"not, and copulse's limit is {MAX_TARGETS} targets"
        )

    def estimate(self, observation: Observation, n_targets: int) -> Estimate:
        with self.stage("search"):
            model = Likelihood(observation)
            proven = proven_fit(model, observation.range_phases, n_targets)
        fit = proven or best_fit(
            observation, model, n_targets, self.n_targets is None, self.stage, self._report
        )

        with self.stage("refinement"):
            fit = model.refine(fit, _FINE)
            given = observation.noise_power
            noise = model.noise(fit) if given is None else given / model.power
            powers = model.powers(fit, noise)
            covariances = (
                None if leaves_too_much(observation, model, fit) else model.covariances(fit, noise)
            )
        if covariances is None:
            warnings.warn(UNEXPLAINED, CopulseWarning, stacklevel=3)
        if np.any((np.diag(fit.inverse_gram).real * model.dimension > 1e3) & (powers > 10)):
            warnings.warn(
                "Estimates have merged, or sit where the data were nulled, so their powers are "
                "meaningless. There may be fewer point targets than asked for.",
                CopulseWarning,
                stacklevel=3,
            )
        phases = within_limits(observation.radar, fit.phases)
        return Estimate(phases, powers * model.power, covariances, noise * model.power)
