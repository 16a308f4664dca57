"""From stored rows to scored trials, and from those to one row for each cell."""

import itertools
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ...models import Radar
from ...models.columns import BEARING, COORDINATES, PARAMETERS, cosines_of
from ...models.coordinates import coordinates
from ..data.recorded.stored import FILE_NUMBER, TRUE_COORDINATES
from .losses import MEAN_BOUNDS
from .matching import as_scored
from .penalties import CHARGED
from .scoring import CRB, ERRORS, MSE, mean_of_known, scores, too_close
from .statistics import (
    FEWEST_TRIALS,
    bounded_interval,
    mean_interval,
    median_interval,
    rmse_interval,
)
from .timing import slowdowns

_MEANS = ("missed", "false", "gospa", "resolved")
_TIMES = ("fit_seconds", "total_seconds")
_PAIRS_AT_ONCE = 2**17


def _stacked(lists: pd.Series, *shape: int) -> np.ndarray:
    return np.stack(list(lists)).reshape(len(lists), *shape)


def truth_and_estimates(rows: pd.DataFrame, radar: Radar) -> tuple[np.ndarray, np.ndarray]:
    """Both as (trial, target, coordinate), from stored rows with equal counts."""
    targets, found = (len(rows[name].iloc[0]) // 4 for name in ("truth", "estimates"))
    estimates = _stacked(rows["estimates"], found, 4)
    if TRUE_COORDINATES in rows:
        truth = _stacked(rows[TRUE_COORDINATES], targets, len(COORDINATES))
        return truth, as_scored(radar, truth, estimates, _stacked(rows["cosines"], found, 2))
    truth = coordinates(radar, _stacked(rows["truth"], targets, 4))
    if rows["cosines"].notna().all():
        return truth, coordinates(radar, estimates, _stacked(rows["cosines"], found, 2))
    if radar.line_phase is not None:
        truth[..., BEARING:] = np.nan  # format 1 kept no direction from a line
    return truth, coordinates(radar, estimates, cosines_of(estimates))


def _variances(stored: pd.Series, targets: int) -> np.ndarray:
    """Format 1 has the bounds of the four parameters only."""
    variances = np.full((len(stored), targets, len(COORDINATES)), np.nan)
    for filled, row in zip(variances, stored, strict=True):
        filled[:, : len(row) // targets] = np.reshape(row, (targets, -1))
    return variances


def score_rows(
    rows: pd.DataFrame, radars: list[Radar], tolerances: np.ndarray, suffixes: list[str]
) -> pd.DataFrame:
    """Add the scores, with `rows["geometry"]` the place in `radars`. A failed fit has no hits.

    `suffixes` name the bounds, as in `bounds.py`.
    """
    names = ["n_estimated", "hit_rate", *_MEANS, "resolution", "too_close", *MSE]
    names += [name + suffix for suffix in suffixes for name in CRB]
    names += [*CHARGED, "left_out", "repeated", ERRORS, *MEAN_BOUNDS]
    parts = [pd.DataFrame(columns=names, dtype=int)]
    counts, old = rows["estimates"].map(len) // 4, rows["cosines"].isna()
    alike = rows.groupby(["geometry", "weakest", "n_targets", counts, old])
    for (geometry, weakest, targets, found, _), group in alike:
        radar, step = radars[geometry], max(1, _PAIRS_AT_ONCE // (targets * max(found, targets)))
        for start in range(0, len(group), step):
            part = group.iloc[start : start + step]
            truth, estimates = truth_and_estimates(part, radar)
            bounds = {suffix: _variances(part[f"crb{suffix}"], targets) for suffix in suffixes}
            scored = scores(radar, truth, estimates, tolerances, bounds, weakest)
            scored["too_close"] = too_close(radar, truth, tolerances).astype(int)
            scored |= zip(MEAN_BOUNDS, bounds[""].mean(axis=1).T, strict=True)
            parts.append(pd.DataFrame(scored | {ERRORS: list(scored[ERRORS])}, part.index))
    rows = rows.drop(columns=[f"crb{suffix}" for suffix in suffixes]).join(pd.concat(parts))
    return rows.assign(total_seconds=rows["fit_seconds"] + rows["coarray_seconds"])


def summarise(
    cells: pd.DataFrame, trials: pd.DataFrame, suffixes: list[str], constants: dict[str, str]
) -> pd.DataFrame:
    """`trials["row"]` gives each trial's row in `cells`. `constants` become columns too."""
    cpus = trials["cpu"].value_counts().sort_index().sort_values(ascending=False, kind="stable")
    columns = {name: trials[name].to_numpy() for name in trials}
    factors = slowdowns(trials[trials["status"] == "ok"], ["row"])
    columns["slowdown"] = factors.reindex(trials.index).to_numpy()
    groups = trials.groupby("row").indices
    each_cell = (
        {name: values[groups.get(row, [])] for name, values in columns.items()}
        for row in range(len(cells))
    )
    rows = [_summary_row(cell, cpus.index, suffixes) | constants for cell in each_cell]
    has_weak = "weak_hit_rate" in trials
    names = [*_COLUMNS, *(_WEAK_COLUMNS if has_weak else ()), *constants, *_BIAS_COLUMNS]
    for prefix in ("", "weak_") if has_weak else ("",):
        names += [f"{prefix}rcrb_{name}{suffix}" for suffix in suffixes[1:] for name in COORDINATES]
    names += ["left_out", "repeated", "same_estimates", *_limits(*_TIMES)]
    return pd.concat([cells, pd.DataFrame(rows, columns=names)], axis=1)


def _accuracy_columns(names: tuple[str, ...]) -> list[str]:
    return [f"{kind}_{name}" for kind in ("rmse", "rcrb", "gap", "paper_rmse") for name in names]


def _limits(*columns: str) -> list[str]:
    return [f"{column}_{end}" for column in columns for end in ("low", "high")]


_DIRECTIONS = COORDINATES[len(PARAMETERS) :]
# Programs may read columns by place, so they are in the order in which they were released.
_COLUMNS = [
    *("trials", "failures", "skips", "warnings", "hit_rate", "fit_seconds", "total_seconds"),
    *_accuracy_columns(PARAMETERS),
    *_limits("hit_rate", *(f"rmse_{name}" for name in PARAMETERS)),
    *_MEANS,
    *("count_correct", "cpu", "timed_trials", "note", "resolution"),
    *_accuracy_columns(_DIRECTIONS),
    *_limits("resolution", *(f"rmse_{name}" for name in _DIRECTIONS)),
    *("prepare_seconds", "language"),
]
_WEAK_COLUMNS = [
    f"weak_{column}"
    for column in (
        "hit_rate",
        *(f"{kind}_{name}" for kind in ("rmse", "rcrb", "gap") for name in COORDINATES),
        *_limits("hit_rate", *(f"rmse_{name}" for name in COORDINATES)),
    )
]


_BIAS_COLUMNS = [
    *(f"{kind}_{name}" for kind in ("bias", "rms_bias") for name in COORDINATES),
    *_limits(*(f"bias_{name}" for name in COORDINATES)),
]


def _summary_row(
    cell: dict[str, np.ndarray], cpus: pd.Index, suffixes: list[str]
) -> dict[str, Any]:
    ok, skipped = cell["status"] == "ok", cell["status"] == "skipped"
    files = cell.get(FILE_NUMBER)
    row: dict[str, Any] = {
        "trials": len(ok),
        "failures": int(np.sum(cell["status"] == "failed")),
        "skips": int(skipped.sum()),
        "warnings": int(np.sum(cell["warning"] != "")),
        "timed_trials": 0,
        "note": cell["message"][~ok][0].rpartition("\n")[2]
        if not ok.all()
        else next(filter(None, cell["warning"]), ""),
    }
    if not skipped.all():
        # A skip among fits scores no hits either, or refusing hard scenes would pay.
        for name in cell.keys() & {"hit_rate", "resolution", "weak_hit_rate"}:
            if not np.isnan(cell[name]).any():
                columns = name, f"{name}_low", f"{name}_high"
                row |= zip(columns, bounded_interval(cell[name], groups=files), strict=True)
        row |= {name: cell[name].mean() for name in _MEANS}
        row["count_correct"] = np.mean(cell["n_estimated"] == cell["n_targets"])
    weights = {"": np.minimum(cell["n_estimated"], cell["n_targets"])}
    if "weak_hit_rate" in cell:
        weights["weak_"] = np.ones(len(ok))
    for (prefix, matched), name in itertools.product(weights.items(), COORDINATES):
        bounds = {suffix: cell[f"{prefix}crb_{name}{suffix}"] for suffix in suffixes}
        accuracy = _accuracy(name, cell[f"{prefix}mse_{name}"], bounds, matched, files)
        row |= {prefix + column: value for column, value in accuracy.items()}
    if len(ok):
        row |= _biases(np.stack(list(cell[ERRORS])), files)
        row |= {name: cell[name].mean() for name in ("left_out", "repeated")}
        row["same_estimates"] = _commonest_share(cell)
    # Times are the median on one CPU: the study's commonest among those that ran this cell.
    for cpu in cpus:
        if (timed := ok & (cell["cpu"] == cpu)).any():
            for name in _TIMES:
                seconds = cell[name][timed]
                median = np.median(seconds / cell["slowdown"][timed])
                _, low, high = median_interval(seconds)
                row |= {
                    name: median,
                    f"{name}_low": min(low, median),
                    f"{name}_high": max(high, median),
                }
            row |= {name: cell[name][timed][0] for name in ("prepare_seconds", "language")}
            return row | {"cpu": cpu, "timed_trials": int(timed.sum())}
    return row


def _commonest_share(cell: dict[str, np.ndarray]) -> float:
    """Of the fits with any estimates, the share that gave one and the same set of them."""
    given = cell["n_estimated"] > 0
    if given.sum() < FEWEST_TRIALS:
        return np.nan
    both = zip(cell["estimates"][given], cell["cosines"][given], strict=True)
    sets = Counter(
        np.sort(estimates if cosines is None else np.concatenate([estimates, cosines])).tobytes()
        for estimates, cosines in both
    )
    return max(sets.values()) / given.sum()


def _accuracy(
    name: str,
    squares: np.ndarray,
    bounds: dict[str, np.ndarray],
    matched: np.ndarray,
    files: np.ndarray | None,
) -> dict[str, float]:
    scored = ~np.isnan(squares)
    if not scored.any():
        means = {suffix: mean_of_known(bound.astype(float), 0) for suffix, bound in bounds.items()}
        return {f"rcrb_{name}{suffix}": np.sqrt(mean) for suffix, mean in means.items()}
    weights = matched[scored] / matched[scored].mean()
    rmse = rmse_interval(squares[scored] * weights, _among(files, scored))
    roots = {suffix: np.sqrt(np.mean(bound[scored] * weights)) for suffix, bound in bounds.items()}
    return {f"rcrb_{name}{suffix}": root for suffix, root in roots.items()} | {
        f"rmse_{name}": rmse.value,
        f"rmse_{name}_low": rmse.low,
        f"rmse_{name}_high": rmse.high,
        f"gap_{name}": rmse.value / roots[""] if np.isfinite(roots[""]) else np.nan,
        f"paper_rmse_{name}": np.sqrt(squares[scored]).mean(),
    }


def _among(files: np.ndarray | None, chosen: np.ndarray) -> np.ndarray | None:
    return None if files is None else files[chosen]


def _biases(errors: np.ndarray, files: np.ndarray | None) -> dict[str, float]:
    """The mean error of all targets; and the RMS of each one's own, in which none can cancel."""
    of_targets = np.sqrt(mean_of_known(mean_of_known(errors, axis=0) ** 2, axis=0))
    sums, counts = np.nansum(errors, axis=1).T, np.sum(~np.isnan(errors), axis=1).T
    biases: dict[str, float] = {}
    for name, rms, summed, counted in zip(COORDINATES, of_targets, sums, counts, strict=True):
        if (scored := counted > 0).any():
            interval = mean_interval(summed[scored] / counted[scored].mean(), _among(files, scored))
            biases |= zip((f"bias_{name}", *_limits(f"bias_{name}")), interval, strict=True)
            biases[f"rms_bias_{name}"] = rms
    return biases
