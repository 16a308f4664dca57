"""Truth, hits and false alarms in the planes of the parameters."""

import itertools
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ...comparisons import Results
from ...comparisons.analysis.matching import match_hits, truth_and_estimates
from ..drawing.canvas import Chart
from ..drawing.panels import panels
from ..drawing.pens import COLOURS, Pen
from ..drawing.style import Style
from .measures import parameter_label, point_label
from .view import View

_MAX_CHARTS = 24
_MARKS: dict[str, Pen] = {
    "truth": {"marker": "o", "color": COLOURS[3], "fillstyle": "none", "markersize": 6},
    "hit": {"marker": "x", "color": COLOURS[0], "markersize": 4},
    "false alarm": {"marker": "o", "color": "black", "markersize": 3},
}


def detection_charts(view: View) -> list[Chart]:
    """One chart for the first trial of each cell that has estimates."""
    first = view.results.trials.query("trial == 0 and status == 'ok'")
    first = first[first["estimator"].isin(view.estimators) & first["radar"].isin(view.radars)]
    return [
        Chart(
            f"detections_{number}",
            f"{view.name(row['estimator'])} on {row['radar']}, {row['n_targets']} targets "
            f"{_where(view.results, row)}: "
            f"{row['n_targets'] - row['missed']} hit.",
            partial(_planes, view.results, row, view.style),
        )
        for number, row in enumerate(first.head(_MAX_CHARTS).to_dict("records"), 1)
    ]


def _where(results: Results, row: dict[str, Any]) -> str:
    return results._data.origin(row) or f"at {point_label(results, {'snr_db': row['snr_db']})}"


def _planes(results: Results, row: dict[str, Any], style: Style) -> Figure:
    model = results._models[row["geometry"]]
    truth, found = truth_and_estimates(model, pd.DataFrame([row]))
    matches = match_hits(model, truth, found, results.hit_tolerances)
    hit = np.isin(range(found.shape[1]), matches.estimates[matches.hits])
    points = truth[0], found[0, hit], found[0, ~hit]
    of_hits = [model.names.index(name) for name in model.figure_order if name in model.tolerances]
    shown = [at for at in of_hits if not np.isnan(truth[0, 0, at])]
    planes: list[tuple[int, int | None]] = [*itertools.combinations(shown, 2)]
    planes = planes or [(shown[0], None)]
    marks: dict[str, Pen] = {name: pen | {"linestyle": "none"} for name, pen in _MARKS.items()}
    figure, axes = panels([""] * len(planes), "", "", marks, shared=False, style=style)
    for panel, (across, up) in zip(axes, planes, strict=True):
        for values, (name, pen) in zip(points, marks.items(), strict=True):
            heights = np.zeros(len(values)) if up is None else values[:, up]
            panel.plot(values[:, across], heights, **pen, label=name)
        for axis, at in ((panel.xaxis, across), (panel.yaxis, up)):
            axis.set_label_text("" if at is None else parameter_label(model.parameters[at]))
            axis.set_major_locator(
                NullLocator() if at is None else MaxNLocator(3, steps=[1, 2, 5, 10])
            )
        panel.margins(0.1)
    return figure
