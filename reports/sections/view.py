"""A study's results as a style would have them drawn: which rows, in which pens."""

from functools import cached_property

import pandas as pd

from ...comparisons import Results
from ...estimators.listing import TITLES
from ...models.inputs.errors import match_name
from ...models.inputs.validation import located
from ..drawing.measure import Measure
from ..drawing.pens import Pen, curve_styles
from ..drawing.style import Style, StyleSource
from .measures import OTHER_FIGURES, all_measures, plottable, usual_measures


class View:
    """Every name in the style is checked against the results, and spelled as they spell it."""

    def __init__(self, results: Results, source: StyleSource = None) -> None:
        self.results = results
        self.all_measures = all_measures(results)
        style = Style.load(source)
        estimators = {title: label for label, title in results._titles.items()}
        estimators |= {label: label for label in results.estimators}
        radars = {name: name for name in results.radars}
        parameters = results.summary.filter(regex="^param_").columns
        columns = {name: measure.column for name, measure in self.all_measures.items()}
        columns |= {axis: axis for axis in [*results.axes, *parameters, *columns.values()]}
        figures = {name: name for name in (*self.all_measures, *OTHER_FIGURES)}
        spellings = {
            "estimators": estimators,
            "radars": radars,
            "figures": figures,
            "names": radars | estimators,
            "labels": columns,
            "limits": columns,
        }
        with located(source if isinstance(source, str) else "style"):
            spelled = {
                key: _spelled(key, getattr(style, key), valid) for key, valid in spellings.items()
            }
        self.style = style.model_copy(update=spelled)
        self.estimators = self.style.estimators or list(results.estimators)
        self.radars = self.style.radars or list(results.radars)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The chosen rows of the summary, with the radars in the chosen order."""
        rows = plottable(self.results)
        rows = rows[rows["estimator"].isin(self.estimators) & rows["radar"].isin(self.radars)]
        return rows.sort_values(
            "radar", key=lambda names: names.map(self.radars.index), kind="stable"
        )

    @cached_property
    def measures(self) -> list[Measure]:
        chosen = [
            self.all_measures[name] for name in self.style.figures if name in self.all_measures
        ]
        measures = chosen if self.style.figures else usual_measures(self.results)
        measures = [measure for measure in measures if measure.column in self.rows]
        return measures if self.results.bounds else [m._replace(bound=None) for m in measures]

    def wants(self, figure: str, by_default: bool = True) -> bool:
        return figure in self.style.figures if self.style.figures else by_default

    def name(self, key: str) -> str:
        """What an estimator or a radar is called in a figure."""
        return self.style.name(key, self.results._titles.get(key, key))

    @cached_property
    def estimator_pens(self) -> dict[str, Pen]:
        pens = curve_styles(list(self.results.estimators), list(TITLES))
        return {
            label: pens[label] | {"label": self.name(label)} for label in self.estimators if label
        }

    @cached_property
    def radar_pens(self) -> dict[str, Pen]:
        pens = curve_styles(list(self.results.radars))
        return {name: pens[name] | {"label": self.name(name)} for name in self.radars}


def _spelled(key: str, given: list[str] | dict[str, object], valid: dict[str, str]) -> object:
    with located(key):
        names = [valid[match_name("name", name, valid)] for name in given]
    return (
        dict(zip(names, given.values(), strict=True))
        if isinstance(given, dict)
        else list(dict.fromkeys(names))
    )
