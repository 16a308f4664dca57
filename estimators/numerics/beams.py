"""Beam power on a grid of all four phases, searched for its peaks.

1. Scan range and Doppler, with the power summed over the sensors.
2. Choose the cells that could hold a strong beam. No beam exceeds its cell's sum.
3. Scan those cells in angle.

Single precision is enough to choose among the points of a grid.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree

from ...models import NotApplicable, Radar
from ...models.geometry import DOPPLER, RANGE, X, Z
from ...models.sector import Sector, sector_on
from .grid import grid_sizes, hidden_directions, phase_grids

# In x, z, range and Doppler. A uniform aperture's peak then keeps 0.75 of its power on the grid.
_POINTS_PER_CELL = (4, 4, 3, 3)
# The least share of a peak's power that is expected on the grid. It is about half of that 0.75,
# as a sparse aperture's beam is narrower, and neighbours can lower a peak.
GRID_LOSS = 0.4
_NOISE_SIGMAS = 5  # noise lowers a cell's power by more than this in one scan in three million

# Limits on memory and time.
_MAX_GRID = 2**27  # values: 1 GiB in single precision
_MOST_BEAMS = 2**22  # in step 3: some tens of milliseconds
_FEWEST_CELLS = 64  # in step 3 even so; one target's main lobe covers 6 × 6 of them
BLOCK = 2**17  # values at a time: 1 MB, which stays in the processor's cache
POINTS_PER_MAXIMUM = 40  # one peak shows in each of the 6 × 6 cells of its main lobe

# Where one route to the same result becomes the quicker one. Both are empirical.
_GRAM_FROM_LOOKS_PER_PULSE = 4
_GRAM_TO_SENSORS_PER_SNAPSHOT = 32


class Peaks(NamedTuple):
    phases: np.ndarray  # strongest first
    excess: np.ndarray  # beam power above `floor`
    floor: float  # the beam power of noise
    near_noise: bool  # whether even the strongest is so weak that most cells were scanned


class BeamScanner:
    """Beam power is Σ_t |aᴴ y_t|² / ‖a‖², for data laid out as in `Cube`."""

    def __init__(
        self, radar: Radar, sector: Sector | None = None, sizes: np.ndarray | None = None
    ) -> None:
        self.radar = radar
        self.sector = sector or sector_on(radar)
        if sizes is None:
            sizes = grid_sizes(radar, _POINTS_PER_CELL)
        frequency, pulse, sensor = (axis.positions for axis in radar.axes)
        scanned = sensor[X], sensor[Z], frequency[RANGE], pulse[DOPPLER], sensor[DOPPLER]
        along_axes = sizes[[X, Z, RANGE, DOPPLER, DOPPLER]] * list(map(len, scanned))
        self._check_size(max(sizes[0] * sizes[1], sizes[2] * sizes[3], *along_axes))
        self.grids = phase_grids(self.sector, sizes)
        self.x, self.z, self.ranging, self.doppler, self.delayed = (
            np.exp(1j * np.outer(grid, positions)).astype(np.complex64)
            for grid, positions in zip([*self.grids, self.grids[DOPPLER]], scanned, strict=True)
        )
        self.hidden = np.flatnonzero(hidden_directions(self.sector, self.grids))

    def _check_size(self, values: int) -> None:
        if values > _MAX_GRID:
            raise NotApplicable(
                f"searching {self.radar.name} needs a grid of more than {_MAX_GRID:,} values, "
                "which is the limit; use a smaller aperture or fewer snapshots."
            )

    def by_range(self, data: np.ndarray) -> np.ndarray:
        """The data at each range: (range, pulse, sensor × snapshot)."""
        offsets, pulses, _ = self.radar.shape
        self._check_size(len(self.ranging) * data.size // offsets)
        flat = self.ranging @ data.astype(np.complex64).reshape(offsets, -1)
        return flat.reshape(len(flat), pulses, -1)

    def range_doppler(self, profiles: np.ndarray) -> np.ndarray:
        """The beam power summed over the sensors, (range, velocity), from `by_range`."""
        if profiles.shape[2] > _GRAM_FROM_LOOKS_PER_PULSE * profiles.shape[1]:
            power = np.sum(self.doppler @ grams(profiles) * self.doppler.conj(), axis=2).real
        else:
            power = np.array([np.linalg.norm(self.doppler @ row, axis=1) ** 2 for row in profiles])
        return power / (self.radar.shape[0] * self.radar.shape[1])

    def cells(self, profiles: np.ndarray, ranges: np.ndarray, dopplers: np.ndarray) -> np.ndarray:
        """The data (cell, sensor, snapshot) at these places on the grids, with `ranges` sorted."""
        rows = [self.doppler[dopplers[ranges == row]] @ profiles[row] for row in np.unique(ranges)]
        cells = np.concatenate(rows).reshape(len(ranges), self.radar.shape[2], -1)
        cells *= self.delayed[dopplers, :, None]
        return cells

    def angles(self, cells: np.ndarray) -> np.ndarray:
        """The beam power (cell, u_x, u_z) of range-Doppler cells (cell, sensor, snapshot)."""
        _, sensors, snapshots = cells.shape
        if self.radar.sensors.ndim == 2 or sensors > _GRAM_TO_SENSORS_PER_SNAPSHOT * snapshots:
            return self._angles_directly(cells)
        return self._angles_of_arms(cells)

    def _angles_of_arms(self, cells: np.ndarray) -> np.ndarray:
        """On an L the power is the x arm's, plus the z arm's, plus a cross term of low rank."""
        arm = len(self.radar.sensors)
        x = self.x[:, :arm]
        z = self.z[:, arm:]
        gram = grams(cells) * np.float32(1 / self.radar.channels)
        # Each product is one large GEMM: many small ones would take five times as long.
        from_x = _steered(gram[:, :arm], x)
        from_z = _steered(gram[:, arm:, arm:], z)
        x_power = np.sum(from_x[:arm] * x.T.conj().copy()[:, None], axis=0).real
        z_power = np.sum(from_z * z.T.conj().copy()[:, None], axis=0).real
        terms = np.concatenate([from_x[arm:].real, from_x[arm:].imag, x_power[None]])
        weights = np.vstack([2 * z.T.real, 2 * z.T.imag, np.ones(len(z), "f4")])
        power = (terms.reshape(len(terms), -1).T @ weights).reshape(len(cells), len(x), -1)
        power += z_power[:, None, :]
        return power

    def _angles_directly(self, cells: np.ndarray) -> np.ndarray:
        """The same for sensors anywhere in the plane."""
        columns = cells.mT
        if cells.shape[2] > cells.shape[1]:
            columns = np.asarray(np.linalg.qr(columns, mode="r"))  # fewer, with the same Gram
        power = np.zeros((len(cells) * len(self.x), len(self.z)), "f4")
        for column in columns.transpose(1, 0, 2):
            beams = (column[:, None] * self.x).reshape(len(power), -1) @ self.z.T
            power += beams.real**2 + beams.imag**2
        return power.reshape(len(cells), len(self.x), -1) / self.radar.channels

    def peaks(self, data: np.ndarray, most: int, wanted: float = 0.0) -> Peaks:
        """The best direction in each of the `most` best cells, if its power could be `wanted`."""
        profiles = self.by_range(data)
        looks = profiles.shape[2]
        summed = self.range_doppler(profiles).ravel()
        typical = float(np.median(summed))
        floor = typical / self.radar.shape[2]

        directions = len(self.x) * len(self.z)
        chosen = np.flatnonzero(promising(summed, typical, wanted - floor, looks))
        most_cells = max(_FEWEST_CELLS, _MOST_BEAMS // directions)
        chosen = chosen[np.argsort(-summed[chosen])[:most_cells]]
        ranges, dopplers = np.divmod(np.sort(chosen), len(self.doppler))

        best = np.zeros(len(chosen), int)
        excess = np.zeros(len(chosen))
        step = max(1, BLOCK // max(directions, looks))
        for start in range(0, len(chosen), step):
            part = slice(start, start + step)
            power = self.angles(self.cells(profiles, ranges[part], dopplers[part]))
            power = power.reshape(len(power), -1)
            power[:, self.hidden] = 0
            best[part] = power.argmax(axis=1)
            excess[part] = power[np.arange(len(power)), best[part]] - floor

        order = np.argsort(-excess, kind="stable")[:most]
        if wanted:
            order = order[excess[order] >= GRID_LOSS * (wanted - floor)]
        x, z = np.divmod(best[order], len(self.z))
        phases = self.phases_at(x, z, ranges[order], dopplers[order])
        return Peaks(phases, excess[order], floor, near_noise=2 * len(chosen) > len(summed))

    def phases_at(self, *places: np.ndarray) -> np.ndarray:
        """Rows of phases, from their places on the grids of x, z, range and Doppler."""
        columns = [grid[at] for grid, at in zip(self.grids, places, strict=True)]
        return self.sector.confined(np.column_stack(columns))

    def directions(self, data: np.ndarray, echoes: np.ndarray) -> np.ndarray:
        """All four phases of the strongest beam at each of these range and Doppler phases.

        If the grid spans several periods of the pulses, each Doppler phase is tried in all.
        """
        profiles = self.by_range(data)
        period = self.radar.phase_periods[DOPPLER]
        reach = np.abs(self.grids[DOPPLER]).max()
        most_turns = 0 if self.radar.periodic[DOPPLER] else round(reach / period)
        phases = np.zeros((len(echoes), 4))
        for row, (ranging, doppler) in zip(phases, echoes, strict=True):
            at_range = np.abs(self.grids[RANGE] - ranging).argmin(keepdims=True)
            aliases = doppler + period * np.arange(-most_turns, most_turns + 1)
            aliases = aliases[np.abs(aliases) <= max(reach, abs(doppler))]
            at_doppler = np.abs(self.grids[DOPPLER] - aliases[:, None]).argmin(axis=1)
            power = self.angles(self.cells(profiles, at_range.repeat(len(aliases)), at_doppler))
            alias, x, z = np.unravel_index(power.argmax(), power.shape)
            row[:] = self.grids[X][x], self.grids[Z][z], ranging, aliases[alias]
        return phases

    def local_maxima(self, data: np.ndarray, most: int) -> np.ndarray:
        """The phases of the grid's `most` highest local maxima, however weak beside the first."""
        profiles = self.by_range(data)
        summed = self.range_doppler(profiles)

        # A weak target tops a cell of its own, and one beside a strong target lies on its slope.
        order = np.argsort(-summed, axis=None)
        is_maximum = (summed == maximum_filter(summed, 3, mode="nearest")).flat[order]
        chosen = np.union1d(order[is_maximum][: 2 * most], order[: 4 * most])
        ranges, dopplers = np.divmod(chosen, len(self.doppler))

        power = self.angles(self.cells(profiles, ranges, dopplers))
        power.reshape(len(chosen), -1)[:, self.hidden] = -1
        is_maximum = power == maximum_filter(power, (1, 3, 3), mode="nearest")
        cells, x, z = np.nonzero(is_maximum & (power >= 0))
        order = np.argsort(-power[cells, x, z], kind="stable")[: POINTS_PER_MAXIMUM * most]
        places = np.column_stack([x, z, ranges[cells], dopplers[cells]])[order]

        # Each pair of neighbours on the grid, with the higher first.
        neighbours = KDTree(places).query_pairs(1, p=np.inf, output_type="ndarray")
        return self.phases_at(*np.delete(places, neighbours[:, 1], axis=0)[:most].T)


def promising(summed: np.ndarray, typical: float, wanted: float, looks: int) -> np.ndarray:
    """Which cells could hold the strongest beam, and one `wanted` above the noise.

    A beam stands no higher above the noise than its cell does, give or take the noise. Each cell's
    power is `summed` over `looks` samples, and is `typical` where there is only noise.
    """
    needed = GRID_LOSS * max(summed.max() - typical, wanted)
    return summed - typical + _NOISE_SIGMAS * typical / np.sqrt(looks) >= needed


def grams(matrices: np.ndarray) -> np.ndarray:
    """Each M Mᴴ, through real products: BLAS has fast kernels for small real matrices only."""
    pairs = matrices.view(np.float32)
    # The copy keeps NumPy from choosing SYRK, which has no such kernel.
    return pairs @ pairs.copy().mT + 1j * (pairs @ (1j * matrices).view(np.float32).mT)


def _steered(grams: np.ndarray, beams: np.ndarray) -> np.ndarray:
    """Σ_a beams[g, a] · grams[cell, a, b], with axes (b, cell, g)."""
    cells, rows, columns = grams.shape
    flat = grams.transpose(2, 0, 1).reshape(columns * cells, rows) @ beams.T
    return flat.reshape(columns, cells, len(beams))
