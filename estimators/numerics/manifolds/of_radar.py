"""The manifold of a `Radar`, whose steering vectors are never needed at full length."""

import math
from functools import cached_property

import numpy as np

from ....models.columns import COORDINATES
from ....models.coordinates import UNITS, coordinates_of, measured
from ....models.geometry import cells_apart, distinct_positions
from ....models.lags import count_lags
from ....models.numerics.steering import Stacks, steering_stacks, steering_vectors
from ....models.sector import Sector
from ..grid import FullGrid, cell_count
from ..limits import is_in_view, within_limits
from ..line_peaks import spectrum_of
from ..lobes import highest_sidelobe
from ..peaks import Spectrum
from .base import Manifold

_MOST_POINTS = 4096  # so many have more lags than any number of targets needs


class RadarManifold(Manifold):
    def __init__(self, sector: Sector) -> None:
        self.sector = sector
        self._radar = radar = sector.radar
        self.shape = radar.shape
        self.observed = radar.observed_phases
        self.units = np.ones(4)
        self.cell_count = cell_count(radar)

    def vectors(self, phases: np.ndarray) -> np.ndarray:
        return steering_vectors(self._radar, phases)

    def stacks(self, phases: np.ndarray) -> Stacks:
        return steering_stacks(self._radar, phases)

    def gains(self, phases: np.ndarray) -> float:
        return 1.0

    def cells(self, phases: np.ndarray) -> np.ndarray:
        return self._radar.rayleigh_cells

    def cells_apart(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return cells_apart(self._radar, first, second)

    def stepped(self, phases: np.ndarray, steps: np.ndarray, most_cells: float) -> np.ndarray:
        reach = most_cells * self._radar.rayleigh_cells
        return self.sector.confined(phases + steps.clip(-reach, reach))

    def as_starts(self, phases: np.ndarray) -> np.ndarray:
        return self.sector.confined(phases)

    def at_limits(self, phases: np.ndarray) -> np.ndarray:
        if not self.sector.confines:
            return np.zeros(len(phases), bool)
        return np.any(self.sector.outward(phases), axis=(1, 2))

    def confined(self, phases: np.ndarray) -> np.ndarray:
        if not self.sector.confines or self.sector.contains(phases).all():
            return phases
        return self.sector.confined(phases)

    def held(self, phases: np.ndarray, descent: np.ndarray) -> np.ndarray | None:
        if not self.sector.confines:
            return None
        normals = self.sector.held(phases, descent.reshape(4, -1).T)
        targets, limits = np.nonzero(normals.any(axis=2))
        rows = np.zeros((len(targets), 4, len(phases)))
        rows[np.arange(len(targets)), :, targets] = normals[targets, limits]
        return rows.reshape(len(targets), len(descent))

    def is_in_view(self, phases: np.ndarray) -> bool:
        return is_in_view(self._radar, phases)

    def within_limits(self, phases: np.ndarray) -> np.ndarray:
        return within_limits(self._radar, phases)

    def in_words(self, phases: np.ndarray) -> str:
        radar = self._radar
        (row,) = coordinates_of(radar, radar.wrap_phases(phases))
        parts = [
            f"{name} {value:.4g} {UNITS[name]}".replace(" °", "°")
            for name, value, is_measured in zip(COORDINATES, row, measured(radar), strict=True)
            if is_measured and UNITS[name]
        ]
        return ", ".join(parts)

    def spectrum(self, weights: np.ndarray) -> Spectrum:
        return spectrum_of(self.sector, weights)

    @cached_property
    def has_full_grid(self) -> bool:
        return FullGrid.is_affordable(self._radar)

    def full_grid(self) -> FullGrid:
        return FullGrid(self._radar, self.sector)

    @property
    def highest_sidelobe(self) -> float:
        return highest_sidelobe(self._radar)

    @cached_property
    def covariance_size(self) -> int:
        """One for each distinct lag."""
        sets = distinct_positions(self._radar)
        return math.prod(count_lags(points[:_MOST_POINTS]) for points in sets)
