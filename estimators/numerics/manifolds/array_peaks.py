"""The search for peaks in `peaks.py`, with the derivatives of f taken by finite differences."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from ....models import ArrayModel
from ....models.any_array.derivatives import STEP
from ..beams import GRID_LOSS
from ..peaks import (
    BEAM_CURVATURE,
    SAME_PEAK,
    LocalMaxima,
    LocalShape,
    Spectrum,
    joined,
    newton_step,
)
from .array_grid import ArrayGrid
from .array_limits import limited_steps
from .base import Manifold

# Of the beam's curvature over a cell. Second differences are rounded by 1e-16 / STEP².
_LEAST_CURVATURE = 1e-6
# For each peak that is wanted.
_STARTS_AT_ONCE = 4  # a few take hardly longer than one
_MOST_STARTS = 32  # a safeguard: in noise alone, nearly all maxima could rank


class _Stencil(NamedTuple):
    """Points around a centre, in steps, and the weights that take their values to derivatives."""

    offsets: np.ndarray  # (point, parameter); the first is the centre
    gradient: np.ndarray  # (point, parameter)
    hessian: np.ndarray  # (point, parameter, parameter)


class ArraySpectrum(Spectrum):
    def __init__(
        self, model: ArrayModel, weights: np.ndarray, manifold: Manifold, grid: ArrayGrid
    ) -> None:
        self.weights = weights
        self._response = model._response
        self._manifold = manifold
        self._grid = grid

    def _vectors(self, phases: np.ndarray) -> np.ndarray:
        return self._manifold.vectors(phases)

    def from_grid(self, count: int, sharp: bool) -> tuple[LocalMaxima, float]:
        """A slanted lobe has many maxima on the grid, so all that could rank are refined."""
        grid = self._grid
        values = grid.beam_power(self.weights) / len(self.weights)
        waiting = grid.maxima(values, _MOST_STARTS * count)
        found = self._distinct(self.refined(grid.phases[waiting[:count]]))
        waiting = waiting[count:]
        while True:
            if len(found.heights) >= count:
                waiting = waiting[values[waiting] > GRID_LOSS * found.heights[count - 1]]
            if not len(waiting):
                return found, grid.spacing
            starts, waiting = np.split(waiting, [_STARTS_AT_ONCE * count])
            found = self._distinct(joined(found, self.refined(grid.phases[starts])))

    def _grid_maxima(self, weights: np.ndarray, most: int) -> np.ndarray:
        return self._grid.peaks(self._grid.beam_power(weights), most)

    def refined(self, starts: np.ndarray) -> LocalMaxima:
        found = super().refined(self._manifold.as_starts(starts))
        return found._replace(phases=self._response.within_limits(found.phases))

    def _are_same(self, phases: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """Entry (i, j) says whether maximum i is only the higher peak j seen again.

        It is if both have the same steering vector. It also is if i is at a limit, and the beam of
        j explains most of its height: a ULA's lobe leaves at 90° and comes back at -90°.
        """
        vectors = self._vectors(phases)
        overlaps = np.abs(vectors.conj() @ vectors.T / len(self.weights)) ** 2
        is_same_vector = 1 - overlaps < BEAM_CURVATURE * SAME_PEAK**2
        is_explained = overlaps * heights > heights[:, None] / 2
        return is_same_vector | (self._manifold.at_limits(phases)[:, None] & is_explained)

    def shape_at(self, phases: np.ndarray) -> LocalShape:
        """A parameter stays at its limit while f rises across it."""
        response = self._response
        phases = response.within_limits(phases)
        cells = self._manifold.cells(phases)
        heights, gradient, hessian, beam = self._differences(phases, cells)

        is_free = ~response.would_leave(phases, gradient)
        are_free = is_free[:, :, None] & is_free[:, None]
        unit = np.eye(phases.shape[1])
        gradient = gradient * is_free
        hessian = np.where(are_free, hessian, -unit * heights[:, None, None])
        beam = np.where(are_free, beam, -unit)

        # The columns of `widths` are steps of one beamwidth, in which the beam is round.
        curvatures, axes = np.linalg.eigh(-beam)
        widths = axes * np.sqrt(BEAM_CURVATURE / curvatures.clip(_LEAST_CURVATURE))[:, None]
        shape = newton_step(heights, widths.mT @ gradient[..., None], widths.mT @ hessian @ widths)
        steps = np.matvec(widths, shape.steps) * cells * is_free
        ridges = np.matvec(widths, shape.ridges) * cells
        return shape._replace(steps=self._kept_inside(phases, steps, cells), ridges=ridges)

    def _differences(self, phases: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, ...]:
        """f, half its gradient and Hessian, and half the Hessian of one target's beam; per cell."""
        response = self._response
        stencil = _stencil(phases.shape[1])
        steps = STEP * cells
        centres = phases.clip(response.low + steps, response.high - steps)
        around = centres[:, None] + stencil.offsets * steps[:, None]
        points = np.hstack([around.clip(response.low, response.high), phases[:, None]])
        vectors = self._vectors(points.reshape(-1, phases.shape[1])).reshape(*points.shape[:2], -1)

        channels = len(self.weights)
        matches = vectors.conj() @ self.weights
        values = np.vecdot(matches, matches).real / channels
        beams = np.abs(np.vecdot(vectors[:, :1], vectors) / channels) ** 2
        hessian = np.tensordot(values[:, :-1], stencil.hessian, 1) / STEP**2
        beam = np.tensordot(beams[:, :-1], stencil.hessian, 1) / STEP**2
        gradient = values[:, :-1] @ stencil.gradient / STEP
        gradient += np.matvec(hessian, (phases - centres) / cells)
        return values[:, -1], gradient / 2, hessian / 2, beam / 2

    def _kept_inside(self, phases: np.ndarray, steps: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Each step is shortened as a whole, so that it still goes uphill."""
        steps = steps * ~self._response.would_leave(phases, steps)
        allowed = limited_steps(self._response, phases, steps, cells)
        shares = np.divide(allowed, steps, out=np.ones_like(steps), where=steps != 0)
        return steps * shares.min(axis=1, keepdims=True)


@cache
def _stencil(size: int) -> _Stencil:
    """Central differences: 0, then ± each axis, then ± the sum of each two axes."""
    unit = np.eye(size)
    sums = [unit[i] + unit[j] for i, j in itertools.combinations(range(size), 2)]
    forward = np.vstack([unit, *sums])
    offsets = np.vstack([np.zeros(size), forward, -forward])
    gradient = np.vstack([np.zeros(size), unit, np.zeros((len(sums), size))]) / 2
    gradient = np.vstack([gradient, -gradient[1:]])

    # The second difference along a direction u is uᵀ H u, which is linear in the entries of H.
    count = len(forward)
    second_differences = np.vstack([np.full(count, -2), np.eye(count), np.eye(count)])
    products = (forward[:, :, None] * forward[:, None]).reshape(count, -1)
    hessian = second_differences @ np.linalg.pinv(products).T
    return _Stencil(offsets, gradient, hessian.reshape(-1, size, size))
