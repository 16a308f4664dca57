"""The noise power from which ℓ1-SVD and the atomic norm take their weights."""

from ..numerics.likelihood import Likelihood
from .omp import newtonised_fit


def noise_level(cube: Likelihood, n_targets: int) -> float:
    """The observation's, or else an estimate; on the scale of the cube's data.

    The estimate is from the energy outside the signal subspace. With no more snapshots than
    targets there is none, and it is from what Newtonised OMP leaves.
    """
    if cube.given_noise is not None:
        return cube.given_noise
    freedom = max(cube.snapshots - n_targets, 0) * (cube.dimension - n_targets)
    if freedom <= 0:
        return cube.noise(newtonised_fit(cube, n_targets))
    return cube.energy_beyond(n_targets) / freedom
