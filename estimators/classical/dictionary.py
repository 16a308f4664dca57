"""The grid of candidate targets that a sparse method chooses from."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ...models import ArrayModel, NotApplicable, Radar
from ..numerics.grid import Intervals, grid_sizes, hidden_directions, phase_grids

MAX_WORK = 2**28  # points times channels squared: one iteration's multiplications
_LEAST_CHANNELS = 64  # counted in that limit, which so bounds the memory too
_USUAL_STEP = 0.5  # degrees; a usual grid in papers on sparse methods
_USUAL_POINTS = 360  # as many as that step gives a line
_ROUNDING = 1e-9  # a number of steps that is whole, but for rounding, must not be rounded down


class Dictionary:
    """Every combination of `grids`, one for each phase, that is a real direction."""

    def __init__(self, radar: Any, grids: list[np.ndarray], wraps: np.ndarray) -> None:
        self.radar = radar
        self.shape = tuple(map(len, grids))
        self._size = math.prod(self.shape)
        self._neighbours = [
            (axis, _neighbours(length, -1, wraps[axis]), _neighbours(length, 1, wraps[axis]))
            for axis, length in enumerate(self.shape)
            if length > 1
        ]
        self._places = np.flatnonzero(~np.broadcast_to(self._hidden(grids), self.shape))
        points = zip(grids, np.unravel_index(self._places, self.shape), strict=True)
        self.phases = np.column_stack([grid[at] for grid, at in points])

    def _hidden(self, grids: list[np.ndarray]) -> np.ndarray | bool:
        return hidden_directions(self.radar, grids)[:, :, None, None]

    def highest_peaks(self, values: np.ndarray, count: int) -> list[int]:
        """The places of the highest local maxima; the highest is repeated if there are too few.

        It runs in every iteration, where SciPy's maximum filter would take half of the time.
        """
        nearby = values
        if len(values) < self._size:
            nearby = np.zeros(self._size)
            nearby[self._places] = values
        nearby = nearby.reshape(self.shape)
        for axis, before, after in self._neighbours:
            beside = np.maximum(nearby.take(before, axis), nearby.take(after, axis))
            nearby = np.maximum(nearby, beside)
        peaks = (values == nearby.take(self._places)).nonzero()[0]
        highest = peaks[(-values[peaks]).argsort(kind="stable")[:count]].tolist()
        return sorted(highest + highest[:1] * (count - len(highest)))

    def nearest(self, phases: np.ndarray) -> np.ndarray:
        """The place of the point nearest each row of phases."""
        wrapped = np.nan_to_num(self.radar.wrap_phases(phases))
        own = np.nan_to_num(self.radar.wrap_phases(self.phases))
        cells = self.radar.rayleigh_cells
        return KDTree(own / cells).query(wrapped / cells)[1]


class _ArrayDictionary(Dictionary):
    """Every combination of values of an `ArrayModel`'s parameters."""

    def _hidden(self, grids: list[np.ndarray]) -> bool:
        return False

    def nearest(self, phases: np.ndarray) -> np.ndarray:
        in_cells = self.radar._resolution.in_cells
        return KDTree(in_cells(self.phases)).query(in_cells(phases))[1]


def _neighbours(length: int, step: int, wraps: bool) -> np.ndarray:
    """The place one `step` from each along an axis. An end that does not wrap is its own."""
    places = np.arange(length) + step
    return places % length if wraps else places.clip(0, length - 1)


@lru_cache(maxsize=16)
def dictionary_for(
    radar: Radar | ArrayModel,
    intervals: Intervals,
    bearing_step: float | None,
    points_per_cell: float,
) -> Dictionary:
    if isinstance(radar, ArrayModel):
        _refuse_bearing_step(radar, bearing_step)
        return _of_array_model(radar, points_per_cell)

    sizes = grid_sizes(radar, points_per_cell)
    wraps = radar.periodic.copy()
    wraps[2] &= not intervals
    line = radar.line_phase
    if line is None or radar.observed_phases.sum() > 1:
        _refuse_bearing_step(radar, bearing_step)
        _check_size(radar, math.prod(sizes.tolist()), "fewer points_per_cell")
        return Dictionary(radar, phase_grids(radar, sizes, intervals), wraps)

    needed = np.degrees(radar.rayleigh_cells[line] / np.pi) / points_per_cell
    step = bearing_step or _USUAL_STEP / math.ceil(_USUAL_STEP / needed)
    widest = np.degrees(np.arcsin(min(radar.phase_periods[line] / (2 * np.pi), 1)))
    _check_size(radar, round(2 * widest / step), "a larger bearing_step")
    reach = math.floor(widest / step + _ROUNDING)
    repeats = wraps[line] and math.isclose(reach * step, widest)  # the two ends are one point
    grids = [np.zeros(1)] * 4
    grids[line] = np.pi * np.sin(np.radians(step * np.arange(-reach, reach + 1 - repeats)))
    return Dictionary(radar, grids, wraps)


def _of_array_model(model: ArrayModel, points_per_cell: float) -> Dictionary:
    resolution = model._resolution
    usual = (_USUAL_POINTS / resolution.cell_counts.prod()) ** (1 / len(model.limits))
    density = max(points_per_cell, usual)
    fix = "fewer points_per_cell or narrower limits"
    _check_size(model, math.prod(resolution.grid_sizes(density)), fix)
    return _ArrayDictionary(model, resolution.grids(density), model._response.is_periodic)


def _refuse_bearing_step(radar: Radar | ArrayModel, bearing_step: float | None) -> None:
    if bearing_step is not None:
        raise NotApplicable(
            f"bearing_step is for a plain line of sensors, and {radar.name} is not one; set "
            "points_per_cell instead."
        )


def _check_size(radar: Radar | ArrayModel, points: int, fix: str) -> None:
    most = MAX_WORK // (radar.channels * max(radar.channels, _LEAST_CHANNELS))
    if points > most:
        raise NotApplicable(
            f"SBL's grid on {radar.name} has {points:,} points, past the limit of {most:,} for "
            f"{radar.channels} channels; use {fix}, or omp or ml."
        )
