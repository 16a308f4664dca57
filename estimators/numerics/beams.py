"""Beam power on a grid of all four phases, searched for its peaks.

Range and Doppler are scanned first, summing power over the sensors. Only the cells that could
hold a strong beam are then scanned in angle. Single precision is enough to choose among cells.
"""

from typing import NamedTuple

import numpy as np

from ...models import NotApplicable, Observation
from ...models.radar import PHASE_STARTS

_POINTS_PER_CELL = (4, 4, 3, 3)
_MAX_GRID = 2**27
_ANGLE_BUDGET = 2**22  # beams evaluated in one scan
_BLOCK = 2**17
_GRID_LOSS = 0.4  # a peak may be this low a share of its true height on the grid, and then some


class Peaks(NamedTuple):
    phases: np.ndarray  # strongest first
    excess: np.ndarray  # beam power above `floor`
    floor: float  # the beam power of noise
    faint: bool  # whether even the strongest is so near the noise that most cells were scanned


class BeamScanner:
    """Beam power is Σ_t |aᴴ y_t|² / ‖a‖², for data laid out as in `Likelihood`."""

    def __init__(self, observation: Observation) -> None:
        radar = self.radar = observation.radar
        sizes = np.ceil(2 * np.pi / radar.rayleigh_cells * _POINTS_PER_CELL - 1e-9).astype(int)
        sizes[~radar.observed_phases] = 1
        per_range = max(sizes[3], observation.samples[:, 0].size, len(radar.offsets))
        if max(sizes[0] * sizes[1], sizes[2] * per_range, sizes[3] * len(radar.pulses)) > _MAX_GRID:
            raise NotApplicable(
                f"searching {radar.name} needs a grid of more than {_MAX_GRID:,} values, which "
                "is the limit; use a smaller aperture or fewer snapshots."
            )
        self.grids = [
            np.linspace(start, start + 2 * np.pi, size, endpoint=not periodic) * (size > 1)
            for start, size, periodic in zip(PHASE_STARTS, sizes, radar.periodic, strict=True)
        ]
        if intervals := observation.range_phases:
            points = int(np.ptp(intervals[0]) / (2 * np.pi) * sizes[2]) + 2
            self.grids[2] = np.concatenate([np.linspace(*ends, points) for ends in intervals])
        arm = len(radar.sensors)
        axes = (radar.sensors, radar.sensor_positions[arm:, 1], radar.offsets, radar.pulses)
        self.x, self.z, self.ranging, self.doppler = (
            np.exp(1j * np.outer(grid, positions)).astype(np.complex64)
            for grid, positions in zip(self.grids, axes, strict=True)
        )
        radius = np.hypot(self.grids[0][:, None], self.grids[1])
        self.hidden = np.flatnonzero(radius > np.pi + radar.rayleigh_cells[0] / 4)

    def by_range(self, data: np.ndarray) -> np.ndarray:
        """The data at each range: (range, pulse, sensor × snapshot)."""
        offsets, pulses, _ = self.radar.shape
        flat = self.ranging @ data.astype(np.complex64).reshape(offsets, -1)
        return flat.reshape(len(flat), pulses, -1)

    def range_doppler(self, profiles: np.ndarray) -> np.ndarray:
        """The beam power summed over the sensors, (range, velocity), from `by_range`."""
        if profiles.shape[2] > 4 * profiles.shape[1]:
            power = np.sum(self.doppler @ _grams(profiles) * self.doppler.conj(), axis=2).real
        else:
            power = np.array([np.linalg.norm(self.doppler @ row, axis=1) ** 2 for row in profiles])
        return power / (self.radar.shape[0] * self.radar.shape[1])

    def angles(self, cells: np.ndarray) -> np.ndarray:
        """The beam power (cell, u_x, u_z) of range-Doppler cells (cell, sensor, snapshot)."""
        arm = len(self.radar.sensors)
        gram = _grams(cells) * np.float32(1 / self.radar.channels)
        # Each product is one large GEMM: many small ones would take five times as long.
        from_x = _steered(gram[:, :arm], self.x)
        from_z = _steered(gram[:, arm:, arm:], self.z)
        x_power = np.sum(from_x[:arm] * self.x.T.conj().copy()[:, None], axis=0).real
        z_power = np.sum(from_z * self.z.T.conj().copy()[:, None], axis=0).real
        terms = np.concatenate([from_x[arm:].real, from_x[arm:].imag, x_power[None]])
        weights = np.vstack([2 * self.z.T.real, 2 * self.z.T.imag, np.ones(len(self.z), "f4")])
        power = (terms.reshape(len(terms), -1).T @ weights).reshape(len(cells), len(self.x), -1)
        power += z_power[:, None, :]
        return power

    def peaks(self, data: np.ndarray, most: int, worth: float = 0.0) -> Peaks:
        """The best direction in each of the `most` best cells, if it could rival `worth`."""
        profiles, sensors = self.by_range(data), self.radar.shape[2]
        summed = self.range_doppler(profiles).ravel()
        typical = float(np.median(summed))
        floor = typical / sensors
        # A beam stands no higher above the noise than its cell does, give or take the noise.
        needed = _GRID_LOSS * max(summed.max() - typical, worth - floor)
        margin = 5 * typical / np.sqrt(profiles.shape[2])
        chosen = np.flatnonzero(summed - typical + margin >= needed)
        directions = len(self.x) * len(self.z)
        chosen = chosen[np.argsort(-summed[chosen])[: max(64, _ANGLE_BUDGET // directions)]]
        ranges, dopplers = np.divmod(np.sort(chosen), len(self.doppler))

        best, excess = np.zeros(len(chosen), int), np.zeros(len(chosen))
        step = max(1, _BLOCK // max(directions, profiles.shape[2]))
        for start in range(0, len(chosen), step):
            part = slice(start, start + step)
            rows, columns = ranges[part], dopplers[part]
            cells = [self.doppler[columns[rows == row]] @ profiles[row] for row in np.unique(rows)]
            power = self.angles(np.concatenate(cells).reshape(len(rows), sensors, -1))
            power = power.reshape(len(rows), -1)
            power[:, self.hidden] = 0
            best[part] = power.argmax(axis=1)
            excess[part] = power[np.arange(len(rows)), best[part]] - floor

        order = np.argsort(-excess, kind="stable")[:most]
        if worth:
            order = order[excess[order] >= _GRID_LOSS * (worth - floor)]
        places = (*np.divmod(best[order], len(self.z)), ranges[order], dopplers[order])
        phases = np.column_stack([grid[at] for grid, at in zip(self.grids, places, strict=True)])
        return Peaks(phases, excess[order], floor, 2 * len(chosen) > len(summed))


def _grams(matrices: np.ndarray) -> np.ndarray:
    """Each M Mᴴ, through real products: BLAS has fast kernels for small real matrices only."""
    pairs = matrices.view(np.float32)
    # The copy keeps NumPy from choosing SYRK, which has no such kernel.
    return pairs @ pairs.copy().mT + 1j * (pairs @ (1j * matrices).view(np.float32).mT)


def _steered(grams: np.ndarray, beams: np.ndarray) -> np.ndarray:
    """Σ_a beams[g, a] · grams[cell, a, b], with axes (b, cell, g)."""
    cells, rows, columns = grams.shape
    flat = grams.transpose(2, 0, 1).reshape(columns * cells, rows) @ beams.T
    return flat.reshape(columns, cells, len(beams))
