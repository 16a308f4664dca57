"""The errors by which estimators are ranked: every target counts, whether estimated or not.

An RMSE covers only the estimates that were given, so withholding the worst would lower it. Here a
target that was left out gets the largest error that an estimate could have had.
"""

import numpy as np
import pandas as pd

from ...models.interface import RadarModel
from ..fit_result import OK
from .columns import MEAN_BOUND, each


def penalised_errors(
    model: RadarModel, truth: np.ndarray, errors: np.ndarray
) -> dict[str, np.ndarray]:
    """Each trial's mean squared errors over all its targets, and the share of them left out."""
    wanted = model.has_error(truth)
    largest = [parameter.largest_error for parameter in model.parameters]
    squares = np.fmin(np.abs(errors), largest) ** 2 * wanted
    counts = wanted.sum(axis=1)
    means = squares.sum(axis=1) / np.where(counts, counts, np.nan)
    left_out = np.any(np.isnan(errors) & wanted, axis=2).mean(axis=1)
    return dict(zip(each("charged", model.names), means.T, strict=True)) | {"left_out": left_out}


def target_weights(trials: pd.DataFrame, groups: list[pd.Series]) -> pd.Series:
    """Each trial's number of targets, over the mean number in its group."""
    counts = trials["n_targets"]
    return counts / counts.groupby(groups).transform("mean")


def weighted_by_targets(trials: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """So that every target counts alike in a mean over the trials, as it does in the RMSE.

    It changes nothing unless the number of targets is random.
    """
    weights = target_weights(trials, [trials["row"]])
    columns = [*each("charged", names), *each(MEAN_BOUND, names)]
    return trials.assign(**trials[columns].mul(weights, axis=0))


def squared_error_loss(
    model: RadarModel,
    trials: pd.DataFrame,
    axes: list[str],
    parameters: list[str],
    tolerances: np.ndarray,
) -> pd.Series:
    """The mean over the parameters of the penalised error divided by the sweep point's bound.

    At a point where some bound does not exist, the squared hit tolerances take their place.
    """
    squares = trials[each("charged", parameters)].to_numpy(float)
    bounds = trials[each(MEAN_BOUND, parameters)].to_numpy(float)
    scales = model.error_scales(tolerances)[[model.names.index(name) for name in parameters]]
    units = np.tile(scales**2, (len(trials), 1))

    numbers = trials["trial"].to_numpy()
    for places in trials.groupby(["radar", *axes]).indices.values():
        once = places[np.unique(numbers[places], return_index=True)[1]]
        mean = bounds[once].mean(axis=0)
        is_scored = ~np.isnan(squares[places]).all(axis=0)
        if np.all(np.isfinite(mean[is_scored]) & (mean[is_scored] > 0)):
            units[places] = mean
    return pd.DataFrame(squares / units, trials.index).mean(axis=1)


def gospa_loss(trials: pd.DataFrame) -> pd.Series:
    """For a hidden count. In a failed or skipped fit, each target has the largest error, 1."""
    return trials["gospa"].astype(float).where(trials["status"] == OK, trials["n_targets"] ** 0.5)
