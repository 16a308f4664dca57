"""The least-squares fit that both kinds of maximum likelihood start from, and its honesty."""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

import numpy as np
from scipy.special import gammaincinv

from ...models import NotApplicable, Observation
from ..numerics.beams import BeamScanner
from ..numerics.grid import FEW_CHANNELS
from ..numerics.likelihood import Fit, Likelihood
from ..numerics.mixed_beams import scanner_for
from .search import Search

UNEXPLAINED = (
    "The fit leaves far more than noise unexplained, so standard errors are withheld. There are "
    "more targets or extended ones, or the radar is not as described."
)


def best_fit(
    observation: Observation,
    model: Likelihood,
    count: int,
    detected: bool,
    stage: Callable[[str], AbstractContextManager[None]],
    report: Callable[[str], None],
) -> Fit:
    """The global search; or if clear echoes were `detected`, a fit of just those.

    On measured data a search would spend its targets on the flaws of the strongest reflector.
    """
    with stage("search"):
        scanner = scanner_for(observation.radar, observation.range_phases)
    echoes = observation.detection.echoes if detected else None
    if echoes is None or len(echoes) != count:
        return Search(model, scanner, stage, report).run(count)
    with stage("refinement"):
        return model.refine(model.fit(scanner.directions(model.data, echoes)), 0.5)


def leaves_too_much(observation: Observation, model: Likelihood, fit: Fit) -> bool:
    """Whether the residual is well above the noise: as given, or else its own typical level."""
    floor = observation.noise_power and observation.noise_power / model.power
    if (
        floor is None
        and model.radar.channels > FEW_CHANNELS
        and np.prod(model.radar.shape[:2]) >= 16
    ):
        scanner = BeamScanner(model.radar, observation.range_phases)
        cells = scanner.range_doppler(scanner.by_range(model.residual(fit)))
        looks = model.radar.shape[2] * model.snapshots
        floor = np.median(cells) / gammaincinv(looks, 0.5)
    elif floor is None:
        with suppress(NotApplicable):
            floor = observation.detection.order.noise_power / model.power
    freedom = max(model.snapshots * (model.dimension - len(fit.phases)), 1)
    return floor is not None and model.noise(fit) > (1.5 + 8 / np.sqrt(freedom)) * floor + 1e-9
