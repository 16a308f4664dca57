"""The two ways of matching estimates to targets. Arrays are (trial, target, parameter)."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ...models.interface import RadarModel
from ...models.interface.base import FAR
from .columns import TRUE_VALUES

_PAIRS_AT_ONCE = 2**17  # of a target and an estimate; their arrays then take some tens of MB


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


def all_targets(model: RadarModel, trials: pd.DataFrame) -> np.ndarray:
    """The rows of all the trials' true targets."""
    return np.concatenate([[], *trials["truth"]]).reshape(-1, len(model.columns))


def true_values(model: RadarModel, trials: pd.DataFrame) -> np.ndarray:
    """Of stored trials with equally many targets."""
    if TRUE_VALUES in trials and trials[TRUE_VALUES].notna().all():
        return _stacked(trials[TRUE_VALUES], len(model.names))
    return model.values(_stacked(trials["truth"], len(model.columns)))


def truth_and_estimates(model: RadarModel, trials: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Of stored trials with equally many targets, and equally many estimates."""
    truth = true_values(model, trials)
    rows = _stacked(trials["estimates"], len(model.columns))
    estimates = model.all_values(rows, np.stack(list(trials["cosines"])))
    return truth, as_scored(model, truth, estimates)


def _stacked(flat: pd.Series, width: int) -> np.ndarray:
    stacked = np.stack(list(flat))
    return stacked.reshape(len(stacked), stacked.shape[1] // width, width)


def padded(of_trials: Collection[np.ndarray]) -> np.ndarray:
    """Each trial's (target, parameter) in one array, with NaN for the targets that it lacks."""
    width = next(iter(of_trials)).shape[1]
    stacked = np.full((len(of_trials), max(map(len, of_trials)), width), np.nan)
    for place, own in enumerate(of_trials):
        stacked[place, : len(own)] = own
    return stacked


def as_scored(model: RadarModel, truth: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The values that the radar measures, and any other that `truth` has."""
    is_shown = model.measured | ~np.isnan(truth).all(axis=(0, 1))
    return np.where(is_shown, values, np.nan)


def as_values(model: RadarModel, targets: np.ndarray) -> np.ndarray:
    """The functions here take rows too."""
    return targets if targets.shape[-1] == len(model.names) else model.values(targets)


def assigned(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The index of each trial's cheapest one-to-one pairs."""
    pairs = np.array([linear_sum_assignment(cost) for cost in costs], int)
    return np.arange(len(costs))[:, None], pairs[:, 0], pairs[:, 1]


def in_tolerances(
    model: RadarModel, truth: np.ndarray, others: np.ndarray, tolerances: np.ndarray
) -> np.ndarray:
    """The size of each pair's differences in tolerances. A value that is withheld is far off."""
    count = len(tolerances)
    errors = model.differences(truth, others)[..., :count]
    is_withheld = model.has_error(truth)[:, :, None, :count] & np.isnan(errors)
    return np.where(is_withheld, FAR, np.fmax(np.abs(errors) / tolerances, 0))


def match_hits(
    model: RadarModel, truth: np.ndarray, estimates: np.ndarray, tolerances: np.ndarray
) -> Matches:
    """Match one to one, for the most hits and then the least distance in tolerances."""
    scaled = in_tolerances(model, as_values(model, truth), as_values(model, estimates), tolerances)
    worst = scaled.max(axis=3)
    hits = worst <= 1
    distance = np.linalg.norm(scaled, axis=3).clip(max=FAR)
    cost_of_a_miss = 1 + distance.sum(axis=(1, 2), keepdims=True)
    pairs = assigned(distance + ~hits * cost_of_a_miss)
    return Matches(pairs[1], pairs[2], hits[pairs], worst)


def match_closest(model: RadarModel, truth: np.ndarray, estimates: np.ndarray) -> Pairs:
    """Match one to one, for the least squared error in resolution cells: in 1-D, by sorting."""
    truth = as_values(model, truth)
    errors = model.differences(truth, as_values(model, estimates))
    pairs = assigned(model.matching_costs(truth, errors))
    return Pairs(pairs[1], pairs[2], errors[pairs])


def errors_by_target(pairs: Pairs, count: int) -> np.ndarray:
    """(trial, target, parameter), NaN for a target without an estimate."""
    trials, _, parameters = pairs.errors.shape
    errors = np.full((trials, count, parameters), np.nan)
    errors[np.arange(trials)[:, None], pairs.targets] = pairs.errors
    return errors


class MatchedTrial(NamedTuple):
    """One trial as it is scored for the RMSE. The first three are (target, parameter)."""

    truth: np.ndarray
    estimates: np.ndarray  # all of them, in the estimator's order
    errors: np.ndarray  # NaN for a target without an estimate
    matches: np.ndarray  # for each target, the place of its estimate, or -1


def matched_trials(model: RadarModel, trials: pd.DataFrame) -> list[MatchedTrial]:
    """Of stored trials on one radar, with any numbers of targets and estimates."""
    matched: dict[int, MatchedTrial] = {}
    counts = trials["estimates"].map(len) // len(model.columns)
    for (count, found), alike in trials.groupby(["n_targets", counts]).indices.items():
        for places in in_parts(alike, count, found):
            truth, estimates = truth_and_estimates(model, trials.iloc[places])
            pairs = match_closest(model, truth, estimates)
            matches = np.full((len(places), count), -1)
            np.put_along_axis(matches, pairs.targets, pairs.estimates, axis=1)
            own = map(MatchedTrial, truth, estimates, errors_by_target(pairs, count), matches)
            matched.update(zip(places, own, strict=True))
    return [matched[place] for place in range(len(trials))]


def in_parts(places: np.ndarray, targets: int, estimates: int) -> list[np.ndarray]:
    """Few enough trials at a time to match them in one array."""
    step = max(1, _PAIRS_AT_ONCE // (targets * max(estimates, targets)))
    return [places[start : start + step] for start in range(0, len(places), step)]
