"""The least-squares fit that `ml` gives and `sml` starts from, and the doubts about it."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from ...models import NotApplicable, Observation
from ..numerics.likelihood import Fit, Likelihood
from ..numerics.mixed_beams import scanner_for
from .rivals import ABOUT_AS_LIKELY, is_plain, other_fits
from .search import Search

FINE = 1e-3  # stop refining when a step gains less than this many noise powers
_ROUNDS = 3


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
    echoes = _clear_echoes(observation, detected)
    if echoes is None or len(echoes) != count:
        return Search(model, scanner, stage, report).run(count)
    with stage("refinement"):
        return model.refine(model.fit(scanner.directions(model.data, echoes)), 0.5)


def _clear_echoes(observation: Observation, detected: bool) -> np.ndarray | None:
    try:
        return observation.detection.echoes if detected else None
    except NotApplicable:  # the likelihood counted
        return None


def with_rivals(
    observation: Observation, model: Likelihood, fit: Fit, detected: bool
) -> tuple[Fit, list[np.ndarray]]:
    """The best of the fit and its rivals, and the phases of the others that are about as likely."""
    if _clear_echoes(observation, detected) is not None:  # it was no search for the maximum
        return fit, []
    fits = [fit]
    for _ in range(_ROUNDS):
        if is_plain(model, fit, model.noise(fit)):
            break
        fits = sorted(
            [*fits, *other_fits(model, fit, observation.range_phases)], key=lambda f: f.cost
        )
        if fits[0].cost >= fit.cost - 0.1 * model.noise(fit) - 1e-14 * model.energy:
            break
        fit = model.refine(fits[0], FINE)
    freedom = max(model.freedom(fit), 0.5)
    if model.given_noise is None:  # the noise power is fitted too
        allowed = fit.cost * np.expm1(ABOUT_AS_LIKELY / freedom)
    else:
        allowed = ABOUT_AS_LIKELY * model.given_noise
    limit = fit.cost + allowed + 1e-13 * model.energy
    return fit, [other.phases for other in fits if other is not fit and other.cost < limit]
