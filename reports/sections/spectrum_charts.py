"""The spectra of a study's first trial."""

import itertools
import json
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...models.coordinates import Cut
from ..drawing.canvas import Chart, styled
from ..drawing.cuts import TRUTH, cut_places, draw_cuts
from ..drawing.panels import panels
from .measures import point_label
from .view import View

_MAX_CHARTS = 12


def spectrum_charts(view: View) -> list[Chart]:
    """One chart for each radar and sweep point, of the estimators that offer a spectrum."""
    trials, axes = (
        view.results.trials.dropna(subset="spectra"),
        view.results.swept_axes or ["snr_db"],
    )
    trials = trials[trials["estimator"].isin(view.estimators) & trials["radar"].isin(view.radars)]
    groups = itertools.islice(trials.groupby(["radar", *axes], sort=False), _MAX_CHARTS)
    return [
        Chart(
            f"spectra_{number}",
            f"{radar}, {point_label(view.results, dict(zip(axes, point, strict=True)))}: cuts "
            "through the true targets in the first trial, each spectrum relative to its highest "
            "peak.",
            partial(_overlaid, view, rows),
        )
        for number, ((radar, *point), rows) in enumerate(groups, 1)
    ]


@styled()
def _overlaid(view: View, rows: pd.DataFrame) -> Figure:
    stored = dict(zip(rows["estimator"], rows["spectra"], strict=True))
    spectra = [
        (pen, [Cut(*cut) for cut in json.loads(stored[label])])
        for label, pen in view.estimator_pens.items()
        if label in stored
    ]
    radar, places = (
        view.results.geometries[rows["geometry"].iloc[0]],
        cut_places([c for _, c in spectra]),
    )
    columns = int(radar.observed_phases.sum())
    figure, axes = panels(
        [f"Through target {target + 1}" if len(places) > 1 else "" for target, _ in places],
        "",
        "Spectrum (dB)",
        {pen["label"]: pen | {"marker": ""} for pen, _ in spectra} | {"truth": TRUTH},
        columns=columns,
        wide=columns > 2,
        shared=False,
        style=view.style,
    )
    draw_cuts(axes, radar, spectra, rows["truth"].iloc[0].reshape(-1, 4))
    return figure
