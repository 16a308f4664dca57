"""The figures of a study's sweeps: each measure against the main axis of each."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...comparisons.bounds import suffixes
from ...comparisons.config.sweeps import IDEAL, Grid
from ...estimators.listing import titled
from ..drawing.canvas import Chart
from ..drawing.curves import Curves, Groups
from ..drawing.measure import Measure
from ..drawing.pens import Pen
from ..drawing.style import joined
from .measures import (
    GAP,
    VERDICT_ERROR,
    axis_label,
    bound_name,
    bound_sentence,
    error_definition,
    error_name,
    gap_wording,
    point_label,
    snr_sentence,
)
from .view import View

PANELS_PER_FIGURE = 8
_MAX_PANELS = 48
_DASHES = ("-", (0, (4, 1.5)), ":", "-.")


class ChartSet(NamedTuple):
    heading: str
    charts: list[Chart]
    note: str = ""


class Sweep(NamedTuple):
    """The rows of one grid, its main axis `x`, and the `others` that it also varies."""

    prefix: str
    heading: str
    rows: pd.DataFrame
    x: str
    others: list[str]


def sweeps(view: View) -> Iterator[Sweep]:
    results = view.results
    for number, grid in enumerate(results.grids, 1):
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


def chart_sets(view: View) -> Iterator[ChartSet]:
    for sweep in sweeps(view):
        yield _main_set(view, sweep)
        for place, parameter in enumerate(sweep.rows.filter(regex="^param_"), 1):
            yield _parameter_set(view, sweep, parameter, f"{sweep.prefix}parameter{place}_")


def curves_of(view: View, x: str) -> Curves:
    label = "" if x == "radar" else axis_label(view.results, x)
    bounds = suffixes(view.results.bounds)
    names = {suffix: bound_name(view.results, bound) for bound, suffix in bounds.items()}
    first = names.pop("", "")
    return Curves(
        x, label, view.estimator_pens, bound_name=first, other_bounds=names, style=view.style
    )


def by_radar(view: View, curves: Curves) -> Curves:
    """A curve, and a bound of its colour, for each radar."""
    pens = view.radar_pens
    if not view.estimator_pens:  # the curve is then the first bound, which has its own line
        pens = {name: pen | {"linestyle": "none"} for name, pen in pens.items()}
    return replace(curves, pens=pens, by="radar", bound_by="radar", bound_pens=view.radar_pens)


def _overlay(view: View, x: str) -> str:
    """What shares a panel. Where the radars themselves are swept, each family is a curve."""
    if x == "radar":
        return "estimators"
    radars_vary = len(view.results.geometries) > len(view.results.radars) and len(view.radars) > 1
    are_only_curves = len(view.radars) > 1 and not view.estimator_pens
    return view.style.overlay or ("radars" if radars_vary or are_only_curves else "estimators")


def _main_set(view: View, sweep: Sweep) -> ChartSet:
    curves, rows, overlay = curves_of(view, sweep.x), sweep.rows, _overlay(view, sweep.x)
    if overlay == "radars":
        rows = rows.sort_values(
            "estimator", key=lambda s: s.map(view.estimators.index), kind="stable"
        )
        curves, groups = by_radar(view, curves), _groups(view, rows, [*sweep.others, "estimator"])
    elif overlay == "both":
        curves, rows = _both(view, curves, rows)
        groups = _groups(view, rows, sweep.others)
    else:
        groups = _groups(
            view, rows, sweep.others if sweep.x == "radar" else [*sweep.others, "radar"]
        )
    return _chart_set(view, sweep.heading, sweep.prefix, groups, curves)


def _both(view: View, curves: Curves, rows: pd.DataFrame) -> tuple[Curves, pd.DataFrame]:
    """Every estimator on every radar in one panel: colour tells one, and the dashes the other."""
    pens: dict[str, Pen] = {}
    bounds: dict[str, Pen] = {}
    for place, radar in enumerate(view.radars):
        dashes, name = _DASHES[place % len(_DASHES)], view.name(radar)
        bounds[radar] = {"dashes_like": dashes, "label": name}
        for label, pen in view.estimator_pens.items():
            own = {"linestyle": dashes, "fillstyle": "none" if place % 2 else "full"}
            pens[f"{label}\n{radar}"] = pen | own | {"label": joined([pen["label"], name])}
    rows = rows.assign(curve=rows["estimator"] + "\n" + rows["radar"])
    return replace(curves, pens=pens, by="curve", bound_by="radar", bound_pens=bounds), rows


def _parameter_set(view: View, sweep: Sweep, parameter: str, prefix: str) -> ChartSet:
    rows, pens = sweep.rows.dropna(subset=parameter), dict[str, Pen]()
    families = {label: _without(view, label, parameter) for label in rows["estimator"].unique()}
    for label, family in families.items():
        # The swept parameter may be the one that decides the variant, so the name has none.
        title = titled(view.results._namings[label].method, family)
        pens.setdefault(family, view.estimator_pens[label] | {"label": title})
    axes = sweep.others if sweep.x == "radar" else [sweep.x, *sweep.others]
    groups = _groups(view, rows.assign(estimator=rows["estimator"].map(families)), [*axes, "radar"])
    heading = f"Against the parameter {axis_label(view.results, parameter)}"
    return _chart_set(view, heading, prefix, groups, replace(curves_of(view, parameter), pens=pens))


def _without(view: View, label: str, column: str) -> str:
    """The estimator's label without one swept parameter, which becomes the x axis."""
    entry = view.results.estimators[label]
    others = [f"{key}={value}" for key, value in entry["swept"].items() if f"param_{key}" != column]
    return ", ".join([entry["family"], *others])


def _groups(view: View, rows: pd.DataFrame, keys: list[str]) -> Groups:
    """A panel for each combination of `keys`, of which the last may be the radar or estimator."""
    if not keys:
        return [("", rows)]
    named = [key for key in keys if key in ("radar", "estimator")]
    axes = [key for key in keys if key not in named]
    groups = []
    for _, part in rows.sort_values(axes, kind="stable").groupby(keys, sort=False):
        point = point_label(view.results, {axis: part[axis].iloc[0] for axis in axes})
        groups.append((joined([*(view.name(part[key].iloc[0]) for key in named), point]), part))
    return groups


def _chart_set(view: View, heading: str, prefix: str, groups: Groups, curves: Curves) -> ChartSet:
    note = ""
    if len(groups) > _MAX_PANELS:
        note = f"The first {_MAX_PANELS} of {len(groups)} panels are drawn; the tables hold all."
    starts = range(0, min(len(groups), _MAX_PANELS), PANELS_PER_FIGURE)
    pages = [groups[start : start + PANELS_PER_FIGURE] for start in starts]
    names = {measure.column: name for name, measure in view.all_measures.items()}
    charts = []
    for measure in view.measures:
        for number, page in enumerate(pages, 1):
            if any(rows[measure.column].notna().any() for _, rows in page):
                name = prefix + names[measure.column] + (f"_{number}" if len(pages) > 1 else "")
                worded = measure._replace(label=_label(view, measure))
                drawing = partial(curves.figure, page, worded)
                charts.append(Chart(name, _caption(view, measure, page), drawing))
    return ChartSet(heading, charts, note)


def _label(view: View, measure: Measure) -> str:
    if measure == VERDICT_ERROR:
        name = error_name(view.results)
        return f"{name[0].upper()}{name[1:]} (normalised)"
    return gap_wording(view.results, measure.label)


def _caption(view: View, measure: Measure, page: Groups) -> str:
    results = view.results
    sentences = [gap_wording(results, measure.caption)]
    if measure == VERDICT_ERROR:
        sentences = [error_definition(results)]
    if not view.style.bands:
        sentences = [sentences[0].replace(", with 95% confidence limits", "")]
    if measure == GAP:
        sentences.append(f"It is the worst of {', '.join(results.judged)}.")
        sentences.append(bound_sentence(results, [results.bound]))
    elif measure.bound:
        drawn = [
            bound
            for bound, suffix in suffixes(results.bounds).items()
            if not suffix
            or any(np.isfinite(rows[measure.bound + suffix]).any() for _, rows in page)
        ]
        sentences.append(bound_sentence(results, drawn))
    sentences.append(snr_sentence(results))
    if any(rows["failures"].any() for _, rows in page):
        sentences.append("A ring marks a point with failed fits.")
    return " ".join(filter(None, sentences))
