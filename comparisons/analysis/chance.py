"""The chance level: the scores of a guess that never looks at the data."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models.interface import RadarModel
from ...models.search import Search
from ..bounds.base import CellTable
from ..config.search import search_of
from ..fit_result import OK
from .columns import TRUE_VALUES, chance_columns, each
from .matching import as_scored, errors_by_target, match_closest, match_hits, true_values
from .scoring import mean_of_known, resolution
from .statistics import FEWEST_TRIALS, rmse_interval

_MOST_GUESSES = 400  # a share is then known to ±0.05
_FEWEST_GUESSES = 4  # with hundreds of targets, each guess is itself an average
_MOST_PAIRS = 2**15  # of a target and a guess, which keeps loading quick
# The peaks of noise do not scatter exactly as our random guesses do, so a lead must be clear.
_SHARE_MARGIN = 0.02  # by which a share must be higher
_RMSE_FACTOR = 0.5  # by which an RMSE at listed targets must be lower
_MOST_ESTIMATES = 1.5  # for a target; among more, one lies near it by chance


class ChanceLevel(NamedTuple):
    hit_rate: float
    resolution: float
    rmse: np.ndarray  # in each parameter


def chance_levels(
    summary: pd.DataFrame,
    trials: pd.DataFrame,
    cells: list[CellTable],
    models: list[RadarModel],
    tolerances: np.ndarray,
) -> pd.DataFrame:
    """For each row of `summary`: the guess's hit rate and RMSEs, and whether the estimator beat it.

    `trials["row"]` gives each trial's row, and its place in `cells`.
    """
    columns = chance_columns(models[0])
    table = np.full((len(cells), len(columns)), np.nan)
    truths = trials.filter(["truth", TRUE_VALUES])
    counts = trials["n_targets"].to_numpy()
    known: dict[tuple[Any, ...], ChanceLevel] = {}  # estimators share their scenes

    def level_of(cell: CellTable, places: np.ndarray) -> ChanceLevel | None:
        """For trials with equally many targets."""
        model = models[cell["geometry"]]
        truth = true_values(model, truths.iloc[places[:_MOST_GUESSES]])
        if len(places) < FEWEST_TRIALS or np.isnan(truth).all():
            return None
        search = search_of(cell)
        key = (cell["geometry"], cell["drawn"], truth.tobytes(), *search.items())
        if key not in known:
            known[key] = chance_level(model, truth, tolerances, cell["drawn"], search)
        return known[key]

    squares = trials[each("charged", models[0].names)].to_numpy(float)
    per_target = (trials["n_estimated"] / trials["n_targets"]).to_numpy(float)
    lower_limits = summary[["hit_rate_low", "resolution_low"]].to_numpy(float)
    is_made = trials["status"].eq(OK).to_numpy()
    for row, places in trials.groupby("row").indices.items():
        by_count = {count: places[counts[places] == count] for count in set(counts[places])}
        levels = {count: level_of(cells[row], own) for count, own in by_count.items()}
        parts = [(own, len(by_count[count]), count) for count, own in levels.items() if own]
        if not parts:
            continue
        level = _pooled(parts)
        drawn = cells[row]["drawn"]
        table[row, :-1] = level.hit_rate, *level.rmse
        if is_made[places].any():
            estimates = per_target[places].mean()
            table[row, -1] = _beats(level, lower_limits[row], squares[places], estimates, drawn)
    return pd.DataFrame(table, columns=columns)


def _pooled(parts: list[tuple[ChanceLevel, int, int]]) -> ChanceLevel:
    """From the level at each count, with its numbers of trials and targets, as for the scores."""
    levels, trials, counts = zip(*parts, strict=True)
    if len(levels) == 1:
        return levels[0]
    hit_rates, resolutions, errors = zip(*levels, strict=True)
    squares = np.average(np.square(errors), axis=0, weights=np.multiply(trials, counts))
    return ChanceLevel(
        np.average(hit_rates, weights=trials), np.average(resolutions, weights=trials), squares**0.5
    )


def _beats(
    level: ChanceLevel, lower_limits: np.ndarray, squares: np.ndarray, estimates: float, drawn: bool
) -> bool:
    """Whether the hit rate, the resolution or some RMSE is clearly better than the guess's.

    `estimates` is their mean number for a target; more guesses would hit more too.
    """
    by_chance = np.array([level.hit_rate, level.resolution]) * max(estimates, 1)
    if lower_limits[0] > by_chance[0] + _SHARE_MARGIN:
        return True
    if estimates > _MOST_ESTIMATES:
        return False
    if lower_limits[1] > by_chance[1] + _SHARE_MARGIN:
        return True
    factor = 1 if drawn else _RMSE_FACTOR  # no guess has a lower RMSE than the mean scene
    return any(
        rmse_interval(column).high < factor * rmse
        for column, rmse in zip(squares.T, level.rmse, strict=True)
        if not np.isnan(column).any()
    )


def chance_level(
    model: RadarModel,
    truth: np.ndarray,
    tolerances: np.ndarray,
    drawn: bool,
    search: Search | None = None,
) -> ChanceLevel:
    """The best scores of the guesses on the scenes `truth`, (trial, target, parameter).

    For targets that are `drawn` at random, the guess is the mean scene, which follows the region
    and any least separation. Listed ones have no region, so they are guessed at random over all
    that the radar sees, or over the `search` sector.
    """
    count = int(np.clip(_MOST_PAIRS // truth.shape[1] ** 2, _FEWEST_GUESSES, _MOST_GUESSES))
    if drawn:
        guesses = _mean_scenes(model, truth)
        truth = truth[:count]
    else:
        truth = truth[np.arange(count) % len(truth)]
        values = model.random_values(np.random.default_rng(0), truth.shape[:2], search or {})
        guesses = [as_scored(model, truth, values)]

    hit_rates = []
    resolutions = []
    errors = []
    for guess in (np.broadcast_to(guess, truth.shape) for guess in guesses):
        hit_rates.append(match_hits(model, truth, guess, tolerances).hits.mean())
        resolutions.append(resolution(model, truth, guess).mean())
        squares = errors_by_target(match_closest(model, truth, guess), truth.shape[1]) ** 2
        errors.append(np.sqrt(mean_of_known(squares.reshape(-1, truth.shape[2]), axis=0)))
    return ChanceLevel(max(hit_rates), max(resolutions), np.min(errors, axis=0))


def _mean_scenes(model: RadarModel, truth: np.ndarray) -> list[np.ndarray]:
    """For each parameter of a hit: the mean of the scenes, with their targets sorted by it."""
    columns = np.flatnonzero(~np.isnan(truth[0, 0, : len(model.tolerances)]))
    scenes = []
    for column in columns if truth.shape[1] > 1 else columns[:1]:
        order = truth[..., [column]].argsort(axis=1)
        scenes.append(model.mean_values(np.take_along_axis(truth, order, axis=1)))
    return scenes
