"""The control of every study: what a guess scores that never looks at the data."""

import numpy as np
import pandas as pd

from ...models import Radar
from ...models.columns import BEARING, COORDINATES, angles_of
from ...models.coordinates import coordinates
from .bounds import Cell
from .charges import CHARGED
from .labelled import TRUE_COORDINATES
from .matching import as_scored, errors_by_target, in_full, match_closest, match_hits
from .scoring import mean_of_known
from .statistics import FEWEST_TRIALS, rmse_interval

BLIND_RMSE = [f"blind_rmse_{name}" for name in COORDINATES]

_MOST_GUESSES, _FEW_SCENES, _FEWEST_GUESSES, _MOST_PAIRS = 400, 50, 4, 2**15
# Noise alone must not pass for knowledge, and it need not scatter just as our guesses do.
_HIT_MARGIN, _RMSE_SHARE = 0.02, 0.5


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
    scored: dict[tuple[int, bool, bytes], list[np.ndarray]] = {}  # estimators share their scenes
    truths, squares = (
        trials.get(TRUE_COORDINATES, trials["truth"]).to_numpy(),
        trials[CHARGED].to_numpy(float),
    )
    given = (trials["n_estimated"] / trials["n_targets"]).to_numpy(float)
    least_hits = summary["hit_rate_low"].to_numpy(float)
    bounds = summary[[f"rcrb_{name}" for name in COORDINATES]].to_numpy(float)
    made = trials["status"].eq("ok").to_numpy()
    for row, places in trials.groupby("row").indices.items():
        if len(places) < FEWEST_TRIALS:
            continue
        cell = cells[row]
        radar, drawn = radars[cell["geometry"]], cell["drawn"]
        truth = np.stack(list(truths[places[:_MOST_GUESSES]]))
        truth = truth.reshape(len(truth), cell["n_targets"], -1)
        if (key := (cell["geometry"], drawn, truth.tobytes())) not in scored:
            scored[key] = [blind_scores(radar, truth, tolerances, drawn)]
            scored[key] += [] if drawn else [_centre_scores(radar, truth, tolerances)]
        blind, *centre = scored[key]
        table[row, :-1], own = blind, (least_hits[row], squares[places])
        if made[places].any():
            is_like_centre = any(_is_like(scores, *own, bounds[row]) for scores in centre)
            table[row, -1] = _beats(blind, *own, given[places]) and not is_like_centre
    return pd.DataFrame(table, columns=["blind_hit_rate", *BLIND_RMSE, "beats_blind"])


def _is_like(
    centre: np.ndarray, least_hits: float, squares: np.ndarray, bounds: np.ndarray
) -> bool:
    """Whether a result is about what guessing the centre gives, as it can be for targets near it.

    An error near the bound is not, even for a target at the very centre.
    """
    errors = np.sqrt(squares.mean(axis=0))
    low, high = _RMSE_SHARE * centre[1:], np.fmax(centre[1:] / _RMSE_SHARE, _RMSE_SHARE * bounds)
    return least_hits <= centre[0] + _HIT_MARGIN and not np.any((errors < low) | (errors > high))


def _beats(blind: np.ndarray, least_hits: float, squares: np.ndarray, given: np.ndarray) -> bool:
    """Clearly more hits, or a far smaller error in some coordinate.

    `given` is each trial's number of estimates for a target; more guesses would hit more too.
    """
    if least_hits > blind[0] * max(given.mean(), 1) + _HIT_MARGIN:
        return True
    return given.mean() <= 1.5 and any(
        rmse_interval(column).high < _RMSE_SHARE * rmse
        for column, rmse in zip(squares.T, blind[1:], strict=True)
        if not np.isnan(column).any()
    )


def blind_scores(
    radar: Radar, truth: np.ndarray, tolerances: np.ndarray, drawn: bool
) -> np.ndarray:
    """The hit rate, and then the RMSE in each of `COORDINATES`, on scenes (trial, target, column).

    Targets that are `drawn` at random are guessed from their region, as any estimator could.
    Listed ones have no region, so they are guessed at random over all that the radar sees.
    """
    count = int(np.clip(_MOST_PAIRS // truth.shape[1] ** 2, _FEWEST_GUESSES, _MOST_GUESSES))
    true = in_full(radar, truth)
    if drawn:
        guesses, true = _even_grids(radar, true), true[:count]
    else:
        true = true[np.arange(count) % len(true)]
        guesses = [_at_random(radar, true)]
    return _best_scores(radar, true, guesses, tolerances)


def _centre_scores(radar: Radar, truth: np.ndarray, tolerances: np.ndarray) -> np.ndarray:
    """The same for guessing broadside, the middle range and no velocity for every target."""
    true = in_full(radar, truth[: max(_MOST_PAIRS // truth.shape[1] ** 2, 1)][:_FEW_SCENES])
    centre = as_scored(radar, true, np.array([0, 0, radar.max_range / 2, 0]), None)
    return _best_scores(radar, true, [centre], tolerances)


def _best_scores(
    radar: Radar, true: np.ndarray, guesses: list[np.ndarray], tolerances: np.ndarray
) -> np.ndarray:
    hit_rates, errors = [], []
    for guess in (np.broadcast_to(guess, true.shape) for guess in guesses):
        hit_rates.append(match_hits(radar, true, guess, tolerances).hits.mean())
        squares = errors_by_target(match_closest(radar, true, guess), true.shape[1]) ** 2
        errors.append(np.sqrt(mean_of_known(squares.reshape(-1, len(COORDINATES)), axis=0)))
    return np.r_[max(hit_rates), np.min(errors, axis=0)]


def _even_grids(radar: Radar, true: np.ndarray) -> list[np.ndarray]:
    """One for each parameter: evenly spaced in it, and at the region's centre in the others."""
    low, high, count = true.min(axis=(0, 1)), true.max(axis=(0, 1)), true.shape[1]
    measured = np.flatnonzero(~np.isnan(low[: BEARING + 1]))
    grids = []
    for column in measured if count > 1 else measured[:1]:
        rows = np.tile((low + high) / 2, (count, 1))
        rows[:, column] = np.linspace(low[column], high[column], count + 2)[1:-1]
        on_a_line = np.sin(np.radians(rows[:, [BEARING, BEARING]]))
        grids.append(coordinates(radar, rows[:, :4], on_a_line if BEARING in measured else None))
    return grids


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
