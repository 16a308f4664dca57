"""One loss for each trial, by which the estimators are compared."""

import numpy as np
import pandas as pd

from ...models.columns import COORDINATES

# Each trial's first bound, as the mean over all its targets, whether they were estimated or not.
MEAN_BOUNDS = [f"mean bound {name}" for name in COORDINATES]


def squared_errors(
    trials: pd.DataFrame, axes: list[str], parameters: list[str], tolerances: np.ndarray
) -> pd.Series:
    """The mean over the parameters of the squared error divided by the sweep point's bound.

    At a point where some bound does not exist, the squared hit tolerances take their place.
    """
    squares = trials[[f"charged_{name}" for name in parameters]].to_numpy(float)
    columns = [COORDINATES.index(name) for name in parameters]
    bounds = trials[MEAN_BOUNDS].to_numpy(float)[:, columns]
    # Near broadside, u_x and u_z change as the bearing does in radians.
    of_cosines = np.radians(tolerances[[-1, -1]])
    units = np.tile(np.r_[tolerances, of_cosines][columns] ** 2, (len(trials), 1))

    numbers = trials["trial"].to_numpy()
    for places in trials.groupby(["radar", *axes]).indices.values():
        once = places[np.unique(numbers[places], return_index=True)[1]]
        mean = bounds[once].mean(axis=0)
        is_scored = ~np.isnan(squares[places]).all(axis=0)
        if np.all(np.isfinite(mean[is_scored]) & (mean[is_scored] > 0)):
            units[places] = mean
    return pd.DataFrame(squares / units, trials.index).mean(axis=1)


def gospa(trials: pd.DataFrame) -> pd.Series:
    """For a hidden count. In a failed or skipped fit, each target has the largest error, 1."""
    return trials["gospa"].astype(float).where(trials["status"] == "ok", trials["n_targets"] ** 0.5)
