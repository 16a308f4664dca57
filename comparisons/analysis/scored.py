"""All that the notes about a study's results are made from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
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
        return ((row, self.trials_of(row)) for row in self._places)

    def trials_of(self, row: int) -> pd.DataFrame:
        return self.trials.iloc[self._places[row]]

    @cached_property
    def _places(self) -> dict[int, np.ndarray]:
        keys = ["radar", "estimator", *self.swept_axes]
        places = self.trials.groupby(keys).indices
        rows = self.summary[keys].itertuples(name=None)
        return {row: places[tuple(key)] for row, *key in rows if tuple(key) in places}
