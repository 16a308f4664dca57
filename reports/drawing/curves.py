"""One measure from a summary, drawn against one axis, in a panel for each group of rows."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...models.radar import PARAMETERS, UNITS
from .canvas import BOUND_STYLE, Style, log_scale, panels, say, styled
from .tables import show


class Measure(NamedTuple):
    """A column, with its band in `<column>_low` and `<column>_high`, and a bound's column."""

    column: str
    label: str
    log: bool = True
    bound: str | None = None


RMSE = {
    name: Measure(f"rmse_{name}", f"{name.title()} RMSE ({UNITS[name]})", bound=f"rcrb_{name}")
    for name in PARAMETERS
}
GAP = Measure("worst_gap", "Worst RMSE / root CRB", bound="unit_gap")
HIT_RATE = Measure("hit_rate", "Hit rate", log=False)
RUNTIME = Measure("milliseconds", "Time per fit (ms)")


def plottable(summary: pd.DataFrame) -> pd.DataFrame:
    """The summary with the worst gap, its band, and the time in milliseconds."""
    gaps = summary[[f"gap_{name}" for name in PARAMETERS]].to_numpy(float)
    worst = np.arange(len(gaps)), np.nan_to_num(gaps, nan=-1).argmax(axis=1)
    extra = {
        "worst_gap": gaps[worst],
        "unit_gap": 1.0,
        "milliseconds": 1e3 * summary["total_seconds"],
    }
    for end in ("low", "high"):
        limits = [summary[f"rmse_{name}_{end}"] / summary[f"rcrb_{name}"] for name in PARAMETERS]
        extra[f"worst_gap_{end}"] = np.transpose(limits)[worst]
    return summary.assign(**extra)


@styled()
def curve_figure(
    groups: Sequence[tuple[str, pd.DataFrame]],
    x: str,
    x_label: str,
    measure: Measure,
    styles: dict[str, Style],
    *,
    by: str = "estimator",
    wide: bool = False,
) -> Figure:
    """A curve for each value of `by`. Text or a lone value along `x` gives points with bars."""
    rows = pd.concat([frame for _, frame in groups])
    drawn = rows.dropna(subset=measure.column)
    styles = {label: style for label, style in styles.items() if label in set(drawn[by])}
    numeric = (
        pd.api.types.is_numeric_dtype(rows[x]) and rows[x].dtype != bool and rows[x].nunique() > 1
    )
    categories = [] if numeric else list(dict.fromkeys(rows[x]))
    names = [
        textwrap.shorten(show(value), 22, placeholder="…") or show(value)[:21] + "…"
        for value in categories
    ]
    slanted = len(names) * max(map(len, names), default=0) > 40 / min(len(groups), 2)
    legend = styles | ({"root CRB": BOUND_STYLE} if measure.bound else {})
    room = 0.042 * max(map(len, names)) if slanted else 0
    figure, axes = panels(
        [title for title, _ in groups],
        x_label,
        measure.label,
        legend,
        columns=4 if wide else 2,
        wide=wide,
        room_below=room,
    )

    for panel, (_, frame) in zip(axes, groups, strict=True):
        frame = frame.assign(place=frame[x] if numeric else frame[x].map(categories.index))
        frame = frame.sort_values("place")
        for number, (label, style) in enumerate(styles.items()):
            shift = None if numeric else (number - (len(styles) - 1) / 2) * 0.7 / len(styles)
            _curve(panel, frame[frame[by] == label], measure, style, shift)
        if frame[measure.column].isna().all():
            blind = (
                measure in RMSE.values()
                and frame[measure.bound].isna().all()
                and frame["trials"].any()
            )
            say(panel, "not measured" if blind else "no results")
        elif measure.bound:
            _bound(panel, frame, measure.bound, numeric, styles if by != "estimator" else None, by)
        if not numeric:
            slant: Style = (
                {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
            )
            panel.set_xticks(range(len(names)), names, **slant)
            panel.set_xlim(-0.5, len(names) - 0.5)
            panel.grid(False, axis="x")

    if numeric and rows[x].min() > 0 and rows[x].max() >= 30 * rows[x].min() and x != "snr_db":
        log_scale(axes[0], "x", rows[x].to_numpy(float))
    elif numeric:
        ticks = 6 if len(groups) == 1 else 4
        axes[0].xaxis.set_major_locator(
            MaxNLocator(ticks, integer=rows[x].dtype.kind == "i", steps=[1, 2, 5, 10])
        )
    if measure.log:
        log_scale(
            axes[0], "y", drawn[[measure.column, measure.bound or measure.column]].to_numpy(float)
        )
    elif measure is HIT_RATE:
        axes[0].set_ylim(-0.04, 1.04)
    return figure


def _curve(
    panel: Axes, rows: pd.DataFrame, measure: Measure, style: Style, shift: float | None
) -> None:
    x, y = rows["place"].to_numpy(float) + (shift or 0), rows[measure.column].to_numpy(float)
    if f"{measure.column}_low" in rows:
        # A band without limits, from too few trials, fills the panel.
        low, high = (rows[f"{measure.column}_{end}"].to_numpy(float) for end in ("low", "high"))
        low, high = np.maximum(low, y * 1e-9), np.minimum(high, y * 1e9 + 1)
        if shift is None:
            panel.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
        else:
            panel.vlines(x, low, high, color=style["color"], linewidth=0.9)
    panel.plot(x, y, **(style if shift is None else style | {"linestyle": "none"}))
    if "failures" in rows and (failed := rows["failures"].to_numpy() > 0).any():
        panel.plot(
            x[failed],
            y[failed],
            "o",
            markersize=7,
            color="black",
            fillstyle="none",
            markeredgewidth=0.5,
        )


def _bound(
    panel: Axes,
    rows: pd.DataFrame,
    column: str,
    numeric: bool,
    styles: dict[str, Style] | None,
    by: str,
) -> None:
    """One bound for all estimators, or one in each curve's colour where the curves' data differ."""
    parts = [
        (rows[rows[by] == k], {"color": style["color"]}) for k, style in (styles or {}).items()
    ]
    for part, colour in parts or [(rows, {})]:
        bound = part.groupby("place")[column].median().replace(np.inf, np.nan)
        if numeric:
            panel.plot(bound.index, bound, **BOUND_STYLE | colour, zorder=3)
        else:
            panel.hlines(bound, bound.index - 0.42, bound.index + 0.42, **BOUND_STYLE | colour)
