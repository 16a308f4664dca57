"""How the estimators stand on each radar, in accuracy and in speed, and how the radars do."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..models.coordinates import is_ambiguous
from .analysis.contest import Accuracy, Record, Speed
from .analysis.labelled import by_file
from .analysis.notes import all_targets
from .analysis.pairing import hit_difference
from .analysis.scoring import mean_of_known
from .analysis.statistics import Interval
from .analysis.timing import typical_time
from .results import Results

# An estimator has broken down where it resolves its targets in under this share of trials.
RESOLVED_SHARE = 0.95
_ALWAYS = 0.9
BLIND, FAVOURED = "no better than a blind guess", "favoured by the scene"


class Standing(NamedTuple):
    """An estimator on one radar, compared with that radar's most accurate and its fastest."""

    estimator: str
    error_ratio: Interval
    hit_difference: Interval
    seconds: Interval
    time_ratio: Interval
    left_out: float  # the share of targets, or with the count hidden of fits
    can_lead: bool
    doubt: str  # `BLIND` or `FAVOURED` if none of its results can win, and otherwise ""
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
    favoured: pd.DataFrame  # the summary's rows that were set aside as that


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
        """Frames of one file share a place, which gets their mean."""
        shape = [places.max() + 1 for places in self._places]
        means = values.astype(float).groupby(np.ravel_multi_index(self._places, shape)).mean()
        laid_out = np.full(shape, np.nan)
        laid_out.flat[means.index.to_numpy()] = means.to_numpy()
        return laid_out

    def mean_of(self, values: pd.Series) -> np.ndarray:
        return mean_of_known(self.of(values), axis=1)

    def record(self, doubted: pd.Series, done: pd.Series) -> Record:
        return Record(self.mean_of(doubted) > 0, np.nan_to_num(self.mean_of(done)))

    def named(self, upsets: dict[int, list[int]]) -> dict[str, list[int]]:
        return {self.names[who]: points for who, points in upsets.items()}


def _judged_trials(results: Results) -> pd.DataFrame:
    """The trials, each with its `error`, the share of it `done`, and its cell's doubts."""
    trials = results.trials.merge(_doubts(results), on=["radar", "estimator", *results.swept_axes])
    made = trials["status"] == "ok"
    if results.study["detect_targets"]:
        # GOSPA charges a miss half as much as the worst hit, so it could pay to withhold a hit.
        errors, done = trials["gospa"] ** 2 + trials["missed"] / 2, made * 1.0
        comparable, is_dodged = errors, ~made
    else:
        errors, done = _in_bounds(results, trials).mean(axis=1), 1 - trials["left_out"]
        comparable, is_dodged = errors.where(done == 1), trials["repeated"] > 0
    observations = [trials[key] for key in ("radar", "trial", *results.swept_axes)]
    worst = np.fmax(comparable.groupby(observations).transform("max"), errors)
    return by_file(trials.assign(error=errors.mask(is_dodged, worst), as_scored=errors, done=done))


def _doubts(results: Results) -> pd.DataFrame:
    """Which cells are `blind`, and which `favoured` by a scene that an estimator may know.

    One that passes the bound at listed targets is favoured, unless all the others there do too.
    """
    summary, axes = results.summary, results.swept_axes
    under = results.under_bound.reindex(summary.index).isin(["grid", "bias"])
    under &= not results.draws_targets
    unchanging = (summary["same_estimates"] > 0.5) | (summary["repeated"] > _ALWAYS)
    all_under = under.groupby([summary[key] for key in ("radar", *axes)]).transform("all")
    return summary[["radar", "estimator", *axes]].assign(
        blind=summary["beats_blind"] == 0,
        under=under,
        favoured=unchanging | (under & ~all_under),
    )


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
    blind, favoured = (layout.mean_of(trials[name]) > 0 for name in ("blind", "favoured"))
    is_blind = trials["blind"]
    if results.study["detect_targets"]:  # GOSPA charges a guess for its false targets already
        is_blind = is_blind.groupby(trials["estimator"]).transform("all")
    record = layout.record(is_blind | trials["favoured"], trials["done"])
    timed = (trials["status"] == "ok") & (trials["cpu"] == trials["cpu"].mode().iloc[0])
    seconds = layout.of(trials["total_seconds"].where(timed))
    errors, as_scored = (layout.of(trials[name])[..., None] for name in ("error", "as_scored"))
    accuracy = Accuracy(errors, record, as_scored)
    speed = Speed(seconds, record)

    table = [
        Standing(
            estimator=label,
            error_ratio=accuracy.ratio(place, accuracy.leader),
            hit_difference=hit_difference(rows[label], rows[layout.names[accuracy.leader]], axes),
            seconds=typical_time(seconds[place]),
            time_ratio=speed.ratio(place, speed.leader),
            left_out=1 - record.done[place].mean(),
            can_lead=accuracy.can_lead[place],
            doubt="" if record.sound[place].any() else BLIND if blind[place].any() else FAVOURED,
            set_aside=accuracy.set_aside[place].any(),
            breakdown=breakdown(rows[label]) if "snr_db" in results.axes else "",
        )
        for place, label in enumerate(layout.names)
    ]
    ratios = np.nan_to_num([row.error_ratio.value for row in table], nan=np.inf)
    order = np.lexsort([ratios, ~accuracy.can_lead, np.arange(len(table)) != accuracy.leader])
    places, points = np.nonzero(accuracy.set_aside & favoured & ~blind)
    return Ranking(
        [table[place] for place in order],
        layout.points,
        [layout.names[place] for place in accuracy.best],
        [layout.names[place] for place in speed.best],
        layout.named(accuracy.upsets()),
        layout.named(speed.upsets()),
        layout.points.iloc[points].assign(radar=radar, estimator=np.take(layout.names, places)),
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
    squares = np.stack([layout.of(trials[f"charged_{name}"]) for name in names], axis=-1)
    doubted = trials["blind"] | trials["favoured"] | trials["under"]
    contest = Accuracy(squares, layout.record(doubted, trials["done"]), squares)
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
    resolution = resolved.fillna(trials["hit_rate"] // 1).groupby(trials["snr_db"]).mean()
    broken = resolution.index[resolution < RESOLVED_SHARE]
    if not len(broken):
        return f"still resolves at {resolution.index.min():g} dB"
    if broken.max() == resolution.index.max():
        return f"fails even at {broken.max():g} dB"
    return f"breaks down at {broken.max():g} dB"
