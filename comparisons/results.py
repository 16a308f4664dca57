"""A study's results, as pandas frames."""

import html
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..models import InputError, Radar
from ..models.radar import PARAMETERS
from .analysis.scoring import tolerance_notes
from .analysis.summary import score_rows, summarise
from .plan.sweeps import AXIS_LABELS, IMPERFECTIONS, Grid
from .storage.folders import read_manifest
from .storage.store import Store


class Results:
    """`summary` has a row for each radar, estimator and sweep point; `trials` one for each fit.

    `study` is the resolved study as a dictionary, and `folder` where it is stored, if anywhere.
    """

    def __init__(self, manifest: dict[str, Any], rows: pd.DataFrame, folder: Path | None) -> None:
        self.study: dict[str, Any] = manifest["study"]
        self.folder = folder
        self.title: str = self.study["title"]
        self.fits_in_a_file: bool = manifest["fits_in_a_file"]
        self.grids: list[Grid] = manifest["grids"]
        self.estimators: dict[str, dict[str, Any]] = manifest["estimators"]
        self.radars = {table["name"]: Radar.load(table) for table in self.study["radars"]}
        self.tolerances = np.array([self.study["tolerances"][name] for name in PARAMETERS])

        cells = pd.DataFrame(manifest["cells"])
        self.axes = [a for a in AXIS_LABELS if a in cells and (a == "snr_db" or cells[a].any())]
        keys, cells = cells["cell"], cells[["radar", "estimator", *self.axes]]
        cells = cells.join(self._swept_parameters(), on="estimator")
        trials = (
            cells.assign(cell=keys, row=cells.index).merge(rows, on="cell").drop(columns="cell")
        )
        trials = trials[trials["trial"] < self.study["trials"]].sort_values(["row", "trial"])
        trials = score_rows(trials.reset_index(drop=True), self.radars, self.tolerances)
        self.summary = summarise(cells, trials)
        self.trials = trials.drop(columns="row")

    def _swept_parameters(self) -> pd.DataFrame:
        """A column `param_<name>` for each swept parameter: numbers, or else text."""
        swept = [entry["swept"] for entry in self.estimators.values()]
        frame = pd.DataFrame(swept, index=list(self.estimators))
        for name in frame.select_dtypes(exclude="number"):
            frame[name] = frame[name].map(str, na_action="ignore")
        return frame.add_prefix("param_")

    @property
    def swept_axes(self) -> list[str]:
        return [axis for axis in self.axes if self.summary[axis].nunique() > 1]

    @property
    def notes(self) -> list[str]:
        """What a reader must know before trusting the numbers."""
        notes, trials = [], self.trials
        if len(trials) < (planned := len(self.summary) * self.study["trials"]):
            notes.append(
                f"The study is unfinished: {len(trials):,} of {planned:,} fits are stored. "
                "Run it again to complete it."
            )
        if failures := self.summary["failures"].sum():
            notes.append(f"{failures:,} fits failed. They score no hits and are not in the RMSE.")
        if any(axis in IMPERFECTIONS for axis in self.axes):
            notes.append(
                "The data come from an imperfect radar or correlated targets. Estimators assume "
                "the nominal radar, and the bound shown is the ideal one."
            )
        if len(cpus := trials["cpu"].dropna().unique()) > 1:
            notes.append(
                f"Trials ran on different CPUs ({'; '.join(sorted(cpus))}). Times are not pooled "
                "across them: each is from the CPU named in the summary's cpu column."
            )
        if trials["versions"].nunique() > 1:
            notes.append("Trials ran with different package versions; each row records its own.")
        notes += [note for note in trials["crb_note"].dropna().unique() if note][:3]
        for name, truths in trials.groupby("radar", sort=False)["truth"]:
            radar = self.radars[name]
            if radar.aliases(np.concatenate(list(truths)).reshape(-1, 4)):
                notes.append(
                    f"Some targets are beyond the unambiguous range or velocity of {name}; an "
                    "estimate at their alias counts as right."
                )
            notes += tolerance_notes(radar, self.tolerances)
        return notes

    def overview(self) -> pd.DataFrame:
        """The summary's main columns, with the worst of the four CRB gaps."""
        frame = self.summary[["radar", "estimator", *(self.swept_axes or ["snr_db"])]].copy()
        frame["worst_gap"] = self.summary.filter(regex="^gap_").max(axis=1)
        columns = ["hit_rate", *(f"rmse_{name}" for name in PARAMETERS), "total_seconds"]
        if self.study["detect_targets"]:
            columns += ["missed", "false", "gospa"]
        return frame.join(self.summary[[*columns, "failures", "skips"]])

    def __repr__(self) -> str:
        table = self.overview().to_string(max_rows=40, index=False, float_format="{:.3g}".format)
        return "\n".join([self.title, table, *self.notes])

    def _repr_html_(self) -> str:
        table = self.overview().to_html(
            max_rows=40, index=False, float_format="{:.3g}".format, na_rep="–"
        )
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        body = f"<h4>{html.escape(self.title)}</h4>{table}{notes}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def load_results(folder: str | Path) -> Results:
    """Open a study's folder, finished or not. None of its estimators' code is needed or run."""
    folder = Path(folder)
    manifest = read_manifest(folder)
    if manifest["kind"] != "study":
        raise InputError(f"{folder} holds a {manifest['kind']}'s output; give a study's folder.")
    return Results(manifest, Store(folder).read().to_pandas(), folder)
