"""What a check may find wrong with a fit, and what that does to its standard errors."""

from typing import NamedTuple

import numpy as np

from ...models.inputs.notes import Note, warn
from ..base import Estimate


class Doubt(NamedTuple):
    """`widening` multiplies the standard errors: one number, or one for each target.

    NaN withholds them.
    """

    message: str
    widening: float | np.ndarray = np.nan


def withheld(message: str, targets: np.ndarray) -> list[Doubt]:
    """A doubt that withholds the errors of the `targets` marked true; none if there are none."""
    return [Doubt(message, np.where(targets, np.nan, 1))] if targets.any() else []


def with_doubts(found: Estimate, doubts: list[Doubt], shown: np.ndarray) -> Estimate:
    """The `shown` targets, with their errors widened or withheld, and a warning of each doubt."""
    assert found.powers is not None and found.covariances is not None
    if not doubts and len(shown) == len(found.phases):
        return found
    covariances = found.covariances[shown]
    for doubt in doubts:
        widening = np.broadcast_to(doubt.widening, len(found.phases))[shown]
        if np.ndim(doubt.widening) == 0 or np.any(widening != 1):
            warn(Note("doubtful-fit", doubt.message), stacklevel=4)
            covariances = covariances * widening[:, None, None] ** 2
    return Estimate(found.phases[shown], found.powers[shown], covariances, found.noise_power)
