"""The global maximum without a search, where the eigenvalues show that it is one.

Let U be the Q leading eigenvectors, and the floor be the energy outside them. A fit's cost exceeds
the floor by at least the gap after the Q-th eigenvalue, times sin² of the largest angle between
its span and U. So every better fit has each of its steering vectors within a known angle of U.

1. Check that the gap is wide enough for that angle to be small.
2. Find MUSIC's peaks. Check that only Q of them are so near U, and that none could hold two
   targets.
3. Refine a fit from those peaks, and check its own angle. If a search sector holds it back from
   them, that check fails.
"""

import numpy as np

from ...models.geometry import RANGE
from ...models.sector import Sector, sector_on
from ..numerics.grid import FEW_CHANNELS
from ..numerics.likelihood import CONVERGED, Fit, Likelihood
from ..numerics.line_peaks import spectrum_of

_WIDEST_ANGLE = 0.05  # its sin²; one target's peak is that near U for an eighth of a cell
_MARGIN = 4  # twice the angle, as the peaks come from a search that is not exhaustive
_ROUNDING = 1e-12  # of the data's energy; a smaller gap is not to be trusted


def proven_fit(model: Likelihood, sector: Sector, count: int) -> Fit | None:
    """The fit from MUSIC's peaks if no other can be better, and otherwise None."""
    channels = model.radar.channels
    snapshots = model.snapshots
    if channels > FEW_CHANNELS or count >= min(channels, snapshots) or model.nulls:
        return None
    if sector.gated or sector.mirrored:
        return None
    observed = model.radar.observed_phases
    if observed[RANGE:].any() and observed.sum() > 1:  # MUSIC would take longer than the search
        return None

    signal, singular = model.subspace(count)
    floor = model.energy - singular[:count] @ singular[:count]
    gap = singular[count - 1] ** 2 - singular[count] ** 2
    expected = floor * count / (snapshots - count)  # by which the true maximum exceeds the floor
    if not max(expected, _ROUNDING * model.energy) < _WIDEST_ANGLE * gap:
        return None

    peaks = spectrum_of(sector_on(model.radar), signal).local_maxima(count, sharp=True)
    # Two targets on one peak would span a derivative, whose angle from U is the sharpness.
    clearance = np.min([*peaks.sharpness[:count], *(1 - peaks.heights[count:])])
    if len(peaks.heights) <= count or clearance * gap < _MARGIN * expected:
        return None

    fit = model.refine(model.fit(peaks.phases[:count]), CONVERGED)
    angle = (fit.cost - floor) / gap
    return fit if angle < min(_WIDEST_ANGLE, clearance / _MARGIN) else None
