"""How the estimators stand on each radar, in accuracy and in speed, and how the radars do."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..models.coordinates import is_ambiguous
from .analysis.contest import Accuracy, Speed
from .analysis.notes import all_targets
from .analysis.pairing import hit_difference
from .analysis.scoring import mean_of_known
from .analysis.statistics import Interval
from .results import Results

# An estimator has broken down where it resolves its targets in under this share of trials.
RESOLVED_SHARE = 0.95
BLIND, UNCHANGING = "no better than a blind guess", "the same estimates in most trials"


class Standing(NamedTuple):
    """An estimator on one radar, compared with that radar's most accurate and its fastest."""

    estimator: str
    error_ratio: Interval
    hit_difference: Interval
    seconds: Interval
    time_ratio: Interval
    left_out: float  # the share of targets
    doubt: str  # `BLIND` or `UNCHANGING` if none of its results can win, and otherwise ""
    set_aside: bool  # whether its error was anywhere lower than it counts as
    breakdown: str


class Ranking(NamedTuple):
    """The estimators that gave any estimates on one radar, the most accurate first.

    The upsets say who is clearly the best at which rows of `points`, though not alone so overall.
    """

    standings: list[Standing]
    points: pd.DataFrame
    most_accurate: list[str]
    fastest: list[str]
    accuracy_upsets: dict[str, list[int]]
    speed_upsets: dict[str, list[int]]
    unchanging: pd.DataFrame  # the summary's rows that were set aside for that


class _Layout:
    """Lays out columns of `trials` as (contender, trial, point), with NaN where there is no fit."""

    def __init__(self, trials: pd.DataFrame, contender: str, axes: list[str]) -> None:
        contenders, names = pd.factorize(trials[contender])
        numbers = pd.factorize(trials["trial"], sort=True)[0]
        points = trials.groupby(axes, sort=False).ngroup() if axes else np.zeros(len(trials), int)
        self.names: list[str] = names.tolist()
        self.points = trials.loc[~pd.Index(points).duplicated(), axes].reset_index(drop=True)
        self._places = contenders, numbers, np.asarray(points)

    def of(self, values: pd.Series) -> np.ndarray:
        laid_out = np.full([places.max() + 1 for places in self._places], np.nan)
        laid_out[self._places] = values.to_numpy(float)
        return laid_out

    def mean_of(self, values: pd.Series) -> np.ndarray:
        return mean_of_known(self.of(values), axis=1)

    def done(self, trials: pd.DataFrame) -> np.ndarray:
        return mean_of_known(self.mean_of(trials["done"]), axis=1)

    def named(self, upsets: dict[int, list[int]]) -> dict[str, list[int]]:
        return {self.names[who]: points for who, points in upsets.items()}


def _judged_trials(results: Results) -> pd.DataFrame:
    """The trials, each with its `error`, the share of it `done`, and its cell's doubts."""
    keys, summary = ["radar", "estimator", *results.swept_axes], results.summary
    doubts = summary[keys].assign(
        blind=summary["beats_blind"] == 0, unchanging=summary["same_estimates"] > 0.5
    )
    trials = results.trials.merge(doubts, on=keys)
    if not results.study["detect_targets"]:
        done = trials["n_estimated"] / trials["n_targets"]
        return trials.assign(error=_in_bounds(results, trials).mean(axis=1), done=done)
    # GOSPA charges a miss half as much as the worst hit, so it could pay to withhold a hit.
    errors, made = trials["gospa"] ** 2 + trials["missed"] / 2, trials["status"] == "ok"
    worst = errors.groupby([trials[k] for k in ("radar", "trial", *results.swept_axes)]).transform(
        "max"
    )
    return trials.assign(error=errors.where(made, worst), done=made, left_out=1.0 - made)


def _in_bounds(results: Results, trials: pd.DataFrame) -> pd.DataFrame:
    """Each trial's charged errors in the judged coordinates, in units of their bounds.

    The unit is the median bound at the trial's radar and sweep point. Where there is no bound,
    it is the least mean squared error, other than zero, that any estimator had there.
    """
    names = results.judged
    points = [trials[axis] for axis in ["radar", *results.swept_axes]]
    squares = trials[[f"charged_{name}" for name in names]].set_axis(names, axis=1)
    bounds = trials[[f"crb_{name}" for name in names]].set_axis(names, axis=1)
    units = bounds.groupby(points).transform("median").replace([0, np.inf], np.nan)
    means = squares.groupby([*points, trials["estimator"]]).transform("mean").replace(0, np.nan)
    return squares / units.fillna(means.groupby(points).transform("min")).fillna(1)


@lru_cache(maxsize=1)
def rankings(results: Results) -> dict[str, Ranking]:
    """For each radar on which there are any estimates.

    The error is the RMSE over all targets, as `charges.py` has it, in units of the bound. It is
    pooled over the coordinates, so that being exact in one cannot hide being wrong in another.
    When the count is detected it is GOSPA, as the RMSE is blind to false targets.
    """
    trials = _judged_trials(results)
    trials = trials[trials.groupby(["radar", "estimator"])["n_estimated"].transform("any")]
    return {
        radar: _ranking(results, radar, rows) for radar, rows in trials.groupby("radar", sort=False)
    }


def standings(results: Results) -> dict[str, list[Standing]]:
    ranked = rankings(results)
    return {radar: ranked[radar].standings if radar in ranked else [] for radar in results.radars}


def _ranking(results: Results, radar: str, trials: pd.DataFrame) -> Ranking:
    axes = results.swept_axes
    layout, rows = _Layout(trials, "estimator", axes), dict(list(trials.groupby("estimator")))
    blind, unchanging = (layout.mean_of(trials[name]) > 0 for name in ("blind", "unchanging"))
    left_out = layout.mean_of(trials["left_out"])
    # GOSPA charges a guess for its false targets already.
    doubted = unchanging if results.study["detect_targets"] else blind | unchanging
    can_win = np.any(~blind & ~unchanging & (left_out < 1), axis=1)
    done = layout.done(trials)
    contest = Accuracy(layout.of(trials["error"])[..., None], doubted, left_out, can_win, done)

    timed = (trials["status"] == "ok") & (trials["cpu"] == trials["cpu"].mode().iloc[0])
    race = Speed(layout.of(trials["total_seconds"].where(timed)), can_win, done)
    table = [
        Standing(
            label,
            contest.ratio(place, contest.leader),
            hit_difference(rows[label], rows[layout.names[contest.leader]], axes),
            race.seconds(place),
            race.ratio(place, race.leader),
            rows[label]["left_out"].mean(),
            "" if can_win[place] else UNCHANGING if unchanging[place].any() else BLIND,
            bool(contest.set_aside[place].any()),
            breakdown(rows[label]),
        )
        for place, label in enumerate(layout.names)
    ]
    errors = np.nan_to_num([row.error_ratio.value for row in table], nan=np.inf)
    order = np.lexsort([errors, ~contest.can_lead, np.arange(len(table)) != contest.leader])
    labels, points = np.nonzero(contest.set_aside & unchanging & ~blind)
    set_aside = layout.points.iloc[points]
    return Ranking(
        [table[place] for place in order],
        layout.points,
        [layout.names[place] for place in contest.best],
        [layout.names[place] for place in race.best],
        layout.named(contest.upsets()),
        layout.named(race.upsets()),
        set_aside.assign(radar=radar, estimator=[layout.names[place] for place in labels]),
    )


class RadarRanking(NamedTuple):
    """Each radar with its leading estimator. `ratios` are of RMSEs, and the best comes first."""

    ratios: dict[str, Interval]
    most_accurate: list[str]
    points: pd.DataFrame
    upsets: dict[str, list[int]]
    unranked: dict[str, str]  # with the reasons


def radar_ranking(results: Results) -> RadarRanking:
    """An ambiguous radar is scored at the alias nearest the truth, so it is not ranked."""
    leaders = {radar: ranking.standings[0] for radar, ranking in rankings(results).items()}
    unranked = {radar: leader.doubt for radar, leader in leaders.items() if leader.doubt}
    for geometry, rows in results.trials.groupby("geometry"):
        radar = results.geometries[geometry]
        if radar.name in leaders and is_ambiguous(radar, all_targets(rows)):
            unranked[radar.name] = "ambiguous"
    trials = _judged_trials(results)
    labels = {radar: row.estimator for radar, row in leaders.items() if radar not in unranked}
    trials = trials[trials["estimator"] == trials["radar"].map(labels)]
    if trials.empty:
        return RadarRanking({}, [], pd.DataFrame(), {}, unranked)

    layout, names = _Layout(trials, "radar", results.swept_axes), results.judged
    contest = Accuracy(
        np.stack([layout.of(trials[f"charged_{name}"]) for name in names], axis=-1),
        layout.mean_of(trials["blind"] | trials["unchanging"]) > 0,
        layout.mean_of(trials["left_out"]),
        np.ones(len(layout.names), bool),
        layout.done(trials),
    )
    others = [place for place in range(len(layout.names)) if place != contest.leader]
    ratios = {place: contest.ratio(place, contest.leader) for place in [contest.leader, *others]}
    others.sort(key=lambda place: np.nan_to_num(ratios[place].value, nan=np.inf))
    return RadarRanking(
        {layout.names[place]: ratios[place] for place in [contest.leader, *others]},
        [layout.names[place] for place in contest.best],
        layout.points,
        layout.named(contest.upsets()),
        unranked,
    )


def breakdown(trials: pd.DataFrame) -> str:
    """The highest swept SNR at which too few trials are resolved, averaged over other axes.

    A skipped fit is not resolved, and nor is one that gave more estimates than there are targets.
    """
    resolved = trials["resolution"] * (trials["n_estimated"] <= trials["n_targets"])
    resolution = resolved.groupby(trials["snr_db"]).mean()
    broken = resolution.index[resolution < RESOLVED_SHARE]
    if not len(broken):
        return f"still resolves at {resolution.index.min():g} dB"
    if broken.max() == resolution.index.max():
        return f"fails even at {broken.max():g} dB"
    return f"breaks down at {broken.max():g} dB"
