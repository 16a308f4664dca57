"""What the tensor methods and smoothing ask of a radar. Data are (channel, column)."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..modes import Modes


class Structure(ABC):
    """Each method raises `NotApplicable`, with the reason, if the radar lacks what it needs."""

    @abstractmethod
    def modes(self, split: bool = True) -> Modes:
        """Modes in which each target has rank one. Without `split`, a grid stays one mode."""

    @abstractmethod
    def nearest(self, components: np.ndarray) -> np.ndarray:
        """For each column, the phases of the steering vector that is nearest to it."""

    @abstractmethod
    def shift_capacity(self) -> int:
        """The most targets that ESPRIT can estimate."""

    @abstractmethod
    def shift_phases(self, signal: np.ndarray, solver: str) -> np.ndarray:
        """ESPRIT's phases, from a basis of the signal subspace."""

    @abstractmethod
    def with_backward(self, columns: np.ndarray) -> np.ndarray:
        """The columns, and then each one reversed and conjugated."""

    @abstractmethod
    def with_subarrays(self, columns: np.ndarray, count: int | None) -> tuple[Any, np.ndarray]:
        """The first subarray, with every shifted one's data as further columns of its own."""
