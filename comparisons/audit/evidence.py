"""Choosing an experiment's trials, and comparing their errors."""

import numpy as np
import pandas as pd

from ...models.columns import PARAMETERS
from ...models.radar import NAMED_RADARS
from ..analysis.pairing import rmse_ratio
from ..analysis.statistics import Interval
from ..results import Results
from .claims import NotRun

FDA_RADARS = [name for name, code in NAMED_RADARS.items() if "-" not in code]
_SQUARES = [f"mse_{name}" for name in PARAMETERS]

Experiments = dict[str, Results]


def select(experiments: Experiments, name: str, estimator: str, **values: object) -> pd.DataFrame:
    if name not in experiments:
        raise NotRun(name)
    trials = experiments[name].trials
    chosen = trials["estimator"] == estimator
    for column, value in values.items():
        chosen &= trials[column] == value
    return trials[chosen]


def paper_ratio(rows: pd.DataFrame, baseline: pd.DataFrame, axes: list[str]) -> Interval:
    """A ratio of the paper's own RMSE, the mean over trials of each trial's root."""
    first, second = (
        part[["trial", *axes]].join(np.sqrt(part[_SQUARES])) for part in (rows, baseline)
    )
    return Interval(*np.square(rmse_ratio(first, second, axes, _SQUARES)).tolist())


def rows_of(trials: pd.DataFrame, column: str = "truth") -> np.ndarray:
    """The trials' true targets, or their "estimates", as (trial, target, parameter)."""
    return np.stack(list(trials[column])).reshape(len(trials), -1, len(PARAMETERS))
