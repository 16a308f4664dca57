"""Matching estimates to targets, and scoring them.

Arrays are (trial, target, column). The columns are `COORDINATES`, or just the four parameters.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...models import Radar
from ...models.coordinates import (
    BEARING,
    COORDINATES,
    coordinates,
    nearest_aliases,
    phases_of,
)
from ...models.radar import PARAMETERS

CRB = [f"crb_{name}" for name in COORDINATES]
MSE = [f"mse_{name}" for name in COORDINATES]
TOLERATED = COORDINATES[: BEARING + 1]  # what a hit is judged on


class Matches(NamedTuple):
    """For each trial and matched pair: both indices, the errors, and whether it is a hit."""

    targets: np.ndarray
    estimates: np.ndarray
    errors: np.ndarray  # NaN where there is nothing to score
    hits: np.ndarray
    worst: np.ndarray  # for every pair, matched or not: the largest error in tolerances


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


def _in_full(radar: Radar, rows: np.ndarray) -> np.ndarray:
    return coordinates(radar, rows) if rows.shape[-1] == len(PARAMETERS) else rows


def _wrapped(gaps: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """A period of zero leaves its gap alone."""
    return gaps - periods * np.rint(gaps / np.where(periods, periods, 1))


def _errors(radar: Radar, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """Estimate less target, at the nearest alias: (trial, target, estimate, coordinate)."""
    found = nearest_aliases(radar, estimates.clip(-1e100, 1e100)[:, None], truth[:, :, None])
    periods = np.zeros(len(COORDINATES))
    periods[1:4] = 360, *([radar.max_range, 2 * radar.max_velocity] * radar.periodic[2:])
    gaps = _wrapped(found - truth[:, :, None], periods)
    gaps[truth[..., 0] == 0, :, 1] = np.nan  # a target on the axis has no azimuth
    return gaps


def _in_tolerances(
    radar: Radar, truth: np.ndarray, estimates: np.ndarray, tolerances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The errors of every pair, and their sizes in tolerances. A missing bearing is far off."""
    errors = _errors(radar, truth, estimates)
    scaled = np.fmax(np.abs(errors[..., : len(tolerances)]) / tolerances, 0)
    if len(tolerances) > BEARING:
        withheld = ~np.isnan(truth[:, :, None, BEARING]) & np.isnan(errors[..., BEARING])
        scaled[..., BEARING][withheld] = 1e6
    return errors, scaled


def _cells_apart(radar: Radar, truth: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Each pair's distance in each phase, in Rayleigh cells; infinite where one is withheld."""
    true, found = (phases_of(radar, _in_full(radar, rows)) for rows in (truth, others))
    gaps = _wrapped(found[:, None] - true[:, :, None], radar.phase_periods * radar.periodic)
    cells = np.nan_to_num(np.abs(gaps) / radar.rayleigh_cells, nan=1e100).clip(max=1e100)
    return np.where(np.isnan(true[:, :, None]), 0, cells)


def _assigned(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The index of each trial's cheapest one-to-one pairs."""
    pairs = np.array([linear_sum_assignment(cost) for cost in costs], int)
    return np.arange(len(costs))[:, None], pairs[:, 0], pairs[:, 1]


def match(
    radar: Radar, truth: np.ndarray, estimates: np.ndarray, tolerances: np.ndarray
) -> Matches:
    """Match one to one, for the most hits and then the least distance in tolerances."""
    truth, estimates = _in_full(radar, truth), _in_full(radar, estimates)
    errors, scaled = _in_tolerances(radar, truth, estimates, tolerances)
    worst = scaled.max(axis=3)
    hits, distance = worst <= 1, np.linalg.norm(scaled, axis=3).clip(max=1e6)
    pairs = _assigned(distance + ~hits * (1 + distance.sum(axis=(1, 2), keepdims=True)))
    return Matches(pairs[1], pairs[2], errors[pairs], hits[pairs], worst)


def _gospa(worst: np.ndarray) -> np.ndarray:
    """GOSPA with p = 2 and α = 2, on the largest error in units of its tolerance, cut off at 1.

    Its square is the hits' squared distances plus half the missed and false targets.
    """
    capped, unpaired = worst.clip(max=1) ** 2, abs(worst.shape[1] - worst.shape[2])
    return np.sqrt(capped[_assigned(capped)].sum(axis=1) + unpaired / 2)


def resolved_share(radar: Radar, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """The share of targets with their own estimate within half a Rayleigh cell in every phase."""
    inside = np.all(_cells_apart(radar, truth, estimates) <= 0.5, axis=3)
    return inside[_assigned(~inside)].sum(axis=1) / truth.shape[1]


def resolution(radar: Radar, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """Whether every target has an estimate nearer than half a cell and half its neighbour.

    Distances are Euclidean, in Rayleigh cells. Such balls never overlap, so one point cannot
    serve two targets.
    """
    between = np.linalg.norm(_cells_apart(radar, truth, truth), axis=3)
    between[:, np.eye(truth.shape[1], dtype=bool)] = np.inf
    reach = np.minimum(between.min(axis=2), 1) / 2 * (1 - 1e-9)
    nearest = np.linalg.norm(_cells_apart(radar, truth, estimates), axis=3).min(2, initial=np.inf)
    return np.all(nearest < reach, axis=1)


def too_close(radar: Radar, truth: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    """Whether a trial has two targets that one and the same point would both hit."""
    truth = _in_full(radar, truth)
    shared = _in_tolerances(radar, truth, truth, 2 * tolerances)[1].max(axis=3) <= 1
    return shared.sum(axis=(1, 2)) > truth.shape[1]


def scores(
    radar: Radar,
    truth: np.ndarray,
    estimates: np.ndarray,
    tolerances: np.ndarray,
    variances: np.ndarray | None = None,
    weakest: int = -1,
) -> dict[str, np.ndarray]:
    """Every score of each trial. Missed and false targets are those without a hit.

    The targets' CRB `variances` are averaged over the same targets as the squared errors, or over
    all if there is no estimate. If `weakest` is a target's index, it is also scored by itself.
    """
    truth, estimates = _in_full(radar, truth), _in_full(radar, estimates)
    matches, targets = match(radar, truth, estimates, tolerances), truth.shape[1]
    hits = matches.hits.sum(axis=1)
    result = {
        "n_estimated": np.full(len(hits), estimates.shape[1]),
        "hit_rate": hits / targets,
        "missed": targets - hits,
        "false": estimates.shape[1] - hits,
        "gospa": _gospa(matches.worst),
        "resolved": resolved_share(radar, truth, estimates),
        "resolution": resolution(radar, truth, estimates).astype(float),
    } | _pooled(matches, np.ones(targets, bool), variances)
    if weakest >= 0:
        alone = {"hit_rate": np.sum(matches.hits & (matches.targets == weakest), axis=1) * 1.0}
        alone |= _pooled(matches, np.arange(targets) == weakest, variances)
        result |= {f"weak_{name}": values for name, values in alone.items()}
    return result


def _pooled(
    matches: Matches, chosen: np.ndarray, variances: np.ndarray | None
) -> dict[str, np.ndarray]:
    """The mean squared errors, and the mean bounds, of the `chosen` targets."""
    counted = ~np.isnan(matches.errors) & chosen[matches.targets][..., None]
    counts = counted.sum(axis=1)

    def mean(values: np.ndarray) -> np.ndarray:
        return (np.where(counted, values, 0).sum(axis=1) / np.where(counts, counts, np.nan)).T

    pooled = dict(zip(MSE, mean(matches.errors**2), strict=True))
    if variances is not None:
        bounds = mean(np.take_along_axis(variances, matches.targets[..., None], axis=1))
        bounds = np.where(np.isnan(bounds), variances[:, chosen].mean(axis=1).T, bounds)
        pooled |= zip(CRB, bounds, strict=True)
    return pooled
