"""From stored rows to scored trials, and from those to one row for each cell."""

from typing import Any

import numpy as np
import pandas as pd

from ...models import Radar
from ...models.radar import PARAMETERS
from .scoring import CRB, MSE, scores
from .statistics import proportion_interval, rmse_interval

_MEANS = ("missed", "false", "gospa", "resolved")
_PAIRS_AT_ONCE = 2**18


def score_rows(
    rows: pd.DataFrame, radars: dict[str, Radar], tolerances: np.ndarray
) -> pd.DataFrame:
    """Add the scores. A failed fit has no estimates, and so no hits."""
    parts = [pd.DataFrame(columns=["n_estimated", "hit_rate", *_MEANS, *MSE, *CRB], dtype=int)]
    alike = rows.groupby(["radar", "n_targets", rows["estimates"].map(len) // 4])
    for (name, targets, found), group in alike:
        step = max(1, _PAIRS_AT_ONCE // (targets * max(found, 1)))
        for start in range(0, len(group), step):
            part = group.iloc[start : start + step]
            truth = np.stack(list(part["truth"])).reshape(len(part), targets, 4)
            estimates = np.stack(list(part["estimates"])).reshape(len(part), found, 4)
            unknown = np.full(4 * targets, np.nan)
            variances = np.array([unknown if crb is None else crb for crb in part["crb"]])
            scored = scores(
                radars[name], truth, estimates, tolerances, variances.reshape(truth.shape)
            )
            parts.append(pd.DataFrame(scored, part.index))
    rows = rows.drop(columns="crb").join(pd.concat(parts))
    return rows.assign(total_seconds=rows["fit_seconds"] + rows["coarray_seconds"])


def summarise(cells: pd.DataFrame, trials: pd.DataFrame) -> pd.DataFrame:
    """`trials["row"]` gives each trial's row in `cells`."""
    cpus = trials["cpu"].value_counts().sort_index().sort_values(ascending=False, kind="stable")
    columns = {name: trials[name].to_numpy() for name in trials}
    groups = trials.groupby("row").indices
    rows = [
        _summary_row(
            {name: values[groups.get(row, [])] for name, values in columns.items()}, cpus.index
        )
        for row in range(len(cells))
    ]
    return pd.concat([cells, pd.DataFrame(rows, columns=_COLUMNS)], axis=1)


_COLUMNS = [
    *("trials", "failures", "skips", "warnings", "hit_rate", "fit_seconds", "total_seconds"),
    *(f"{kind}_{name}" for kind in ("rmse", "rcrb", "gap", "paper_rmse") for name in PARAMETERS),
    *(
        f"{name}_{end}"
        for name in ["hit_rate", *(f"rmse_{p}" for p in PARAMETERS)]
        for end in ("low", "high")
    ),
    *_MEANS,
    *("count_correct", "cpu", "timed_trials", "note"),
]


def _summary_row(cell: dict[str, np.ndarray], cpus: pd.Index) -> dict[str, Any]:
    ok, skipped = cell["status"] == "ok", cell["status"] == "skipped"
    row: dict[str, Any] = {
        "trials": len(ok),
        "failures": int(np.sum(cell["status"] == "failed")),
        "skips": int(skipped.sum()),
        "warnings": int(np.sum(cell["warning"] != "")),
        "timed_trials": 0,
        "note": cell["message"][~ok][0].rpartition("\n")[2] if not ok.all() else "",
    }
    if not skipped.all():
        # A skip among fits scores no hits either, or refusing hard scenes would pay.
        hits = proportion_interval(cell["hit_rate"].mean(), len(ok))
        row |= {"hit_rate": hits.value, "hit_rate_low": hits.low, "hit_rate_high": hits.high}
        row |= {name: cell[name].mean() for name in _MEANS}
        row["count_correct"] = np.mean(cell["n_estimated"] == cell["n_targets"])
    matched = np.minimum(cell["n_estimated"], cell["n_targets"])
    for name in PARAMETERS:
        row |= _accuracy(name, cell[f"mse_{name}"], cell[f"crb_{name}"], matched)
    # Times are the median on one CPU: the study's commonest among those that ran this cell.
    for cpu in cpus:
        if (timed := ok & (cell["cpu"] == cpu)).any():
            row |= {name: np.median(cell[name][timed]) for name in ("fit_seconds", "total_seconds")}
            return row | {"cpu": cpu, "timed_trials": int(timed.sum())}
    return row


def _accuracy(
    name: str, squares: np.ndarray, bounds: np.ndarray, matched: np.ndarray
) -> dict[str, float]:
    scored = ~np.isnan(squares)
    if not scored.any():
        known = bounds[~np.isnan(bounds)]
        return {f"rcrb_{name}": np.sqrt(known.mean()) if len(known) else np.nan}
    weights = matched[scored] / matched[scored].mean()
    rmse = rmse_interval((squares[scored] * weights)[:, None])
    rcrb = np.sqrt(np.mean(bounds[scored] * weights))
    return {
        f"rmse_{name}": rmse.value,
        f"rmse_{name}_low": rmse.low,
        f"rmse_{name}_high": rmse.high,
        f"rcrb_{name}": rcrb,
        f"gap_{name}": rmse.value / rcrb if np.isfinite(rcrb) else np.nan,
        f"paper_rmse_{name}": np.sqrt(squares[scored]).mean(),
    }
