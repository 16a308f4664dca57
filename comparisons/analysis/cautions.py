"""Cautions about results that look better than they are."""

from functools import partial

import pandas as pd

from .under_bound import CAUSES
from .wording import in_words, who_and_where

_EASY_HIT_RATE = 0.25
_NOTABLE_SHARE = 0.02


def result_cautions(
    summary: pd.DataFrame, axes: list[str], under_bound: pd.Series, detects: bool
) -> list[str]:
    """`axes` are those that are swept, and `under_bound` is from `causes_under_the_bound`."""
    named, notes = partial(who_and_where, summary=summary, axes=axes), []
    if len(blind := summary[summary["beats_blind"] == 0]):
        notes.append(f"No better than a blind guess, as far as these trials show: {named(blind)}.")
    easiest = summary.groupby("radar", sort=False)["blind_hit_rate"].max()
    if len(easy := easiest[easiest > _EASY_HIT_RATE]):
        rates = in_words(f"{rate:.2f} on {radar}" for radar, rate in easy.items())
        notes.append(f"A blind guess has a hit rate of up to {rates}, so hits show little there.")
    if not detects:
        if len(rows := summary[(summary["left_out"] > 0) & (summary["left_out"] < 1)]):
            notes.append(
                f"Some targets got no estimate: {named(rows)}. That can flatter the RMSE, so the "
                "ranking charges each of them the largest possible error."
            )
        if len(rows := summary[summary["repeated"] > _NOTABLE_SHARE]):
            notes.append(
                f"One point was given for two targets in some trials: {named(rows)}. That can "
                "flatter the RMSE, so the ranking gives such a trial the worst error that any "
                "estimator had in it."
            )
    for cause, rows in summary.loc[under_bound.index].groupby(under_bound, sort=False):
        notes.append(f"Clearly under the bound: {named(rows)}. Likely cause: {CAUSES[cause]}.")
    return notes
