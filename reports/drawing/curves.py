"""One measure from a summary, drawn against one axis, in a panel for each group of rows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .canvas import say, styled
from .measure import UNIT_GAP, Measure
from .panels import panels
from .pens import BOUND_STYLES, Pen
from .scales import log_scale, signed_scale
from .style import DEFAULT_STYLE, Style, as_drawn, joined
from .tables import show

Groups = Sequence[tuple[str, pd.DataFrame]]

_VISIBLE_SHARE = 0.05
_FAILED: Pen = {"marker": "o", "markersize": 7, "color": "black", "fillstyle": "none"}
_FAILED |= {"markeredgewidth": 0.5, "linestyle": "none"}


@dataclass(frozen=True)
class Curves:
    """A curve for each value in the column `by` that has a pen, against the column `x`.

    A pen's "label" is its name in the legend. `bound_pens` gives a bound for each value in the
    column `bound_by`, where the curves' data differ; otherwise one bound serves all.
    `other_bounds` names further ones, by what they add to the name of a measure's bound.
    """

    x: str
    x_label: str
    pens: dict[str, Pen]
    by: str = "estimator"
    bound_name: str = "root CRB"
    bound_by: str | None = None
    bound_pens: dict[str, Pen] | None = None
    style: Style = DEFAULT_STYLE
    other_bounds: dict[str, str] = field(default_factory=dict)

    @styled()
    def figure(self, groups: Groups, measure: Measure, wide: bool = False) -> Figure:
        """Text or a lone value along `x` gives points with bars instead of curves."""
        rows = pd.concat([frame for _, frame in groups])
        categories = self._categories(rows)
        slanted = sum(map(len, categories.values())) > 40 / min(len(groups), 2)
        figure, axes = panels(
            [title for title, _ in groups],
            self.style.label(self.x, self.x_label),
            self.style.label(measure.column, measure.label),
            self.legend(rows, measure),
            columns=4 if wide else 2,
            wide=wide,
            room_below=0.042 * max(map(len, categories.values())) if slanted else 0,
            style=self.style,
        )
        for panel, (_, frame) in zip(axes, groups, strict=True):
            self.draw(panel, frame, measure, list(categories))
            if categories:
                _name_categories(panel, list(categories.values()), slanted)
        if not categories:
            self.scale_x(axes[0], rows[self.x], ticks=6 if len(groups) == 1 else 4)
        self.scale_y(axes[0], rows, measure)
        return figure

    def _categories(self, rows: pd.DataFrame) -> dict[object, str]:
        """The values along `x` with their names, unless they make a numeric axis."""
        values = rows[self.x]
        numeric = pd.api.types.is_numeric_dtype(values) and values.dtype != bool
        if numeric and values.nunique() > 1 and np.isfinite(values).all():
            return {}
        return {value: self.style.name(value, _shortened(show(value))) for value in values.unique()}

    def _name(self, key: str) -> str:
        return self.pens[key].get("label", key)

    def legend(self, rows: pd.DataFrame, measure: Measure) -> dict[str, Pen]:
        drawn = set(rows.dropna(subset=measure.column)[self.by])
        legend = {self._name(key): pen for key, pen in self.pens.items() if key in drawn}
        for column, pen in self.bounds(rows, measure).items():
            apart = self._bounds_apart(column, pen).values() if self.bound_by != self.by else ()
            legend |= {own["label"]: own for own in apart or [pen]}
        return legend

    def bounds(self, rows: pd.DataFrame, measure: Measure) -> dict[str, Pen]:
        """The pen for each column of bounds: the first, and those others that have any value."""
        if measure.control in rows and rows[measure.control].max() > _VISIBLE_SHARE:
            return {str(measure.control): BOUND_STYLES[1] | {"label": "blind guess"}}
        names = {"": self.bound_name} | self.other_bounds if measure.bound else {}
        return {
            column: pen | {"label": as_drawn(name)}
            for (suffix, name), pen in zip(names.items(), BOUND_STYLES, strict=False)
            for column in [f"{measure.bound}{suffix}"]
            if not suffix or (column in rows and np.isfinite(rows[column]).any())
        }

    def draw(
        self, panel: Axes, rows: pd.DataFrame, measure: Measure, categories: list[object]
    ) -> None:
        if rows[measure.column].isna().all():
            blind = measure.bound and rows[measure.bound].isna().all() and rows["trials"].any()
            say(panel, "not measured" if blind else "no results")
            return
        places = rows[self.x].map(categories.index) if categories else rows[self.x]
        rows = rows.assign(place=places).sort_values("place", kind="stable")
        for number, key in enumerate(self.pens):
            if (own := rows[rows[self.by] == key])[measure.column].notna().any():
                shift = (number - (len(self.pens) - 1) / 2) * 0.7 / len(self.pens)
                self._curve(panel, own, measure, key, shift if categories else None)
        if measure.signed:
            panel.axhline(0, color="black", linewidth=0.5)
        for column, pen in self.bounds(rows, measure).items():
            self._draw_bound(panel, rows, column, pen, bool(categories))

    def _curve(
        self, panel: Axes, rows: pd.DataFrame, measure: Measure, key: str, shift: float | None
    ) -> None:
        pen: Pen = self.pens[key] | {"label": as_drawn(self._name(key))}
        x, y = rows["place"].to_numpy(float) + (shift or 0), rows[measure.column].to_numpy(float)
        if self.style.bands and f"{measure.column}_low" in rows:
            # A band without limits, from too few trials, fills the panel.
            low, high = (rows[f"{measure.column}_{end}"].to_numpy(float) for end in ("low", "high"))
            far = 1e9 * np.abs(y) + 1
            low, high = np.maximum(low, -far if measure.signed else y * 1e-9), np.minimum(high, far)
            if shift is None:
                panel.fill_between(x, low, high, color=pen["color"], alpha=0.18, linewidth=0)
            else:
                panel.vlines(x, low, high, color=pen["color"], linewidth=0.9)
        panel.plot(x, y, **(pen if shift is None else pen | {"linestyle": "none"}))
        if "failures" in rows and (failed := rows["failures"].to_numpy() > 0).any():
            panel.plot(x[failed], y[failed], **_FAILED)

    def _draw_bound(
        self, panel: Axes, rows: pd.DataFrame, column: str, pen: Pen, as_bars: bool
    ) -> None:
        apart = self._bounds_apart(column, pen)
        parts = [(rows[rows[self.bound_by] == key], own) for key, own in apart.items()]
        for part, own in parts or [(rows, pen)]:
            bound = part.groupby("place")[column].median().replace(np.inf, np.nan)
            if as_bars:
                panel.hlines(bound, bound.index - 0.42, bound.index + 0.42, **own)
            elif len(bound):
                panel.plot(bound.index, bound, **own, zorder=3)

    def _bounds_apart(self, column: str, pen: Pen) -> dict[str, Pen]:
        """Where the curves' data differ, each has the bound in its own dashes or colour."""
        if column == UNIT_GAP:
            return {}
        return {
            key: pen
            | (
                {"linestyle": own["dashes_like"]}
                if "dashes_like" in own
                else {"color": own["color"]}
            )
            | {"label": as_drawn(joined([pen["label"], own.get("label", key)]))}
            for key, own in (self.bound_pens or {}).items()
        }

    def scale_x(self, panel: Axes, values: pd.Series, ticks: int) -> None:
        if values.min() > 0 and values.max() >= 30 * values.min() and not self.x.endswith("_db"):
            log_scale(panel, "x", values.to_numpy(float))
        else:
            whole = values.dtype.kind == "i"
            panel.xaxis.set_major_locator(MaxNLocator(ticks, integer=whole, steps=[1, 2, 5, 10]))
        if self.x in self.style.limits:
            panel.set_xlim(self.style.limits[self.x])

    def scale_y(self, panel: Axes, rows: pd.DataFrame, measure: Measure) -> None:
        """Limits that reach zero ask for a linear scale."""
        limits = self.style.limits.get(measure.column)
        if measure.log and (limits is None or limits[0] > 0):
            drawn = rows.dropna(subset=measure.column)[
                [measure.column, *self.bounds(rows, measure)]
            ]
            log_scale(panel, "y", np.array(limits) if limits else drawn.to_numpy(float))
        elif measure.signed:
            ends = ("", "_low", "_high") if self.style.bands else ("",)
            signed_scale(panel, rows[[measure.column + end for end in ends]].to_numpy(float))
        if limits or measure.share:
            panel.set_ylim(limits or (-0.04, 1.04))


def _shortened(text: str) -> str:
    return text if len(text) <= 22 else f"{text[:21].rstrip()}…"


def _name_categories(panel: Axes, names: list[str], slanted: bool) -> None:
    slant: Pen = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    panel.set_xticks(range(len(names)), list(map(as_drawn, names)), **slant)
    panel.set_xlim(-0.5, len(names) - 0.5)
    panel.grid(False, axis="x")
