"""The opening of a study's report: who wins on each radar, by how much, and at what cost."""

import numpy as np
import pandas as pd

from ...comparisons import Results
from ...comparisons.ranking import RESOLVED_SHARE, Standing, radar_ratios, standings
from ...estimators.listing import with_variant
from ..drawing.page import Section
from ..drawing.tables import Table, show
from .measures import bound_name, snr_name


def _method(results: Results) -> str:
    if results.study["detect_targets"]:
        error = "The GOSPA ratio is a geometric mean over the sweep points."
    else:
        error = (
            f"The RMSE pools {', '.join(results.judged)}, each in units of its "
            f"{bound_name(results.bound)}, and gains nothing below a third of it. Its ratio is a "
            "geometric mean over the sweep points that both completed."
        )
    sentences = [
        f"Each radar's estimators against its leader. {error} Brackets are 95% confidence "
        "intervals, paired where the data were the same; one that includes 1 is a tie."
    ]
    if "snr_db" in results.swept_axes:
        sentences.append(
            f"An estimator breaks down at the highest swept {snr_name(results)} where it resolves "
            f"all targets in under {RESOLVED_SHARE:.0%} of trials."
        )
    return " ".join(sentences)


def _verdict(row: Standing) -> str:
    if np.isnan(row.error_ratio.value):
        return "no trials in common"
    if np.isinf(row.error_ratio.high):
        return "too few trials"
    return {1: "worse", 0: "tie", -1: "better where it ran"}[row.error_ratio.side_of(1)]


def _cost(row: Standing) -> str:
    return (
        "timed on another CPU" if np.isnan(row.seconds) else f"{show(1e3 * row.seconds)} ms a fit"
    )


def _outcome(radar: str, leader: Standing, others: list[Standing], error: str) -> tuple[str, str]:
    """Who leads, and what must be said straight after."""
    verdicts = [_verdict(row) for row in others]
    tied = [row.estimator for row in others if _verdict(row) == "tie"]
    if "too few trials" in verdicts:
        return f"{radar}: too few trials to name a winner.", f"{leader.estimator} leads."
    if tied:
        names = f"{', '.join([leader.estimator, *tied[:-1]])} and {tied[-1]}"
        noise = f"Their differences in {error} are within the noise."
        return (
            f"{radar}: a tie between {names}.",
            f"{noise} {leader.estimator} takes {_cost(leader)}.",
        )
    if "worse" in verdicts:
        outcome = "wins"
    else:
        outcome = "completed the most fits" if others else "is the only estimator with results"
    return f"{radar}: {leader.estimator} {outcome}, at {_cost(leader)}.", ""


def _sentence(radar: str, table: list[Standing], snr_swept: bool, error: str) -> tuple[str, str]:
    if not table:
        return f"{radar}: no estimates.", "Every fit failed, was skipped or detected nothing."
    leader, *others = table
    lead, *rest = _outcome(radar, leader, others, error)
    if worse := [row for row in others if _verdict(row) == "worse"]:
        rest.append(
            f"Next is {worse[0].estimator}, with {worse[0].error_ratio:.3g} times the {error}, at "
            f"{_cost(worse[0])}."
        )
    for row in others:
        if _verdict(row) == "better where it ran":
            unmade = row.failures + row.skips
            lack = (
                f"failed or skipped {unmade} fits" if unmade else "left targets or directions out"
            )
            rest.append(f"{row.estimator} has a lower {error} where it ran, but {lack}.")
        elif row.hit_difference.side_of(0) > 0:
            rest.append(f"{row.estimator} has the higher hit rate, by {row.hit_difference:.2f}.")
    if snr_swept:
        rest.append("; ".join(f"{row.estimator} {row.breakdown}" for row in table[:6]) + ".")
    return lead, " ".join(filter(None, rest))


def _across_radars(results: Results, tables: dict[str, list[Standing]]) -> list[tuple[str, str]]:
    leaders = {radar: table[0].estimator for radar, table in tables.items() if table}
    if len(leaders) < 2 or results.study["detect_targets"] or not results.one_scene:
        return []
    (best, _), (second, ratio), *_ = radar_ratios(results, leaders).items()
    if not np.isfinite(ratio.high):
        return []
    outcome = f"{best} is the most accurate" if ratio.side_of(1) else f"{best} and {second} tie"
    rest = (
        f"{second} has {ratio:.3g} times the RMSE of {best}, in the parameters that both measure."
    )
    return [(f"Between radars, each with its leader: {outcome}.", rest)]


def _named(table: list[Standing]) -> list[Standing]:
    return [row._replace(estimator=with_variant(row.estimator)) for row in table]


def answer_section(results: Results) -> Section:
    tables = standings(results)
    snr_swept = "snr_db" in results.swept_axes
    error = "GOSPA" if results.study["detect_targets"] else "RMSE"
    rows = [
        {
            "Radar": radar,
            "Estimator": row.estimator,
            f"{error} / leader's": f"{row.error_ratio:.3g}" if place else "1",
            "Verdict": _verdict(row) if place else "leader",
            "Hit rate less leader's": f"{row.hit_difference:+.3f}" if place else "0",
            "Time (ms)": 1e3 * row.seconds,
        }
        | ({"At low SNR": row.breakdown} if snr_swept else {})
        for radar, table in tables.items()
        for place, row in enumerate(table)
    ]
    return Section(
        "The answer",
        answers=[
            _sentence(radar, _named(table), snr_swept, error) for radar, table in tables.items()
        ]
        + _across_radars(results, tables),
        cautions=results.notes,
        tables=[Table("ranking", _method(results), pd.DataFrame(rows))] if rows else [],
    )
