"""Sparse Bayesian learning."""

import numpy as np

from ...models import Observation, Radar
from ...models.inputs.errors import check_number
from ...models.inputs.notes import Note, warn
from ..base import Estimate
from ..numerics.likelihood import Likelihood
from ..numerics.limits import warn_if_cleaning_biases
from .base import CubeEstimator
from .dictionary import Dictionary, dictionary_for

_SETTLED = 1e-4  # the change of γ in one iteration, as a share of its sum
_MOST_ITERATIONS = 2000
_LEAST_NOISE = 1e-10  # of the data's mean power: it keeps Σ invertible
_DORMANT = 1e-6  # a beam this far below the noise no longer matters, and is left as it is


class SBL(CubeEstimator):
    """Sparse Bayesian learning: the peaks of the likeliest powers γ on a grid.

    The model is Σ = A diag(γ) Aᴴ + σ² I. Each iteration multiplies γ by √(aᴴΣ⁻¹SΣ⁻¹a / aᴴΣ⁻¹a),
    and takes σ² from what the highest peaks leave of the sample covariance S. The source is
    Gerstoft, Mecklenbräuker, Xenaki and Nannuru, "Multisnapshot Sparse Bayesian Learning for DOA",
    2016. As there, the estimates are points of the grid.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    bearing_step
        Only on a plain line of sensors: the grid's step in degrees, from 1e-4 to 30. By default it
        is 0.5, or as many times less as `points_per_cell` needs.
    points_per_cell
        The grid's points in each Rayleigh cell (a beam's width), from 1 to 10,000.
    """

    def __init__(
        self,
        n_targets: int | None = None,
        bearing_step: float | None = None,
        points_per_cell: float = 4,
    ) -> None:
        self.n_targets = n_targets
        self.bearing_step = bearing_step
        self.points_per_cell = points_per_cell

    def check_parameters(self) -> None:
        check_number("points_per_cell", self.points_per_cell, 1, 1e4)
        if self.bearing_step is not None:
            check_number("bearing_step", self.bearing_step, 1e-4, 30)

    def capacity(self, radar: Radar) -> int:
        dictionary_for(radar, (), self.bearing_step, self.points_per_cell)  # refuses a large one
        return super().capacity(radar)

    def estimate(self, observation: Observation, n_targets: int) -> Estimate:
        cube, intervals = Likelihood(observation), tuple(observation.range_phases)
        grid = dictionary_for(cube.radar, intervals, self.bearing_step, self.points_per_cell)
        with self.stage("iterations"):
            powers, peaks, noise = _learned(cube, grid, n_targets)
        self._grid, self._powers = grid, powers * cube.power
        warn_if_cleaning_biases(observation, grid.phases[peaks])
        return Estimate(grid.phases[peaks], self._powers[peaks], noise_power=noise * cube.power)

    def spectrum(self, observation: Observation, phases: np.ndarray) -> np.ndarray:
        """The power γ at the nearest point of the grid, after `fit`: (point,), not in dB.

        Parameters
        ----------
        observation
            The one that was fitted.
        phases : (point, 4)
            Where to evaluate it, in radians, as from `Radar.to_phases`.
        """
        return self._powers[self._grid.nearest(phases)]


def _learned(
    cube: Likelihood, grid: Dictionary, count: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """γ, the places of its `count` highest peaks, and σ²."""
    atoms, data = cube.vectors(grid.phases), cube.columns / np.sqrt(cube.snapshots)
    channels = len(data)
    matches = atoms.conj() @ data
    powers = np.vecdot(matches, matches).real / channels**2  # Bartlett's
    peaks, noise, active = np.empty(0, int), 0.1, np.arange(len(atoms))
    last_moved = 0  # the iteration in which the peaks last changed
    for iteration in range(_MOST_ITERATIONS):
        vectors, before = atoms[active], powers[active]
        covariance = (vectors.T * before) @ vectors.conj() + noise * np.eye(channels)
        filters = vectors.conj() @ np.linalg.inv(covariance)
        matches = filters @ data
        expected = np.einsum("gn,gn->g", filters, vectors).real
        powers[active] = before * np.sqrt(np.vecdot(matches, matches).real / expected.clip(1e-300))

        earlier, peaks = peaks, grid.highest_peaks(powers, count)
        if not np.array_equal(earlier, peaks):
            left = cube.linear_fit(grid.phases[peaks]).cost / cube.snapshots
            noise = max(left / max(cube.dimension - count, 1), _LEAST_NOISE)
            last_moved = iteration
        elif np.abs(powers[active] - before).sum() < _SETTLED * before.sum():
            break
        active = active[channels * powers[active] > _DORMANT * noise]
    # Power may go on creeping between neighbouring points, long after the peaks have settled.
    if last_moved > 0.9 * _MOST_ITERATIONS:
        message = f"SBL's peaks were still moving after {_MOST_ITERATIONS} iterations."
        warn(Note("not-converged", message), stacklevel=4)
    return powers, peaks, noise
