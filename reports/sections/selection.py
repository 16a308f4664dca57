"""A style applied to what was measured: which curves are drawn, in which pens and names."""

import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...estimators.listing import TITLES
from ...models import InputError
from ...models.inputs.errors import match_name
from ...models.inputs.validation import located
from ..drawing.curves import BoundCurve
from ..drawing.installed_fonts import installed_families
from ..drawing.measure import Measure
from ..drawing.pens import Pen, curve_styles, solid
from ..drawing.style import Style, StyleSource

Spellings = dict[str, str]  # from each name that a style may use, to ours


class Selection:
    """Every name in the style is checked, and spelled as the rows spell it.

    `rows` has a column for the radar, the estimator, each of the `axes` and each measure. `titles`
    has each estimator's by its label, and `measures` are by the names of their figures.
    """

    def __init__(
        self,
        source: StyleSource,
        rows: pd.DataFrame,
        *,
        titles: dict[str, str],
        radars: Sequence[str],
        axes: Sequence[str],
        measures: dict[str, Measure],
        other_figures: Sequence[str],
        other_curves: Sequence[str] = (),
        bounds: Sequence[BoundCurve] = (),
    ) -> None:
        self.all_rows = rows
        self.all_measures = measures
        self.bounds = bounds
        self.cycle: list[Pen] = []  # the user's own, which then replaces our colours
        self._titles = titles
        self._radars = list(radars)
        style = Style.load(source)
        with located(source if isinstance(source, str | Path) else "style"):
            self.style = self._spelled(style, axes, other_figures, other_curves)
        self.estimators = self.style.estimators or list(titles)
        self.radars = self.style.radars or self._radars

    def _spelled(
        self,
        style: Style,
        axes: Sequence[str],
        other_figures: Sequence[str],
        other_curves: Sequence[str],
    ) -> Style:
        estimators = {title: label for label, title in self._titles.items()} | _same(self._titles)
        radars = _same(self._radars)
        bounds = {bound.title: bound.key for bound in self.bounds}
        bounds |= _same([bound.key for bound in self.bounds])
        curves = _same(other_curves) | bounds | radars | estimators
        columns = {name: measure.column for name, measure in self.all_measures.items()}
        columns |= _same([*axes, *columns.values()])
        spellings = {
            "estimators": estimators,
            "radars": radars,
            "figures": _same([*self.all_measures, *other_figures]),
            "names": curves,
            "curves": curves,
            "labels": columns,
            "limits": columns,
            "best": columns,
        }
        spelled: dict[str, Any] = {"font": installed_families(style.font)}
        for key, valid in spellings.items():
            with located(key):
                spelled[key] = _respelled(getattr(style, key), valid)
        with located("panels"):
            spelled["panels"] = [list(map(self.measure_name, row)) for row in style.panels]
        with located("table"):
            spelled["table"] = list(dict.fromkeys(map(self.measure_name, style.table)))
        return style.model_copy(update=spelled)

    def measure_name(self, given: str) -> str:
        """Of a measure that has values, from the name of its figure or of its column."""
        measured = {
            name: measure.column
            for name, measure in self.all_measures.items()
            if measure.column in self.all_rows and self.all_rows[measure.column].notna().any()
        }
        if given in self.all_measures and given not in measured:
            raise InputError(f"{given} has no values here. Choose from: {', '.join(measured)}.")
        by_column = {column: name for name, column in measured.items()}
        return by_column.get(given) or match_name("measure", given, measured)

    def measure(self, name: str) -> Measure:
        return self.all_measures[name]

    def point_label(self, point: dict[str, Any]) -> str:
        """Such as "100 snapshots", for a panel's title."""
        return ""

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The chosen rows, with the radars in the chosen order."""
        rows = self.all_rows
        rows = rows[rows["estimator"].isin(self.estimators) & rows["radar"].isin(self.radars)]
        return rows.sort_values(
            "radar", key=lambda names: names.map(self.radars.index), kind="stable"
        )

    def chosen_figures(self, usual: list[str]) -> list[list[str]]:
        """The measures in each figure of curves. `usual` serve if the style names no figure."""
        names = [name for name in self.style.figures or usual if name in self.all_measures]
        alone = [[name] for name in names if self.all_measures[name].column in self.rows]
        return [*self.style.panels, *alone]

    def wants(self, figure: str, by_default: bool = True) -> bool:
        return figure in self.style.figures if self.style.figures else by_default

    def name(self, key: str) -> str:
        """What an estimator or a radar is called in a figure."""
        return self.style.name(key, self._titles.get(key, key))

    @cached_property
    def estimator_pens(self) -> dict[str, Pen]:
        pens = curve_styles(list(self._titles), list(TITLES))
        return self._styled({label: pens[label] for label in self.estimators if label})

    @cached_property
    def radar_pens(self) -> dict[str, Pen]:
        pens = solid(curve_styles(self._radars))
        return self._styled({name: pens[name] for name in self.radars})

    def _styled(self, pens: dict[str, Pen]) -> dict[str, Pen]:
        cycle = itertools.cycle(self.cycle or [{}])
        return {
            key: pen | next(cycle) | self.style.pen(key) | {"label": self.name(key)}
            for key, pen in pens.items()
        }


def _same(names: Iterable[str]) -> Spellings:
    return {name: name for name in names}


def _respelled(given: list[str] | dict[str, Any], valid: Spellings) -> Any:
    """The list, or the table's keys."""
    names = [valid[match_name("name", name, valid)] for name in given]
    if isinstance(given, dict):
        return dict(zip(names, given.values(), strict=True))
    return list(dict.fromkeys(names))
