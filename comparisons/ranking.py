"""Paired comparisons between parts of a study, and the SNR at which an estimator breaks down."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from .analysis.statistics import (
    Interval,
    bounded_interval,
    difference_interval,
    paired_interval,
    ratio_interval,
)
from .results import Results

# An estimator has broken down where it resolves its targets in under this share of trials.
RESOLVED_SHARE = 0.95
# An error further under the bound comes from knowing the answer, as a grid through it does.
LEAST_GAP = 1 / 3


def _by_trial(rows: pd.DataFrame, axes: list[str], values: list[str]) -> pd.DataFrame:
    indexed = rows[["trial", *axes, *values]].set_index(["trial", *axes])
    return indexed.unstack(axes) if axes else indexed


def rmse_ratio(
    rows: pd.DataFrame, baseline: pd.DataFrame, axes: list[str], values: list[str], floor: float = 0
) -> Interval:
    """One RMSE over another's, as a geometric mean over `values` and the points of `axes`.

    Only the points that both completed count, and of trials on the same data only those that both
    completed. Trials on other data have other numbers, and are compared unpaired.
    """
    first, second = _by_trial(rows, axes, values).align(_by_trial(baseline, axes, values), "outer")
    paired = rows["trial"].isin(baseline["trial"]).any()
    return ratio_interval(first.to_numpy(float), second.to_numpy(float), paired)


def hit_difference(rows: pd.DataFrame, baseline: pd.DataFrame, axes: list[str]) -> Interval:
    """One hit rate less another, where neither was skipped. Failed fits count as no hits."""
    first, second = (
        _by_trial(r[r["status"] != "skipped"], axes, ["hit_rate"]) for r in (rows, baseline)
    )
    if len(first) and len(second) and not first.index.isin(second.index).any():
        first, second = (side.dropna(axis=1, how="all") for side in (first, second))
        first, second = (
            side.mean(axis=1).dropna() for side in first.align(second, "inner", axis=1)
        )
        return difference_interval(
            bounded_interval(first.to_numpy()), bounded_interval(second.to_numpy())
        )
    return paired_interval((first - second).mean(axis=1).dropna().to_numpy())


def in_bounds(results: Results) -> pd.DataFrame:
    """Each trial's mean squared errors in the judged coordinates, in units of their bounds.

    The unit is the median bound at the trial's radar and sweep point. Where there is no bound,
    it is the least mean squared error, other than zero, that any estimator had there.
    """
    trials, names = results.trials, results.judged
    points = [trials[axis] for axis in ["radar", *results.swept_axes]]
    squares = trials[[f"mse_{name}" for name in names]].set_axis(names, axis=1)
    bounds = trials[[f"crb_{name}" for name in names]].set_axis(names, axis=1)
    units = bounds.groupby(points).transform("median").replace(np.inf, np.nan)
    means = squares.groupby([*points, trials["estimator"]]).transform("mean").replace(0, np.nan)
    return squares / units.fillna(means.groupby(points).transform("min")).fillna(1)


class Standing(NamedTuple):
    """An estimator on one radar, compared with that radar's leader."""

    estimator: str
    error_ratio: Interval
    hit_difference: Interval
    seconds: float
    failures: int
    skips: int
    breakdown: str


@lru_cache(maxsize=1)
def standings(results: Results) -> dict[str, list[Standing]]:
    """For each radar, the estimators that gave any estimates on it, the leader first.

    The leader has the lowest error among those that completed nearly the most fits, so that
    failing or skipping the hard cases cannot win. The error is the RMSE in units of the bound,
    pooled over the coordinates, so that being exact in one cannot hide being wrong in another.
    When the count is detected it is GOSPA, as the RMSE is blind to missed and false targets.
    """
    trials = results.trials
    if results.study["detect_targets"]:
        trials, floor = trials.assign(error=trials["gospa"] ** 2), 0.0
        trials.loc[trials["status"] == "skipped", "error"] = np.nan
    else:
        trials, floor = trials.assign(error=in_bounds(results).mean(axis=1)), LEAST_GAP**2
    return {radar: _standings_on(results, radar, trials, floor) for radar in results.radars}


def _standings_on(
    results: Results, radar: str, trials: pd.DataFrame, floor: float
) -> list[Standing]:
    groups, axes = trials[trials["radar"] == radar].groupby("estimator"), results.swept_axes
    rows = {label: part for label, part in groups if part["n_estimated"].any()}
    if not rows:
        return []
    completed = {label: _completed(results, part) for label, part in rows.items()}
    leader, *rivals = (
        label for label in rows if completed[label] >= 0.99 * max(completed.values())
    )
    for rival in rivals:
        if rmse_ratio(rows[rival], rows[leader], axes, ["error"], floor).value < 1:
            leader = rival

    summary = results.summary[results.summary["radar"] == radar]
    cpu = summary["cpu"].mode().iloc[0]
    table = []
    for label, part in rows.items():
        cells = summary[summary["estimator"] == label]
        comparison = (
            rmse_ratio(part, rows[leader], axes, ["error"], floor),
            hit_difference(part, rows[leader], axes),
        )
        seconds = cells.loc[cells["cpu"] == cpu, "total_seconds"].median()
        counts = int(cells["failures"].sum()), int(cells["skips"].sum())
        table.append(Standing(label, *comparison, seconds, *counts, breakdown(cells)))
    return sorted(
        table,
        key=lambda row: (row.estimator != leader, np.nan_to_num(row.error_ratio.value, nan=np.inf)),
    )


def _completed(results: Results, trials: pd.DataFrame) -> float:
    """The share of what was asked for that the fits gave."""
    shares = trials["status"].eq("ok").astype(float)
    if results.study["detect_targets"]:
        return float(shares.mean())
    shares *= trials["n_estimated"] / trials["n_targets"]
    # An estimator that gives no direction has no error in it, which must not count for it.
    squares = trials[[f"mse_{name}" for name in results.judged]]
    return float(np.mean(shares * squares.notna().sum(axis=1).clip(1)))


def radar_ratios(results: Results, leaders: dict[str, str]) -> dict[str, Interval]:
    """Each radar's RMSE over the best one's, with its leading estimator; the best comes first."""
    trials, axes = results.trials, results.swept_axes
    rows = {
        radar: trials[(trials["radar"] == radar) & (trials["estimator"] == estimator)]
        for radar, estimator in leaders.items()
    }
    first, squares = next(iter(rows.values())), [f"mse_{name}" for name in results.judged]
    ratios = {radar: rmse_ratio(rows[radar], first, axes, squares).value for radar in rows}
    order = sorted(rows, key=lambda radar: np.nan_to_num(ratios[radar], nan=np.inf))
    return {radar: rmse_ratio(rows[radar], rows[order[0]], axes, squares) for radar in order}


def breakdown(cells: pd.DataFrame) -> str:
    """The highest swept SNR at which `resolution` is too low, averaged over other axes."""
    resolution = cells.groupby("snr_db")["resolution"].mean().dropna()
    broken = resolution.index[resolution < RESOLVED_SHARE]
    if not len(broken):
        return f"still resolves at {resolution.index.min():g} dB"
    if broken.max() == resolution.index.max():
        return f"fails even at {broken.max():g} dB"
    return f"breaks down at {broken.max():g} dB"
