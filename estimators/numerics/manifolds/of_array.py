"""The manifold of an `ArrayModel`, from its steering function alone."""

from functools import cached_property

import numpy as np

from ....models import ArrayModel
from ....models.numerics.steering import Stacks, unfactored_stacks
from ..peaks import BEAM_CURVATURE
from .array_grid import ArrayGrid
from .array_limits import limited_steps, near_limits, off_the_limits
from .array_peaks import ArraySpectrum
from .base import Manifold


class ArrayManifold(Manifold):
    def __init__(self, model: ArrayModel) -> None:
        self.model = model
        self.response = model._response
        self.resolution = model._resolution
        self.shape = (1, 1, model.channels)
        self.observed = np.ones(len(model.limits), bool)
        # In the model's own units, such as seconds and degrees, the Hessian is ill-conditioned.
        self.units = self.resolution.cells / np.sqrt(BEAM_CURVATURE)
        self.cell_count = float(self.resolution.cell_counts.prod())

    def vectors(self, phases: np.ndarray) -> np.ndarray:
        vectors = self.response(phases)
        return vectors * self.response.scales(vectors)[:, None]

    def stacks(self, phases: np.ndarray) -> Stacks:
        """A change of gain or of common phase is left out, as the amplitude absorbs it."""
        vectors, orthogonal, _ = self.resolution.derivatives(phases)
        scales = self.response.scales(vectors)[:, None]
        return unfactored_stacks(
            vectors * scales, orthogonal * (scales * self.units[:, None, None])
        )

    def gains(self, phases: np.ndarray) -> np.ndarray:
        return self.response.scales(self.response(phases)) ** -2

    def cells(self, phases: np.ndarray) -> np.ndarray:
        return self.resolution.cells_at(phases)

    def cells_apart(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        gaps = np.abs(self.resolution.in_cells(first)[:, None] - self.resolution.in_cells(second))
        the_other_way = self.resolution.cell_counts - gaps
        return np.where(self.response.is_periodic, np.minimum(gaps, the_other_way), gaps)

    def stepped(self, phases: np.ndarray, steps: np.ndarray, most_cells: float) -> np.ndarray:
        cells = self.cells(phases)
        moves = (steps * self.units).clip(-most_cells * cells, most_cells * cells)
        return self.response.within_limits(
            phases + limited_steps(self.response, phases, moves, cells)
        )

    def as_starts(self, phases: np.ndarray) -> np.ndarray:
        return off_the_limits(self.response, phases, self.cells(phases))

    def at_limits(self, phases: np.ndarray) -> np.ndarray:
        return np.any(near_limits(self.response, phases, self.cells(phases)), axis=1)

    def confined(self, phases: np.ndarray) -> np.ndarray:
        """Its sector is its model's limits, which no start and no step leaves."""
        return phases

    def held(self, phases: np.ndarray, descent: np.ndarray) -> np.ndarray:
        by_target = descent.reshape(-1, len(phases)).T
        return np.eye(len(descent))[self.response.would_leave(phases, by_target).T.ravel()]

    def is_in_view(self, phases: np.ndarray) -> bool:
        """Always, as no step leaves the limits."""
        return True

    def within_limits(self, phases: np.ndarray) -> np.ndarray:
        return phases

    def in_words(self, phases: np.ndarray) -> str:
        return self.response.in_words(phases)

    def spectrum(self, weights: np.ndarray) -> ArraySpectrum:
        return ArraySpectrum(self.model, weights, self, self._grid)

    @property
    def has_full_grid(self) -> bool:
        """Every search here needs it, so `full_grid` gives the reason if there is none."""
        return True

    def full_grid(self) -> ArrayGrid:
        return self._grid

    @cached_property
    def _grid(self) -> ArrayGrid:
        return ArrayGrid(self.model, self)

    @property
    def highest_sidelobe(self) -> float:
        """It changes from place to place, and the model may even be ambiguous."""
        return 1.0

    @property
    def covariance_size(self) -> int:
        return self.model.distinct_channels**2
