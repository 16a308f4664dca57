"""Stochastic maximum likelihood on the physical cube."""

import math
import warnings
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...models import CopulseWarning, NotApplicable, Observation, Radar
from ...models.geometry import distinct_positions
from ...models.lags import count_lags
from ...models.numerics.fisher import is_crowded, phase_covariances
from ...models.scene import MAX_TARGETS
from ..base import Estimate, Estimator, within_limits
from ..numerics.grid import FEW_CHANNELS, MAX_WORK, FullGrid
from ..numerics.likelihood import Likelihood
from .least_squares import UNEXPLAINED, best_fit, leaves_too_much
from .shortcut import proven_fit
from .stochastic import LEAST_POWER, StochasticFit, StochasticLikelihood
from .stochastic_search import ROUGH, StochasticSearch

_FINE = 1e-4  # stop refining when a step gains less log-likelihood than this
_MAX_POINTS = 4096  # so many have more lags than any number of targets needs
_CORRELATED = (
    "Uncorrelated targets do not fit these data, so the estimates may be wrong and standard errors "
    "are withheld. If the targets are correlated or coherent, use ml."
)


class StochasticML(Estimator):
    """Stochastic maximum likelihood for uncorrelated targets, even more of them than channels.

    It minimises log det R + tr(R⁻¹S) for R = A diag(p) Aᴴ + σ² I, by Fisher scoring, and so
    meets the "uncorrelated" bound. With many channels it starts from `ml`. With few, or with
    many targets, it also adds targets one by one and exchanges them. It gives `standard_errors_`.
    """

    def capacity(self, radar: Radar) -> int:
        """R holds one real number for each distinct lag; a target takes its phases and a power."""
        unknowns = int(radar.observed_phases.sum()) + 1
        return min((_distinct_lags(radar) - 1) // unknowns, MAX_TARGETS)

    def capacity_reason(self, radar: Radar) -> str:
        return (
            f"its covariance has {_distinct_lags(radar)} distinct lags, beyond which the Fisher "
            f"matrix is singular, and copulse's limit is {MAX_TARGETS} targets"
        )

    def detect_count(self, observation: Observation) -> int:
        radar = observation.radar
        if (
            radar.channels > FEW_CHANNELS
            or not FullGrid.is_affordable(radar)
            or len(observation.samples) < 2
        ):
            return super().detect_count(observation)
        likelihood = StochasticLikelihood(observation)
        search = StochasticSearch(likelihood, FullGrid(radar, observation.range_phases))
        try:
            fit = search.counted(self.capacity(radar))
        except np.linalg.LinAlgError:  # without any noise, a spare target can meet a true one
            return super().detect_count(observation)
        if fit is not None and likelihood.misfit(fit):
            return super().detect_count(observation)  # extra targets would only patch the model
        return 0 if fit is None else len(fit.model.powers)

    def estimate(self, observation: Observation, n_targets: int) -> Estimate:
        radar, given = observation.radar, observation.noise_power
        likelihood = StochasticLikelihood(observation)
        start, unexplained = self._search(observation, likelihood, n_targets)
        with self.stage("refinement"):
            model = start.model
            if given is not None:
                model = replace(model, noise=max(given / likelihood.power, LEAST_POWER))
            fit = likelihood.refine(model, _FINE, noise_known=given is not None)
            unknown = slice(None if given is None else -1)
            information = likelihood.snapshots * fit.information[unknown, unknown]
            covariances, lost = phase_covariances(information, radar.observed_phases, n_targets)
            covariances[lost.any(axis=1)] = np.nan
        if unexplained or likelihood.misfit(fit):
            warnings.warn(UNEXPLAINED if unexplained else _CORRELATED, CopulseWarning, stacklevel=3)
            covariances[:] = np.nan
        phases, scale = within_limits(radar, fit.model.phases), likelihood.power
        return Estimate(phases, fit.model.powers * scale, covariances, fit.model.noise * scale)

    def _search(
        self, observation: Observation, likelihood: StochasticLikelihood, count: int
    ) -> tuple[StochasticFit, bool]:
        """The best fit with the noise free, and whether it leaves too much unexplained."""
        radar, starts, squares = observation.radar, [], Likelihood.of(likelihood)
        crowded = is_crowded(count, likelihood.dimension)
        scanned = (crowded or radar.channels <= FEW_CHANNELS) and FullGrid.is_affordable(radar)
        if not crowded or (not scanned and count < likelihood.dimension):
            detected = self.n_targets is None and not scanned
            with self.stage("search"):
                proven = proven_fit(squares, observation.range_phases, count)
            found = proven or best_fit(
                observation, squares, count, detected, self.stage, self._report
            )
            start = likelihood.from_amplitudes(found.phases, found.amplitudes, squares.noise(found))
            starts.append(likelihood.refine(start, ROUGH))
            if not scanned or (proven and not likelihood.misfit(starts[0])):
                return starts[0], leaves_too_much(observation, squares, found)
        if not scanned:
            raise NotApplicable(
                f"{count} targets on {radar.name} need a search of its whole grid, which passes "
                f"the limit of {MAX_WORK:,} operations; use a smaller aperture."
            )
        with self.stage("search"):
            search = StochasticSearch(likelihood, FullGrid(radar, observation.range_phases))
            starts.append(search.grown(None, count))
            best = search.improved(min(starts, key=lambda fit: fit.cost), persist=True)
        return best, not crowded and leaves_too_much(
            observation, squares, squares.fit(best.model.phases)
        )


@lru_cache(maxsize=64)
def _distinct_lags(radar: Radar) -> int:
    return math.prod(count_lags(points[:_MAX_POINTS]) for points in distinct_positions(radar))
