"""The scan of `beams.py`, for radars whose offsets depend on direction as well as range.

Range cannot come first there.

1. Scan direction and Doppler, with the power summed over the offsets.
2. Choose the cells that could hold a strong beam.
3. Scan those cells in range, and take the local maxima.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models import Radar
from ...models.geometry import DOPPLER, FREQUENCY, RANGE, X, Z
from ...models.sector import Sector
from .beams import BLOCK, GRID_LOSS, BeamScanner, Peaks, grams, promising
from .grid import FEWEST_POINTS_PER_CELL, grid_sizes, hidden_directions
from .lobes import distinct_lobes

# The multiplications in step 3. `benchmarks/transmitters.py` measures its time and its accuracy.
_LEAST_WORK = 2**21  # about a millisecond, so more cells than step 2 asks for cost little
_MOST_WORK = 2**28  # about a tenth of a second
# The cells of so many of the sensors' beams are scanned, even where that passes those budgets.
_LEAST_BEAMS = 1
_MOST_BEAMS = 4

_MAXIMA_PER_RIDGE = 20  # a slanted ridge has one wherever it crosses the grid
_SAME_LOBE = 0.9  # the overlap of two steering vectors a quarter of a cell apart


def scanner_for(sector: Sector, sizes: np.ndarray | None = None) -> BeamScanner:
    return _scanner(sector, None if sizes is None else tuple(sizes))


@lru_cache(maxsize=16)
def _scanner(sector: Sector, sizes: tuple[int, ...] | None) -> BeamScanner:
    kind = MixedScanner if sector.radar.mixes_phases else BeamScanner
    return kind(sector.radar, sector, None if sizes is None else np.array(sizes))


class Scan(NamedTuple):
    """The beam `power` (cell, range) at `cells`, which are rows (velocity, u_x, u_z) of indices."""

    cells: np.ndarray
    power: np.ndarray


class MixedScanner(BeamScanner):
    def __init__(
        self, radar: Radar, sector: Sector | None = None, sizes: np.ndarray | None = None
    ) -> None:
        if sizes is None:
            sizes = grid_sizes(radar, FEWEST_POINTS_PER_CELL)
        super().__init__(radar, sector, sizes)
        self.cell_shape = len(self.doppler), len(self.x), len(self.z)
        self.sent_x, self.sent_z = (
            np.exp(1j * np.outer(self.grids[phase], positions)).astype(np.complex64)
            for phase, positions in zip((X, Z), radar.axes[FREQUENCY].positions, strict=False)
        )
        # The first scan cannot choose within a beam of the sensors, which covers this many cells.
        across_doppler = min(len(self.doppler), FEWEST_POINTS_PER_CELL)
        self._lobe = across_doppler * (1 + len(self.x) * len(self.z) // radar.shape[2])
        in_range = _MOST_BEAMS * self._lobe * len(self.ranging)
        self._check_size(max(math.prod(self.cell_shape), in_range))

    def peaks(self, data: np.ndarray, most: int, wanted: float = 0.0) -> Peaks:
        """The `most` highest local maxima, if their power could be `wanted`."""
        spectra = self._by_doppler(data)
        summed = self._summed(spectra, self.hidden)
        offsets = self.radar.shape[0]
        typical = float(np.median(summed[summed >= 0]))
        floor = typical / offsets
        if summed.max() - floor < GRID_LOSS * (wanted - floor):  # no beam can pass its cell's sum
            return Peaks(np.empty((0, 4)), np.empty(0), floor, False)
        cells = promising(summed, typical, wanted - floor, spectra.shape[2])
        least = self._budget(spectra, _LEAST_WORK, _LEAST_BEAMS)
        greatest = self._budget(spectra, _MOST_WORK, _MOST_BEAMS)
        count = np.clip(cells.sum(), least, greatest)
        phases, heights = self._maxima(self._scanned(spectra, summed, count), most)
        excess = heights - floor
        kept = excess >= GRID_LOSS * (wanted - floor) if wanted else slice(None)
        return Peaks(phases[kept], excess[kept], floor, near_noise=bool(excess[0] < floor))

    def local_maxima(self, data: np.ndarray, most: int) -> np.ndarray:
        """The phases of the grid's `most` highest local maxima, however weak beside the first."""
        spectra = self._by_doppler(data)
        count = self._budget(spectra, _MOST_WORK, most)
        scan = self._scanned(spectra, self._summed(spectra, self.hidden), count)
        phases, _ = self._maxima(scan, _MAXIMA_PER_RIDGE * most)
        return distinct_lobes(self.radar, phases, most, _SAME_LOBE)

    def survey(self, data: np.ndarray) -> Scan:
        """For maps: each direction at its strongest velocity, and the reverse."""
        spectra = self._by_doppler(data)
        hidden = np.flatnonzero(hidden_directions(self.sector, self.grids, repeats=False))
        summed = self._summed(spectra, hidden).reshape(len(spectra), -1)
        ranks = np.argsort(np.argsort(-summed, axis=1), axis=1)
        chosen = (summed == summed.max(axis=0)) | (ranks < self._lobe)
        return self._scanned(spectra, np.where(chosen, summed, -1).ravel(), summed.size)

    def _by_doppler(self, data: np.ndarray) -> np.ndarray:
        """The data at each velocity: (velocity, sensor, frequency × snapshot)."""
        offsets, pulses, sensors = self.radar.shape
        self._check_size(len(self.doppler) * data.size // pulses)
        cube = data.astype(np.complex64).reshape(offsets, pulses, sensors, -1).transpose(1, 2, 0, 3)
        spectra = (self.doppler @ cube.reshape(pulses, -1)).reshape(len(self.doppler), sensors, -1)
        spectra *= self.delayed[..., None]
        return spectra

    def _summed(self, spectra: np.ndarray, hidden: np.ndarray) -> np.ndarray:
        """The beam power of each cell summed over the offsets, or -1 where it is hidden."""
        summed = self.radar.shape[0] * self.angles(spectra).reshape(len(spectra), -1).clip(0)
        summed[:, hidden] = -1
        return summed.ravel()

    def _budget(self, spectra: np.ndarray, work: int, lobes: int) -> int:
        """How many cells `work` pays for, but no fewer than so many beams cover."""
        offsets, _, sensors = self.radar.shape
        per_cell = spectra.shape[2] * (sensors + offsets) + offsets**2 * len(self.ranging)
        return max(work // per_cell, lobes * self._lobe)

    def _scanned(self, spectra: np.ndarray, summed: np.ndarray, count: int) -> Scan:
        """The `count` strongest cells, at every range."""
        chosen = np.flatnonzero(summed >= 0)
        if count < len(chosen):
            chosen = np.sort(np.argpartition(-summed, count)[:count])
        self._check_size(len(chosen) * len(self.ranging))
        cells = np.column_stack(np.unravel_index(chosen, self.cell_shape))
        step = max(1, BLOCK // max(spectra.shape[2], self.ranging.size))
        velocity_changes = np.flatnonzero(np.diff(cells[:, 0])) + 1
        ends = np.union1d(velocity_changes, np.arange(step, len(cells), step))
        parts = [self._in_range(spectra[part[0, 0]], *part.T[1:]) for part in np.split(cells, ends)]
        return Scan(cells, np.vstack(parts) / self.radar.channels)

    def _in_range(self, spectrum: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Σ_t |aᴴ y_t|² as (direction, range), from the data at one velocity."""
        offsets = self.radar.shape[0]
        beams = (self.x[x] * self.z[z] @ spectrum).reshape(len(x), offsets, -1)
        sent = self.sent_x[x] * self.sent_z[z]
        if beams.shape[2] > offsets:
            gram = grams(beams) * (sent[:, :, None] * sent[:, None].conj())
            steered = gram.reshape(-1, offsets) @ self.ranging.T.conj()
            return np.sum(steered.reshape(len(x), offsets, -1) * self.ranging.T, axis=1).real
        matches = (beams * sent[..., None]).mT.reshape(-1, offsets) @ self.ranging.T
        power = matches.real**2 + matches.imag**2
        return power.reshape(len(x), -1, len(self.ranging)).sum(axis=1)

    def _maxima(self, scan: Scan, most: int) -> tuple[np.ndarray, np.ndarray]:
        """The phases and heights of the scan's highest points that no neighbour passes."""
        periodic = self.radar.periodic & ~self.sector.is_narrow
        # First along range. The added last row stands for any cell that was not scanned.
        padded = _bordered(scan.power, [False, periodic[RANGE]], -np.inf)
        nearby = np.maximum(np.maximum(padded[1:, :-2], padded[1:, 2:]), padded[1:, 1:-1])
        rows, ranges = np.nonzero(scan.power == nearby[:-1])
        # Then against each neighbouring cell. `row_of` has a border, so a step of 1 stays in place.
        row_of = np.full(self.cell_shape, -1)
        row_of[*scan.cells.T] = np.arange(len(scan.cells))
        row_of = _bordered(row_of, periodic[[DOPPLER, X, Z]].tolist(), -1)
        moves = [(0, 2, 1) if length > 1 else (1,) for length in self.cell_shape]
        for step in itertools.product(*moves):
            neighbours = row_of[*(scan.cells[rows] + step).T]
            higher = scan.power[rows, ranges] >= nearby[neighbours, ranges]
            rows = rows[higher]
            ranges = ranges[higher]
        order = np.argsort(-scan.power[rows, ranges], kind="stable")[:most]
        rows = rows[order]
        ranges = ranges[order]
        dopplers, x, z = scan.cells[rows].T
        return self.phases_at(x, z, ranges, dopplers), scan.power[rows, ranges]


def _bordered(values: np.ndarray, periodic: list[bool], outside: float) -> np.ndarray:
    """With one more entry at each end of each axis: the far end's, if the axis is periodic."""
    bordered = np.full(np.add(values.shape, 2), outside, values.dtype)
    bordered[(slice(1, -1),) * values.ndim] = values
    for axis in np.flatnonzero(periodic):
        along = bordered.swapaxes(0, axis)
        along[0] = along[-2]
        along[-1] = along[1]
    return bordered
