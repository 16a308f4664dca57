"""The structure of a `Radar`, from its positions."""

import numpy as np

from ....models import Radar
from ....models.sector import Sector
from ...numerics.line_peaks import spectrum_of
from .. import shifts, subarrays
from ..modes import Modes, cube_modes
from .base import Structure


class RadarStructure(Structure):
    def __init__(self, sector: Sector) -> None:
        self._sector = sector
        self._radar = sector.radar

    def modes(self, split: bool = True) -> Modes:
        return cube_modes(self._radar, split)

    def nearest(self, components: np.ndarray) -> np.ndarray:
        spectra = (spectrum_of(self._sector, each[:, None]) for each in components.T)
        return np.vstack([spectrum.highest_peaks(1) for spectrum in spectra])

    def shift_capacity(self) -> int:
        return shifts.shift_capacity(self._radar)

    def shift_phases(self, signal: np.ndarray, solver: str) -> np.ndarray:
        return shifts.shift_phases(self._radar, signal, solver)

    def with_backward(self, columns: np.ndarray) -> np.ndarray:
        return subarrays.with_backward(self._radar, columns)

    def with_subarrays(self, columns: np.ndarray, count: int | None) -> tuple[Radar, np.ndarray]:
        return subarrays.with_subarrays(self._radar, columns, count)
