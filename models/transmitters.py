"""What follows when each offset leaves from its own place, and so tells direction as well."""

from functools import lru_cache

import numpy as np

from .geometry import FREQUENCY, RANGE, Geometry
from .numerics.steering import spread
from .radar import Radar

_PROPORTIONAL = 2e-3  # half wavelengths: positions typed to three decimals still count
_CONFOUNDED = 1e-6  # the least eigenvalue of the positions' correlation matrix


def range_slope(radar: Geometry) -> np.ndarray | None:
    """α, if the transmitters lie at α times their offsets, as in the textbook FDA-MIMO radar.

    The offsets then see one phase, ω_range + α · (ω_x, ω_z). Without transmitters α is zero.
    """
    positions = radar.axes[FREQUENCY].positions
    positions = positions - positions.mean(axis=1, keepdims=True)
    places, offsets = positions[:RANGE], positions[RANGE]
    slope = places @ offsets / (offsets @ offsets) if offsets.any() else np.zeros(2)
    return slope if np.abs(places - np.outer(slope, offsets)).max() < _PROPORTIONAL else None


@lru_cache(maxsize=64)
def confusion(radar: Radar) -> str | None:
    """If a change in one phase is wholly undone by changes in others, the sentence that says so."""
    if not radar.mixes_phases or not radar.observed_phases.any():
        return None
    seen = radar.observed_phases
    covariance = spread(radar)[np.ix_(seen, seen)]
    scales = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
    involved = np.flatnonzero(seen)[np.abs(vectors[:, values < _CONFOUNDED]).sum(axis=1) > 0.01]
    if not len(involved):
        return None
    if RANGE in involved:
        return (
            f"Range and angle cannot be told apart on {radar.name}: its offsets grow in step with "
            "its transmitters' positions, and no receivers along that line measure the angle; add "
            "receivers there, or use offsets that are not linear."
        )
    return (
        f"u_x and u_z cannot be told apart on {radar.name}: its transmitters lie on a slanted "
        "line, which measures one angle; give their distances along it."
    )
