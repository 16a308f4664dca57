"""The opening of a study's report: who is the most accurate, and who the fastest."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...comparisons import Results
from ...comparisons.analysis.wording import at_points, in_words, who_and_where
from ...comparisons.ranking import BLIND, UNCHANGING, Ranking, radar_ranking, rankings
from ...estimators.listing import estimator_title
from ..drawing.page import Section
from ..drawing.tables import show
from .ranking_table import ranking_table


def _claim(
    best: list[str],
    quality: str,
    upsets: dict[str, list[int]],
    points: pd.DataFrame,
    name: Callable[[str], str] = estimator_title,
    detail: str = "",
) -> str:
    """One sentence: who is the best, and whether that changes along the sweep."""
    claim = f"{in_words(map(name, best))} {'tie as' if best[1:] else 'is'} the {quality}"
    if not upsets:
        return f"{claim}{' across the sweep' if len(points) > 1 else ''}{detail}."
    wins = [f"{name(who)} wins{at_points(points.iloc[at], points)}" for who, at in upsets.items()]
    return f"{claim} overall{detail}, but {', and '.join(wins)}."


def _on_one_radar(radar: str, ranking: Ranking | None) -> tuple[str, str]:
    if ranking is None:
        return f"{radar}: no estimates.", "Every fit failed, was skipped or detected nothing."
    leader, *others = ranking.standings
    title = estimator_title(leader.estimator)
    if not ranking.most_accurate:
        is_blind = all(row.doubt == BLIND for row in ranking.standings)
        outcome = "is better than" if is_blind else "can be told from"
        return f"{radar}: no estimator {outcome} a blind guess.", ""
    if not others:
        return f"{radar}: {title} is the only estimator with results.", _speed(ranking)
    if any(np.isinf(row.error_ratio.high) and row.error_ratio.value < 1e100 for row in others):
        return f"{radar}: too few trials to name the most accurate.", f"{title} leads."
    quality = "most accurate"
    if any(row.doubt == UNCHANGING and row.set_aside for row in others):
        quality += " of those that can be ranked"
    elif any(row.error_ratio.value < 0.999 for row in others):
        quality += " of those that did the whole study"
    claim = _claim(ranking.most_accurate, quality, ranking.accuracy_upsets, ranking.points)
    return f"{radar}: {claim}", _speed(ranking)


def _speed(ranking: Ranking) -> str:
    rows = {row.estimator: row for row in ranking.standings}
    if not ranking.fastest:
        return ""
    fastest = rows[ranking.fastest[0]]
    time = f"{show(1e3 * fastest.seconds.value)} ms a fit"
    if len(rows) == 1:
        return f"It takes {time}."
    if any(np.isinf(row.time_ratio.high) for row in rows.values()):
        return "There are too few trials to name the fastest."
    quality = "fastest"
    if any(row.time_ratio.value < 1 for row in rows.values()):
        quality += " of those that can be ranked"
    return _claim(
        ranking.fastest, quality, ranking.speed_upsets, ranking.points, detail=f", at {time}"
    )


def _across_radars(results: Results) -> list[tuple[str, str]]:
    if len(rankings(results)) < 2 or results.study["detect_targets"] or not results.one_scene:
        return []
    ranking, lead = radar_ranking(results), "Between radars, each with its best estimator"
    rest = [f"{radar} is not ranked: {reason}." for radar, reason in ranking.unranked.items()]
    if len(ranking.ratios) < 2:
        outcome = f"only {next(iter(ranking.ratios))}" if ranking.ratios else "none"
        return [(f"{lead}: {outcome} can be ranked.", " ".join(rest))]
    (best, _), (second, ratio), *_ = ranking.ratios.items()
    if not np.isfinite(ratio.high):
        return []
    claim = _claim(ranking.most_accurate, "most accurate", ranking.upsets, ranking.points, str)
    if ratio.side_of(1) > 0 and not ranking.most_accurate[1:]:
        rest.insert(0, f"{second} has {ratio.as_ratio()} times the RMSE of {best}.")
    return [(f"{lead}: {claim}", " ".join(rest))]


def _set_aside(results: Results) -> list[str]:
    rows = [ranking.unchanging for ranking in rankings(results).values() if len(ranking.unchanging)]
    if not rows:
        return []
    return [
        "These gave the same estimates in most trials, as a guess or a grid near the truth would, "
        f"so their lower errors do not count in their favour: "
        f"{who_and_where(pd.concat(rows), results.summary, results.swept_axes)}. To rank them, "
        "add jitter or draw the targets at random."
    ]


def answer_section(results: Results) -> Section:
    ranked = rankings(results)
    return Section(
        "The answer",
        answers=[_on_one_radar(radar, ranked.get(radar)) for radar in results.radars]
        + _across_radars(results),
        cautions=results.notes + _set_aside(results),
        tables=[ranking_table(results)] if ranked else [],
    )
