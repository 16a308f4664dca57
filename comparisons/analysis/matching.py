"""The errors of estimates, and the two ways of matching estimates to targets.

Arrays are (trial, target, column). The columns are `COORDINATES`, or just the four parameters.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...models import Radar
from ...models.columns import BEARING, COORDINATES, COSINES, PARAMETERS, angles_of
from ...models.coordinates import all_coordinates, coordinates, measured, nearest_aliases, phases_of
from ...models.lags import common_step

_FAR = 1e6  # in cells or tolerances; a larger cost would drown the others in rounding


class Pairs(NamedTuple):
    """For each trial and matched pair: both indices, and the errors."""

    targets: np.ndarray
    estimates: np.ndarray
    errors: np.ndarray  # NaN where there is nothing to score


class Matches(NamedTuple):
    """For each trial and pair matched for hits: both indices, and whether it is a hit."""

    targets: np.ndarray
    estimates: np.ndarray
    hits: np.ndarray
    worst: np.ndarray  # for every pair, matched or not: the largest error in tolerances


def in_full(radar: Radar, rows: np.ndarray) -> np.ndarray:
    return coordinates(radar, rows) if rows.shape[-1] == len(PARAMETERS) else rows


def as_scored(
    radar: Radar, truth: np.ndarray, targets: np.ndarray, cosines: np.ndarray | None
) -> np.ndarray:
    """Estimates in the coordinates that the radar measures, and in any other that `truth` has."""
    shown = measured(radar) | ~np.isnan(truth).all(axis=(0, 1))
    return np.where(shown, all_coordinates(radar, targets, cosines), np.nan)


def lone_angles(truth: np.ndarray) -> np.ndarray:
    """(trial, target, 2): an elevation or azimuth that is labelled alone, and so gives no phase."""
    return ~np.isnan(truth[..., :2]) & np.isnan(truth[..., COSINES])


def wrapped(gaps: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """A period of zero leaves its gap alone."""
    return gaps - periods * np.rint(gaps / np.where(periods, periods, 1))


def assigned(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The index of each trial's cheapest one-to-one pairs."""
    pairs = np.array([linear_sum_assignment(cost) for cost in costs], int)
    return np.arange(len(costs))[:, None], pairs[:, 0], pairs[:, 1]


def pair_errors(radar: Radar, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """Estimate less target, at the nearest alias: (trial, target, estimate, coordinate)."""
    true = truth[:, :, None]
    found = nearest_aliases(radar, estimates.clip(-1e100, 1e100)[:, None], true)
    periods = np.zeros(len(COORDINATES))
    periods[1:4] = 360, *([radar.max_range, 2 * radar.max_velocity] * radar.periodic[2:])
    gaps = wrapped(_short_across_endfire(radar, true, found), periods)
    gaps[truth[..., 0] == 0, :, 1] = np.nan  # a target on the axis has no azimuth
    return gaps


def _short_across_endfire(radar: Radar, true: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Found less true. Half a wavelength apart, u = 1 and -1 are one beam, so within a cell of
    the truth the difference is taken across them. So it is for sensors a little closer.
    """
    gaps = found - true
    long_way = np.nan_to_num(gaps[..., COSINES])
    steps = map(common_step, radar.phase_positions[:2])  # wider ones have aliases instead
    short_way = wrapped(long_way, np.array([2 / step if 0 < step <= 1 else 0 for step in steps]))
    same_beam = np.all(np.abs(short_way) <= radar.rayleigh_cells[:2] / np.pi, axis=-1)
    across = same_beam & np.any(short_way != long_way, axis=-1)
    if across.any():
        near = np.broadcast_to(true, gaps.shape)[across]
        shortened = gaps[across]
        shortened[:, COSINES] += (short_way - long_way)[across]
        shortened[:, 0] = 180 - 2 * near[:, 0] - shortened[:, 0]  # to the horizon, and on from it
        shortened[:, 1] = angles_of(near[:, COSINES] + short_way[across])[:, 1] - near[:, 1]
        shortened[:, BEARING] = wrapped(shortened[:, BEARING], np.array(180))
        gaps[across] = shortened
    return gaps


def cells_apart(radar: Radar, truth: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Each pair's distance in each phase, in Rayleigh cells; infinite where one is withheld."""
    true, found = (phases_of(radar, in_full(radar, rows)) for rows in (truth, others))
    gaps = radar.shortest_gaps(found[:, None] - true[:, :, None])
    cells = np.nan_to_num(np.abs(gaps) / radar.rayleigh_cells, nan=1e100).clip(max=1e100)
    return np.where(np.isnan(true[:, :, None]), 0, cells)


def in_tolerances(truth: np.ndarray, errors: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    """The sizes of `pair_errors` in tolerances. A missing bearing is far off."""
    scaled = np.fmax(np.abs(errors[..., : len(tolerances)]) / tolerances, 0)
    if len(tolerances) > BEARING:
        withheld = ~np.isnan(truth[:, :, None, BEARING]) & np.isnan(errors[..., BEARING])
        scaled[..., BEARING][withheld] = _FAR
    return scaled


def match_hits(
    radar: Radar, truth: np.ndarray, estimates: np.ndarray, tolerances: np.ndarray
) -> Matches:
    """Match one to one, for the most hits and then the least distance in tolerances."""
    truth, estimates = in_full(radar, truth), in_full(radar, estimates)
    scaled = in_tolerances(truth, pair_errors(radar, truth, estimates), tolerances)
    worst = scaled.max(axis=3)
    hits, distance = worst <= 1, np.linalg.norm(scaled, axis=3).clip(max=_FAR)
    pairs = assigned(distance + ~hits * (1 + distance.sum(axis=(1, 2), keepdims=True)))
    return Matches(pairs[1], pairs[2], hits[pairs], worst)


def match_closest(radar: Radar, truth: np.ndarray, estimates: np.ndarray) -> Pairs:
    """Match one to one, for the least squared error in Rayleigh cells: on a line, sorting."""
    truth, estimates = in_full(radar, truth), in_full(radar, estimates)
    errors = pair_errors(radar, truth, estimates)
    cells = np.nan_to_num(np.abs(phases_of(radar, errors)) / radar.rayleigh_cells, nan=_FAR)
    known = ~np.isnan(phases_of(radar, truth))[:, :, None]
    costs = np.sum((cells.clip(max=_FAR) * known) ** 2, axis=3)
    if (lone := lone_angles(truth)).any():  # a radian of it is about one of a direction cosine
        turns = np.pi * np.radians(errors[..., :2]) / radar.rayleigh_cells[:2]
        costs += np.nansum((turns * lone[:, :, None]) ** 2, axis=3)
    pairs = assigned(costs)
    return Pairs(pairs[1], pairs[2], errors[pairs])


def errors_by_target(pairs: Pairs, count: int) -> np.ndarray:
    """(trial, target, coordinate), NaN for a target without an estimate."""
    errors = np.full((len(pairs.errors), count, len(COORDINATES)), np.nan)
    errors[np.arange(len(errors))[:, None], pairs.targets] = pairs.errors
    return errors
