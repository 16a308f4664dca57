"""Paired comparisons between two sets of a study's trials."""

import pandas as pd

from .statistics import Interval, ratio_interval


def _by_trial(rows: pd.DataFrame, axes: list[str], values: list[str]) -> pd.DataFrame:
    indexed = rows.groupby(["trial", *axes])[values].mean()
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
