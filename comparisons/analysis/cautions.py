"""Cautions that stand beside the verdicts. None of them changes a number or an order."""

from functools import partial

import pandas as pd

from ..wording import in_words, who_and_where
from .under_bound import CAUSES

_EASY_HIT_RATE = 0.25  # a guess then hits one target in four
_NOTABLE_SHARE = 0.02  # of the trials; a rarer event is not worth a caution
WIDE_TIE = 2  # curves this far apart do not look like a tie


def result_cautions(
    summary: pd.DataFrame, axes: list[str], under_bound: pd.Series, detects: bool
) -> list[str]:
    """`axes` are those that are swept, and `under_bound` is from `causes_under_the_bound`."""
    named = partial(who_and_where, summary=summary, axes=axes)
    notes = []
    if len(blind := summary[summary["beats_blind"] == 0]):
        notes.append(f"Little or no better than a blind guess, the chance level: {named(blind)}.")
    easiest = summary.groupby("radar", sort=False)["blind_hit_rate"].max()
    if len(easy := easiest[easiest > _EASY_HIT_RATE]):
        rates = in_words(f"{rate:.2f} on {radar}" for radar, rate in easy.items())
        notes.append(f"A blind guess has a hit rate of up to {rates}, so hits show little there.")
    if not detects:
        if len(rows := summary[(summary["left_out"] > 0) & (summary["left_out"] < 1)]):
            notes.append(
                f"Some targets got no estimate: {named(rows)}. The RMSE leaves them out, but in "
                "the verdict each of them counts with the largest possible error."
            )
        if len(rows := summary[summary["repeated"] > _NOTABLE_SHARE]):
            notes.append(
                f"One point was given for two targets in some trials: {named(rows)}. For close "
                "targets that gives a low RMSE, so check the resolution too."
            )
    if len(rows := summary[summary["same_estimates"] > 0.5]):
        notes.append(
            f"The same estimates were given in most trials: {named(rows)}. A search grid does that "
            "when the targets do not move, and its RMSE then depends on where they lie."
        )
    for cause, rows in summary.loc[under_bound.index].groupby(under_bound, sort=False):
        notes.append(f"Clearly under the bound: {named(rows)}. Likely cause: {CAUSES[cause]}.")
    return notes + _verdict_cautions(summary, axes)


def _verdict_cautions(summary: pd.DataFrame, axes: list[str]) -> list[str]:
    """Where a figure may seem to say something other than the verdict."""
    named = partial(who_and_where, summary=summary, axes=axes)
    points = [summary[key] for key in ("radar", *axes)]
    notes = []
    lowest = summary["verdict_error"].groupby(points).transform("min")
    is_wide = (summary["verdict"] == "tied") & (summary["verdict_error"] > WIDE_TIE * lowest)
    if is_wide.any():
        notes.append(
            f"Tied, although the error is over {WIDE_TIE} times the lowest: "
            f"{named(summary[is_wide])}. The difference comes from too few trials to rule out "
            "chance, as it does with rare outliers. Add trials."
        )
    most_hits = summary["hit_rate_low"].groupby(points).transform("max")
    hits_fewer = (summary["verdict"] == "best") & (summary["hit_rate_high"] < most_hits)
    if hits_fewer.any():
        notes.append(
            f"The lowest error, but not the highest hit rate: {named(summary[hits_fewer])}. "
            "Another estimator is within the tolerances more often."
        )
    return notes
