"""Maximum likelihood on the physical cube."""

import numpy as np

from ...models import Observation, Radar
from ...models.scene import MAX_TARGETS
from ..base import Estimate, Estimator
from ..numerics.likelihood import Likelihood
from ..numerics.limits import within_limits
from .counting import count_by_least_squares, wants_snapshots
from .doubts import Doubt, with_doubts
from .least_squares import FINE, best_fit, with_rivals
from .mirrors import echoes_to_fit, one_of_each_pair, unpaired_doubts
from .misfit import misfit_doubts
from .rivals import ambiguity, endfire_doubts, weak_doubts, weak_estimates
from .shortcut import proven_fit

_MERGED = (
    "Estimates have merged, or sit where the data were nulled, so their powers are meaningless. "
    "There may be fewer point targets than asked for."
)


class MaximumLikelihood(Estimator):
    """Deterministic maximum likelihood, min ‖Y - A(ω) X‖², for any positions and any amplitudes.

    Y holds the snapshots, A the steering vectors at the phases ω, and X the amplitudes. It adds the
    strongest beams of the residual, or splits a target in two, and refines all together until
    there are enough. Then it adds spare targets and drops the least useful, while that lowers the
    cost. On a plain array it first refines MUSIC's peaks, and stops there if the eigenvalues show
    that no fit is better. It gives `standard_errors_`, which it widens or withholds, with a
    warning, if the model does not fit or the answer is ambiguous.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, fewer than the distinct channels; or None to detect it.
    """

    def capacity(self, radar: Radar) -> int:
        return min(radar.distinct_channels - 1, MAX_TARGETS)

    def capacity_reason(self, radar: Radar) -> str:
        return (
            f"it needs fewer than the {radar.distinct_channels} distinct channels, as sml does "
            f"not, and copulse's limit is {MAX_TARGETS} targets"
        )

    def detect_count(self, observation: Observation) -> int:
        if wants_snapshots(observation):
            return count_by_least_squares(observation, self.capacity(observation.radar))
        return super().detect_count(observation)

    def estimate(self, observation: Observation, n_targets: int) -> Estimate:
        radar, detected = observation.radar, self.n_targets is None
        count = echoes_to_fit(observation, n_targets, not detected, self.capacity(radar))
        with self.stage("search"):
            model = Likelihood(observation)
            proven = proven_fit(model, observation.range_phases, count)
        if proven:
            fit, rivals = proven, list[np.ndarray]()
        else:
            fit = best_fit(observation, model, count, detected, self.stage, self._report)
            with self.stage("refinement"):
                fit = model.refine(fit, FINE)
            with self.stage("checks"):
                fit, rivals = with_rivals(observation, model, fit, detected)

        with self.stage("refinement"):
            noise = model.noise(fit) if model.given_noise is None else model.given_noise
            powers, covariances = model.powers(fit, noise), model.covariances(fit, noise)
        with self.stage("checks"):
            doubts = misfit_doubts(observation, model, fit, detected)
            doubts += unpaired_doubts(observation, fit.phases)
            doubts += endfire_doubts(radar, fit.phases, covariances)
            is_weak = np.zeros(count, bool) if proven else weak_estimates(model, fit)
            doubts += weak_doubts(is_weak)
            doubts += ambiguity(radar, fit.phases, covariances, rivals)
            if np.any((fit.inverse_gram.diagonal().real * model.dimension > 1e3) & (powers > 10)):
                doubts.append(Doubt(_MERGED, 1))
        phases = within_limits(radar, fit.phases)
        found = Estimate(phases, powers * model.power, covariances, noise * model.power)
        return with_doubts(
            found, doubts, one_of_each_pair(radar, phases, powers, is_weak, n_targets)
        )
