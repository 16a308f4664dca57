"""Paired comparisons between parts of a study, and the SNR at which an estimator breaks down."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .analysis.scoring import MSE
from .analysis.statistics import Interval, mean_interval, rmse_interval
from .results import Results

# An estimator has broken down where it resolves fewer targets than this share.
RESOLVED_SHARE = 0.95


def _by_trial(rows: pd.DataFrame, axes: list[str], values: list[str]) -> pd.DataFrame:
    return (
        rows.set_index(["trial", *axes])[values].unstack(axes)
        if axes
        else rows.set_index("trial")[values]
    )


def rmse_ratio(
    rows: pd.DataFrame, baseline: pd.DataFrame, axes: list[str], values: list[str] = MSE
) -> Interval:
    """One RMSE over another's, as a geometric mean over parameters and the points of `axes`.

    Only the trials and points that both completed count.
    """
    first, second = _by_trial(rows, axes, values).align(_by_trial(baseline, axes, values), "inner")
    return rmse_interval(first.to_numpy(float), second.to_numpy(float))


def hit_difference(rows: pd.DataFrame, baseline: pd.DataFrame, axes: list[str]) -> Interval:
    """One hit rate less another, where neither was skipped. Failed fits count as no hits."""
    first, second = (
        _by_trial(r[r["status"] != "skipped"], axes, ["hit_rate"]) for r in (rows, baseline)
    )
    gaps = (first - second).mean(axis=1).dropna().to_numpy()
    if len(gaps) > 1 and not np.ptp(gaps):
        # Equal gaps show no spread, yet up to 3 trials in n could have gone otherwise.
        return Interval(gaps[0], max(gaps[0] - 3 / len(gaps), -1), min(gaps[0] + 3 / len(gaps), 1))
    return Interval(*np.clip(mean_interval(gaps), -1, 1)) if len(gaps) > 1 else mean_interval(gaps)


class Standing(NamedTuple):
    """An estimator on one radar, compared with that radar's leader."""

    estimator: str
    error_ratio: Interval
    hit_difference: Interval
    seconds: float
    failures: int
    skips: int
    breakdown: str


def standings(results: Results, radar: str) -> list[Standing]:
    """The estimators that gave any estimates on `radar`, the leader first.

    The leader has the lowest error among those that completed nearly the most fits, so that
    failing or skipping the hard cases cannot win. The error is the RMSE, or GOSPA when the count
    is detected, as the RMSE is blind to missed and false targets.
    """
    trials, axes = results.trials[results.trials["radar"] == radar], results.swept_axes
    trials = trials.assign(squared_gospa=trials["gospa"].where(trials["status"] != "skipped") ** 2)
    errors = ["squared_gospa"] if results.study["detect_targets"] else MSE
    rows = {
        label: part
        for label, part in trials.groupby("estimator")
        if part[MSE].notna().any(axis=None)
    }
    if not rows:
        return []
    completed = {label: part["status"].eq("ok").sum() for label, part in rows.items()}
    leader, *rivals = (
        label for label in rows if completed[label] >= 0.99 * max(completed.values())
    )
    for rival in rivals:
        if rmse_ratio(rows[rival], rows[leader], axes, errors).value < 1:
            leader = rival

    summary = results.summary[results.summary["radar"] == radar]
    cpu = summary["cpu"].mode().iloc[0]
    table = []
    for label, part in rows.items():
        cells = summary[summary["estimator"] == label]
        comparison = (
            rmse_ratio(part, rows[leader], axes, errors),
            hit_difference(part, rows[leader], axes),
        )
        seconds = cells.loc[cells["cpu"] == cpu, "total_seconds"].median()
        counts = int(cells["failures"].sum()), int(cells["skips"].sum())
        table.append(Standing(label, *comparison, seconds, *counts, breakdown(cells)))
    return sorted(
        table,
        key=lambda row: (row.estimator != leader, np.nan_to_num(row.error_ratio.value, nan=np.inf)),
    )


def radar_ratios(results: Results, leaders: dict[str, str]) -> dict[str, Interval]:
    """Each radar's RMSE over the best one's, with its leading estimator; the best comes first."""
    trials, axes = results.trials, results.swept_axes
    rows = {
        radar: trials[(trials["radar"] == radar) & (trials["estimator"] == estimator)]
        for radar, estimator in leaders.items()
    }
    first = next(iter(rows.values()))
    order = sorted(
        rows,
        key=lambda radar: np.nan_to_num(rmse_ratio(rows[radar], first, axes).value, nan=np.inf),
    )
    return {radar: rmse_ratio(rows[radar], rows[order[0]], axes) for radar in order}


def breakdown(cells: pd.DataFrame) -> str:
    """The highest swept SNR at which too few targets are resolved, averaged over other axes."""
    resolved = cells.groupby("snr_db")["resolved"].mean().dropna()
    broken = resolved.index[resolved < RESOLVED_SHARE]
    if not len(broken):
        return f"still resolves at {resolved.index.min():g} dB"
    if broken.max() == resolved.index.max():
        return f"fails even at {broken.max():g} dB"
    return f"breaks down at {broken.max():g} dB"
