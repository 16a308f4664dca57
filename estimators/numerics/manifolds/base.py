"""The interface between the estimators and an array.

A target is a row of *phases*. For a `Radar` those are its four phases, and for an `ArrayModel` its
parameters. Steering vectors have a mean power of 1 in a channel, so no spectrum or search favours
the places where the gain is high. A manifold's grids, spectra and steps keep to its search sector.
"""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from ....models.numerics.steering import Stacks
from ..peaks import Spectrum


class Grid(Protocol):
    """A grid over all the phases."""

    def form(self, matrix: np.ndarray) -> np.ndarray:
        """aᴴ M a at each point, for a Hermitian matrix M."""

    def peaks(self, values: np.ndarray, most: int) -> np.ndarray:
        """The phases of the highest local maxima of such values, highest first."""


class Manifold(ABC):
    shape: tuple[int, ...]  # the lengths of the three factors in its `Stacks`
    observed: np.ndarray  # which phases the samples depend on
    # Derivatives and steps are in these units. One unit changes the samples by about a radian.
    units: np.ndarray
    cell_count: float  # the number of resolution cells that a search covers

    @abstractmethod
    def vectors(self, phases: np.ndarray) -> np.ndarray:
        """The steering vectors as rows: (target, channel)."""

    @abstractmethod
    def stacks(self, phases: np.ndarray) -> Stacks:
        """The same with their derivatives."""

    @abstractmethod
    def gains(self, phases: np.ndarray) -> np.ndarray | float:
        """The mean power in a channel that each vector has in the radar's own model."""

    @abstractmethod
    def cells(self, phases: np.ndarray) -> np.ndarray:
        """The resolution cell at each target, in each phase. One row may serve all."""

    @abstractmethod
    def cells_apart(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The distances in resolution cells: (first, second, phase)."""

    def cells_between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The same in the phase in which each is largest: (first, second)."""
        return self.cells_apart(first, second)[..., self.observed].max(axis=-1, initial=0)

    @abstractmethod
    def stepped(self, phases: np.ndarray, steps: np.ndarray, most_cells: float) -> np.ndarray:
        """The targets after their `steps`, each of which is cut to `most_cells`."""

    @abstractmethod
    def as_starts(self, phases: np.ndarray) -> np.ndarray:
        """The nearest phases from which a refinement can start."""

    @abstractmethod
    def at_limits(self, phases: np.ndarray) -> np.ndarray:
        """Which targets are at a limit that stops a refinement."""

    @abstractmethod
    def confined(self, phases: np.ndarray) -> np.ndarray:
        """The nearest phases inside the search sector. It is the same array if all are."""

    @abstractmethod
    def held(self, phases: np.ndarray, descent: np.ndarray) -> np.ndarray | None:
        """A unit row across each limit that a target is at, and that `descent` points across.

        The rows and `descent` are flat, by phase. None stands for no rows.
        """

    @abstractmethod
    def is_in_view(self, phases: np.ndarray) -> bool:
        """Whether real targets could be at all these phases."""

    @abstractmethod
    def within_limits(self, phases: np.ndarray) -> np.ndarray:
        """The phases to report."""

    @abstractmethod
    def in_words(self, phases: np.ndarray) -> str:
        """One target, for a message."""

    @abstractmethod
    def spectrum(self, weights: np.ndarray) -> Spectrum:
        """‖Wᴴa‖² / ‖a‖², and its peaks."""

    @property
    @abstractmethod
    def has_full_grid(self) -> bool:
        """Whether `full_grid` is small enough to scan many times."""

    @abstractmethod
    def full_grid(self) -> Grid:
        """It raises `NotApplicable` if the grid would be too large to hold."""

    @property
    @abstractmethod
    def highest_sidelobe(self) -> float:
        """As a share of the main lobe's power, or an upper limit on that."""

    @property
    @abstractmethod
    def covariance_size(self) -> int:
        """How many real numbers the covariance of uncorrelated targets has, or an upper limit."""
