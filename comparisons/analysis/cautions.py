"""Cautions that stand beside the verdicts. None of them changes a number or an order."""

import pandas as pd

from ...models.inputs.notes import Note
from ..wording import in_words, who_and_where
from .scored import ScoredStudy
from .statistics import NOTABLE_SHARE
from .under_bound import CAUSES

_EASY_HIT_RATE = 0.25  # a guess then hits one target in four
WIDE_TIE = 2  # curves this far apart do not look like a tie

# By code. {} stands for the estimators, radars and sweep points that it is about.
_TEXTS = {
    "at-chance-level": "Little or no better than a blind guess, the chance level: {}.",
    "targets-left-out": "Some targets got no estimate: {}. The RMSE leaves them out, but in the "
    "verdict each of them counts with the largest possible error.",
    "repeated-point": "One point was given for two targets in some trials: {}. For close targets "
    "that gives a low RMSE, so check the resolution too.",
    "same-estimates": "The same estimates were given in most trials: {}. A search grid does that "
    "when the targets do not move, and its RMSE then depends on where they lie.",
    "under-bound": "Clearly under the bound: {}. Likely cause: {}.",
    "wide-tie": f"Tied, although the error is over {WIDE_TIE} times the lowest: {{}}. The "
    "difference comes from too few trials to rule out chance, as it does with rare outliers. Add "
    "trials.",
    "best-hits-less": "The lowest error, but not the highest hit rate: {}. Another estimator is "
    "within the tolerances more often.",
}


def result_cautions(scored: ScoredStudy, under_bound: pd.Series) -> list[Note]:
    """`under_bound` is from `causes_under_the_bound`."""
    summary = scored.summary

    def about(code: str, is_chosen: pd.Series, *more: str) -> list[Note]:
        if not is_chosen.any():
            return []
        who = who_and_where(summary[is_chosen], summary, scored.swept_axes, scored.titles)
        return [Note(code, _TEXTS[code].format(who, *more))]

    notes = about("at-chance-level", summary["beats_blind"] == 0) + _easy_hits_notes(summary)
    if not scored.studies[0]["detect_targets"]:
        notes += about("targets-left-out", summary["left_out"].between(0, 1, "neither"))
        notes += about("repeated-point", summary["repeated"] > NOTABLE_SHARE)
    notes += about("same-estimates", summary["same_estimates"] > 0.5)
    for cause in under_bound.unique():
        notes += about("under-bound", under_bound.reindex(summary.index) == cause, CAUSES[cause])

    # Where a figure may seem to say something other than the verdict.
    points = [summary[key] for key in ("radar", *scored.swept_axes)]
    lowest = summary["verdict_error"].groupby(points).transform("min")
    is_far_above = summary["verdict_error"] > WIDE_TIE * lowest
    notes += about("wide-tie", (summary["verdict"] == "tied") & is_far_above)
    most_hits = summary["hit_rate_low"].groupby(points).transform("max")
    hits_less = summary["hit_rate_high"] < most_hits
    return notes + about("best-hits-less", (summary["verdict"] == "best") & hits_less)


def _easy_hits_notes(summary: pd.DataFrame) -> list[Note]:
    easiest = summary.groupby("radar", sort=False)["blind_hit_rate"].max()
    easy = easiest[easiest > _EASY_HIT_RATE]
    if easy.empty:
        return []
    rates = in_words(f"{rate:.2f} on {radar}" for radar, rate in easy.items())
    text = f"A blind guess has a hit rate of up to {rates}, so hits show little there."
    return [Note("easy-hits", text)]
