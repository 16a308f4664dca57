"""The least-squares fit that `ml` reports, and that `sml` starts from."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from ...models import ArrayModel, NotApplicable, Observation
from ...models.observation import sector_of
from ..numerics.likelihood import CONVERGED, Fit, Likelihood
from ..numerics.mixed_beams import scanner_for
from .competing_maxima import best_and_competitors
from .projection_search import ProjectionSearch
from .search import ROUGH, Search, Stage
from .shortcut import proven_fit


class LeastSquares(NamedTuple):
    fit: Fit
    competitors: list[np.ndarray]  # the phases of other fits that are about as likely
    is_proven: bool = False  # to be the global maximum


def least_squares_fit(
    observation: Observation,
    model: Likelihood,
    count: int,
    detected: bool,
    stage: Stage,
    report: Callable[[str], None],
) -> LeastSquares:
    """Steps 1 to 3 of `MaximumLikelihood`. `detected` says that the count was not given.

    If the count was that of clear echoes in measured noise, just those are fitted. A search would
    spend its targets on the flaws of the strongest reflector.
    """
    if isinstance(observation.radar, ArrayModel):
        with stage("search"):
            return LeastSquares(*ProjectionSearch(model).run(count))

    sector = sector_of(observation)
    with stage("search"):
        if fit := proven_fit(model, sector, count):
            return LeastSquares(fit, [], is_proven=True)
        scanner = scanner_for(sector)

    echoes = clear_echoes(observation) if detected else None
    if echoes is not None and len(echoes) == count:
        with stage("refinement"):
            fit = model.refine(model.fit(scanner.directions(model.data, echoes)), ROUGH)
    else:
        fit = Search(model, scanner, stage, report).run(count)
    with stage("refinement"):
        fit = model.refine(fit, CONVERGED)

    if echoes is not None:
        return LeastSquares(fit, [])
    with stage("checks"):
        return LeastSquares(*best_and_competitors(model, fit))


def search_for(observation: Observation, model: Likelihood) -> Search | ProjectionSearch:
    """The radar's search, to add targets one at a time."""
    if isinstance(observation.radar, ArrayModel):
        return ProjectionSearch(model)
    scanner = scanner_for(sector_of(observation))
    return Search(model, scanner, stage=lambda _: nullcontext(), report=lambda _: None)


def clear_echoes(observation: Observation) -> np.ndarray | None:
    try:
        return observation.detection.echoes
    except NotApplicable:  # the likelihood counted
        return None
