"""The verdicts of a study. One rule gives them all (docs/scores.md):

At each sweep point, the leader is the estimator with the lowest plotted error. Another is worse if
a paired permutation test shows its error to be higher, and otherwise it is tied. Times, single
parameters and radars are compared in the same way.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from .analysis.columns import GROUP
from .analysis.statistics import SIGN_FLIPS, least_p_value, sign_flip_p_value

BEST = "best"
TIED = "tied"
WORSE = "worse"

# The chance that a study of equal estimators names a sole winner anywhere: the usual 5%.
FALSE_WINNER_RATE = 0.05
# A smaller ratio of errors is a tie, as no figure can show it.
ERROR_MARGIN = 1.01
# A smaller ratio of times is a tie, as times repeat less closely than errors do.
TIME_MARGIN = 1.05


class Pairs(NamedTuple):
    """Two estimators' values in the same trials. Dependent trials are summed into one pair."""

    first: np.ndarray
    second: np.ndarray
    counts: np.ndarray  # how many trials each sum has


class Ranking:
    """Compares the rows of a summary. `axes` are the swept ones.

    `rows` are those that take part. An estimator that completed no fit on a radar does not, and
    nor does a sweep point at which none did.

    Each comparison gives a frame with the summary's index, and these columns: `radar`, `estimator`
    and `point`; the `verdict`; the index of the `leader`; `can_tell`, which is false where the
    trials are too few to show any difference; and the `plotted` value.
    """

    def __init__(self, summary: pd.DataFrame, trials: pd.DataFrame, axes: list[str]) -> None:
        self._summary = summary
        self._trials = trials
        keys = ["radar", "estimator", *axes]
        places = trials.groupby(keys).indices
        self._places = {
            index: places[tuple(key)]
            for index, *key in summary[keys].itertuples(name=None)
            if tuple(key) in places
        }

        point = summary.groupby(axes).ngroup() if axes else pd.Series(0, summary.index)
        self.points = summary[axes].groupby(point).first()
        rows = summary[["radar", "estimator"]].assign(point=point)
        completed = summary["trials"] > summary["failures"] + summary["skips"]
        takes_part = summary.index.isin(self._places)
        for key in ("estimator", "point"):
            takes_part &= completed.groupby([rows["radar"], rows[key]]).transform("any")
        self.rows = rows[takes_part]

    def means(self, values: pd.Series) -> pd.Series:
        """For each row of the summary, the mean of `values`, which has one for each trial."""
        means = {index: values.iloc[places].mean() for index, places in self._places.items()}
        return pd.Series(means, self._summary.index, float)

    def accuracy(self) -> pd.DataFrame:
        """The estimators on each radar, by their error in all parameters together."""
        errors = self._summary["verdict_error"]
        return self._compare(self.rows, errors, self._trials["verdict_loss"], ERROR_MARGIN)

    def by_parameter(
        self, parameters: list[str], radar_rows: pd.DataFrame | None = None
    ) -> dict[str, pd.DataFrame]:
        """The same for each parameter alone. With `radar_rows`, those radars are compared."""
        comparisons = {}
        for name in parameters:
            squares = self._trials[f"charged_{name}"]
            comparisons[name] = self._compare(
                self.rows if radar_rows is None else radar_rows,
                np.sqrt(self.means(squares)),
                squares,
                ERROR_MARGIN,
                within=("radar", "point") if radar_rows is None else ("point",),
                figures=len(parameters),
            )
        return comparisons

    def speed(self) -> pd.DataFrame:
        """The estimators on each radar, by their median time on the study's commonest CPU."""
        seconds = self._summary["total_seconds"].where(self._summary["cpu"] == self._main_cpu())
        return self._compare(self.rows, seconds, self.log_times(), TIME_MARGIN)

    def log_times(self) -> pd.Series:
        """Of each completed fit on that CPU. Their differences are free of the machine's drift."""
        is_timed = (self._trials["status"] == "ok") & (self._trials["cpu"] == self._main_cpu())
        return np.log(self._trials["total_seconds"].clip(np.finfo(float).tiny)).where(is_timed)

    def _main_cpu(self) -> str | None:
        return next(iter(self._trials["cpu"].mode()), None)

    def leading_estimators(self) -> dict[str, str]:
        """For each radar: the one that is worse at the fewest points, and then has least error."""
        rows = self.rows.assign(
            is_worse=self._summary["verdict"] == WORSE,
            log_error=np.log(self._summary["verdict_error"].clip(np.finfo(float).tiny)),
        )
        means = rows.groupby(["radar", "estimator"], sort=False)[["is_worse", "log_error"]].mean()
        return {
            radar: own.sort_values(["is_worse", "log_error"]).index[0][1]
            for radar, own in means.groupby("radar", sort=False)
        }

    def pairs(self, first: int, second: int, values: pd.Series) -> Pairs:
        """The `values` in the trials that two rows of the summary both have."""
        array = values.to_numpy(float)
        numbers = self._trials["trial"].to_numpy()
        ours = self._places[first][~np.isnan(array[self._places[first]])]
        theirs = self._places[second][~np.isnan(array[self._places[second]])]
        common, in_ours, in_theirs = np.intersect1d(
            numbers[ours], numbers[theirs], return_indices=True
        )
        if not len(common):  # other seeds: independent trials may be paired in any order
            in_ours = in_theirs = np.arange(min(len(ours), len(theirs)))
        ours = ours[in_ours]
        theirs = theirs[in_theirs]
        groups = self._trials.get(GROUP, self._trials["trial"]).to_numpy()[ours]
        pair = np.unique(groups, return_inverse=True)[1]
        return Pairs(
            np.bincount(pair, array[ours]), np.bincount(pair, array[theirs]), np.bincount(pair)
        )

    def _compare(
        self,
        rows: pd.DataFrame,
        plotted: pd.Series,
        losses: pd.Series,
        margin: float,
        within: tuple[str, ...] = ("radar", "point"),
        figures: int = 1,
    ) -> pd.DataFrame:
        """The verdicts among the `rows` that agree in the columns `within`.

        `plotted` has a value for each row of the summary, and `losses` one for each trial.
        `figures` is the number of such comparisons that share the 5% of false winners.
        """
        rows = rows.assign(plotted=plotted[rows.index]).dropna(subset="plotted")
        groups = [rows.index[places] for places in rows.groupby(list(within)).indices.values()]
        level = significance_level(len(groups) * figures)
        outcomes = {}
        for group in groups:
            leader = plotted[group].idxmin()
            others = group.drop(leader)
            is_alone = True
            can_tell = False
            for other in others:
                pairs = self.pairs(other, leader, losses)
                differences = pairs.first - pairs.second
                is_worse = (
                    plotted[other] > margin * plotted[leader]
                    and differences.sum() > 0
                    and sign_flip_p_value(differences) <= level
                )
                has_trials = least_p_value(len(differences)) <= level
                outcomes[other] = (WORSE if is_worse else TIED, leader, has_trials)
                is_alone &= is_worse
                can_tell |= has_trials
            verdict = BEST if is_alone else TIED
            outcomes[leader] = (verdict, leader, can_tell) if len(others) else ("", leader, True)
        columns = ["verdict", "leader", "can_tell"]
        return rows.join(pd.DataFrame.from_dict(outcomes, orient="index", columns=columns))


def significance_level(points: int) -> float:
    """Bonferroni's correction for all the points compared, down to the test's least p-value."""
    return max(FALSE_WINNER_RATE / max(points, 1), 1 / (SIGN_FLIPS + 1))


def fewest_trials(points: int) -> int:
    """With fewer, not even a difference in every trial is significant."""
    level = significance_level(points)
    return next(trials for trials in itertools.count(1) if least_p_value(trials) <= level)
