"""The count by a likelihood, where the eigenvalues of `models/counting` cannot give it.

With few snapshots, or more targets than channels, they have no room. Fitting targets does, as it
uses the array's structure.
"""

import copy
from contextlib import nullcontext

import numpy as np

from ...models import NotApplicable, Observation, Radar
from ...models.counting import distinct_snapshots
from ...models.inputs.notes import Note, warn
from ..numerics.grid import FEW_CHANNELS, FullGrid, grid_sizes
from ..numerics.likelihood import Likelihood
from ..numerics.mixed_beams import scanner_for
from .rivals import noise_worth
from .search import Search
from .stochastic import StochasticFit, StochasticLikelihood, most_useful
from .stochastic_search import StochasticSearch

_CHANCE = 5e-4  # of a false target, at each step
_NEAR_CHANCE = 0.02
_PATIENCE = 8  # targets of like power stand out only once nearly all are fitted
_FEWEST_SPARE = 4  # real numbers
_FAINT = 0.01  # of the strongest target
_NO_NOISE = 1e-11

NONE_FOUND = (
    "No target stands out from the noise. They may be too weak, or too many for these data to "
    "count. Give the number of targets, or more snapshots."
)
_AT_CEILING = "The count of {} is near the most that so few snapshots can show, and may be wrong."
_CLOSE = "The count of {} is in doubt: one more target nearly stands out from the noise."
_DISAGREE = (
    "The count is in doubt: the likelihood gives {} targets, and the eigenvalues {}. The others "
    "may be weak or close targets, or flaws of the array."
)
_LIKE_FLAWS = (
    "Some of the targets counted are 20 dB under the strongest. In so few snapshots, small errors "
    "in the array's gains or positions would look the same."
)


def wants_snapshots(observation: Observation) -> bool:
    """Whether the eigenvalues are too few to count by, on a radar small enough to fit often."""
    try:
        is_short = observation.detection.wants_snapshots
    except NotApplicable:
        return True
    radar = observation.radar
    return is_short and (radar.channels <= FEW_CHANNELS or max(radar.shape) == radar.channels)


def count_by_least_squares(observation: Observation, capacity: int) -> int:
    """Add targets one by one. The count is the last that takes more than noise would give it."""
    distinct = copy.copy(observation)
    distinct.samples = distinct_snapshots(observation.samples)
    model, radar = Likelihood(distinct), observation.radar
    scanner = scanner_for(radar, observation.range_phases)
    search = Search(model, scanner, lambda _: nullcontext(), lambda _: None)
    halves = 2 if observation.is_real else 1  # real noise has half the freedom
    each = 2 * model.snapshots + int(radar.observed_phases.sum())  # real unknowns of a target
    spare = max(_FEWEST_SPARE, model.snapshots * model.dimension // 3)
    spare = spare if model.given_noise is None else 2  # most are only to judge the noise by
    if (most := min((2 * model.snapshots * model.dimension - spare) // each, capacity)) < 1:
        raise NotApplicable("so few samples cannot be counted; give the number of targets.")
    fit, best, count, is_close, before = None, None, 0, False, model.energy
    for size in range(1, most + 1):
        if size > count + _PATIENCE or before < _NO_NOISE * model.energy:
            break
        fit = model.refine(search.with_one_more(fit), 0.01)
        gain = (before - fit.cost) / halves
        if gain > noise_worth(model, fit, _CHANCE / size):
            best, count, is_close = fit, size, False
        elif size == count + 1:
            is_close = gain > noise_worth(model, fit, _NEAR_CHANCE)
        before = fit.cost
    if best is None:
        warn(Note("no-target-found", NONE_FOUND), stacklevel=5)
    elif is_close:
        warn(Note("uncertain-count", _CLOSE.format(count)), stacklevel=5)
    elif count == most or count > model.dimension / 3:
        warn(Note("at-capacity", _AT_CEILING.format(count)), stacklevel=5)
    elif (powers := model.powers(best, 0)).min() < _FAINT * powers.max():
        warn(Note("weak-targets-like-model-errors", _LIKE_FLAWS), stacklevel=5)
    return count


def count_as_uncorrelated(observation: Observation, capacity: int) -> int | None:
    """By `sml`'s own likelihood; None where that would only patch a model that does not fit."""
    radar, likelihood = observation.radar, StochasticLikelihood(observation)
    search = StochasticSearch(likelihood, FullGrid(radar, observation.range_phases))
    plain = observation.detection
    shown = plain.order.n_targets
    if shown and plain.order.noise_power < _NO_NOISE * likelihood.power and not plain.doubts:
        return None  # the rank is exact
    # Many snapshots that leave plain noise in most eigenvalues have little more to show.
    is_settled = 0 < shown <= radar.channels / 2 and likelihood.snapshots >= 10 * radar.channels
    most = min(shown + 2, capacity) if is_settled else capacity
    try:
        fit = _penalised_fit(search, most)
    except np.linalg.LinAlgError:  # without any noise, a spare target can meet a true one
        return None
    if fit is None:
        if not shown:
            warn(Note("no-target-found", NONE_FOUND), stacklevel=5)
        return None if shown else 0
    count = len(fit.model.powers)
    if likelihood.misfit(fit) or count == most < capacity:
        return None
    if count < shown or (count > shown and not plain.doubts):
        warn(Note("counts-disagree", _DISAGREE.format(count, shown)), stacklevel=5)
    return count


def noise_gain(radar: Radar) -> float:
    """A log-likelihood that noise seldom gives a target: the log of the cells, with a margin."""
    cells = np.prod(grid_sizes(radar, 1), dtype=float)
    return float(np.log(1000 * cells) + radar.observed_phases.sum())


def _penalised_fit(search: StochasticSearch, capacity: int) -> StochasticFit | None:
    """The fit with the least cost plus a penalty for each target; None for noise alone.

    The penalty is what noise could gain, or the Bayesian criterion's if it is more.
    """
    likelihood, radar = search.likelihood, search.likelihood.radar
    unknowns = radar.observed_phases.sum() + 1
    penalty = max(noise_gain(radar), unknowns / 2 * np.log(likelihood.snapshots))
    noise = search.noise_alone.noise
    empty = likelihood.snapshots * likelihood.dimension * (1 + np.log(noise))

    def score(fit: StochasticFit | None) -> float:
        return empty if fit is None else fit.cost + penalty * len(fit.model.powers)

    best, fit, size = None, None, 0
    while size < capacity:
        size = min(size + 1 + size // 12, capacity)
        fit = search.grown(fit.model if fit else None, size)
        if score(fit) >= score(best):
            fit = search.improved(fit)
        if score(fit) < score(best):
            best = fit
        elif size >= 2 + (len(best.model.powers) if best else 0):
            break
    if best is None:
        return None
    best = search.improved(best)
    while (size := len(best.model.powers)) > 1:
        smaller = search.refined(most_useful(best, size - 1))
        if score(smaller) > score(best) and score(smaller := search.improved(smaller)) > score(
            best
        ):
            break
        best = smaller
    return best
