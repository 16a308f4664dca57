"""Lowering a detected count, where the weakest targets may be errors of the array.

The count tests each target against noise. But errors in the sensors' gains and phases also stand
out from noise, and more snapshots do not average them away. A fit then spends its spare targets on
them, and may split the real one.

The rule is: if a fit leaves more than noise, its last target must be stronger than the array's
errors could make it. And in no fit may the amplitudes cancel each other. The count falls until
both hold.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import betainccinv

from ...models import Observation
from ...models.inputs.notes import Note, warn
from ..numerics.likelihood import LARGEST_ARRAY_ERRORS, Fit, Likelihood
from .diagnostics.residual import leaves_only_noise
from .least_squares import LeastSquares, clear_echoes
from .noise_peaks import least_squares_places

_FALSE_ALARM_RATE = 0.01  # as for the warning that an estimate may be noise


def justified_fit(
    observation: Observation, model: Likelihood, count: int, fit_of: Callable[[int], LeastSquares]
) -> LeastSquares:
    """The fit with the most targets, up to `count`, that the rule allows."""
    step = 2 if observation.is_real else 1  # a target and its mirror image
    found = fit_of(count)
    while (size := len(found.fit.phases)) > step:
        cancels = model.cancels(found.fit)
        if not cancels and _needs_no_test(observation, model, found.fit):
            break
        smaller = fit_of(size - step)
        if not cancels and _exceeds_array_errors(model, found.fit, smaller.fit):
            break
        found = smaller
    if size < count:
        text = (
            f"Of {count} possible echoes, {size} counted. The others may be errors in the array's "
            "gains or phases, or an echo that is no point target. Give the number of targets if it "
            "is known."
        )
        warn(Note("count-lowered", text), stacklevel=5)
    return found


def _needs_no_test(observation: Observation, model: Likelihood, fit: Fit) -> bool:
    """Clear echoes were counted against their surroundings, and not against noise."""
    return clear_echoes(observation) is not None or leaves_only_noise(observation, model, fit)


def _exceeds_array_errors(model: Likelihood, fit: Fit, smaller: Fit) -> bool:
    """Whether `fit` gains more over the `smaller` one than the array's errors would give it.

    Those errors are like one snapshot of noise, whose size the misfit shows. So this is the F test
    for one snapshot. A gain that no usual errors could give needs no test.
    """
    count = len(fit.phases)
    noise = _beyond_rank(model, count)
    misfit = fit.cost - noise
    gain = smaller.cost - fit.cost - noise / max(model.dimension - count, 1)
    strongest = min(model.energies(smaller).max(), model.energy)
    if gain > LARGEST_ARRAY_ERRORS * strongest:
        return True
    freedom = model.dimension - count * (1 + model.manifold.observed.sum() / 2)
    if freedom <= 0:
        return False
    share = betainccinv(1, freedom, _FALSE_ALARM_RATE / least_squares_places(model.manifold))
    return bool(gain > share * (gain + misfit))


def _beyond_rank(model: Likelihood, rank: int) -> float:
    """The energy that no `rank` steering vectors of any array could explain."""
    if rank >= min(model.columns.shape):
        return 0.0
    return max(model.energy - float(np.sum(model.subspace(rank)[1][:rank] ** 2)), 0)
