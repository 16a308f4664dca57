"""The search for other local maxima that are about as likely as a fit, or more so.

1. Stop if the targets are strong and apart, and the sidelobes low.
2. List starts that differ from the fit
   a. in one target, which is moved to a peak of the fit's span or of its residual, or
   b. in two targets, which exchange one phase.
3. Refine the starts with the least cost. Also refine those in which a weak target is dropped and
   another is split: a merged pair and a spurious target can imitate a close pair.
4. If one is better than the fit, it takes its place. Repeat from step 1.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.grid import FEW_CHANNELS
from ..numerics.likelihood import ABOUT_AS_LIKELY, CONVERGED, LEAST_FREEDOM, Fit, Likelihood
from ..numerics.rounding import ROUNDING, TINY
from .search import ROUGH, is_well_determined, splits

# Gains are in log-likelihood. A value marked "empirical" has no derivation; `benchmarks/doubt.py`
# and `benchmarks/many_targets.py` are its tests.

# Step 1.
_SIDELOBE_MARGIN = 8  # times that; the mean loss on a sidelobe is then over four deviations above
_LOW_SIDELOBE = 0.2  # of the main lobe's power; two such in phase are still under the main lobe
_MOST_TARGETS = 32  # with more, the search would take seconds
_MOST_CHANNELS = 8192  # with more, it would take seconds too

# Step 2.
_SPAN_PEAKS = 4  # beyond the fit's own; empirical
_RESIDUAL_PEAKS = 3  # empirical
_SAME_PLACE = 0.05  # resolution cells; a start so near would only return to the fit
_MOST_EXCHANGING = 8  # targets; the starts grow with the square of their number

# Steps 3 and 4.
_STARTS = 8  # empirical
_WEAKEST_DROPPED = 3  # empirical
_SPLITS_TRIED = 4  # for each of those; empirical
_TOLERANCE = 0.02  # far under `ABOUT_AS_LIKELY`, as the cost may fall slowly along a valley
_MOST_STEPS = 25  # empirical
_BETTER = 5 * _TOLERANCE  # a smaller gain may be only what the refinement left
_MOST_ROUNDS = 3  # empirical


class _Start(NamedTuple):
    cost: float
    phases: np.ndarray


def best_and_competitors(
    model: Likelihood, fit: Fit, known: Sequence[Fit] = ()
) -> tuple[Fit, list[np.ndarray]]:
    """The best fit found, and the phases of the others that are about as likely, in order.

    `known` are other local maxima that a search has met.
    """
    fits = [fit, *known]
    for _ in range(_MOST_ROUNDS):
        if not may_have_competitors(model, fit):
            break
        fits += other_maxima(model, fit)
        fits.sort(key=lambda other: other.cost)
        if fits[0].cost >= fit.cost - _BETTER * model.noise(fit) - ROUNDING * model.energy:
            break
        fit = model.refine(fits[0], CONVERGED)
    return fit, about_as_likely(model, fit, fits)


def about_as_likely(model: Likelihood, fit: Fit, fits: list[Fit]) -> list[np.ndarray]:
    """The phases of the other `fits` that compete with `fit`, the likeliest first."""
    if model.given_noise is None:  # the noise power is fitted too
        allowed = fit.cost * np.expm1(ABOUT_AS_LIKELY / max(model.freedom(fit), LEAST_FREEDOM))
    else:
        allowed = ABOUT_AS_LIKELY * model.given_noise
    limit = fit.cost + allowed + 10 * ROUNDING * model.energy
    in_order = sorted(fits, key=lambda other: other.cost)
    return [other.phases for other in in_order if other is not fit and other.cost < limit]


def may_have_competitors(model: Likelihood, fit: Fit) -> bool:
    """Step 1."""
    radar = model.radar
    count = len(fit.phases)
    if count > _MOST_TARGETS or radar.channels > _MOST_CHANNELS:
        return False
    sidelobe = model.manifold.highest_sidelobe
    if count > 1 and radar.channels <= FEW_CHANNELS:
        # With few snapshots the amplitudes can make sidelobes add up, unless those are low.
        can_add_up = model.snapshots <= count and sidelobe >= _LOW_SIDELOBE
        if can_add_up or not is_well_determined(model, fit):
            return True
    noise = model.noise(fit)
    weakest = fit.deletion_costs.min() - model.snapshots * noise
    loss_on_sidelobe = weakest * (1 - sidelobe)
    return not loss_on_sidelobe > _SIDELOBE_MARGIN * ABOUT_AS_LIKELY * noise


def other_maxima(model: Likelihood, fit: Fit) -> Iterator[Fit]:
    """Steps 2 and 3."""
    starts = [*_one_moved(model, fit), *_two_exchanging(model, fit)]
    starts.sort(key=lambda start: start.cost)
    chosen = [start.phases for start in starts[:_STARTS]]
    for phases in [*chosen, *_weak_one_replaced_by_split(model, fit)]:
        other = model.refine(model.fit(phases), _TOLERANCE, _MOST_STEPS)
        if model.manifold.is_in_view(other.phases):
            yield other


def _peaks_of_span(model: Likelihood, fit: Fit) -> np.ndarray:
    """Steering vectors that the fit's own can nearly imitate."""
    basis = np.linalg.qr(model.vectors(fit.phases).T)[0]
    spectrum = model.manifold.spectrum(basis)
    return spectrum.from_grid(len(fit.phases) + _SPAN_PEAKS, sharp=True)[0].phases


def _peaks_of_residual(model: Likelihood, fit: Fit) -> np.ndarray:
    residual = model.columns - model.vectors(fit.phases).T @ fit.amplitudes
    spectrum = model.manifold.spectrum(residual / (np.linalg.norm(residual) + TINY))
    return spectrum.from_grid(_RESIDUAL_PEAKS, sharp=False)[0].phases


def _one_moved(model: Likelihood, fit: Fit) -> Iterator[_Start]:
    of_span = _peaks_of_span(model, fit)
    places = np.vstack([of_span, _peaks_of_residual(model, fit)])
    is_new = model.manifold.cells_between(places, fit.phases).min(axis=1) > _SAME_PLACE
    for place in places[is_new]:
        larger = model.linear_fit(np.vstack([fit.phases, place]))
        for dropped, loss in enumerate(larger.deletion_costs[:-1]):
            yield _Start(larger.cost + loss, np.delete(larger.phases, dropped, axis=0))


def _weak_one_replaced_by_split(model: Likelihood, fit: Fit) -> Iterator[np.ndarray]:
    if len(fit.phases) == 1:
        return
    for dropped in np.argsort(fit.deletion_costs)[:_WEAKEST_DROPPED]:
        rest = model.refine(model.fit(np.delete(fit.phases, dropped, axis=0)), ROUGH, _MOST_STEPS)
        gains, steps = splits(model, rest)
        for split in np.argsort(-gains)[:_SPLITS_TRIED]:
            phases = np.vstack([rest.phases, rest.phases[split] + steps[split]])
            phases[split] -= steps[split]
            yield model.manifold.as_starts(phases)


def _two_exchanging(model: Likelihood, fit: Fit) -> Iterator[_Start]:
    """The arms of an L, for example, cannot tell which u_x goes with which u_z."""
    observed = np.flatnonzero(model.manifold.observed)
    count = len(fit.phases)
    if len(observed) < 2 or count > _MOST_EXCHANGING:
        return
    if len(observed) == 2:  # exchanging either gives the same two targets
        observed = observed[:1]
    for first, second in itertools.combinations(range(count), 2):
        for phase in observed:
            phases = fit.phases.copy()
            phases[[first, second], phase] = fit.phases[[second, first], phase]
            if model.manifold.cells_between(phases, fit.phases).min(axis=1).max() > _SAME_PLACE:
                yield _Start(model.linear_fit(phases).cost, phases)
