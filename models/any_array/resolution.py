"""A model's resolution along each parameter, from the derivatives of its steering vectors.

Let d be the part of ∂a that is orthogonal to a. The beam at a distance Δ is then about
1 - Δ² ‖d‖² / ‖a‖². A uniform aperture's beam is sinc², which is 1 - (π²/3) (Δ / cell)². So a
resolution cell is π ‖a‖ / (√3 ‖d‖). On a ULA of N sensors that is 2π / √(N² - 1) in phase.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from .derivatives import STEP, Derivatives, derivatives
from .response import Response

_FIRST_STEP = 1e-7  # of a span, before the cells are known; it serves up to 100,000 cells
_FIRST_NODES = 17  # odd, so that the middle is one: broadside is often there
_UNEVEN = 1.5  # between two densities that differ by more, a straight line is a poor estimate
_MOST_NODES = 500  # a safeguard, for a density that oscillates
_MOST_HALVINGS = 20  # they reach a millionth of the first spacing


class _Profile(NamedTuple):
    """Along one parameter. Each value is the largest over some probes of the other parameters."""

    nodes: np.ndarray
    densities: np.ndarray  # cells per unit; at least one in the whole span
    slopes: np.ndarray  # ‖d‖², which is largest where the parameter is measured best
    densities_at_best: np.ndarray  # at the probe that has this slope


class Resolution:
    """`cells` has each parameter's resolution cell where it is measured best, as at broadside.

    `cell_counts` has the number of cells between its limits.
    """

    def __init__(self, response: Response) -> None:
        self._response = response
        self._profiles = [_profile(response, axis) for axis in range(len(response.names))]
        self._sums = [
            cumulative_trapezoid(own.densities, own.nodes, initial=0) for own in self._profiles
        ]
        self.cell_counts = np.array([sums[-1] for sums in self._sums])
        self.cells = np.array(
            [1 / own.densities_at_best[own.slopes.argmax()] for own in self._profiles]
        )

    def cells_at(self, points: np.ndarray) -> np.ndarray:
        """The local cell in each parameter: (point, parameter)."""
        densities = np.empty(points.shape)
        for axis, own in enumerate(self._profiles):
            densities[:, axis] = np.interp(points[:, axis], own.nodes, own.densities)
        return 1 / densities

    def in_cells(self, points: np.ndarray) -> np.ndarray:
        """How many cells each value is above its lower limit: (point, parameter)."""
        parts = zip(points.T, self._profiles, self._sums, strict=True)
        return np.transpose([np.interp(values, own.nodes, sums) for values, own, sums in parts])

    def derivatives(self, points: np.ndarray) -> Derivatives:
        return derivatives(self._response, points, STEP * self.cells_at(points))

    def grid_sizes(self, points_per_cell: float) -> list[int]:
        return [math.ceil(count * points_per_cell) for count in self.cell_counts]

    def grids(self, points_per_cell: float) -> list[np.ndarray]:
        """For each parameter, the middles of intervals that hold equal shares of its cells."""
        parts = zip(self.grid_sizes(points_per_cell), self._sums, self._profiles, strict=True)
        return [
            np.interp((np.arange(size) + 0.5) / size * sums[-1], sums, own.nodes)
            for size, sums, own in parts
        ]


def _profile(response: Response, axis: int) -> _Profile:
    """An interval is halved while it may hold more than a cell, and its two ends differ."""
    nodes = np.linspace(response.low[axis], response.high[axis], _FIRST_NODES)
    profile = _sampled(response, axis, nodes)
    for _ in range(_MOST_HALVINGS):
        nodes = profile.nodes
        higher = np.maximum(profile.densities[:-1], profile.densities[1:])
        lower = np.minimum(profile.densities[:-1], profile.densities[1:])
        is_coarse = (higher * np.diff(nodes) > 1) & (higher > _UNEVEN * lower)
        if not is_coarse.any() or len(nodes) > _MOST_NODES:
            break
        middles = (nodes[:-1] + nodes[1:]) / 2
        joined = np.hstack([profile, _sampled(response, axis, middles[is_coarse])])
        profile = _Profile(*joined[:, joined[0].argsort()])
    return profile


def _sampled(response: Response, axis: int, nodes: np.ndarray) -> _Profile:
    probes = np.vstack([(response.low + response.high) / 2, response.probes])
    points = np.tile(probes, (len(nodes), 1))
    points[:, axis] = np.repeat(nodes, len(probes))

    slopes = []
    energies = []
    for part in response.parts(points, vectors_each=3):
        found = derivatives(response, part, _FIRST_STEP * response.spans, slice(axis, axis + 1))
        slopes.append(np.vecdot(found.orthogonal[0], found.orthogonal[0]).real)
        energies.append(np.vecdot(found.vectors, found.vectors).real)
    slope = np.concatenate(slopes).reshape(len(nodes), -1)
    energy = np.concatenate(energies).reshape(slope.shape).clip(response.least_norm**2)

    densities = np.maximum(np.sqrt(3 * slope / energy) / np.pi, 1 / response.spans[axis])
    at_best = densities[np.arange(len(nodes)), slope.argmax(axis=1)]
    return _Profile(nodes, densities.max(axis=1), slope.max(axis=1), at_best)
