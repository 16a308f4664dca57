"""The scan of `beams.py`, for radars whose offsets depend on direction as well as range.

Range cannot come first there. So direction and Doppler are scanned first, summing power over the
offsets, and only the cells that could hold a strong beam are then scanned in range.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...models import Radar
from ...models.geometry import DOPPLER, FREQUENCY, RANGE, X, Z
from .beams import GRID_LOSS, BeamScanner, Peaks, grams, promising
from .grid import Intervals, grid_sizes, hidden_directions
from .lobes import distinct_lobes

_POINTS_PER_CELL = 3
_LEAST_WORK, _MOST_WORK = 2**21, 2**28  # multiplications in one scan of range
_LEAST_BEAMS, _MOST_BEAMS = 1, 4  # whose cells are scanned, even where that passes those budgets
_MAXIMA_PER_RIDGE = 20  # a slanted ridge has one wherever it crosses the grid
_BLOCK = 2**17
_SAME_LOBE = 0.9  # the overlap of two steering vectors on one peak


def scanner_for(
    radar: Radar, intervals: Intervals = (), sizes: np.ndarray | None = None
) -> BeamScanner:
    return _scanner(radar, tuple(intervals), None if sizes is None else tuple(sizes))


@lru_cache(maxsize=16)
def _scanner(radar: Radar, intervals: Intervals, sizes: tuple[int, ...] | None) -> BeamScanner:
    kind = MixedScanner if radar.mixes_phases else BeamScanner
    return kind(radar, intervals, None if sizes is None else np.array(sizes))


class Scan(NamedTuple):
    """The beam `power` (cell, range) at `cells`, which are rows (velocity, u_x, u_z) of indices."""

    cells: np.ndarray
    power: np.ndarray


class MixedScanner(BeamScanner):
    def __init__(
        self, radar: Radar, intervals: Intervals = (), sizes: np.ndarray | None = None
    ) -> None:
        sizes = grid_sizes(radar, _POINTS_PER_CELL) if sizes is None else sizes
        super().__init__(radar, intervals, sizes)
        self.cell_shape = len(self.doppler), len(self.x), len(self.z)
        self.sent_x, self.sent_z = (
            np.exp(1j * np.outer(self.grids[phase], positions)).astype(np.complex64)
            for phase, positions in zip((X, Z), radar.axes[FREQUENCY].positions, strict=False)
        )
        # The first scan cannot choose within a beam of the sensors, which covers this many cells.
        across_doppler = min(len(self.doppler), _POINTS_PER_CELL)
        self._lobe = across_doppler * (1 + len(self.x) * len(self.z) // radar.shape[2])
        in_range = _MOST_BEAMS * self._lobe * len(self.ranging)
        self._check_size(max(math.prod(self.cell_shape), in_range))

    def peaks(self, data: np.ndarray, most: int, worth: float = 0.0) -> Peaks:
        """The `most` highest local maxima, if they could rival `worth`."""
        spectra = self._by_doppler(data)
        summed, offsets = self._summed(spectra, self.hidden), self.radar.shape[0]
        typical = float(np.median(summed[summed >= 0]))
        floor = typical / offsets
        if summed.max() - floor < GRID_LOSS * (worth - floor):  # no beam can pass its cell's sum
            return Peaks(np.empty((0, 4)), np.empty(0), floor, False)
        cells = promising(summed, typical, worth - floor, spectra.shape[2])
        least = self._budget(spectra, _LEAST_WORK, _LEAST_BEAMS)
        greatest = self._budget(spectra, _MOST_WORK, _MOST_BEAMS)
        count = np.clip(cells.sum(), least, greatest)
        phases, heights = self._maxima(self._scanned(spectra, summed, count), most)
        excess = heights - floor
        kept = excess >= GRID_LOSS * (worth - floor) if worth else slice(None)
        return Peaks(phases[kept], excess[kept], floor, bool(excess[0] < floor))

    def summits(self, data: np.ndarray, most: int) -> np.ndarray:
        """The phases of the grid's `most` highest local maxima, however weak beside the first."""
        spectra = self._by_doppler(data)
        count = self._budget(spectra, _MOST_WORK, most)
        scan = self._scanned(spectra, self._summed(spectra, self.hidden), count)
        phases, _ = self._maxima(scan, _MAXIMA_PER_RIDGE * most)
        return distinct_lobes(self.radar, phases, most, _SAME_LOBE)

    def survey(self, data: np.ndarray) -> Scan:
        """For maps: each direction at its strongest velocity, and the reverse."""
        spectra = self._by_doppler(data)
        hidden = np.flatnonzero(hidden_directions(self.radar, self.grids, repeats=False))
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
        step = max(1, _BLOCK // max(spectra.shape[2], self.ranging.size))
        ends = np.union1d(
            np.flatnonzero(np.diff(cells[:, 0])) + 1, np.arange(step, len(cells), step)
        )
        parts = [self._in_range(spectra[part[0, 0]], *part.T[1:]) for part in np.split(cells, ends)]
        return Scan(cells, np.vstack(parts) / self.radar.channels)

    def _in_range(self, spectrum: np.ndarray, x: np.ndarray, z: np.ndarray) -> np.ndarray:
        """Σ_t |aᴴ y_t|² as (direction, range), from the data at one velocity."""
        offsets = self.radar.shape[0]
        beams = (self.x[x] * self.z[z] @ spectrum).reshape(len(x), offsets, -1)
        sent = self.sent_x[x] * self.sent_z[z]
        if beams.shape[2] > offsets:
            gram = grams(beams) * (sent[:, :, None] * sent[:, None].conj())
            steered = (gram.reshape(-1, offsets) @ self.ranging.T.conj()).reshape(
                len(x), offsets, -1
            )
            return np.sum(steered * self.ranging.T, axis=1).real
        matches = (beams * sent[..., None]).mT.reshape(-1, offsets) @ self.ranging.T
        return np.sum((matches.real**2 + matches.imag**2).reshape(len(x), -1, len(self.ranging)), 1)

    def _maxima(self, scan: Scan, most: int) -> tuple[np.ndarray, np.ndarray]:
        """The phases and heights of the scan's highest points that no neighbour passes."""
        periodic = self.radar.periodic
        # First along range. The added last row stands for any cell that was not scanned.
        padded = _bordered(scan.power, [False, periodic[RANGE] and not self.intervals], -np.inf)
        nearby = np.maximum(np.maximum(padded[1:, :-2], padded[1:, 2:]), padded[1:, 1:-1])
        rows, ranges = np.nonzero(scan.power == nearby[:-1])
        # Then against each neighbouring cell. `row_of` has a border, so a step of 1 stays in place.
        row_of = np.full(self.cell_shape, -1)
        row_of[*scan.cells.T] = np.arange(len(scan.cells))
        row_of = _bordered(row_of, periodic[[DOPPLER, X, Z]].tolist(), -1)
        for step in itertools.product(*((0, 2, 1) if n > 1 else (1,) for n in self.cell_shape)):
            neighbours = row_of[*(scan.cells[rows] + step).T]
            higher = scan.power[rows, ranges] >= nearby[neighbours, ranges]
            rows, ranges = rows[higher], ranges[higher]
        order = np.argsort(-scan.power[rows, ranges], kind="stable")[:most]
        rows, ranges = rows[order], ranges[order]
        places = dict(zip((DOPPLER, X, Z), scan.cells[rows].T, strict=True)) | {RANGE: ranges}
        phases = np.column_stack([grid[places[phase]] for phase, grid in enumerate(self.grids)])
        return phases, scan.power[rows, ranges]


def _bordered(values: np.ndarray, periodic: list[bool], outside: float) -> np.ndarray:
    """With one more entry at each end of each axis: the far end's, if the axis is periodic."""
    bordered = np.full(np.add(values.shape, 2), outside, values.dtype)
    bordered[(slice(1, -1),) * values.ndim] = values
    for axis in np.flatnonzero(periodic):
        along = bordered.swapaxes(0, axis)
        along[0], along[-1] = along[-2], along[1]
    return bordered
