"""Matching estimates to targets, and scoring them. Arrays are (trial, target, parameter)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...models import Radar
from ...models.radar import PARAMETERS

CRB = [f"crb_{name}" for name in PARAMETERS]
MSE = [f"mse_{name}" for name in PARAMETERS]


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
    loose = radar.observed[2:] & (tolerances[2:] > np.divide(spans, 10))
    if not loose.any():
        return []
    return [
        f"The tolerances in {' and '.join(np.compress(loose, PARAMETERS[2:]))} cover much of all "
        f"that {radar.name} can see, so guesses count as hits; set smaller tolerances."
    ]


def _wrapped(gaps: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """A period of zero leaves its gap alone."""
    return gaps - periods * np.rint(gaps / np.where(periods, periods, 1))


def _errors(radar: Radar, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """Estimate less target for every pair: (trial, target, estimate, parameter)."""
    spans = np.array([0, 360, radar.max_range, 2 * radar.max_velocity])
    gaps = estimates.clip(-1e100, 1e100)[:, None] - truth[:, :, None]
    gaps = _wrapped(gaps, spans * [False, True, *radar.periodic[2:]])
    gaps[..., ~radar.observed] = np.nan
    gaps[truth[..., 0] == 0, :, 1] = np.nan  # a target on the axis has no azimuth
    return gaps


def _assigned(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The index of each trial's cheapest one-to-one pairs."""
    pairs = np.array([linear_sum_assignment(cost) for cost in costs], int)
    return np.arange(len(costs))[:, None], pairs[:, 0], pairs[:, 1]


def match(
    radar: Radar, truth: np.ndarray, estimates: np.ndarray, tolerances: np.ndarray
) -> Matches:
    """Match one to one, for the most hits and then the least distance in tolerances."""
    errors = _errors(radar, truth, estimates)
    scaled = np.fmax(np.abs(errors) / tolerances, 0)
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
    true, found = (
        radar.to_phases(np.where(radar.observed, rows, np.nan).reshape(-1, 4)).reshape(rows.shape)
        for rows in (truth, estimates)
    )
    gaps = _wrapped(found[:, None] - true[:, :, None], radar.phase_periods * radar.periodic)
    inside = ~np.any(np.abs(gaps) > radar.rayleigh_cells / 2, axis=3)
    return inside[_assigned(~inside)].sum(axis=1) / truth.shape[1]


def scores(
    radar: Radar,
    truth: np.ndarray,
    estimates: np.ndarray,
    tolerances: np.ndarray,
    variances: np.ndarray | None = None,
) -> dict[str, np.ndarray]:
    """Every score of each trial. Missed and false targets are those without a hit.

    The targets' CRB `variances` are averaged over the same targets as the squared errors, or over
    all if there is no estimate.
    """
    matches, targets = match(radar, truth, estimates, tolerances), truth.shape[1]
    hits, counted = matches.hits.sum(axis=1), ~np.isnan(matches.errors)

    def pooled(values: np.ndarray) -> np.ndarray:
        counts = counted.sum(axis=1)
        return (np.where(counted, values, 0).sum(axis=1) / np.where(counts, counts, np.nan)).T

    result = {
        "n_estimated": np.full(len(hits), estimates.shape[1]),
        "hit_rate": hits / targets,
        "missed": targets - hits,
        "false": estimates.shape[1] - hits,
        "gospa": _gospa(matches.worst),
        "resolved": resolved_share(radar, truth, estimates),
    } | dict(zip(MSE, pooled(matches.errors**2), strict=True))
    if variances is not None:
        bounds = pooled(np.take_along_axis(variances, matches.targets[..., None], axis=1))
        result |= zip(
            CRB, np.where(np.isnan(bounds), variances.mean(axis=1).T, bounds), strict=True
        )
    return result
