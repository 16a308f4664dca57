"""Where the curve that is drawn as a bound does not mean what a reader would take it to."""

import math

import numpy as np
import pandas as pd

from ...models.bounds import ZIV_ZAKAI
from ...models.columns import bearings_of
from ...models.coordinates import UNITS
from ..plan.bounds import PRIOR_SPAN
from .bounds import Cell, scene_of, suffixes
from .wording import at_points, in_words

ABOVE_CHANCE = "above chance"
UNEQUAL_POWERS = "unequal powers"
_FAULTS = {
    ABOVE_CHANCE: "It is above the RMSE of a guess that sees no data. The formula assumes "
    "independent bearings that may be anywhere in the region, so it knows nothing of "
    "min_separation, and its CRB term is not limited by the region.",
    UNEQUAL_POWERS: "The targets' powers differ, and the formula has one threshold for all of "
    "them. It adds a weak target's CRB as soon as the strong one is found, so it can rise with "
    "the SNR.",
}
# For one target the formula tends to the chance level itself, which rounding must not make a fault.
_ABOVE = 1.01
# A few scenes rule a mean if this share of them gives over half of it.
_FEW_SCENES = 0.1


def ziv_zakai_faults(
    summary: pd.DataFrame, trials: pd.DataFrame, cells: list[Cell], bounds: list[str]
) -> pd.Series:
    """For the rows of the summary at which Ziv-Zakai's formula is not a bound, the reason.

    `trials["row"]` gives each trial's row, and its place in `cells`.
    """
    if ZIV_ZAKAI not in bounds:
        return pd.Series(dtype=object)
    curve = summary[f"rcrb_bearing{suffixes(bounds)[ZIV_ZAKAI]}"]
    faults = {}
    for row, truths in trials.groupby("row")["truth"]:
        cell = cells[row]
        if not np.isfinite(curve[row]):
            continue
        if np.ptp(scene_of(cell, truths.iloc[0]).powers) > 0:
            faults[row] = UNEQUAL_POWERS
        elif cell["drawn"] and curve[row] > _ABOVE * _chance_rmse(cell, truths):
            faults[row] = ABOVE_CHANCE
    return pd.Series(faults, dtype=object)


def _chance_rmse(cell: Cell, truths: pd.Series) -> float:
    """Of guessing the mean of K sorted bearings, free of the trials' scatter in blind_rmse_bearing.

    With their least separation taken out they are uniform order statistics on the remaining span
    L, whose variances average to L² / (6 (K + 1)).
    """
    count = cell["n_targets"]
    bearings = bearings_of(np.concatenate(list(truths)).reshape(-1, 4)).reshape(-1, count)
    separation = np.diff(np.sort(bearings)).min() if count > 1 else 0
    return (cell[PRIOR_SPAN] - (count - 1) * separation) / math.sqrt(6 * (count + 1))


def ziv_zakai_notes(summary: pd.DataFrame, axes: list[str], faults: pd.Series) -> list[str]:
    return [
        f"Do not read the Ziv-Zakai curve as a bound {_where(rows, summary, axes)}. "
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
    """Where a few nearly singular scenes rule a pooled CRB, with the median of the worst case."""
    keys = ["radar", "estimator", *axes]
    notes = []
    for bound, suffix in suffixes(bounds).items():
        cases = []
        for key, own in trials.groupby(keys, sort=False):
            for name in judged:
                variances = np.sort(own[f"crb_{name}{suffix}"].to_numpy(float))
                if _few_rule(variances):
                    roots = np.sqrt([variances.mean(), np.median(variances)])
                    cases.append((*key, name, *roots))
        if not cases:
            continue
        found = pd.DataFrame(cases, columns=[*keys, "in parameter", "root mean", "root median"])
        worst = found.loc[[(found["root mean"] / found["root median"]).idxmax()]]
        name, mean, median = worst.iloc[0, -3:]
        unit = f" {UNITS[name]}".replace(" °", "°").rstrip()
        notes.append(
            f"A few nearly singular scenes rule the “{bound}” CRB {_where(found, summary, axes)}. "
            f"In {name} {_where(worst, summary, axes)}, its root is {mean:.3g}{unit} over all "
            f"scenes, but {median:.3g}{unit} in the median scene. So the gap says little. Set "
            "min_separation, or a narrower region."
        )
    return notes


def _few_rule(variances: np.ndarray) -> bool:
    """`variances` are sorted. Equal ones never do, and nor does a bound that seldom exists."""
    few = int(_FEW_SCENES * len(variances))
    if not few or not np.isfinite(np.median(variances)):
        return False
    return variances[-few:].sum() > variances[:-few].sum()


def _where(rows: pd.DataFrame, summary: pd.DataFrame, axes: list[str]) -> str:
    """Such as "on U-Cube and C-Cube at -20 dB"."""
    radars: dict[str, list[str]] = {}
    for radar, own in rows.groupby("radar", sort=False):
        points = at_points(own, summary.loc[summary["radar"] == radar, axes])
        radars.setdefault(points, []).append(radar)
    return in_words(f"on {in_words(names)}{points}" for points, names in radars.items())
