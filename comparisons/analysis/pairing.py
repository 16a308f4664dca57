"""Paired comparisons between two sets of a study's trials."""

import pandas as pd

from .statistics import (
    Interval,
    bounded_interval,
    difference_interval,
    paired_interval,
    ratio_interval,
)


def _by_trial(rows: pd.DataFrame, axes: list[str], values: list[str]) -> pd.DataFrame:
    indexed = rows.groupby(["trial", *axes])[values].mean()  # frames of one file share a number
    return indexed.unstack(axes) if axes else indexed


def rmse_ratio(
    rows: pd.DataFrame, baseline: pd.DataFrame, axes: list[str], values: list[str]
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
