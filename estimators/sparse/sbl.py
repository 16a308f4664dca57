"""Sparse Bayesian learning."""

import numpy as np
from scipy.linalg.blas import dasum
from scipy.linalg.lapack import zgesv

from ...models.inputs.notes import Note, warn
from ..numerics.likelihood import Likelihood
from ..numerics.rounding import TINY
from ..numerics.subspace import identity
from .base import LEAST_NOISE, GridEstimator, Solution
from .dictionary import Dictionary

_SETTLED = 1e-4  # the change of γ in one iteration, as a share of its sum; the peaks settle sooner
_MOST_ITERATIONS = 2000  # twice what ten sensors usually take
_LAST_ITERATIONS = 200  # peaks that have not moved in the last tenth of those count as settled
_FIRST_NOISE = 0.1  # of the data's mean power; the first iteration replaces it
_NEGLIGIBLE = 1e-6  # a beam this far below the noise no longer changes Σ, and is left as it is


class SBL(GridEstimator):
    """Sparse Bayesian learning: the peaks of the likeliest powers γ on a grid.

    The model is Σ = A diag(γ) Aᴴ + σ² I, for white noise and targets on the grid. γ starts from
    Bartlett's spectrum. For the sample covariance S, each iteration is:

    1. Multiply γ by √(aᴴΣ⁻¹SΣ⁻¹a / aᴴΣ⁻¹a), for each steering vector a of the grid.
    2. Find the highest peaks of γ.
    3. Take σ² from what those leave of S.

    The source is Gerstoft, Mecklenbräuker, Xenaki and Nannuru, "Multisnapshot Sparse Bayesian
    Learning for DOA", 2016. As there, the estimates are points of the grid.

    See `Estimator` for `targets_` and the other attributes that `fit` sets.

    Parameters
    ----------
    n_targets
        The number of targets, or None to detect it.
    bearing_step
        Only on a plain line of sensors: the grid's step in degrees, from 1e-4 to 30. By default it
        is 0.5, or as many times less as `points_per_cell` needs.
    points_per_cell
        The grid's points in each Rayleigh cell (a beam's width), from 1 to 10,000. The grid of an
        `ArrayModel` has at least 360 points.
    robust
        True to scale every snapshot to the same norm first, for noise with heavy tails.
    """

    def _solve(self, cube: Likelihood, grid: Dictionary, n_targets: int) -> Solution:
        return _learned(cube, grid, n_targets)


def _learned(cube: Likelihood, grid: Dictionary, count: int) -> Solution:
    atoms = cube.vectors(grid.phases)
    data = cube.columns / np.sqrt(cube.snapshots)
    channels = len(data)
    matches = atoms.conj() @ data
    powers = np.vecdot(matches, matches).real / channels**2
    noise = _FIRST_NOISE
    peaks: list[int] = []
    last_moved = 0  # the iteration in which the peaks last changed
    active = np.arange(len(atoms))
    for iteration in range(_MOST_ITERATIONS):
        before = powers[active]
        after = before * _update_factors(atoms, before, noise, data)
        powers[active] = after

        earlier = peaks
        peaks = grid.highest_peaks(powers, count)
        if peaks != earlier:
            residual = cube.linear_fit(grid.phases[peaks]).cost / cube.snapshots
            noise = max(residual / max(cube.dimension - count, 1), LEAST_NOISE)
            last_moved = iteration
        elif dasum(after - before) < _SETTLED * dasum(before):
            break

        negligible = _NEGLIGIBLE * noise / channels
        if after.min() <= negligible:
            active = active[after > negligible]
            atoms = atoms[after > negligible]
            if not len(active):
                break
    # Power may go on creeping between neighbouring points, long after the peaks have settled.
    if last_moved > _MOST_ITERATIONS - _LAST_ITERATIONS:
        message = f"SBL's peaks were still moving after {_MOST_ITERATIONS} iterations."
        warn(Note("not-converged", message), stacklevel=5)
    return Solution(powers, noise)


def _update_factors(
    atoms: np.ndarray, powers: np.ndarray, noise: float, data: np.ndarray
) -> np.ndarray:
    """Step 1's factor for each row of `atoms`. S is the product of `data` with its adjoint."""
    adjoint = atoms.conj()
    unit = identity(len(data))
    covariance = (atoms.T * powers) @ adjoint + noise * unit
    filters = adjoint @ zgesv(covariance, unit)[2]
    matches = filters @ data
    measured = np.vecdot(matches, matches).real
    expected = np.vecdot(adjoint, filters).real
    return np.sqrt(measured / np.maximum(expected, TINY))
