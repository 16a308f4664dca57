"""Which curves share a panel, and the figures that those panels make."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from ..drawing.canvas import Chart
from ..drawing.curves import Curves, Groups
from ..drawing.pens import DASHES, Pen, as_points, open_markers
from ..drawing.style import joined
from .selection import Selection

PANELS_PER_FIGURE = 8  # four rows of two fill a column of a page
MAX_PANELS = 48  # more would make the page too long to read
# Thin strokes, which tell the radars' bounds apart even if a style gives them all the same dashes.
_BOUND_MARKERS = ("none", "|", "1", "2", "3", "4")


class PanelSet(NamedTuple):
    curves: Curves
    groups: Groups


def panel_set(
    view: Selection, curves: Curves, rows: pd.DataFrame, overlay: str, others: Sequence[str] = ()
) -> PanelSet:
    """`overlay` is what shares a panel. Each value of the `others` axes has its own."""
    if curves.x == "radar":
        return PanelSet(curves, groups_of(view, rows, others))
    if overlay == "radars":
        rows = rows.sort_values(
            "estimator", key=lambda labels: labels.map(view.estimators.index), kind="stable"
        )
        return PanelSet(by_radar(view, curves), groups_of(view, rows, others, "estimator"))
    if overlay == "both":
        rows = rows.assign(curve=rows["estimator"] + "\n" + rows["radar"])
        return PanelSet(_by_both(view, curves), groups_of(view, rows, others))
    return PanelSet(curves, groups_of(view, rows, others, "radar"))


def by_radar(view: Selection, curves: Curves) -> Curves:
    """A curve, and a bound of its colour, for each radar."""
    pens = view.radar_pens
    marks = open_markers(pens)
    if not view.estimator_pens:  # the curve is then the first bound, which has its own line
        pens = {name: as_points(pen) for name, pen in pens.items()}
    return replace(curves, pens=pens, by="radar", bound_by="radar", bound_marks=marks)


def _by_both(view: Selection, curves: Curves) -> Curves:
    """The colour and the marker tell the estimator. The dashes and the fill tell the radar."""
    pens: dict[str, Pen] = {}
    marks: dict[str, Pen] = {}
    for place, radar in enumerate(view.radars):
        chosen = view.style.pen(radar)
        chosen.pop("marker", None)  # or nothing might be left to tell the estimators apart
        dashes = DASHES[place % len(DASHES)]
        marker = _BOUND_MARKERS[place % len(_BOUND_MARKERS)]
        marks[radar] = {"linestyle": dashes, "marker": marker, "label": view.name(radar)} | chosen
        of_radar = {"linestyle": dashes, "fillstyle": "none" if place % 2 else "full"}
        for label, pen in curves.pens.items():
            name = {"label": joined([pen["label"], view.name(radar)])}
            pens[f"{label}\n{radar}"] = pen | of_radar | view.style.pen(label) | chosen | name
    return replace(curves, pens=pens, by="curve", bound_by="radar", bound_marks=marks)


def groups_of(view: Selection, rows: pd.DataFrame, axes: Sequence[str], *named: str) -> Groups:
    """A panel for each point of the `axes`, and for each radar or estimator if that is `named`."""
    if not axes and not named:
        return [("", rows)]
    groups = []
    for _, part in rows.sort_values([*axes], kind="stable").groupby([*axes, *named], sort=False):
        point = view.point_label({axis: part[axis].iloc[0] for axis in axes})
        groups.append((joined([*(view.name(part[key].iloc[0]) for key in named), point]), part))
    return groups


def curve_charts(
    view: Selection,
    panels: PanelSet,
    prefix: str,
    figures: list[list[str]],
    caption_of: Callable[[list[str], Groups], str],
) -> list[Chart]:
    """A chart for each list of measures in `figures`, or several if it has many panels."""
    groups = panels.groups[:MAX_PANELS]
    charts = []
    for names in figures:
        measures = list(map(view.measure, names))
        columns = [measure.column for measure in measures]
        size = PANELS_PER_FIGURE if len(names) == 1 else PANELS_PER_FIGURE // 2
        pages = [groups[start : start + size] for start in range(0, len(groups), size)]
        for number, page in enumerate(pages, 1):
            if any(rows[columns].notna().any(axis=None) for _, rows in page):
                name = prefix + "_and_".join(names) + (f"_{number}" if len(pages) > 1 else "")
                drawing = partial(panels.curves.figure, page, measures)
                charts.append(Chart(name, caption_of(names, page), drawing))
    return charts
