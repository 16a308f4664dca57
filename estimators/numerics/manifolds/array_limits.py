"""How a search approaches the limits of an `ArrayModel`.

A derivative is often zero at a limit: that of sin θ at 90°, or that of an azimuth at the pole. A
search that jumped there could never leave. So none starts at a limit, or reaches it in one step.
"""

import numpy as np

from ....models.any_array.response import Response

_NEAR = 1e-3  # resolution cells; from so near a limit, a step may end on it
_SHARE = 0.9  # of the way to a limit that is further off; three steps then come that near
_START = 10 * _NEAR  # so that a start takes at least one step before it may end there


def limited_steps(
    response: Response, points: np.ndarray, steps: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    """Each value's step, cut short if it would pass a limit. `cells` are those at the points."""
    room = np.where(steps > 0, response.high - points, points - response.low)
    room = np.where(room > _NEAR * cells, _SHARE * room, room)
    return np.where(response.is_periodic, steps, steps.clip(-room, room))


def near_limits(response: Response, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Which values are so near a limit that a step may end on it: (point, parameter)."""
    return response.at_limits(points, _NEAR * cells) != 0


def off_the_limits(response: Response, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    margins = _START * cells * ~response.is_periodic
    return response.within_limits(points).clip(response.low + margins, response.high - margins)
