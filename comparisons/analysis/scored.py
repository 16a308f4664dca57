"""All that the notes about a study's results are made from."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...models.interface import RadarModel
from ..bounds.base import CellTable


@dataclass(frozen=True)
class ScoredStudy:
    summary: pd.DataFrame
    trials: pd.DataFrame
    cells: list[CellTable]  # one for each row of the summary
    models: list[RadarModel]  # which the column `geometry` indexes
    studies: list[dict[str, Any]]  # the resolved study; of each folder, if they are combined
    axes: list[str]
    swept_axes: list[str]
    judged: list[str]
    tolerances: np.ndarray
    titles: dict[str, str]  # by the estimators' labels
    bounds: list[str]
    faults: dict[str, pd.Series]  # by bound, as from `Bound.faults`

    def trials_by_row(self) -> Iterator[tuple[int, pd.DataFrame]]:
        """Each row of the summary that has trials, with those."""
        keys = ["radar", "estimator", *self.swept_axes]
        places = self.trials.groupby(keys).indices
        for row, *key in self.summary[keys].itertuples(name=None):
            if tuple(key) in places:
                yield row, self.trials.iloc[places[tuple(key)]]
