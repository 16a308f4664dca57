"""Each trial's bounds: as stored, or worked out from its truth if the study has changed them."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...models import Radar, Scene
from ...models.bounds import ZIV_ZAKAI
from ...models.columns import BEARING, COORDINATES
from ...models.conventions import noise_power_at
from ...models.scene import spread_powers
from ...models.ziv_zakai import ziv_zakai
from ..bounds.base import PRIOR_SPAN, STUDY_BOUNDS, stored_columns, suffix_of, trial_bound

Cell = dict[str, Any]  # as in a manifest
_NO_PRIOR = (
    "It is left out for a folder that it does not apply to, or that is in an older format. Run "
    "that folder's study again with this bound, to add it or to see why not."
)


def suffixes(bounds: list[str]) -> dict[str, str]:
    """What each bound adds to the names of its columns. The first adds nothing."""
    return {bound: suffix_of(bound) if place else "" for place, bound in enumerate(bounds)}


def scene_of(cell: Cell, truth: Any) -> Scene:
    powers = cell["powers"] or spread_powers(cell["n_targets"], cell["power_spread"])
    return Scene(np.reshape(truth, (-1, 4)), powers)


def with_bounds(
    trials: pd.DataFrame,
    cells: list[Cell],
    radars: list[Radar],
    bounds: list[str],
    snr_reference: str,
) -> pd.DataFrame:
    """Add the variances `crb`, and `crb_note`, for each of `suffixes`.

    `trials["row"]` gives each trial's place in `cells`. With no bounds, `crb` is empty.
    """

    @cache  # estimators share their scenes
    def worked_out(bound: str, row: int, truth: tuple[float, ...]) -> tuple[Any, ...]:
        cell = cells[row]
        radar, scene = radars[cell["geometry"]], scene_of(cell, truth)
        return tuple(trial_bound(bound, radar, scene, cell, snr_reference).values())

    added: dict[str, np.ndarray] = {}
    first_alike = _first_rows_alike(cells) if bounds else []
    rows, truths = trials["row"].to_numpy(), trials["truth"].to_numpy()
    for bound, suffix in suffixes(bounds).items():
        numbers, notes = (
            trials[name].to_numpy(object, copy=True) for name in stored_columns(bound)
        )
        for at in np.flatnonzero(pd.isna(numbers)):
            if bound != ZIV_ZAKAI or cells[rows[at]].get(PRIOR_SPAN):
                numbers[at], notes[at] = worked_out(bound, first_alike[rows[at]], tuple(truths[at]))
            else:
                notes[at] = _NO_PRIOR
        for row, places in trials.groupby("row").indices.items() if bound == ZIV_ZAKAI else ():
            cell, shares = cells[row], list(numbers[places])
            scene = scene_of(cell, truths[places[0]])
            variances = _ziv_zakai(radars[cell["geometry"]], scene, cell, shares, snr_reference)
            for at in places:
                numbers[at] = variances
        added |= {f"crb{suffix}": numbers, f"crb_note{suffix}": notes}
    if not bounds:
        added = {"crb": pd.Series([()] * len(trials), trials.index, object)}
    stored = [name for bound in STUDY_BOUNDS for name in stored_columns(bound)]
    return trials.drop(columns=stored).assign(**added)


class LowestCrb:
    """The root of the lowest CRB that could apply to an estimator that is not told the powers.

    A method may assume that uncorrelated targets are uncorrelated, as the coarray methods do.
    Amplitudes that are not known to be Gaussian may allow less, down to the deterministic CRB.
    """

    def __init__(
        self, cells: list[Cell], radars: list[Radar], snr_reference: str, is_gaussian: bool
    ) -> None:
        self._cells = cells
        self._radars = radars
        self._snr_reference = snr_reference
        self._is_gaussian = is_gaussian
        self._first_alike = _first_rows_alike(cells)
        self._variances = cache(self._of_scene)  # estimators share their scenes

    def __call__(self, row: int, trials: pd.DataFrame) -> np.ndarray:
        """In each of `COORDINATES`, pooled over the `trials` of one cell."""
        bounds = ["stochastic" if self._cells[row]["correlation"] else "uncorrelated"]
        if not self._is_gaussian:
            bounds.append("deterministic")
        alike = self._first_alike[row]
        variances = [
            [self._variances(bound, alike, tuple(truth)) for truth in trials["truth"]]
            for bound in bounds
        ]
        return np.sqrt(np.mean(variances, axis=1).min(axis=0))

    def _of_scene(self, bound: str, row: int, truth: tuple[float, ...]) -> np.ndarray:
        cell = self._cells[row]
        radar = self._radars[cell["geometry"]]
        stored = trial_bound(bound, radar, scene_of(cell, truth), cell, self._snr_reference)
        numbers, _ = stored.values()
        return np.reshape(numbers, (-1, len(COORDINATES))).mean(axis=0)


def _first_rows_alike(cells: list[Cell]) -> list[int]:
    """For each cell, the first one that differs from it in nothing that a bound depends on."""
    names = (
        "geometry",
        "powers",
        "n_targets",
        "power_spread",
        "snr_db",
        "snapshots",
        "correlation",
    )
    first: dict[str, int] = {}
    return [first.setdefault(repr([cell[n] for n in names]), row) for row, cell in enumerate(cells)]


def _ziv_zakai(
    radar: Radar, scene: Scene, cell: Cell, shares: list[Any], snr_reference: str
) -> np.ndarray:
    """Variances as a CRB has them: the one bound, from all of a cell's scenes, for each bearing."""
    variances = np.full((len(scene), len(COORDINATES)), np.nan)
    if span := cell.get(PRIOR_SPAN):
        noise = noise_power_at(radar, scene, cell["snr_db"], snr_reference)
        snrs = radar.channels * scene.powers / noise
        variances[:, BEARING] = ziv_zakai(snrs, cell["snapshots"], span, *np.mean(shares, axis=0))
    return variances.ravel()
