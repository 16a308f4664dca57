"""The structure of a `Radar`, from its positions."""

import numpy as np

from ....models import Radar
from ....models.sector import Sector
from ...numerics.line_peaks import spectrum_of
from .. import shifts, subarrays
from ..modes import TOLERANCE, Modes, cube_modes
from ..smoothed import Window
from .base import Structure


class RadarStructure(Structure):
    def __init__(self, sector: Sector) -> None:
        self._sector = sector
        self._radar = sector.radar
        self.shape = sector.radar.shape

    def modes(self, split: bool = True) -> Modes:
        return cube_modes(self._radar, split)

    def nearest(self, components: np.ndarray) -> np.ndarray:
        spectra = (spectrum_of(self._sector, each[:, None]) for each in components.T)
        return np.vstack([spectrum.highest_peaks(1) for spectrum in spectra])

    def uniform_modes(self) -> dict[int, np.ndarray]:
        orders = {}
        for mode, points in enumerate(self.modes().positions):
            order = np.argsort(points[:, np.ptp(points, axis=0).argmax()])
            steps = np.diff(points[order], axis=0)
            if np.ptp(steps, axis=0).max() < TOLERANCE < np.abs(steps).max():
                orders[mode] = order
        return orders

    def shift_capacity(self) -> int:
        return shifts.shift_capacity(self._radar)

    def shift_phases(self, signal: np.ndarray, solver: str) -> np.ndarray:
        return shifts.shift_phases(self._radar, signal, solver)

    def mirror(self) -> np.ndarray:
        return subarrays.mirrored_channels(self._radar)

    def subarrays(self, count: int | None) -> tuple[Radar, list[Window]]:
        return subarrays.subarrays_of(self._radar, count)
