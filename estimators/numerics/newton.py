"""The damped Newton iteration that refines every parametric fit.

The source is Marquardt, "An Algorithm for Least-Squares Estimation of Nonlinear Parameters", 1963.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

_DAMPING_FACTOR = 10  # Marquardt's choice
_LEAST_DAMPING = 1e-10  # it keeps a singular curvature invertible in double precision

Fit = TypeVar("Fit")


class Damping(NamedTuple):
    """How strongly a problem's steps are damped: at first, and at least after a failed step."""

    first: float
    after_failure: float


def damped_newton(
    fit: Fit,
    next_step: Callable[[Fit, float], np.ndarray | None],
    try_step: Callable[[Fit, np.ndarray], Fit | None],
    schedule: Damping,
    most_steps: int,
) -> Fit:
    """The fit at a local minimum of its cost, or after `most_steps`.

    1. `next_step` solves for a step with this damping. It gives None if the step would gain too
       little, which ends the iteration.
    2. `try_step` gives the fit after that step, or None if it is worse.
    3. The damping falls after a success, and rises after a failure.
    """
    damping = schedule.first
    for _ in range(most_steps):
        step = next_step(fit, damping)
        if step is None:
            break
        better = try_step(fit, step)
        if better is None:
            damping = max(damping * _DAMPING_FACTOR, schedule.after_failure)
        else:
            fit = better
            damping = max(damping / _DAMPING_FACTOR, _LEAST_DAMPING)
    return fit


def step_along_limits(
    curvature: np.ndarray, gradient: np.ndarray, held: np.ndarray | None
) -> np.ndarray:
    """Newton's step, with no part along the orthonormal rows `held`: the active-set method."""
    if held is None or not len(held):
        return np.linalg.solve(curvature, gradient)
    across = held.T @ held
    along = np.eye(len(gradient)) - across
    scale = curvature.diagonal().max()
    return along @ np.linalg.solve(along @ curvature @ along + scale * across, along @ gradient)
