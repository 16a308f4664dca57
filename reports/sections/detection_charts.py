"""Truth, hits and false alarms in the six parameter planes."""

import itertools
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...comparisons import Results
from ...comparisons.analysis.scoring import match
from ...models.radar import PARAMETERS, UNITS
from ..drawing.canvas import COLOURS, Chart, Style, panels, styled
from ..drawing.tables import show

_MAX_CHARTS = 24
_MARKS: dict[str, Style] = {
    "truth": {"marker": "o", "color": COLOURS[3], "fillstyle": "none", "markersize": 6},
    "hit": {"marker": "x", "color": COLOURS[0], "markersize": 4},
    "false alarm": {"marker": "o", "color": "black", "markersize": 3},
}


def detection_charts(results: Results) -> list[Chart]:
    """One chart for the first trial of each cell that has estimates."""
    first = results.trials.query("trial == 0 and status == 'ok'").head(_MAX_CHARTS)
    return [
        Chart(
            f"detections_{number}",
            f"{row['estimator']} on {row['radar']}, {row['n_targets']} targets at "
            f"{show(row['snr_db'])} dB: {row['n_targets'] - row['missed']} hit.",
            _planes(results, row),
        )
        for number, row in enumerate(first.to_dict("records"), 1)
    ]


@styled()
def _planes(results: Results, row: dict[str, Any]) -> Figure:
    truth, found = row["truth"].reshape(-1, 4), row["estimates"].reshape(-1, 4)
    matches = match(results.radars[row["radar"]], truth[None], found[None], results.tolerances)
    hits = matches.estimates[matches.hits]
    points = truth, found[hits], found[[place not in hits for place in range(len(found))]]
    marks: dict[str, Style] = {
        name: style | {"linestyle": "none"} for name, style in _MARKS.items()
    }
    figure, axes = panels([""] * 6, "", "", marks, shared=False)
    for panel, (across, up) in zip(axes, itertools.combinations(range(4), 2), strict=True):
        for values, style in zip(points, marks.values(), strict=True):
            panel.plot(values[:, across], values[:, up], **style)
        for axis, name in ((panel.xaxis, PARAMETERS[across]), (panel.yaxis, PARAMETERS[up])):
            axis.set_label_text(f"{name.title()} ({UNITS[name]})")
            axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
            axis.labelpad = 1.5
        panel.margins(0.1)
    return figure
