"""A study's results as a style would have them drawn."""

from typing import Any

from ...comparisons import Results
from ...comparisons.bounds import suffixes
from ...comparisons.wording import capitalised
from ..drawing.curves import BoundCurve
from ..drawing.measure import Measure
from ..drawing.style import StyleSource
from .measures import (
    OTHER_FIGURES,
    VERDICT_ERROR,
    all_measures,
    bound_name,
    error_name,
    gap_wording,
    plottable,
    point_label,
)
from .selection import Selection


class View(Selection):
    def __init__(self, results: Results, source: StyleSource = None) -> None:
        self.results = results
        super().__init__(
            source,
            plottable(results),
            titles=results._titles,
            radars=list(results.radars),
            axes=[*results.axes, *results.summary.filter(regex="^param_")],
            measures=all_measures(results),
            other_figures=OTHER_FIGURES,
            other_curves=[
                label_without(results, label, f"param_{key}")
                for label, entry in results.estimators.items()
                for key in entry["swept"]
            ],
            bounds=[
                BoundCurve(name, bound_name(results, name), suffix)
                for name, suffix in suffixes(results.bounds).items()
            ],
        )

    def measure(self, name: str) -> Measure:
        """With the label and the bound that it has in this study."""
        measure = self.all_measures[name]
        label = gap_wording(self.results, measure.label)
        if measure == VERDICT_ERROR:
            label = f"{capitalised(error_name(self.results))} (normalised)"
        return measure._replace(label=label, bound=measure.bound if self.bounds else None)

    def point_label(self, point: dict[str, Any]) -> str:
        return point_label(self.results, point)


def label_without(results: Results, label: str, column: str) -> str:
    """The estimator's label without one swept parameter, which becomes the x axis."""
    entry = results.estimators[label]
    others = [f"{key}={value}" for key, value in entry["swept"].items() if f"param_{key}" != column]
    return ", ".join([entry["family"], *others])
