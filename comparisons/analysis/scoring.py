"""The scores of each trial. Arrays are as in `matching.py`."""

from collections.abc import Mapping

import numpy as np

from ...models import Radar
from ...models.columns import BEARING, COORDINATES, PARAMETERS
from .matching import (
    assigned,
    cells_apart,
    errors_by_target,
    in_full,
    in_tolerances,
    lone_angles,
    match_closest,
    match_hits,
    pair_errors,
)
from .penalties import charges, repeats_a_point

CRB = [f"crb_{name}" for name in COORDINATES]
MSE = [f"mse_{name}" for name in COORDINATES]
ERRORS = "target errors"  # (trial, target, coordinate), where the other scores are one per trial
TOLERATED = COORDINATES[: BEARING + 1]  # what a hit is judged on


def tolerance_notes(radar: Radar, tolerances: np.ndarray) -> list[str]:
    """The defaults suit the paper's scales, and let anything hit on a short-range board."""
    spans = radar.max_range, 2 * radar.max_velocity
    loose = radar.observed[2:] & (tolerances[2:4] > np.divide(spans, 10))
    if not loose.any():
        return []
    return [
        f"The tolerances in {' and '.join(np.compress(loose, PARAMETERS[2:]))} cover much of all "
        f"that {radar.name} can see, so guesses count as hits; set smaller tolerances."
    ]


def _gospa(worst: np.ndarray) -> np.ndarray:
    """GOSPA with p = 2 and α = 2, on the largest error in units of its tolerance, cut off at 1.

    Its square is the hits' squared distances plus half the missed and false targets.
    """
    capped, unpaired = worst.clip(max=1) ** 2, abs(worst.shape[1] - worst.shape[2])
    return np.sqrt(capped[assigned(capped)].sum(axis=1) + unpaired / 2)


def resolved_share(radar: Radar, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """The share of targets with their own estimate within half a Rayleigh cell in every phase."""
    inside = np.all(cells_apart(radar, truth, estimates) <= 0.5, axis=3)
    return inside[assigned(~inside)].sum(axis=1) / truth.shape[1]


def resolution(radar: Radar, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """Whether every target has an estimate nearer than half a cell and half its neighbour.

    Distances are Euclidean, in Rayleigh cells. Such balls never overlap, so one point cannot
    serve two targets.
    """
    between = np.linalg.norm(cells_apart(radar, truth, truth), axis=3)
    between[:, np.eye(truth.shape[1], dtype=bool)] = np.inf
    reach = np.minimum(between.min(axis=2), 1) / 2 * (1 - 1e-9)
    nearest = np.linalg.norm(cells_apart(radar, truth, estimates), axis=3).min(2, initial=np.inf)
    return np.all(nearest < reach, axis=1)


def too_close(radar: Radar, truth: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    """Whether a trial has two targets that one and the same point would both hit."""
    truth = in_full(radar, truth)
    shared = in_tolerances(truth, pair_errors(radar, truth, truth), 2 * tolerances).max(axis=3) <= 1
    return shared.sum(axis=(1, 2)) > truth.shape[1]


def scores(
    radar: Radar,
    truth: np.ndarray,
    estimates: np.ndarray,
    tolerances: np.ndarray,
    bounds: Mapping[str, np.ndarray] | None = None,
    weakest: int = -1,
) -> dict[str, np.ndarray]:
    """Every score of each trial. Missed and false targets are those without a hit.

    `bounds` are the targets' variances, by what they add to a column's name. They are averaged
    over the same targets as the squared errors, or over all if there is no estimate. If `weakest`
    is a target's index, it is also scored by itself.
    """
    truth, estimates = in_full(radar, truth), in_full(radar, estimates)
    matches, targets = match_hits(radar, truth, estimates, tolerances), truth.shape[1]
    errors = errors_by_target(match_closest(radar, truth, estimates), targets)
    hits = matches.hits.sum(axis=1)
    result = {
        "n_estimated": np.full(len(hits), estimates.shape[1]),
        "hit_rate": hits / targets,
        "missed": targets - hits,
        "false": estimates.shape[1] - hits,
        "gospa": _gospa(matches.worst),
        "resolved": resolved_share(radar, truth, estimates),
        "resolution": resolution(radar, truth, estimates).astype(float),
        ERRORS: errors,
    } | _pooled(errors, bounds or {}, slice(None))
    if (unplaced := lone_angles(truth).any(axis=(1, 2))).any():  # cells cannot be counted there
        result["resolved"][unplaced] = result["resolution"][unplaced] = np.nan
    result |= charges(radar, truth, errors)
    result["repeated"] = repeats_a_point(radar, truth, estimates).astype(float)
    if weakest >= 0:
        alone = {"hit_rate": np.sum(matches.hits & (matches.targets == weakest), axis=1) * 1.0}
        alone |= _pooled(errors, bounds or {}, slice(weakest, weakest + 1))
        result |= {f"weak_{name}": values for name, values in alone.items()}
    return result


def mean_of_known(values: np.ndarray, axis: int) -> np.ndarray:
    """NumPy's nanmean, without its warning where all are NaN."""
    counts = np.sum(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)


def _pooled(
    errors: np.ndarray, bounds: Mapping[str, np.ndarray], chosen: slice
) -> dict[str, np.ndarray]:
    """The mean squared errors, and the mean bounds, of the `chosen` targets."""
    errors = errors[:, chosen]
    pooled = dict(zip(MSE, mean_of_known(errors**2, axis=1).T, strict=True))
    for suffix, variances in bounds.items():
        scored = mean_of_known(np.where(np.isnan(errors), np.nan, variances[:, chosen]), axis=1)
        means = np.where(np.isnan(scored), variances[:, chosen].mean(axis=1), scored)
        pooled |= {name + suffix: values for name, values in zip(CRB, means.T, strict=True)}
    return pooled
