"""The scores of each trial. Arrays are (trial, target, parameter)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...models.interface import RadarModel
from .columns import ERRORS, MEAN_BOUND, TRUE_VALUES, each, score_columns
from .matching import (
    as_values,
    assigned,
    errors_by_target,
    in_parts,
    in_tolerances,
    match_closest,
    match_hits,
    truth_and_estimates,
)
from .penalties import penalised_errors

_REPEAT = 0.2  # of the targets' least distance, or of a cell: far below what noise explains


def score_trials(
    trials: pd.DataFrame, models: list[RadarModel], tolerances: np.ndarray, suffixes: list[str]
) -> pd.DataFrame:
    """Add the scores, with `trials["geometry"]` the place in `models`. A failed fit has no hits.

    They replace the variances in the column `crb`, and in those with the bounds' `suffixes`.
    """
    names = [*score_columns(models[0], suffixes), ERRORS, *each(MEAN_BOUND, models[0].names)]
    parts = [pd.DataFrame(columns=names, dtype=int)]
    counts = trials["estimates"].map(len) // len(models[0].columns)
    has_values = trials.reindex(columns=[TRUE_VALUES])[TRUE_VALUES].notna()
    alike = trials.groupby(["geometry", "weakest", "n_targets", counts, has_values])
    for (geometry, weakest, targets, found, _), group in alike:
        for places in in_parts(np.arange(len(group)), targets, found):
            part = group.iloc[places]
            parts.append(_scores_of(models[geometry], part, tolerances, suffixes, weakest))
    trials = trials.drop(columns=[f"crb{suffix}" for suffix in suffixes]).join(pd.concat(parts))
    return trials.assign(total_seconds=trials["fit_seconds"] + trials["coarray_seconds"])


def _scores_of(
    model: RadarModel,
    alike: pd.DataFrame,
    tolerances: np.ndarray,
    suffixes: list[str],
    weakest: int,
) -> pd.DataFrame:
    truth, estimates = truth_and_estimates(model, alike)
    bounds = {suffix: np.reshape(list(alike[f"crb{suffix}"]), truth.shape) for suffix in suffixes}
    scored = scores(model, truth, estimates, tolerances, bounds, weakest)
    scored["too_close"] = too_close(model, truth, tolerances).astype(int)
    scored |= zip(each(MEAN_BOUND, model.names), bounds[""].mean(axis=1).T, strict=True)
    return pd.DataFrame(scored | {ERRORS: list(scored[ERRORS])}, alike.index)


def scores(
    model: RadarModel,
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
    truth = as_values(model, truth)
    estimates = as_values(model, estimates)
    n_targets = truth.shape[1]
    matches = match_hits(model, truth, estimates, tolerances)
    errors = errors_by_target(match_closest(model, truth, estimates), n_targets)
    hits = matches.hits.sum(axis=1)
    has_cells = model.has_cells(truth)
    result = {
        "n_estimated": np.full(len(hits), estimates.shape[1]),
        "hit_rate": hits / n_targets,
        "missed": n_targets - hits,
        "false": estimates.shape[1] - hits,
        "gospa": _gospa(matches.worst),
        "resolved": np.where(has_cells, resolved_share(model, truth, estimates), np.nan),
        "resolution": np.where(has_cells, resolution(model, truth, estimates), np.nan),
        ERRORS: errors,
    }
    result |= _pooled(model, errors, bounds or {}, slice(None))
    result |= penalised_errors(model, truth, errors)
    result["repeated"] = _repeats_a_point(model, truth, estimates).astype(float)
    if weakest >= 0:
        alone = {"hit_rate": np.sum(matches.hits & (matches.targets == weakest), axis=1) * 1.0}
        alone |= _pooled(model, errors, bounds or {}, slice(weakest, weakest + 1))
        result |= {f"weak_{name}": values for name, values in alone.items()}
    return result


def _gospa(worst: np.ndarray) -> np.ndarray:
    """GOSPA with p = 2 and α = 2, on the largest error in units of its tolerance, cut off at 1.

    Its square is the hits' squared distances plus half the missed and false targets.
    """
    capped = worst.clip(max=1) ** 2
    unpaired = abs(worst.shape[1] - worst.shape[2])
    return np.sqrt(capped[assigned(capped)].sum(axis=1) + unpaired / 2)


def resolved_share(model: RadarModel, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """The share of targets with their own estimate within half a cell in every parameter."""
    cells = model.cells_apart(as_values(model, truth), as_values(model, estimates))
    inside = np.all(cells <= 0.5, axis=3)
    return inside[assigned(~inside)].sum(axis=1) / truth.shape[1]


def _distances(model: RadarModel, truth: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Euclidean, in resolution cells: (trial, target, other)."""
    return np.linalg.norm(model.cells_apart(truth, others), axis=3)


def resolution(model: RadarModel, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """Whether every target has an estimate nearer than half a cell and half its neighbour.

    Such balls never overlap, so one point cannot serve two targets.
    """
    between = _distances(model, truth, truth)
    between[:, np.eye(truth.shape[1], dtype=bool)] = np.inf
    reach = np.minimum(between.min(axis=2), 1) / 2 * (1 - 1e-9)  # so that a midpoint is outside
    nearest = _distances(model, truth, estimates).min(axis=2, initial=np.inf)
    return np.all(nearest < reach, axis=1)


def _repeats_a_point(model: RadarModel, truth: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """Whether each trial has two estimates far nearer to each other than any two targets are."""

    def least_gaps(values: np.ndarray) -> np.ndarray:
        are_two = ~np.eye(values.shape[1], dtype=bool)
        return _distances(model, values, values).min(axis=(1, 2), initial=1, where=are_two)

    return least_gaps(estimates) < _REPEAT * least_gaps(truth)


def too_close(model: RadarModel, truth: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    """Whether a trial has two targets that one and the same point would both hit."""
    shared = in_tolerances(model, truth, truth, 2 * tolerances).max(axis=3) <= 1
    return shared.sum(axis=(1, 2)) > truth.shape[1]


def mean_of_known(values: np.ndarray, axis: int) -> np.ndarray:
    """NumPy's nanmean, without its warning where all are NaN."""
    counts = np.sum(~np.isnan(values), axis=axis)
    return np.nansum(values, axis=axis) / np.where(counts, counts, np.nan)


def _pooled(
    model: RadarModel, errors: np.ndarray, bounds: Mapping[str, np.ndarray], chosen: slice
) -> dict[str, np.ndarray]:
    """The mean squared errors, and the mean bounds, of the `chosen` targets."""
    errors = errors[:, chosen]
    pooled = dict(zip(each("mse", model.names), mean_of_known(errors**2, axis=1).T, strict=True))
    for suffix, variances in bounds.items():
        scored = mean_of_known(np.where(np.isnan(errors), np.nan, variances[:, chosen]), axis=1)
        means = np.where(np.isnan(scored), variances[:, chosen].mean(axis=1), scored)
        pooled |= zip(each("crb", model.names, suffix), means.T, strict=True)
    return pooled
