"""The errors by which estimators are ranked: every target counts, whether estimated or not.

An RMSE covers only the estimates that were given, so withholding the worst would lower it. Here a
target that was left out is charged the largest error that an estimate could have had.
"""

import numpy as np

from ...models import Radar
from ...models.coordinates import COORDINATES, phases_of
from .matching import Pairs, cells_apart, errors_by_target

CHARGED = [f"charged_{name}" for name in COORDINATES]
# Two estimates are one point given twice if they are this much nearer than any two targets.
_REPEAT = 0.01


def largest_errors(radar: Radar) -> np.ndarray:
    """For each of `COORDINATES`. An error that wraps round is at most half its period."""
    spans = np.array([radar.max_range, 2 * radar.max_velocity]) / (1 + radar.periodic[2:])
    return np.array([90, 180, *spans, 180, 2, 2])


def charges(
    radar: Radar, truth: np.ndarray, estimates: np.ndarray, pairs: Pairs
) -> dict[str, np.ndarray]:
    """Each trial's mean squared errors over all its targets, and the share of them left out."""
    own = np.where(_repeats(radar, truth, estimates, pairs)[..., None], np.nan, pairs.errors)
    errors = errors_by_target(pairs._replace(errors=own), truth.shape[1])
    wanted = ~np.isnan(truth)
    wanted[truth[..., 0] == 0, 1] = False  # a target on the axis has no azimuth
    squares = np.fmin(np.abs(errors), largest_errors(radar)) ** 2 * wanted
    counts = wanted.sum(axis=1)
    means = squares.sum(axis=1) / np.where(counts, counts, np.nan)
    left_out = np.any(np.isnan(errors) & wanted, axis=2).mean(axis=1)
    return dict(zip(CHARGED, means.T, strict=True)) | {"left_out": left_out}


def _repeats(radar: Radar, truth: np.ndarray, estimates: np.ndarray, pairs: Pairs) -> np.ndarray:
    """Which matched estimates only repeat another, that is nearer to its own target."""
    if pairs.estimates.shape[1] < 2:
        return np.zeros(pairs.estimates.shape, bool)
    between = np.linalg.norm(cells_apart(radar, truth, truth), axis=3)
    between[:, np.eye(truth.shape[1], dtype=bool)] = 1
    reach = _REPEAT * between.min(axis=(1, 2), keepdims=True)
    matched = np.take_along_axis(estimates, pairs.estimates[..., None], axis=1)
    same = np.linalg.norm(cells_apart(radar, matched, matched), axis=3) < reach
    cells = (phases_of(radar, pairs.errors) / radar.rayleigh_cells).clip(-1e100, 1e100)
    places = np.nansum(cells**2, axis=2).argsort(axis=1).argsort(axis=1)
    return np.any(same & (places[:, None] < places[:, :, None]), axis=2)
