"""A grid over the four phases, and a quadratic form aᴴ M a evaluated on all of it."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter

from ...models import Radar
from ...models.geometry import DOPPLER, RANGE, X, Z

FEW_CHANNELS = 128  # up to here, N × N matrices cost little
MAX_WORK = 2**32

Intervals = Sequence[tuple[float, float]]  # of range phase, as `Observation.range_phases`


def grid_sizes(radar: Radar, points_per_cell: float | tuple[float, ...]) -> np.ndarray:
    sizes = np.ceil(radar.phase_periods / radar.rayleigh_cells * points_per_cell - 1e-9)
    return np.where(radar.observed_phases, sizes, 1).astype(int)


def affordable_sizes(radar: Radar, points: int, densest: float) -> np.ndarray:
    """As fine a grid as about `points` allow, but with 3 to `densest` points in a cell."""
    cells, axes = np.prod(grid_sizes(radar, 1), dtype=float), radar.observed_phases.sum()
    return grid_sizes(radar, np.clip((points / cells) ** (1 / max(axes, 1)), 3, densest))


def phase_grids(radar: Radar, sizes: np.ndarray, intervals: Intervals = ()) -> list[np.ndarray]:
    """One period of each phase, or in range only the intervals in which echoes are sought."""
    spans = zip(radar.phase_starts, radar.phase_periods, sizes, radar.periodic, strict=True)
    grids = [
        np.linspace(start, start + period, size, endpoint=not periodic) if size > 1 else np.zeros(1)
        for start, period, size, periodic in spans
    ]
    if intervals:
        points = int(np.ptp(intervals[0]) / radar.phase_periods[2] * sizes[2]) + 2
        grids[2] = np.concatenate([np.linspace(*ends, points) for ends in intervals])
    return grids


def beyond_horizon(radar: Radar, grids: list[np.ndarray]) -> np.ndarray:
    """Which (u_x, u_z) of the grid are no real direction, nor near one."""
    return np.hypot(grids[0][:, None], grids[1]) > np.pi + radar.rayleigh_cells[:2].min() / 4


class FullGrid:
    """For radars with few channels: as fine as about 2¹⁶ points allow, at 3 to 16 in a cell."""

    def __init__(self, radar: Radar, intervals: Intervals = ()) -> None:
        self.radar = radar
        self.grids = phase_grids(radar, self.sizes(radar), intervals)
        self.hidden = beyond_horizon(radar, self.grids)
        # For each axis and each phase that acts on it: exp(jω (p_a - p_b)), as (ω, pair).
        self._pairs = [
            {
                phase: np.exp(1j * np.outer(self.grids[phase], np.subtract.outer(row, row)))
                for phase, row in zip(own, positions[own], strict=True)
            }
            for own, positions in radar.axes
        ]

    @staticmethod
    def sizes(radar: Radar) -> np.ndarray:
        return affordable_sizes(radar, 2**16, 16)

    @classmethod
    def is_affordable(cls, radar: Radar) -> bool:
        return bool(
            np.prod(cls.sizes(radar), dtype=float) * max(radar.shape[2] ** 2, 128) <= MAX_WORK
        )

    def form(self, matrix: np.ndarray) -> np.ndarray:
        """Σ_ab M_ab exp(jω·(p_a - p_b)), with axes (range, velocity, u_x, u_z)."""
        frequency, pulse, sensor = self._pairs
        x, z, ranging, doppler = sensor[X], sensor[Z], frequency[RANGE], pulse[DOPPLER]
        paired = matrix.reshape(*self.radar.shape, *self.radar.shape).transpose(0, 3, 1, 4, 2, 5)
        by_range = ranging @ paired.reshape(ranging.shape[1], -1)
        cells = doppler @ by_range.reshape(len(ranging), doppler.shape[1], -1)
        cells *= sensor.get(DOPPLER, 1)
        values = [((row[:, None] * x).reshape(-1, x.shape[1]) @ z.T).real for row in cells]
        return np.reshape(values, (len(ranging), len(doppler), len(x), len(z)))

    def peaks(self, values: np.ndarray, most: int) -> np.ndarray:
        """The phases of the highest local maxima of `values`, in the axes of `form`."""
        values = np.where(self.hidden, -np.inf, values)
        summits = np.flatnonzero(values == maximum_filter(values, 3, mode="nearest"))
        summits = summits[np.argsort(-values.flat[summits])[:most]]
        ranges, dopplers, x, z = np.unravel_index(summits, values.shape)
        places = zip(self.grids, (x, z, ranges, dopplers), strict=True)
        return np.column_stack([grid[at] for grid, at in places])
