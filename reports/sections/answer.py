"""The opening of a study's report: who is the most accurate, and who the fastest."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...comparisons import Results
from ...comparisons.analysis.wording import at_points, in_words, who_and_where
from ...comparisons.ranking import BLIND, Ranking, Standing, radar_ranking, rankings
from ...estimators.listing import departures, estimator_title
from ..drawing.page import Section
from ..drawing.tables import show
from .ranking_table import ranking_table

_LONGEST_CLAUSE = 110  # letters; past this, the figures show the changes better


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
    if len(" ".join(wins)) > _LONGEST_CLAUSE:
        return f"{claim} overall{detail}, but the order changes along the sweep."
    return f"{claim} overall{detail}{';' if best[1:] else ', but'} {', and '.join(wins)}."


def _among(passed_over: list[Standing]) -> str:
    """What to add to a claim, if these look better than the best but cannot lead."""
    if all(row.doubt == BLIND for row in passed_over):
        return ""
    is_partial = all(not row.can_lead and not row.doubt for row in passed_over)
    return f", among those that {'did the whole study' if is_partial else 'can be ranked'}"


def _on_one_radar(results: Results, radar: str) -> tuple[str, str]:
    if (ranking := rankings(results).get(radar)) is None:
        ran = results.trials["radar"].eq(radar).any()
        why = "Every fit failed, was skipped or detected nothing." if ran else "No fit has run yet."
        return f"{radar}: no estimates.", why
    leader, *others = ranking.standings
    title, draws = estimator_title(leader.estimator), "files" if results.is_recorded else "trials"
    if not ranking.most_accurate:
        is_blind = all(row.doubt == BLIND for row in ranking.standings)
        outcome = "is better than" if is_blind else "can be told from"
        return f"{radar}: no estimator {outcome} a blind guess.", ""
    if not others:
        return f"{radar}: {title} is the only estimator with results.", _speed(ranking)
    if any(np.isinf(row.error_ratio.high) and row.error_ratio.value < 1e100 for row in others):
        return f"{radar}: too few {draws} to name the most accurate.", f"{title} leads."
    among = _among(
        [row for row in others if not row.can_lead and (row.set_aside or row.error_ratio.value < 1)]
    )
    best, upsets = ranking.most_accurate, ranking.accuracy_upsets
    claim = _claim(best, "most accurate", upsets, ranking.points, detail=among)
    return f"{radar}: {claim}", _speed(ranking)


def _speed(ranking: Ranking) -> str:
    rows = {row.estimator: row for row in ranking.standings}
    if not ranking.fastest:
        return ""
    time = f"{show(1e3 * rows[ranking.fastest[0]].seconds.value)} ms a fit"
    if len(rows) == 1:
        return f"It takes {time}."
    if any(np.isinf(row.time_ratio.high) for row in rows.values()):
        return "There are too few trials to name the fastest."
    among = _among([row for row in rows.values() if row.time_ratio.value < 1])
    detail = f" ({time}){among}"
    return _claim(ranking.fastest, "fastest", ranking.speed_upsets, ranking.points, detail=detail)


def _across_radars(results: Results) -> list[tuple[str, str]]:
    if len(rankings(results)) < 2 or results.study["detect_targets"] or not results.one_scene:
        return []
    ranking, lead = radar_ranking(results), "Between radars, each with its best estimator"
    rest = [f"{radar} is not ranked: {reason}." for radar, reason in ranking.unranked.items()]
    if len(ranking.ratios) < 2:
        outcome = f"only {next(iter(ranking.ratios))}" if ranking.ratios else "none"
        return [(f"{lead}: {outcome} can be ranked.", " ".join(rest))]
    (best, _), (second, ratio), *_ = ranking.ratios.items()
    if not np.isfinite(ratio.high) or not ranking.most_accurate:
        return []
    claim = _claim(ranking.most_accurate, "most accurate", ranking.upsets, ranking.points, str)
    if ratio.side_of(1) > 0 and not ranking.most_accurate[1:]:
        rest.insert(0, f"{second} has {ratio.as_ratio()} times the RMSE of {best}.")
    return [(f"{lead}: {claim}", " ".join(rest))]


def _ranking_cautions(results: Results) -> list[str]:
    """Where the opening may differ from what the figures seem to say."""
    ranked, cautions = rankings(results), []
    if rows := [ranking.favoured for ranking in ranked.values() if len(ranking.favoured)]:
        named = who_and_where(pd.concat(rows), results.summary, results.swept_axes)
        cautions.append(
            f"Favoured by the scene: {named}. Passing the bound, or nearly always giving the same "
            "estimates or one point, is what a guess or a grid near the truth would do, so such a "
            "result counts as no better than the others. To rank it, "
            + (
                "pool files with many different labels."
                if results.is_recorded
                else "draw the targets at random."
            )
        )
    for radar, ranking in ranked.items():
        others = ranking.standings[1:] if ranking.most_accurate else []
        if partial := [row for row in others if not row.can_lead and not row.doubt]:
            cautions.append(
                f"On {radar}, {_titles(partial)} did only part of the study, and so cannot be the "
                "best overall."
            )
        better = [row for row in others if row.hit_difference.side_of(0) > 0]
        if better and not results.study["detect_targets"]:
            cautions.append(
                f"On {radar}, {_titles(better)} hit more targets than the most accurate, "
                f"{_titles(ranking.standings[:1])}, whose lead is in the RMSE."
            )
    return cautions


def _titles(rows: list[Standing]) -> str:
    return in_words(estimator_title(row.estimator) for row in rows)


def _departures(results: Results) -> list[str]:
    studies = results.sources.values() or [results.study]
    names = {entry["name"] for study in studies for entry in study["estimators"]}
    return departures(names, set(results.summary["variant"]))


def answer_section(results: Results) -> Section:
    ranked = rankings(results)
    return Section(
        "The answer",
        answers=[_on_one_radar(results, radar) for radar in results.radars]
        + _across_radars(results),
        cautions=results.notes + _ranking_cautions(results),
        paragraphs=_departures(results),
        tables=[ranking_table(results)] if ranked else [],
    )
