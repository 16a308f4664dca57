"""Maximum likelihood on the physical cube."""

import warnings

import numpy as np

from ..models import CopulseWarning, Observation
from ..models.radar import PHASE_STARTS
from .base import Estimate, Estimator
from .numerics.beams import BeamScanner
from .numerics.likelihood import Likelihood
from .numerics.search import Search

_FINE = 1e-3  # stop refining when a step gains less than this many noise powers


class MaximumLikelihood(Estimator):
    """Deterministic maximum likelihood, min ‖Y - A(ω) X‖², for any positions and any amplitudes.

    It adds the strongest beams of the residual and refines all targets together, until there are
    enough. Then it adds spare targets and drops the least useful, while that lowers the cost.
    It is the only built-in estimator that gives `standard_errors_`.
    """

    def estimate(self, observation: Observation, n_targets: int) -> Estimate:
        with self.stage("search"):
            model, scanner = Likelihood(observation), BeamScanner(observation)
        fit = Search(model, scanner, self.stage).run(n_targets)

        with self.stage("refinement"):
            fit = model.refine(fit.phases, _FINE)
            given = observation.noise_power
            noise = model.noise(fit) if given is None else given / model.power
            powers = np.mean(np.abs(fit.amplitudes) ** 2, axis=1)
            powers = (powers - noise * np.diag(fit.inverse_gram).real).clip(0)
            covariances = model.covariances(fit, noise)
        if np.any((np.diag(fit.inverse_gram).real * model.dimension > 1e3) & (powers > 10)):
            warnings.warn(
                "Estimates have merged, or sit where the data were nulled, so their powers are "
                "meaningless. There may be fewer point targets than asked for.",
                CopulseWarning,
                stacklevel=3,
            )
        # Off the whole grid a turn changes the samples, so a phase stops at the edge instead.
        bounded = fit.phases.clip(PHASE_STARTS, PHASE_STARTS + 2 * np.pi - 1e-6)
        phases = np.where(observation.radar.periodic, fit.phases, bounded)
        if np.any(np.abs(phases - fit.phases) > observation.radar.rayleigh_cells / 4):
            message = (
                "A target lies beyond the reported range or velocity, and is given at the edge."
            )
            warnings.warn(message, CopulseWarning, stacklevel=3)
        return Estimate(phases, powers * model.power, covariances, noise * model.power)
