"""Cuts through an estimator's spectrum, along each phase that the radar observes."""

import warnings

import numpy as np

from ..models import CopulseWarning, Observation
from ..models.coordinates import Cut
from .base import Estimator, has_hook

_POINTS, _MOST_TARGETS = 400, 4


def spectrum_cuts(estimator: Estimator, observation: Observation, phases: np.ndarray) -> list[Cut]:
    """A fitted estimator's cuts through the first few of `phases`; none if it has no spectrum."""
    if not has_hook(type(estimator), "spectrum") or not estimator.n_targets_:
        return []
    radar = observation.radar
    phases = np.nan_to_num(radar.wrap_phases(phases))
    found = (
        np.hstack([estimator.direction_cosines_, estimator.targets_[:, 2:]]) * radar.phase_scales
    )
    lines = {}
    for axis in np.flatnonzero(radar.observed_phases).tolist():
        along = radar.phase_starts[axis] + np.linspace(0, radar.phase_periods[axis], _POINTS + 1)
        along = np.union1d(along, found[np.isfinite(found[:, axis]), axis])  # peaks may be sharp
        _, distinct = np.unique(np.delete(phases, axis, 1).round(9), axis=0, return_index=True)
        for through in np.sort(distinct)[:_MOST_TARGETS].tolist():
            lines[axis, through] = np.where(np.arange(4) == axis, along[:, None], phases[through])
    points = np.vstack(list(lines.values()))
    try:
        powers = np.asarray(estimator.spectrum(observation, points), float).reshape(len(points))
    except Exception as error:
        message = f"{type(estimator).__name__}.spectrum raised {error!r}, so none is drawn."
        warnings.warn(message, CopulseWarning, stacklevel=2)
        return []
    levels = np.round(10 * np.log10(np.nan_to_num(powers).clip(1e-300)), 2)
    parts = np.split(levels, np.cumsum([len(line) for line in lines.values()])[:-1])
    return [
        Cut(axis, through, (line[:, axis] / radar.phase_scales[axis]).tolist(), part.tolist())
        for ((axis, through), line), part in zip(lines.items(), parts, strict=True)
    ]
