"""The table under a study's answer: every estimator against the most accurate and the fastest."""

import numpy as np
import pandas as pd

from ...comparisons import Results
from ...comparisons.analysis.contest import Accuracy
from ...comparisons.analysis.statistics import Interval
from ...comparisons.ranking import RESOLVED_SHARE, Ranking, Standing, rankings
from ...estimators.listing import estimator_title
from ..drawing.tables import Table
from .measures import bound_name, snr_name


def _method(results: Results) -> str:
    if results.study["detect_targets"]:
        error = "The error is GOSPA, with a missed target charged in full."
    else:
        unit = "the lowest RMSE that any estimator had there"
        unit = f"its {bound_name(results, results.bound)}" if results.bounds else unit
        error = (
            f"The error is the RMSE of {', '.join(results.judged)}, each in units of {unit}. A "
            "target left out is charged the largest possible error."
        )
    means = "Ratios and times are geometric means over the sweep."
    if results.is_recorded:
        means = "Errors are geometric means over the points, and times are medians over the files."
    sentences = [
        f"{error} {means} Brackets are 95% "
        "confidence intervals, paired where the data were the same. Times are compared where "
        "both estimators beat a blind guess. The leader is the estimator with the least error."
    ]
    if "snr_db" in results.swept_axes:
        sentences.append(
            f"An estimator breaks down at the highest swept {snr_name(results)} where it resolves "
            f"all targets in under {RESOLVED_SHARE:.0%} of trials."
        )
    return " ".join(sentences)


def _verdict(row: Standing, ranking: Ranking) -> str:
    ratio = row.error_ratio
    if row.doubt:
        return row.doubt
    if row is ranking.standings[0]:
        return "leader"
    if np.isnan(ratio.value):
        return "no trials in common"
    if not row.can_lead:
        return "did only part"
    if row.estimator not in ranking.most_accurate:
        return "worse" if ratio.side_of(1) > 0 else "flattered; a tie at best"
    if np.isinf(ratio.high):
        return "too few trials"
    if row.set_aside or ranking.standings[0].set_aside or ranking.accuracy_upsets:
        return "tie overall"
    is_same = ratio.side_of(1) or max(ratio.high, 1 / ratio.low) <= Accuracy.same_within
    return "tie, within 1%" if is_same else "tie, within the noise"


def _row(results: Results, ranking: Ranking, row: Standing) -> dict[str, str]:
    is_leader, is_timed = row is ranking.standings[0], not np.isnan(row.seconds.value)
    cells = {
        "Estimator": estimator_title(row.estimator),
        "Verdict": _verdict(row, ranking),
        "Error / leader's": row.error_ratio.as_ratio(),
        "Hit rate less leader's": "0" if is_leader else f"{row.hit_difference:+z.3f}",
        "Time (ms)": _milliseconds(row.seconds) if is_timed else "on another CPU",
        "Time / fastest's": row.time_ratio.as_ratio(),
    }
    if any(other.left_out for r in rankings(results).values() for other in r.standings):
        heading = "Fits not made" if results.study["detect_targets"] else "Targets left out"
        cells[heading] = f"{100 * row.left_out:.3g}%"
    if "snr_db" in results.swept_axes:
        cells["At low SNR"] = "–" if row.doubt else row.breakdown
    return cells


def _milliseconds(seconds: Interval) -> str:
    return f"{seconds.times(1e3):.3g}" if seconds.value < 0.9995 else f"{seconds.times(1e3):.0f}"


def ranking_table(results: Results) -> Table:
    rows = [
        {"Radar": radar} | _row(results, ranking, row)
        for radar, ranking in rankings(results).items()
        for row in ranking.standings
    ]
    return Table("ranking", _method(results), pd.DataFrame(rows))
