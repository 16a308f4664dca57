"""A grid over the four phases, and a quadratic form aᴴ M a evaluated on all of it."""

import numpy as np
from scipy.ndimage import maximum_filter

from ...models import Radar
from ...models.geometry import DOPPLER, RANGE, X, Z
from ...models.sector import Sector, sector_on
from .limits import EDGE_CELLS

FEW_CHANNELS = 128  # up to here, an N × N eigendecomposition takes a few milliseconds
MAX_WORK = 2**32  # multiplications in one scan of a full grid: about a second
FEWEST_POINTS_PER_CELL = 3  # a peak then loses at most 0.4 dB in each phase

_FULL_GRID_POINTS = 2**16  # a scan of so many takes about as long as refining a fit
_MOST_POINTS_PER_CELL = 16  # a finer grid would not shorten the refinement
_LEAST_WORK_PER_POINT = 128  # counted against `MAX_WORK`, which so bounds the memory too
_AT_ONCE = 2**20  # values: 16 MB
_ROUNDING = 1e-9  # a size that is whole, but for rounding, must not be rounded up


def grid_sizes(radar: Radar, points_per_cell: float | tuple[float, ...]) -> np.ndarray:
    sizes = np.ceil(radar.phase_periods / radar.rayleigh_cells * points_per_cell - _ROUNDING)
    return np.where(radar.observed_phases, sizes, 1).astype(int)


def affordable_sizes(radar: Radar, points: int, densest: float) -> np.ndarray:
    """As fine a grid as about `points` allow, with at most `densest` points in a cell."""
    density = (points / cell_count(radar)) ** (1 / max(radar.observed_phases.sum(), 1))
    return grid_sizes(radar, np.clip(density, FEWEST_POINTS_PER_CELL, densest))


def cell_count(radar: Radar) -> float:
    """The number of resolution cells that a search covers."""
    return float(np.prod(grid_sizes(radar, 1), dtype=float))


def phase_grids(sector: Sector, sizes: np.ndarray) -> list[np.ndarray]:
    """One period of each phase in so many points, or as finely the part that is searched."""
    radar = sector.radar
    spans = zip(radar.phase_starts, radar.phase_periods, sizes, radar.periodic, strict=True)
    grids = [
        np.linspace(start, start + period, size, endpoint=not periodic) if size > 1 else np.zeros(1)
        for start, period, size, periodic in spans
    ]
    for phase in np.flatnonzero(sector.is_narrow).tolist():
        intervals = sector.intervals(phase)
        points = int(np.ptp(intervals[0]) / radar.phase_periods[phase] * sizes[phase]) + 2
        grids[phase] = np.concatenate([np.linspace(*ends, points) for ends in intervals])
    return grids


def hidden_directions(sector: Sector, grids: list[np.ndarray], repeats: bool = True) -> np.ndarray:
    """Which (u_x, u_z) of the grid need no scan.

    They are no real direction, or outside the sector, or `repeats` of one nearer broadside.
    """
    radar = sector.radar
    x = grids[X][:, None]
    z = grids[Z]
    margin = EDGE_CELLS * radar.rayleigh_cells[:2].min()
    furthest = np.full((len(x), len(z)), np.pi)
    # Otherwise, that alias may not be scanned.
    if repeats and radar.periodic[RANGE] and not sector.confines:
        for alias in radar.joint_aliases:
            furthest = np.minimum(furthest, np.hypot(x + alias[X], z + alias[Z]) + 2 * margin)
    # The points just outside are kept, or a thin ring of elevations might have none.
    gaps = sector.direction_gaps(np.stack(np.broadcast_arrays(x, z), axis=-1).reshape(-1, 2))
    reach = np.hypot(*(np.diff(grid).max(initial=0) for grid in grids[:RANGE])) / 2
    return (np.hypot(x, z) > furthest + margin) | (gaps.reshape(furthest.shape) > reach)


class FullGrid:
    """A grid over all the phases at once, for radars with few channels."""

    def __init__(self, radar: Radar, sector: Sector | None = None) -> None:
        self.radar = radar
        self.sector = sector or sector_on(radar)
        self.grids = phase_grids(self.sector, self.sizes(radar))
        self.hidden = hidden_directions(self.sector, self.grids)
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
        return affordable_sizes(radar, _FULL_GRID_POINTS, _MOST_POINTS_PER_CELL)

    @classmethod
    def is_affordable(cls, radar: Radar) -> bool:
        sizes = cls.sizes(radar)
        offsets, _, sensors = radar.shape
        if radar.mixes_phases:
            per_point = offsets**2 * (1 + sensors**2 / sizes[RANGE])
        else:
            per_point = sensors**2
        return bool(np.prod(sizes, dtype=float) * max(per_point, _LEAST_WORK_PER_POINT) <= MAX_WORK)

    def form(self, matrix: np.ndarray) -> np.ndarray:
        """Σ_ab M_ab exp(jω·(p_a - p_b)), with axes (range, velocity, u_x, u_z)."""
        paired = matrix.reshape(*self.radar.shape, *self.radar.shape).transpose(0, 3, 1, 4, 2, 5)
        paired = paired.reshape([length**2 for length in self.radar.shape])
        if self.radar.mixes_phases:
            return self._direction_first(paired)
        return self._range_first(paired)

    def _range_first(self, paired: np.ndarray) -> np.ndarray:
        frequency, pulse, sensor = self._pairs
        x = sensor[X]
        z = sensor[Z]
        ranging = frequency[RANGE]
        doppler = pulse[DOPPLER]
        by_range = ranging @ paired.reshape(ranging.shape[1], -1)
        cells = doppler @ by_range.reshape(len(ranging), doppler.shape[1], -1)
        cells *= sensor.get(DOPPLER, 1)
        values = [((row[:, None] * x).reshape(-1, x.shape[1]) @ z.T).real for row in cells]
        return np.reshape(values, (len(ranging), len(doppler), len(x), len(z)))

    def _direction_first(self, paired: np.ndarray) -> np.ndarray:
        """The pairs of offsets can be summed only once the direction is known."""
        frequency, pulse, sensor = self._pairs
        cells = pulse[DOPPLER] @ paired * sensor.get(DOPPLER, 1)  # (offsets, velocity, sensors)
        x, z = (np.ravel(at) for at in np.indices(self.hidden.shape))
        values = []
        step = max(1, _AT_ONCE // cells[..., 0].size)
        for start in range(0, len(x), step):
            places = {X: x[start : start + step], Z: z[start : start + step]}
            beams = cells @ (sensor[X][places[X]] * sensor[Z][places[Z]]).T
            for phase in frequency.keys() & places:
                beams *= frequency[phase][places[phase]].T[:, None]
            values.append(np.tensordot(frequency[RANGE], beams, 1).real)
        return np.concatenate(values, axis=2).reshape(*values[0].shape[:2], *self.hidden.shape)

    def peaks(self, values: np.ndarray, most: int) -> np.ndarray:
        """The phases of the highest local maxima of `values`, in the axes of `form`."""
        values = np.where(self.hidden, -np.inf, values)
        maxima = np.flatnonzero(values == maximum_filter(values, 3, mode="nearest"))
        highest = maxima[np.argsort(-values.flat[maxima])[:most]]
        ranges, dopplers, x, z = np.unravel_index(highest, values.shape)
        places = zip(self.grids, (x, z, ranges, dopplers), strict=True)
        return self.sector.confined(np.column_stack([grid[at] for grid, at in places]))
