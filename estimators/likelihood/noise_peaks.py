"""What a target gains by chance, when it is fitted to the best peak of noise.

The false-alarm rate is shared among all the places that a search tries (the union bound).
"""

import numpy as np
from scipy.special import betainccinv, gammainccinv

from ..numerics.likelihood import LEAST_FREEDOM, Fit, Likelihood
from ..numerics.manifolds import Manifold
from ..numerics.rounding import ROUNDING, TINY

# A search off the grid counts as so many independent places in each cell, in each phase. Both are
# empirical; the false alarms in `benchmarks/doubt.py` are their test.
_LEAST_SQUARES_PLACES = 4
_STOCHASTIC_PLACES = np.e


def least_squares_gain(model: Likelihood, fit: Fit, false_alarm_rate: float) -> float:
    """The energy that noise gives a target at this rate. `fit` has that target in it.

    At one place the energy follows a gamma law. If the noise power is not given, its share of the
    residual follows a beta law.
    """
    rate = false_alarm_rate / least_squares_places(model.manifold)
    if model.given_noise is not None:
        rounding = 10 * ROUNDING * model.energy
        return float(model.given_noise * gammainccinv(model.snapshots, rate) + rounding)
    share = betainccinv(model.snapshots, max(model.freedom(fit), LEAST_FREEDOM), rate)
    return float(max(fit.cost, 0) * share / max(1 - share, TINY))


def stochastic_gain(manifold: Manifold, false_alarm_rate: float) -> float:
    """The same in stochastic log-likelihood. At one place, it exceeds g at under exp(-g)."""
    return float(np.log(_places(manifold, _STOCHASTIC_PLACES) / false_alarm_rate))


def least_squares_places(manifold: Manifold) -> float:
    """As how many independent places a least-squares search counts."""
    return _places(manifold, _LEAST_SQUARES_PLACES)


def _places(manifold: Manifold, per_cell: float) -> float:
    return manifold.cell_count * per_cell ** int(manifold.observed.sum())
