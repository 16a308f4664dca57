"""Each trial's bounds: as stored, or worked out from its truth if the study has changed them."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...models.interface import RadarModel
from ..bounds import ALL_BOUNDS, Bound, bound_named, suffixes
from ..bounds.base import CellTable, StoredScene, scenes_of
from ..config.sweeps import OF_CORRELATION

# All that a bound depends on, besides the scene.
_SETTING = ("geometry", "snr_db", "snapshots", *OF_CORRELATION)


class TrialBounds:
    """`row` is always a place in `cells`."""

    def __init__(
        self, cells: list[CellTable], models: list[RadarModel], snr_reference: str
    ) -> None:
        self._cells = cells
        self._models = models
        self._snr_reference = snr_reference
        self._first_rows: dict[str, int] = {}
        self._cached = cache(self._worked_out)  # estimators share their scenes
        self._cached_covariances = cache(self._covariances)
        self._stored = pd.DataFrame()

    def added_to(self, trials: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        """With the variances `crb`, and `crb_note`, for each of the bounds' `suffixes`."""
        added: dict[str, Any] = {}
        scenes = scenes_of(trials) if names else []
        for name, suffix in suffixes(names).items():
            variances, notes = self._of(bound_named(name), trials, scenes)
            added |= {f"crb{suffix}": variances, f"crb_note{suffix}": notes}
        if not names:
            sizes = trials["n_targets"] * len(self._models[0].names)
            added["crb"] = pd.Series(
                [np.full(size, np.nan) for size in sizes], trials.index, object
            )
        bounds = [*ALL_BOUNDS, *map(bound_named, names)]
        stored = list(dict.fromkeys(column for own in bounds for column in own.stored_columns))
        self._stored = trials[stored]
        return trials.drop(columns=stored).assign(**added)

    def _of(
        self, bound: Bound, trials: pd.DataFrame, scenes: list[StoredScene]
    ) -> tuple[np.ndarray, np.ndarray]:
        numbers, notes = (trials[name].to_numpy(object, copy=True) for name in bound.stored_columns)
        for row, places in trials.groupby("row").indices.items():
            cell = self._cells[row]
            for place in places[pd.isna(numbers[places])]:
                notes[place] = bound.why_left_out(cell)
                if not notes[place]:
                    first = self._first_alike(row)
                    numbers[place], notes[place] = self._cached(bound, first, scenes[place])
            own_scenes = [scenes[place] for place in places]
            own = bound.variances(
                self._model_of(row), cell, own_scenes, numbers[places], self._snr_reference
            )
            for place, variances in zip(places, own, strict=True):
                numbers[place] = variances
        return numbers, notes

    def lowest_crb(self, row: int, trials: pd.DataFrame, is_gaussian: bool) -> np.ndarray:
        """The root of the lowest CRB that could apply to an estimator not told the powers.

        A method may assume that uncorrelated targets are uncorrelated, as the coarray methods do.
        Amplitudes that are not known to be Gaussian may allow less, down to the deterministic CRB.
        It is for each parameter, pooled over one cell's `trials`.
        """
        names = ["stochastic" if self._cells[row]["correlation"] else "uncorrelated"]
        if not is_gaussian:
            names.append("deterministic")
        means = []
        for bound in map(bound_named, names):
            of_targets = np.concatenate(self.covariances(bound, row, trials))
            means.append(of_targets.diagonal(0, 1, 2).clip(0).mean(axis=0))
        return np.sqrt(np.min(means, axis=0))

    def covariances(self, bound: Bound, row: int, trials: pd.DataFrame) -> list[np.ndarray]:
        """A CRB in each of some of a cell's trials: (target, parameter, parameter)."""
        model = self._model_of(row)
        if model.stores_bounds:
            stored = self._stored.loc[trials.index, bound.stored_columns[0]]
            return [np.reshape(own, (-1, len(model.names), len(model.names))) for own in stored]
        first = self._first_alike(row)
        return [self._cached_covariances(bound, first, scene) for scene in scenes_of(trials)]

    def _model_of(self, row: int) -> RadarModel:
        return self._models[self._cells[row]["geometry"]]

    def _covariances(self, bound: Bound, row: int, scene: StoredScene) -> np.ndarray:
        return bound.covariances(self._model_of(row), self._cells[row], scene, self._snr_reference)

    def _first_alike(self, row: int) -> int:
        """The first row that was asked for with the same bounds."""
        setting = repr([self._cells[row][name] for name in _SETTING])
        return self._first_rows.setdefault(setting, row)

    def _worked_out(self, bound: Bound, row: int, scene: StoredScene) -> tuple[list[float], str]:
        model = self._model_of(row)
        return bound.of_scene(model, scene.on(model), self._cells[row], self._snr_reference)
