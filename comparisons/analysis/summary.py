"""From scored trials to one row for each radar, estimator and sweep point."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ...models.interface import RadarModel
from ..fit_result import FAILED, OK, SKIPPED
from .columns import ERRORS, GROUP, MEANS, TIMES, summary_columns, with_limits
from .matching import padded
from .scoring import mean_of_known
from .statistics import (
    FEWEST_TRIALS,
    bounded_interval,
    mean_interval,
    median_interval,
    rmse_interval,
)
from .timing import slowdowns

Fits = dict[str, np.ndarray]  # the columns of one cell's trials; a frame for each would be slow
_SLOWDOWN = "slowdown factor"


def summarise(
    trials: pd.DataFrame, size: int, model: RadarModel, suffixes: list[str]
) -> pd.DataFrame:
    """`trials["row"]` gives each trial's row, of `size` in all. `suffixes` name the bounds."""
    cpus = trials["cpu"].value_counts().sort_index().sort_values(ascending=False, kind="stable")
    columns = {name: trials[name].to_numpy() for name in trials}
    factors = slowdowns(trials[trials["status"] == OK], ["row"])
    columns[_SLOWDOWN] = factors.reindex(trials.index).to_numpy()
    places = trials.groupby("row").indices

    rows = []
    for row in range(size):
        fits = {name: values[places.get(row, [])] for name, values in columns.items()}
        accuracy = _accuracy(fits, model.names, suffixes)
        rows.append(_counts(fits) | _shares(fits) | accuracy | _times(fits, cpus.index))
    return pd.DataFrame(rows, columns=summary_columns(model, suffixes, "weak_hit_rate" in trials))


def _counts(fits: Fits) -> dict[str, Any]:
    """The note is the last line of the first failure or skip, or else the first warning."""
    messages = fits["message"][fits["status"] != OK]
    note = next(filter(None, fits["warning"]), "")
    if len(messages):
        note = messages[0].rpartition("\n")[2]
    return {
        "trials": len(fits["status"]),
        "failures": int(np.sum(fits["status"] == FAILED)),
        "skips": int(np.sum(fits["status"] == SKIPPED)),
        "warnings": int(np.sum(fits["warning"] != "")),
        "note": note,
    }


def _shares(fits: Fits) -> dict[str, Any]:
    """A skip among fits scores no hits, as a failure does, or refusing hard scenes would pay."""
    if np.all(fits["status"] == SKIPPED):
        return {}
    row = {name: fits[name].mean() for name in MEANS}
    row["count_correct"] = np.mean(fits["n_estimated"] == fits["n_targets"])
    for name in fits.keys() & {"hit_rate", "resolution", "weak_hit_rate"}:
        if not np.isnan(fits[name]).any():
            interval = bounded_interval(fits[name], groups=fits.get(GROUP))
            row |= zip(with_limits(name), interval, strict=True)
    return row


def _accuracy(fits: Fits, names: list[str], suffixes: list[str]) -> dict[str, Any]:
    if not len(fits["status"]):
        return {}
    groups = fits.get(GROUP)
    weights = {"": np.minimum(fits["n_estimated"], fits["n_targets"])}
    if "weak_hit_rate" in fits:
        weights["weak_"] = np.ones(len(fits["status"]))
    row: dict[str, Any] = {}
    for prefix, matched in weights.items():
        for name in names:
            bounds = {suffix: fits[f"{prefix}crb_{name}{suffix}"] for suffix in suffixes}
            own = _rmse(name, fits[f"{prefix}mse_{name}"], bounds, matched, groups)
            row |= {prefix + column: value for column, value in own.items()}
    row |= _biases(padded(fits[ERRORS]), names, groups)
    row |= {name: fits[name].mean() for name in ("left_out", "repeated")}
    return row | {"same_estimates": _commonest_share(fits)}


def _rmse(
    name: str,
    squares: np.ndarray,
    bounds: dict[str, np.ndarray],
    matched: np.ndarray,
    groups: np.ndarray | None,
) -> dict[str, float]:
    """Of one parameter, with its bounds. A trial counts as often as it has `matched` targets."""
    scored = ~np.isnan(squares)
    if not scored.any():
        means = {suffix: mean_of_known(bound.astype(float), 0) for suffix, bound in bounds.items()}
        return {f"rcrb_{name}{suffix}": np.sqrt(mean) for suffix, mean in means.items()}
    weights = matched[scored] / matched[scored].mean()
    rmse = rmse_interval(squares[scored] * weights, _among(groups, scored))
    roots = {suffix: np.sqrt(np.mean(bound[scored] * weights)) for suffix, bound in bounds.items()}
    row = {f"rcrb_{name}{suffix}": root for suffix, root in roots.items()}
    row |= zip(with_limits(f"rmse_{name}"), rmse, strict=True)
    row[f"gap_{name}"] = rmse.value / roots[""] if 0 < roots[""] < np.inf else np.nan
    row[f"paper_rmse_{name}"] = np.sqrt(squares[scored]).mean()
    return row


def _among(groups: np.ndarray | None, chosen: np.ndarray) -> np.ndarray | None:
    return None if groups is None else groups[chosen]


def _biases(errors: np.ndarray, names: list[str], groups: np.ndarray | None) -> dict[str, float]:
    """The mean error of all targets; and the RMS of each one's own, in which none can cancel."""
    of_targets = np.sqrt(mean_of_known(mean_of_known(errors, axis=0) ** 2, axis=0))
    sums = np.nansum(errors, axis=1).T
    counts = np.sum(~np.isnan(errors), axis=1).T
    biases: dict[str, float] = {}
    for name, rms, summed, counted in zip(names, of_targets, sums, counts, strict=True):
        scored = counted > 0
        if scored.any():
            means = summed[scored] / counted[scored].mean()
            interval = mean_interval(means, _among(groups, scored))
            biases |= zip(with_limits(f"bias_{name}"), interval, strict=True)
            biases[f"rms_bias_{name}"] = rms
    return biases


def _commonest_share(fits: Fits) -> float:
    """Of the fits with any estimates, the share that gave one and the same set of them."""
    given = fits["n_estimated"] > 0
    if given.sum() < FEWEST_TRIALS:
        return np.nan
    both = zip(fits["estimates"][given], fits["cosines"][given], strict=True)
    sets = Counter(np.sort(np.concatenate(numbers)).tobytes() for numbers in both)
    return max(sets.values()) / given.sum()


def _times(fits: Fits, cpus: pd.Index) -> dict[str, Any]:
    """The medians on one CPU: the study's commonest among those that ran this cell."""
    for cpu in cpus:
        timed = (fits["status"] == OK) & (fits["cpu"] == cpu)
        if not timed.any():
            continue
        row = {"cpu": cpu, "timed_trials": int(timed.sum())}
        row |= {name: fits[name][timed][0] for name in ("prepare_seconds", "language")}
        for name in TIMES:
            seconds = fits[name][timed]
            median = np.median(seconds / fits[_SLOWDOWN][timed])
            _, low, high = median_interval(seconds)
            row |= zip(
                with_limits(name), (median, min(low, median), max(high, median)), strict=True
            )
        return row
    return {"timed_trials": 0}
