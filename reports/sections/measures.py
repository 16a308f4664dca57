"""What a study's figures can show, and what its axes and estimators are called."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...comparisons import Results
from ...comparisons.plan.sweeps import AXIS_LABELS
from ...models.bounds import BOUNDS
from ...models.coordinates import COORDINATES, UNITS
from ...models.inputs.errors import match_name
from ...models.radar import PARAMETERS
from ..drawing.curves import Measure
from ..drawing.tables import show

# The built-in estimators as a paper writes them, in the order of their colours.
TITLES = {
    "ccing": "CCing",
    "joint-esprit": "Joint ESPRIT",
    "sr-parafac": "SR-PARAFAC",
    "ml": "ML",
    "sml": "Stochastic ML",
    "coarray-music": "Coarray MUSIC",
    "music": "MUSIC",
    "bartlett": "Bartlett",
    "capon": "Capon",
    "omp": "OMP",
    "parafac": "PARAFAC",
}
_BAND = "with 95% confidence limits"


def coordinate_label(name: str, kind: str = "") -> str:
    """Such as "Range RMSE (m)" or "u_x"."""
    words = [name.title() if UNITS[name] else name, kind, UNITS[name] and f"({UNITS[name]})"]
    return " ".join(filter(None, words))


RMSE = {
    name: Measure(
        f"rmse_{name}",
        coordinate_label(name, "RMSE"),
        f"RMSE of {name}, outliers included, {_BAND}.",
        bound=f"rcrb_{name}",
    )
    for name in COORDINATES
}
WEAK_RMSE = {
    name: Measure(
        f"weak_rmse_{name}",
        f"Weak target: {measure.label[0].lower()}{measure.label[1:]}",
        f"RMSE of the weakest target's {name} alone, {_BAND}.",
        bound=f"weak_rcrb_{name}",
    )
    for name, measure in RMSE.items()
}
GAP = Measure(
    "worst_gap", "Worst RMSE / root CRB", f"The largest CRB gap, {_BAND}.", bound="unit_gap"
)
RUNTIME = Measure(
    "milliseconds",
    "Time per fit (ms)",
    "Median time per fit on one thread, including the coarray where it is used.",
)


def _share(column: str, label: str, caption: str) -> Measure:
    return Measure(column, label, f"{caption}, {_BAND}.", log=False, share=True)


HIT_RATE = _share("hit_rate", "Hit rate", "The share of targets hit within all tolerances")
WEAK_HIT_RATE = _share(
    "weak_hit_rate", "Weak target: hit rate", "How often the weakest target is hit"
)
RESOLUTION = _share(
    "resolution",
    "Probability of resolution",
    "The share of trials in which every target has its own estimate, nearer than half a Rayleigh "
    "cell and than half the way to its neighbour",
)
_DETECTION = [
    Measure("missed", "Missed targets per trial", "Targets without a hit.", log=False),
    Measure("false", "False targets per trial", "Estimates that hit no target.", log=False),
    Measure("gospa", "GOSPA (tolerances)", "Mean GOSPA, cut off at one tolerance.", log=False),
]
_ALL = [*RMSE.values(), GAP, HIT_RATE, RESOLUTION, RUNTIME, *_DETECTION]
_ALL += [*WEAK_RMSE.values(), WEAK_HIT_RATE]
# By the names of their figures.
MEASURES = {{GAP: "crb_gap", RUNTIME: "runtime"}.get(m, m.column): m for m in _ALL}


def usual_measures(results: Results) -> list[Measure]:
    shown = [n for n in COORDINATES if n in (*PARAMETERS, "bearing") or n in results.judged]
    measures = [*(RMSE[name] for name in shown), GAP, HIT_RATE]
    if results.summary["n_targets"].max() > 1:
        measures.append(RESOLUTION)
    if "weak_hit_rate" in results.summary:
        measures += [*(WEAK_RMSE[name] for name in results.judged), WEAK_HIT_RATE]
    measures.append(RUNTIME)
    return measures + _DETECTION if results.study["detect_targets"] else measures


def plottable(results: Results) -> pd.DataFrame:
    """The summary with the worst gap, its band, and the time in milliseconds."""
    summary, names = results.summary, results.judged
    gaps = summary[[f"gap_{name}" for name in names]].to_numpy(float)
    worst = np.arange(len(gaps)), np.nan_to_num(gaps, nan=-1).argmax(axis=1)
    extra = {
        "worst_gap": gaps[worst],
        "unit_gap": 1.0,
        "milliseconds": 1e3 * summary["total_seconds"],
    }
    for end in ("low", "high"):
        limits = [summary[f"rmse_{name}_{end}"] / summary[f"rcrb_{name}"] for name in names]
        extra[f"worst_gap_{end}"] = np.transpose(limits)[worst]
    return pd.concat([summary, pd.DataFrame(extra)], axis=1)


def bound_name(results: Results) -> str:
    return f"root CRB ({results.bound})"


def bound_sentence(results: Results) -> str:
    return f"The bound is the “{results.bound}” one, for {BOUNDS[results.bound]}."


def axis_label(results: Results, axis: str) -> str:
    if axis == "separation":
        name = match_name("parameter", next(iter(results.study["separation"])), COORDINATES)
        return f"Separation in {coordinate_label(name).lower()}"
    if axis in results.study.get("vary", ()):
        words = re.sub("(?i)_db$", " (dB)", axis).replace("_", " ")
        return words if len(axis) == 1 else words[0].upper() + words[1:]
    return AXIS_LABELS.get(axis, axis.removeprefix("param_"))


def point_label(point: dict[str, Any]) -> str:
    worded = {"snr_db": "{} dB", "n_targets": "Q = {}", "snapshots": "{} snapshots"}
    return ", ".join(
        worded.get(axis, axis.replace("_", " ") + " {}").format(show(value))
        for axis, value in point.items()
    )


def estimator_title(label: str) -> str:
    """A label with a built-in name written as in a paper: "CCing (lags=paper)"."""
    name, bracket, rest = label.partition(" (")
    return f"{TITLES.get(name, name)}{bracket}{rest}"
