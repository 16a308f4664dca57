"""Sensors on a whole-number grid, and the rectangle of lags that they fill."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .lags import common_step
from .positions import read_only
from .radar import Radar


class SensorGrid(NamedTuple):
    points: np.ndarray  # each channel's (x, z), in whole steps
    steps: np.ndarray  # along x and z, in half wavelengths
    reach: tuple[int, int]  # every lag within ± this occurs

    @property
    def spans(self) -> tuple[int, int]:
        """The longest lag along x and along z."""
        along_x, along_z = self.points.max(axis=0).tolist()
        return along_x, along_z


@lru_cache(maxsize=64)
def sensor_grid(radar: Radar) -> SensorGrid | None:
    """The grid that the sensors lie on, if their x and their z each have a common step."""
    positions = radar.sensor_positions
    steps = np.array([common_step(column) for column in positions.T])
    if not steps.all():
        return None
    points = np.rint((positions - positions.min(axis=0)) / steps).astype(int)
    return SensorGrid(read_only(points), read_only(steps), largest_rectangle(points))


def planar_lags(radar: Radar) -> tuple[int, int] | None:
    """The largest lags along x and z in the planar coarray, if it extends both ways."""
    grid = sensor_grid(radar) if radar.arms != 1 else None
    return grid.reach if grid and min(grid.reach) else None


def largest_rectangle(points: np.ndarray) -> tuple[int, int]:
    """The (L_x, L_z) of the centred rectangle with the most lags and no hole; of two, the squarer.

    One that extends both ways is preferred to a longer row of lags, which tells only one angle.
    """
    # Numbered row by row, with a gap between the rows, contiguous lags are consecutive numbers.
    row_length = 2 * int(np.ptp(points[:, 0])) + 2
    numbers = np.unique(points @ [1, row_length])
    lags = np.unique(numbers[:, None] - numbers)
    runs = lags - np.arange(len(lags))
    rectangles, width = [], row_length
    for height in itertools.count():  # a row's mirror image is as full as the row
        middle = np.searchsorted(lags, height * row_length)
        if middle == len(lags) or lags[middle] != height * row_length:
            break
        first, past = np.searchsorted(runs, [runs[middle], runs[middle] + 1])
        width = int(min(width, middle - first, past - 1 - middle))
        rectangles.append((width, height))
    return max(rectangles, key=lambda r: (min(r) > 0, (2 * r[0] + 1) * (2 * r[1] + 1), min(r)))
