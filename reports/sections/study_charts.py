"""The figures of one study, whatever it sweeps."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...comparisons import Results
from ...comparisons.plan.sweeps import AXIS_LABELS
from ...estimators.plugins.registry import BUILT_IN
from ..drawing.canvas import Chart, Style, curve_styles, log_scale, panels, say, styled
from ..drawing.curves import GAP, HIT_RATE, RMSE, RUNTIME, Measure, curve_figure, plottable
from ..drawing.tables import show
from .detection_charts import detection_charts

_PANELS_PER_FIGURE = 8
_MAX_PANELS = 48
_BAND = "with 95% confidence limits"
_CAPTIONS = {
    **{m: f"RMSE of {name}, outliers included, {_BAND}." for name, m in RMSE.items()},
    GAP: f"The CRB gap in the worst of the four parameters, {_BAND}.",
    HIT_RATE: f"The share of targets hit within all tolerances, {_BAND}.",
    RUNTIME: "Median time per fit on one thread, including the coarray where it is used.",
}
_DETECTION_CAPTIONS = {
    Measure("missed", "Missed targets per trial", log=False): "Targets without a hit.",
    Measure("false", "False targets per trial", log=False): "Estimates that hit no target.",
    Measure("gospa", "GOSPA (tolerances)", log=False): "Mean GOSPA, cut off at one tolerance.",
}

Groups = list[tuple[str, pd.DataFrame]]


class ChartSet(NamedTuple):
    heading: str
    charts: list[Chart]
    note: str = ""


def axis_label(axis: str) -> str:
    return AXIS_LABELS.get(axis, axis.removeprefix("param_"))


def point_label(point: dict[str, Any]) -> str:
    worded = {"snr_db": "{} dB", "n_targets": "Q = {}", "snapshots": "{} snapshots"}
    return ", ".join(
        worded[axis].format(show(value))
        if axis in worded
        else f"{axis.replace('_', ' ')} {show(value)}"
        for axis, value in point.items()
    )


def estimator_styles(results: Results) -> dict[str, Style]:
    return curve_styles(list(results.estimators), list(BUILT_IN))


def _groups(rows: pd.DataFrame, keys: list[str]) -> Groups:
    """A panel for each combination of `keys`, of which the last may be the radar."""
    if not keys:
        return [("", rows)]
    groups = []
    for _, part in rows.sort_values([k for k in keys if k != "radar"], kind="stable").groupby(
        keys, sort=False
    ):
        point = {key: part[key].iloc[0] for key in keys}
        groups.append((", ".join(filter(None, [point.pop("radar", ""), point_label(point)])), part))
    return groups


def chart_sets(results: Results) -> Iterator[ChartSet]:
    """For each sweep, figures against its main axis; its other axes and the radars are panels."""
    summary, styles = plottable(results.summary), estimator_styles(results)
    captions = _CAPTIONS | (_DETECTION_CAPTIONS if results.study["detect_targets"] else {})
    for number, grid in enumerate(results.grids, 1):
        rows = summary[summary[results.axes].isin(grid).all(axis=1)]
        swept = [axis for axis in results.axes if len(grid[axis]) > 1]
        prefix = f"sweep{number}_" * (len(results.grids) > 1)
        x = max(swept, key=lambda axis: (len(grid[axis]), axis == "snr_db"), default="radar")
        keys = [axis for axis in [*swept, "radar"] if axis != x]
        fixed = point_label(
            {
                a: grid[a][0]
                for a in results.axes
                if a not in swept and (grid[a][0] or a == "snr_db")
            }
        )
        heading = f"Against {axis_label(x)}" if swept else "By radar"
        yield _chart_set(
            f"{heading}, at {fixed}" if fixed else heading,
            prefix,
            _groups(rows, keys),
            x,
            captions,
            styles,
        )

        for place, parameter in enumerate(rows.filter(regex="^param_"), 1):
            family = rows["estimator"].map(lambda label, p=parameter: _without(results, label, p))
            varied = rows.assign(estimator=family).dropna(subset=parameter)
            yield _chart_set(
                f"Against the parameter {axis_label(parameter)}",
                f"{prefix}parameter{place}_",
                _groups(varied, [*swept, "radar"]),
                parameter,
                captions,
                {
                    new: styles[rows["estimator"][at]]
                    for at, new in varied["estimator"].drop_duplicates().items()
                },
            )
    if results.study["plot_detections"]:
        yield ChartSet("Detections in the first trial", detection_charts(results))


def _without(results: Results, label: str, column: str) -> str:
    """The estimator's label without one swept parameter, which becomes the x axis."""
    entry = results.estimators[label]
    others = [f"{key}={value}" for key, value in entry["swept"].items() if f"param_{key}" != column]
    return ", ".join([entry["family"], *others])


def _chart_set(
    heading: str,
    prefix: str,
    groups: Groups,
    x: str,
    captions: dict[Measure, str],
    styles: dict[str, Style],
) -> ChartSet:
    note = f"The first {_MAX_PANELS} of {len(groups)} panels are drawn; the tables hold all."
    note, groups = note * (len(groups) > _MAX_PANELS), groups[:_MAX_PANELS]
    size = _PANELS_PER_FIGURE
    pages = [groups[start : start + size] for start in range(0, len(groups), size)]
    x_label, charts = "" if x == "radar" else axis_label(x), []
    for (measure, caption), (number, page) in itertools.product(
        captions.items(), enumerate(pages, 1)
    ):
        if any(rows[measure.column].notna().any() for _, rows in page):
            name = {GAP: "crb_gap", RUNTIME: "runtime"}.get(measure, measure.column)
            if any(rows["failures"].any() for _, rows in page):
                caption += " A ring marks a point with failed fits."
            figure = curve_figure(page, x, x_label, measure, styles)
            charts.append(
                Chart(f"{prefix}{name}{f'_{number}' * (len(pages) > 1)}", caption, figure)
            )
    return ChartSet(heading, charts, note)


@styled()
def tradeoff_chart(results: Results) -> Chart | None:
    summary, styles = plottable(results.summary), estimator_styles(results)
    summary = summary.assign(gap=summary.filter(regex="^gap_").map(np.log).mean(axis=1))
    summary = summary.dropna(subset=["gap", "milliseconds"])
    if summary.empty:
        return None
    means = summary.groupby(["radar", "estimator"], sort=False).agg(
        {"milliseconds": "median", "gap": "mean"}
    )
    means["gap"] = np.exp(means["gap"])
    styles = {
        k: style | {"linestyle": "none"}
        for k, style in styles.items()
        if k in set(summary["estimator"])
    }
    many = len(results.radars) > _PANELS_PER_FIGURE
    figure, axes = panels(
        list(results.radars),
        RUNTIME.label,
        "Mean RMSE / root CRB",
        styles,
        columns=4 if many else 2,
        wide=many,
    )
    for panel, radar in zip(axes, results.radars, strict=True):
        if radar not in means.index:
            say(panel, "no results")
            continue
        for label, row in means.loc[radar].iterrows():
            panel.plot(row["milliseconds"], row["gap"], **styles[label], markersize=5)
    log_scale(axes[0], "x", means["milliseconds"].to_numpy())
    log_scale(axes[0], "y", np.append(means["gap"], 1))
    caption = (
        "Accuracy against runtime; lower left is better. The gap is a geometric mean over the "
        "parameters and the sweep points at which each estimator ran."
    )
    return Chart("accuracy_runtime", caption, figure)


def figures(results: Results) -> dict[str, Figure]:
    """Every figure of the report by name, such as "rmse_range", "hit_rate" and "runtime"."""
    charts = [chart for chart_set in chart_sets(results) for chart in chart_set.charts]
    return {chart.name: chart.figure for chart in [*charts, tradeoff_chart(results)] if chart}
