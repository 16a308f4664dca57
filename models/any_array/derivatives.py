"""The derivatives of steering vectors, by finite differences.

A derivative is ∂a = (α + jβ) a + d, with d orthogonal to a. An amplitude's own phase absorbs β, so
it is left out. That keeps a fast common phase, such as the carrier's, out of the differences.

1. Take two more points along each parameter: one on either side, or at a limit both on the inside.
2. Multiply each of their vectors b by ‖a‖² / aᴴb. What then differs from a is orthogonal to it.
3. The slope of the parabola through the three values gives d, and likewise α from |aᴴb| / ‖a‖².
"""

from typing import NamedTuple

import numpy as np

from .response import Response

# Resolution cells. Truncation then costs 1e-8 of a derivative, and rounding about 1e-12.
STEP = 1e-4
# If a step changes a vector by less than this share, the derivative is set to zero. Such a change
# may be rounding, and would give a finite bound for a parameter that has no effect.
_NO_CHANGE = 1e-9
_EITHER_SIDE = np.array([-1, 1])[:, None, None]


class Derivatives(NamedTuple):
    vectors: np.ndarray  # a: (point, channel)
    orthogonal: np.ndarray  # d: (parameter, point, channel)
    gain_slopes: np.ndarray  # α: (parameter, point)


def derivatives(
    response: Response, points: np.ndarray, steps: np.ndarray, axes: slice = slice(None)
) -> Derivatives:
    """`steps` are in each parameter's unit. `axes` chooses among the parameters."""
    ends = points + _EITHER_SIDE * steps
    is_outside = (ends < response.low) | (ends > response.high)
    ends = np.where(is_outside, points - 2 * _EITHER_SIDE * steps, ends)
    is_moved = np.eye(points.shape[1], dtype=bool)[axes, None]
    others = np.where(is_moved, ends[:, None], points)  # (side, parameter, point, value)
    evaluated = response(np.concatenate([points, others.reshape(-1, points.shape[1])]))
    vectors = evaluated[: len(points)]
    neighbours = evaluated[len(points) :].reshape(*others.shape[:3], -1)

    energies = np.vecdot(vectors, vectors).real
    overlaps = np.vecdot(vectors, neighbours)
    is_defined = np.abs(overlaps).min(axis=0) > response.least_norm**2  # it is not in a null
    factors = np.divide(energies, overlaps, out=np.ones_like(overlaps), where=is_defined)
    changes = neighbours * factors[..., None] - vectors

    # The parabola through (0, 0), (h, y) and (k, z) has the slope (y k/h - z h/k) / (k - h) at 0.
    offsets = (ends - points).mT[:, axes]
    widths = offsets[::-1] - offsets
    weights = offsets[::-1] / (offsets * widths) * is_defined
    orthogonal = (weights[..., None] * changes).sum(axis=0)
    gain_slopes = (weights * (1 / np.abs(factors) - 1)).sum(axis=0)

    least = _NO_CHANGE / np.abs(widths[0])
    orthogonal[np.vecdot(orthogonal, orthogonal).real < least**2 * energies] = 0
    gain_slopes[np.abs(gain_slopes) < least] = 0
    return Derivatives(vectors, orthogonal, gain_slopes)
