"""A study's sweeps, each with its main axis, and the panels of curves that they give."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from ...comparisons.config.sweeps import IDEAL, Grid
from ...estimators.listing import titled
from ..drawing.curves import Curves
from ..drawing.pens import Pen
from .measures import axis_label, point_label
from .overlay import PanelSet, panel_set
from .view import View, label_without


class Sweep(NamedTuple):
    """The rows of one grid, its main axis `x`, and the `others` that it also varies."""

    prefix: str
    heading: str
    rows: pd.DataFrame
    x: str
    others: list[str]

    @property
    def swept(self) -> list[str]:
        return self.others if self.x == "radar" else [self.x, *self.others]


def sweeps(view: View, at: Mapping[str, Any] | None = None) -> Iterator[Sweep]:
    """`at` keeps one value of some axes, and drops the sweeps that lack it."""
    results = view.results
    at = at or {}
    for number, grid in enumerate(results.grids, 1):
        if any(value not in grid[axis] for axis, value in at.items()):
            continue
        grid = grid | {axis: [value] for axis, value in at.items()}
        rows = view.rows[view.rows[results.axes].isin(grid).all(axis=1)]
        swept = [axis for axis in results.axes if len(grid[axis]) > 1]
        # A number of targets that follows a variable is the same axis under a better name.
        tied = [a for a in swept if a != "n_targets" and _is_tied(rows, a, "n_targets")]
        swept = [axis for axis in swept if axis not in tied]
        x = max(swept, key=lambda axis: (len(grid[axis]), axis == "snr_db"), default="radar")
        prefix = f"sweep{number}_" if len(results.grids) > 1 else ""
        yield Sweep(prefix, _heading(view, grid, x), rows, x, [axis for axis in swept if axis != x])


def _is_tied(rows: pd.DataFrame, first: str, second: str) -> bool:
    return (
        len(rows[[first, second]].drop_duplicates())
        == rows[first].nunique()
        == rows[second].nunique()
        > 1
    )


def _heading(view: View, grid: Grid, x: str) -> str:
    fixed = {axis: grid[axis][0] for axis in view.results.axes if len(grid[axis]) == 1}
    fixed = {axis: value for axis, value in fixed.items() if value != IDEAL.get(axis)}
    heading = "By radar" if x == "radar" else f"Against {axis_label(view.results, x)}"
    return f"{heading}, at {point_label(view.results, fixed)}" if fixed else heading


def curves_of(view: View, x: str) -> Curves:
    label = "" if x == "radar" else axis_label(view.results, x)
    return Curves(x, label, view.estimator_pens, bounds=view.bounds, style=view.style)


def parameter_curves(view: View, rows: pd.DataFrame, parameter: str) -> tuple[Curves, pd.DataFrame]:
    """Against a swept parameter. The estimators that differ only in that make one curve."""
    rows = rows.dropna(subset=parameter)
    families = {
        label: label_without(view.results, label, parameter) for label in rows["estimator"].unique()
    }
    pens: dict[str, Pen] = {}
    for label, family in families.items():
        # The swept parameter may be the one that decides the variant, so the name has none.
        title = titled(view.results._namings[label].method, family)
        own = view.style.pen(family) | {"label": view.style.name(family, title)}
        pens.setdefault(family, view.estimator_pens[label] | own)
    curves = replace(curves_of(view, parameter), pens=pens)
    return curves, rows.assign(estimator=rows["estimator"].map(families))


def parameter_panels(view: View, sweep: Sweep, parameter: str) -> PanelSet:
    curves, rows = parameter_curves(view, sweep.rows, parameter)
    return panel_set(view, curves, rows, "estimators", sweep.swept)
