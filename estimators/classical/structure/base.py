"""What the tensor methods and smoothing ask of a radar. Data are (channel, column)."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..modes import Modes
from ..smoothed import Window


class Structure(ABC):
    """Each method raises `NotApplicable`, with the reason, if the radar lacks what it needs."""

    shape: tuple[int, ...]  # of a snapshot

    @abstractmethod
    def modes(self, split: bool = True) -> Modes:
        """Modes in which each target has rank one. Without `split`, a grid stays one mode."""

    @abstractmethod
    def nearest(self, components: np.ndarray) -> np.ndarray:
        """For each column, the phases of the steering vector that is nearest to it."""

    @abstractmethod
    def uniform_modes(self) -> dict[int, np.ndarray]:
        """The `modes` whose factors are Vandermonde, each with its samples from end to end."""

    @abstractmethod
    def shift_capacity(self) -> int:
        """The most targets that ESPRIT can estimate."""

    @abstractmethod
    def shift_phases(self, signal: np.ndarray, solver: str) -> np.ndarray:
        """ESPRIT's phases, from a basis of the signal subspace."""

    @abstractmethod
    def mirror(self) -> np.ndarray:
        """The order of the channels in which a conjugated steering vector is itself again."""

    @abstractmethod
    def subarrays(self, count: int | None) -> tuple[Any, list[Window]]:
        """The first subarray, and the window along each axis of `shape`."""
