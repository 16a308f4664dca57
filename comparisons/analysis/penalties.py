"""The errors by which estimators are ranked: every target counts, whether estimated or not.

An RMSE covers only the estimates that were given, so withholding the worst would lower it. Here a
target that was left out is charged the largest error that an estimate could have had.
"""

import numpy as np

from ...models import Radar
from ...models.columns import COORDINATES
from .matching import cells_apart

CHARGED = [f"charged_{name}" for name in COORDINATES]
_REPEAT = 0.2  # of the targets' least distance, or of a cell


def largest_errors(radar: Radar) -> np.ndarray:
    """For each of `COORDINATES`. An error that wraps round is at most half its period."""
    spans = np.array([radar.max_range, 2 * radar.max_velocity]) / (1 + radar.periodic[2:])
    return np.array([90, 180, *spans, 180, 2, 2])


def charges(radar: Radar, truth: np.ndarray, errors: np.ndarray) -> dict[str, np.ndarray]:
    """Each trial's mean squared errors over all its targets, and the share of them left out."""
    wanted = ~np.isnan(truth)
    wanted[truth[..., 0] == 0, 1] = False  # a target on the axis has no azimuth
    squares = np.fmin(np.abs(errors), largest_errors(radar)) ** 2 * wanted
    counts = wanted.sum(axis=1)
    means = squares.sum(axis=1) / np.where(counts, counts, np.nan)
    left_out = np.any(np.isnan(errors) & wanted, axis=2).mean(axis=1)
    return dict(zip(CHARGED, means.T, strict=True)) | {"left_out": left_out}


def repeats_a_point(radar: Radar, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """Whether each trial has two estimates far nearer to each other than any two targets are."""

    def least_gaps(rows: np.ndarray) -> np.ndarray:
        between = np.linalg.norm(cells_apart(radar, rows, rows), axis=3)
        return between.min(axis=(1, 2), initial=1, where=~np.eye(rows.shape[1], dtype=bool))

    return least_gaps(estimates) < _REPEAT * least_gaps(truth)
