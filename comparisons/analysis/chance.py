"""The chance level: what a blind guess scores, which never looks at the data."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...models import Radar
from ...models.columns import BEARING, COORDINATES, angles_of
from ...models.coordinates import coordinates
from ..data.recorded.stored import TRUE_COORDINATES
from .bounds import Cell
from .matching import as_scored, errors_by_target, in_full, match_closest, match_hits
from .penalties import CHARGED
from .scoring import mean_of_known, resolution
from .statistics import FEWEST_TRIALS, rmse_interval

BLIND_RMSE = [f"blind_rmse_{name}" for name in COORDINATES]

_MOST_GUESSES = 400  # a share is then known to ±0.05
_FEWEST_GUESSES = 4  # with hundreds of targets, each guess is itself an average
_MOST_PAIRS = 2**15  # of a target and a guess, which keeps loading quick
# The peaks of noise do not scatter exactly as our random guesses do, so a lead must be clear.
_SHARE_MARGIN = 0.02  # by which a share must be higher
_RMSE_FACTOR = 0.5  # by which an RMSE at listed targets must be lower
_MOST_ESTIMATES = 1.5  # for a target; among more, one lies near it by chance


class BlindScores(NamedTuple):
    hit_rate: float
    resolution: float
    rmse: np.ndarray  # in each of `COORDINATES`


def blind_columns(
    summary: pd.DataFrame,
    trials: pd.DataFrame,
    cells: list[Cell],
    radars: list[Radar],
    tolerances: np.ndarray,
) -> pd.DataFrame:
    """For each row of `summary`: the guess's hit rate and RMSEs, and whether the estimator beat it.

    `trials["row"]` gives each trial's row, and its place in `cells`.
    """
    table = np.full((len(cells), 2 + len(COORDINATES)), np.nan)
    scored: dict[tuple[int, bool, bytes], BlindScores] = {}  # estimators share their scenes
    truths = trials.get(TRUE_COORDINATES, trials["truth"]).to_numpy()
    squares = trials[CHARGED].to_numpy(float)
    per_target = (trials["n_estimated"] / trials["n_targets"]).to_numpy(float)
    lower_limits = summary[["hit_rate_low", "resolution_low"]].to_numpy(float)
    made = trials["status"].eq("ok").to_numpy()
    for row, places in trials.groupby("row").indices.items():
        if len(places) < FEWEST_TRIALS:
            continue
        cell = cells[row]
        drawn = cell["drawn"]
        truth = np.stack(list(truths[places[:_MOST_GUESSES]]))
        truth = truth.reshape(len(truth), cell["n_targets"], -1)
        if (key := (cell["geometry"], drawn, truth.tobytes())) not in scored:
            scored[key] = blind_scores(radars[cell["geometry"]], truth, tolerances, drawn)
        blind = scored[key]
        table[row, :-1] = blind.hit_rate, *blind.rmse
        if made[places].any():
            estimates = per_target[places].mean()
            table[row, -1] = _beats(blind, lower_limits[row], squares[places], estimates, drawn)
    return pd.DataFrame(table, columns=["blind_hit_rate", *BLIND_RMSE, "beats_blind"])


def _beats(
    blind: BlindScores, lower_limits: np.ndarray, squares: np.ndarray, estimates: float, drawn: bool
) -> bool:
    """Whether the hit rate, the resolution or some RMSE is clearly better than the guess's.

    `estimates` is their mean number for a target; more guesses would hit more too.
    """
    by_chance = np.array([blind.hit_rate, blind.resolution]) * max(estimates, 1)
    if lower_limits[0] > by_chance[0] + _SHARE_MARGIN:
        return True
    if estimates > _MOST_ESTIMATES:
        return False
    if lower_limits[1] > by_chance[1] + _SHARE_MARGIN:
        return True
    factor = 1 if drawn else _RMSE_FACTOR  # no guess has a lower RMSE than the mean scene
    return any(
        rmse_interval(column).high < factor * rmse
        for column, rmse in zip(squares.T, blind.rmse, strict=True)
        if not np.isnan(column).any()
    )


def blind_scores(
    radar: Radar, truth: np.ndarray, tolerances: np.ndarray, drawn: bool
) -> BlindScores:
    """The best scores of the guesses on the scenes `truth`, (trial, target, column).

    For targets that are `drawn` at random, the guess is the mean scene, which follows the region
    and any least separation. Listed ones have no region, so they are guessed at random over all
    that the radar sees.
    """
    count = int(np.clip(_MOST_PAIRS // truth.shape[1] ** 2, _FEWEST_GUESSES, _MOST_GUESSES))
    true = in_full(radar, truth)
    if drawn:
        guesses = _mean_scenes(radar, true)
        true = true[:count]
    else:
        true = true[np.arange(count) % len(true)]
        guesses = [_at_random(radar, true)]

    hit_rates = []
    resolutions = []
    errors = []
    for guess in (np.broadcast_to(guess, true.shape) for guess in guesses):
        hit_rates.append(match_hits(radar, true, guess, tolerances).hits.mean())
        resolutions.append(resolution(radar, true, guess).mean())
        squares = errors_by_target(match_closest(radar, true, guess), true.shape[1]) ** 2
        errors.append(np.sqrt(mean_of_known(squares.reshape(-1, len(COORDINATES)), axis=0)))
    return BlindScores(max(hit_rates), max(resolutions), np.min(errors, axis=0))


def _mean_scenes(radar: Radar, true: np.ndarray) -> list[np.ndarray]:
    """One for each parameter: the mean of the scenes, with their targets sorted by it."""
    measured = np.flatnonzero(~np.isnan(true[0, 0, : BEARING + 1]))
    scenes = []
    for column in measured if true.shape[1] > 1 else measured[:1]:
        order = true[..., [column]].argsort(axis=1)
        rows = np.take_along_axis(true, order, axis=1).mean(axis=0)
        on_a_line = np.sin(np.radians(rows[:, [BEARING, BEARING]]))
        scenes.append(coordinates(radar, rows[:, :4], on_a_line if BEARING in measured else None))
    return scenes


def _at_random(radar: Radar, true: np.ndarray) -> np.ndarray:
    """Uniform in every phase, as the peaks of pure noise are, among the real directions."""
    first, second, ranges, velocities = np.random.default_rng(0).random((4, *true.shape[:2]))
    if radar.line_phase is None:
        turns = 2 * np.pi * second
        cosines = np.sqrt(first)[..., None] * np.stack([np.sin(turns), np.cos(turns)], axis=-1)
    else:
        cosines = 2 * np.stack([first, second], axis=-1) - 1
    rest = np.stack([ranges * radar.max_range, (2 * velocities - 1) * radar.max_velocity], axis=-1)
    return as_scored(radar, true, np.concatenate([angles_of(cosines), rest], axis=-1), cosines)
