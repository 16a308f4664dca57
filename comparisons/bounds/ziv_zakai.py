"""Where the curve that is drawn as a bound does not mean what a reader would take it to."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from ...models.bounds import ZIV_ZAKAI
from ...models.columns import bearings_of
from ...models.coordinates import UNITS
from ..analysis.bounds import Cell, scene_of, suffixes
from ..analysis.notes import all_targets
from ..wording import at_points, in_words
from .base import PRIOR_SPAN

LISTED = "listed targets"
UNEQUAL_POWERS = "unequal powers"
CLOSE_TARGETS = "close targets"
ABOVE_CHANCE = "above chance"
_FAULTS = {
    LISTED: "The formula is for bearings drawn from the region. These are listed, so its CRB is "
    "taken at them, and at low SNR an estimator that favours them can pass it.",
    UNEQUAL_POWERS: "The targets' powers differ, and the formula has one threshold for all of "
    "them. It adds a weak target's CRB as soon as the strong one is found, so it can rise with "
    "the SNR.",
    CLOSE_TARGETS: "The formula averages the CRB over the scenes, so those with the closest "
    "targets dominate it, and it can rise with the SNR. Set min_separation to a beamwidth or more.",
    ABOVE_CHANCE: "It is above the RMSE of a guess that sees no data. The formula assumes "
    "independent bearings anywhere in the region, and does not allow for min_separation.",
}
# For one target the formula tends to the chance level itself, which rounding must not make a fault.
_ABOVE = 1.01
# The root of the mean CRB over that of the median. One target within ±60° gives about 1.1.
_DOMINATED = 2


def ziv_zakai_faults(
    summary: pd.DataFrame,
    trials: pd.DataFrame,
    cells: list[Cell],
    axes: list[str],
    bounds: list[str],
    min_separation: Collection[str],
) -> pd.Series:
    """For the rows of the summary at which Ziv-Zakai's formula is not a bound, the reason.

    `trials["row"]` gives each trial's row, and its place in `cells`.
    """
    if ZIV_ZAKAI not in bounds:
        return pd.Series(dtype=object)
    curve = summary[f"rcrb_bearing{suffixes(bounds)[ZIV_ZAKAI]}"]
    others = [summary[key] for key in ("radar", "estimator", *axes) if key != "snr_db"]
    by_snr = curve[summary["snr_db"].sort_values().index]
    has_risen = curve > _ABOVE * by_snr.groupby(others).cummin()[curve.index]
    are_kept_apart = "bearing" in min_separation or "u_x" in min_separation

    faults = {}
    for row, own in trials.groupby("row"):
        cell = cells[row]
        if not np.isfinite(curve[row]):
            continue
        if not cell["drawn"]:
            faults[row] = LISTED
        elif np.ptp(scene_of(cell, own["truth"].iloc[0]).powers) > 0:
            faults[row] = UNEQUAL_POWERS
        elif cell["n_targets"] > 1 and (has_risen[row] or not are_kept_apart):
            faults[row] = CLOSE_TARGETS
        elif curve[row] > _ABOVE * _chance_rmse(cell, own):
            faults[row] = ABOVE_CHANCE
    return pd.Series(faults, dtype=object)


def _chance_rmse(cell: Cell, trials: pd.DataFrame) -> float:
    """The RMSE of guessing the mean of K sorted bearings, which blind_rmse_bearing only estimates.

    With their least separation taken out they are uniform order statistics on the remaining span
    L, whose variances average to L² / (6 (K + 1)).
    """
    count = cell["n_targets"]
    bearings = bearings_of(all_targets(trials)).reshape(-1, count)
    separation = np.diff(np.sort(bearings)).min() if count > 1 else 0
    return (cell[PRIOR_SPAN] - (count - 1) * separation) / math.sqrt(6 * (count + 1))


def ziv_zakai_notes(summary: pd.DataFrame, axes: list[str], faults: pd.Series) -> list[str]:
    return [
        f"The Ziv-Zakai formula's assumptions fail {_where(rows, summary, axes)}, so do not "
        "read its curve as a bound there. "
        f"{_FAULTS[fault]}"
        for fault, rows in summary.loc[faults.index].groupby(faults, sort=False)
    ]


def few_scenes_notes(
    summary: pd.DataFrame,
    trials: pd.DataFrame,
    axes: list[str],
    judged: list[str],
    bounds: list[str],
) -> list[str]:
    """Where a few nearly singular scenes dominate a CRB, with the median of the worst case."""
    keys = [trials[key] for key in ("radar", "estimator", *axes)]
    notes = []
    for bound, suffix in suffixes(bounds).items():
        variances = trials[[f"crb_{name}{suffix}" for name in judged]].astype(float)
        cells = variances.set_axis(judged, axis=1).groupby(keys, sort=False)
        means = np.sqrt(cells.mean())
        medians = np.sqrt(cells.median())
        ratios = means / medians
        dominated = ratios[(ratios > _DOMINATED).any(axis=1)]
        if dominated.empty:
            continue
        name = dominated.max().idxmax()
        worst = dominated[name].idxmax()
        everywhere = _where(dominated.index.to_frame(index=False), summary, axes)
        there = _where(dominated.loc[[worst]].index.to_frame(index=False), summary, axes)
        notes.append(
            f"A few nearly singular scenes dominate the “{bound}” CRB {everywhere}. In {name} "
            f"{there}, its root is {_quantity(means.at[worst, name], name)} over all scenes, but "
            f"{_quantity(medians.at[worst, name], name)} in the median scene. To avoid such "
            "scenes, widen min_separation or narrow the region."
        )
    return notes


def _quantity(value: float, name: str) -> str:
    """Three digits, and the coordinate's unit."""
    if np.isinf(value):
        return "infinite"
    rounded = float(f"{value:.3g}")
    return f"{rounded:g} {UNITS[name]}".replace(" °", "°").rstrip()


def _where(rows: pd.DataFrame, summary: pd.DataFrame, axes: list[str]) -> str:
    """Such as "on U-Cube and C-Cube at -20 dB"."""
    radars: dict[str, list[str]] = {}
    for radar, own in rows.groupby("radar", sort=False):
        points = at_points(own, summary.loc[summary["radar"] == radar, axes])
        radars.setdefault(points, []).append(radar)
    return in_words(f"on {in_words(names)}{points}" for points, names in radars.items())
