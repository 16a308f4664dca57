"""What a study asks of a bound. This class is a Cramér-Rao bound, which the radar computes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models.bounds import BOUNDS
from ...models.inputs.notes import Note, noted_warnings
from ...models.interface import AnyScene, RadarModel
from ..config.scenario import Scenario
from ..config.sweeps import OF_CORRELATION, Point

CellTable = dict[str, Any]  # as in a manifest: a radar, an estimator and a sweep point


class StoredScene(NamedTuple):
    """A trial's `truth` and `true_powers`, in a form that can be a key."""

    truth: tuple[float, ...]
    powers: tuple[float, ...]

    def on(self, model: RadarModel) -> AnyScene:
        return model.placement.scene(np.reshape(self.truth, (len(self.powers), -1)), self.powers)


def scenes_of(trials: pd.DataFrame) -> list[StoredScene]:
    pairs = zip(trials["truth"], trials["true_powers"], strict=True)
    return [StoredScene(tuple(truth), tuple(powers)) for truth, powers in pairs]


def _options(point: Point, snr_reference: str) -> dict[str, Any]:
    return {"snr_reference": snr_reference} | {axis: point[axis] for axis in OF_CORRELATION}


class Bound:
    abbreviation = "CRB"
    is_built_in = True
    is_crb = True  # then it has a covariance to draw
    is_by_target = True  # whether it bounds each target by itself
    takes_prior = False  # whether it needs the region that the targets come from
    judged: tuple[str, ...] = ()  # the only parameters that it bounds, if not all

    def __init__(self, name: str) -> None:
        self.name = name
        self.suffix = f"_{name.replace('-', '_')}"  # as in rcrb_range_stochastic
        self.stored_columns = f"bound{self.suffix}", f"bound{self.suffix}_note"

    # Before the trials.

    def check(self, model: RadarModel, scenario: Scenario, point: Point) -> None:
        """Raise `InputError` if it does not apply."""

    def cell_table(self, model: RadarModel, scenario: Scenario, point: Point) -> dict[str, Any]:
        """What it needs of a cell on loading, besides the point and the truth."""
        return {}

    # In a trial.

    def of_scene(
        self, model: RadarModel, scene: AnyScene, point: Point, snr_reference: str
    ) -> tuple[list[float], str]:
        """The `stored_columns`: its numbers, and why any is missing."""
        options = _options(point, snr_reference)
        with noted_warnings() as notes:
            numbers = self._numbers(model, scene, point["snr_db"], point["snapshots"], **options)
        return numbers.ravel().tolist(), " ".join(notes)

    def _numbers(self, model: RadarModel, *setting: Any, **options: Any) -> np.ndarray:
        """The variances (target, parameter); or if the model `stores_bounds`, the covariances."""
        if model.stores_bounds:
            return self._covariances(model, *setting, **options)
        return model.root_crb(*setting, bound=self.name, **options) ** 2

    def _covariances(self, model: RadarModel, *setting: Any, **options: Any) -> np.ndarray:
        return np.einsum("qiqj->qij", model.crb(*setting, bound=self.name, **options))

    # On loading.

    def covariances(
        self, model: RadarModel, cell: CellTable, scene: StoredScene, reference: str
    ) -> np.ndarray:
        """Of each target in a stored trial: (target, parameter, parameter)."""
        setting = scene.on(model), cell["snr_db"], cell["snapshots"]
        with noted_warnings():  # the trial has them already
            return self._covariances(model, *setting, **_options(cell, reference))

    def why_left_out(self, cell: CellTable) -> str:
        """Why it cannot be added to a cell that was stored without it; or ""."""
        return ""

    def variances(
        self,
        model: RadarModel,
        cell: CellTable,
        scenes: list[StoredScene],
        numbers: np.ndarray,
        reference: str,
    ) -> list[Any]:
        """For each of a cell's trials, from their stored `numbers`: (target, parameter), flat."""
        if not model.stores_bounds:
            return list(numbers)
        size = len(model.names)
        return [
            np.reshape(own, (-1, size, size)).diagonal(0, 1, 2).clip(0).ravel() for own in numbers
        ]

    def faults(
        self,
        suffix: str,
        summary: pd.DataFrame,
        trials: pd.DataFrame,
        cells: list[CellTable],
        axes: list[str],
        study: Mapping[str, Any],
    ) -> pd.Series:
        """For the rows of the summary at which its curve is not a bound, the reason.

        `suffix` ends the names of its columns, and `axes` are those that are swept.
        `trials["row"]` gives each trial's row, and its place in `cells`.
        """
        return pd.Series(dtype=object)

    def fault_notes(self, faults: pd.Series, summary: pd.DataFrame, axes: list[str]) -> list[Note]:
        return []

    # In a report.

    def title(self, has_faults: bool, remarks: list[str]) -> str:
        return f"root CRB ({', '.join([self.name, *remarks])})"

    def meaning(self, has_faults: bool) -> str:
        return f"the “{self.name}” CRB, for {BOUNDS[self.name]}"
