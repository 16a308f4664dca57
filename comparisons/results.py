"""A study's results, as pandas frames."""

import html
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..estimators.listing import variant_in, with_variant
from ..models import Radar
from ..models.bounds import CORRELATED_BOUNDS, ZIV_ZAKAI
from ..models.columns import BEARING, COORDINATES, PARAMETERS
from ..models.coordinates import coordinates, measured
from .analysis.bounds import Cell, LowestCrb, suffixes, with_bounds
from .analysis.cautions import result_cautions
from .analysis.chance import blind_columns
from .analysis.failures import failure_kinds
from .analysis.losses import MEAN_BOUNDS, gospa, squared_errors
from .analysis.notes import (
    all_targets,
    bound_notes,
    ignores_correlation,
    known_powers_notes,
    scene_notes,
    source_notes,
)
from .analysis.scoring import CRB, ERRORS, TOLERATED
from .analysis.summary import score_rows, summarise
from .analysis.timing import threads_note, timing_notes
from .analysis.under_bound import causes_under_the_bound
from .bounds.ziv_zakai import few_scenes_notes, ziv_zakai_faults, ziv_zakai_notes
from .config.schema import Tolerances
from .config.sweeps import AXIS_LABELS, IDEAL, IMPERFECTIONS, Grid, listed
from .data.recorded.mirrored_labels import convention_notes
from .data.recorded.stored import label_notes, labelled_names, with_truth
from .ranking import Ranking
from .storage.reading import read_study
from .storage.store import FOR_RECHECKING
from .wording import in_words

_POLE_DEGREES = 10
_MOST_SHOWN_FAILURES = 3  # kinds, for each estimator


class Results:
    """A study's scores, as pandas frames. Print it for an overview, with any cautions.

    Get one from `run_study`, `load_results` or `combine_results`. In the columns' names, * is a
    coordinate: elevation, azimuth or bearing (°), range (m), velocity (m/s), u_x or u_z.

    Parameters
    ----------
    manifest, rows
        The stored description of the study and its stored fits, which `load_results` reads.
    folder
        Where the results are stored, or None.

    Attributes
    ----------
    summary
        A row for each radar, estimator and sweep point. `rmse_*`, `bias_*` and the root of the
        bound, `rcrb_*`, are in the coordinate's unit, and `gap_*` is rmse / rcrb. `hit_rate` and
        `resolution` are from 0 to 1, and `fit_seconds` is a median. Columns that end in `_low` and
        `_high` are 95% limits. `verdict` is "best", "tied" or "worse" among the estimators at that
        radar and point, or "" if there is no other. docs/scores.md defines every column.
    trials
        A row for each fit, with its `status`, scores and times. `truth` and `estimates` hold flat
        arrays: `.reshape(-1, 4)` gives rows of elevation, azimuth, range and velocity, which are
        not matched to each other. `mse_*` and `crb_*` are in the unit squared.
    study, title
        The resolved study as a dictionary, and its title.
    radars
        The `Radar` objects by name.
    geometries
        The radars at every sweep point, as a list that the column `geometry` of `trials` indexes.
    estimators
        By label, each estimator's `family`, `swept` parameters and `variant`.
    axes
        The names of the columns that set a point, such as "snr_db".
    axis_titles
        What figures call the axes of a user's simulator or recordings.
    grids
        The values of every axis, in one dictionary, or in one for each of the study's `sweeps`.
    bounds, bound
        The names of the bounds, and the first, to which the gaps are. Recordings have none.
    snr_reference
        What the SNR is the ratio of, as for `simulate`.
    tolerances : (4,)
        The largest errors of a hit in elevation (°), azimuth (°), range (m) and velocity (m/s).
    hit_tolerances : (5,)
        The same, and then that in bearing (°).
    draws_targets, is_recorded
        Whether the targets are random, and whether the data are recordings.
    simulator
        The name of a user's simulator, or "".
    sources, one_scene
        For combined results: each folder's study, and whether they all have the same scene.
    ziv_zakai_faults
        For the rows of the summary at which Ziv-Zakai's formula is not a bound, the reason.
    fits_in_a_file
        Whether resolved_study.toml can run without Python objects.
    format
        The version of the result folder's format.
    """

    def __init__(self, manifest: dict[str, Any], rows: pd.DataFrame, folder: Path | None) -> None:
        self.study: dict[str, Any] = manifest["study"]
        self.folder = folder
        self.title: str = self.study["title"]
        self.fits_in_a_file: bool = manifest["fits_in_a_file"]
        self.grids: list[Grid] = manifest["grids"]
        self.estimators: dict[str, dict[str, Any]] = manifest["estimators"]
        self.bounds: list[str] = listed(self.study.get("bound", []))
        self.bound = "".join(self.bounds[:1])
        self.snr_reference: str = self.study.get("snr_reference", "")
        source = manifest["source"]
        self.is_recorded, self.simulator = "recordings" in source, source.get("simulator", "")
        self.axis_titles: dict[str, str] = source.get("titles", {})
        self.format: int = manifest["format"]
        # Only results combined from several folders have these in their manifest.
        self.sources: dict[str, dict[str, Any]] = manifest.get("sources", {})
        self.one_scene: bool = manifest.get("one_scene", True)
        self._given_notes: list[str] = manifest.get("notes", []) + source.get("notes", [])
        self._entries: dict[str, list[int]] = manifest["entries"]
        self.geometries = list(map(Radar.restore, manifest["geometries"]))
        self.radars: dict[str, Radar] = {}
        for radar in self.geometries:
            self.radars.setdefault(radar.name, radar)
        limits = Tolerances.parse(self.study["tolerances"]).model_dump()
        self.tolerances = np.array([limits[name] for name in PARAMETERS])
        self.hit_tolerances = np.array([limits[name] for name in TOLERATED])

        self._cells: list[Cell] = manifest["cells"]
        self.draws_targets = not self.is_recorded and manifest["scenario"]["targets"] is None
        cells = pd.DataFrame(self._cells)
        self.axes = [
            axis
            for axis in dict.fromkeys([*AXIS_LABELS, *self.grids[0]])
            if axis in cells and cells[axis].ne(IDEAL.get(axis)).any()
        ]
        links = cells[["cell", "geometry", "weakest"]].assign(row=cells.index)
        cells = cells[["radar", "estimator", *self.axes]].join(
            self._swept_parameters(), on="estimator"
        )
        trials = cells.join(links).merge(rows, on="cell").drop(columns="cell")
        trials = trials.sort_values(["row", "trial"]).reset_index(drop=True)
        trials = with_bounds(
            with_truth(trials, self.geometries) if self.is_recorded else trials,
            self._cells,
            self.geometries,
            self.bounds,
            self.snr_reference,
        )
        endings = list(suffixes(self.bounds).values()) or [""]
        trials = score_rows(trials, self.geometries, self.hit_tolerances, endings)
        if ZIV_ZAKAI in self.bounds and "weak_hit_rate" in trials:
            # It bounds only all the targets together.
            trials[f"weak_crb_bearing{suffixes(self.bounds)[ZIV_ZAKAI]}"] = np.nan
        constants = {"bound": self.bound, "snr_reference": self.snr_reference}
        summary = summarise(cells, trials, endings, constants)
        blind = blind_columns(summary, trials, self._cells, self.geometries, self.hit_tolerances)
        self.summary = pd.concat([summary, blind], axis=1)
        self.ziv_zakai_faults = ziv_zakai_faults(
            summary,
            trials,
            self._cells,
            self.swept_axes,
            self.bounds,
            self.study.get("min_separation", {}),
        )
        medians = trials.groupby("row")[CRB].median().astype(float) ** 0.5
        self._labels = trials.pop("labels") if self.is_recorded else None
        self.trials = trials.drop(columns=["row", "weakest", ERRORS, *FOR_RECHECKING])
        # Folders from earlier releases have only the label to tell the variant by.
        variants = {
            k: entry.get("variant") or variant_in(k) for k, entry in self.estimators.items()
        }
        for frame in (self.summary, self.trials):
            frame["variant"] = frame["estimator"].map(variants)
        self._add_verdicts()
        self.summary[[f"median_r{name}" for name in CRB]] = medians.reindex(self.summary.index)

    def _add_verdicts(self) -> None:
        axes = self.swept_axes
        count_is_hidden = self.study["detect_targets"]
        if count_is_hidden:
            losses = gospa(self.trials)
        else:
            losses = squared_errors(self.trials, axes, self.judged, self.hit_tolerances)
        self.trials = self.trials.drop(columns=MEAN_BOUNDS).assign(verdict_loss=losses)

        ranking = Ranking(self.summary, self.trials, axes)
        means = ranking.means(losses)[ranking.rows.index]
        self.summary["verdict_error"] = means if count_is_hidden else np.sqrt(means)
        verdicts = ranking.accuracy()["verdict"].astype(str)
        self.summary["verdict"] = verdicts.reindex(self.summary.index, fill_value="")

    def _is_python_only(self, label: str) -> bool:
        """Whether the estimator is in no file, as a notebook's class is."""
        if label not in self._entries:
            return False
        return "python_only" in self.study["estimators"][self._entries[label][0]]

    def cell_of(self, trial: pd.Series) -> Cell:
        """All that was set for a fit, by name, with its powers and the axes left ideal.

        Parameters
        ----------
        trial
            A row of `trials`, such as `results.trials.iloc[0]`.
        """
        names = ["radar", "estimator", *self.axes]
        return next(c for c in self._cells if all(c[name] == trial[name] for name in names))

    @cached_property
    def judged(self) -> list[str]:
        """The coordinates that rank the estimators and give the worst gap.

        Near θ = 0° and 90° an angle's bound grows without limit, so there u_x and u_z stand in
        for the angles. They also do where lines of sensors meet other radars.
        """
        if self.bound == ZIV_ZAKAI:
            return ["bearing"]
        if self.is_recorded:
            return labelled_names(self.trials)
        lines = {radar.line_phase is not None for radar in self.geometries}
        seen = np.any([measured(radar) for radar in self.geometries], axis=0)
        unused = ("elevation", "azimuth", "bearing")
        if self.format == 1:
            unused = ("bearing", "u_x", "u_z")
        elif len(lines) == 1 and not self._nears_a_pole(on_line=True in lines):
            return [name for name in np.compress(seen, COORDINATES).tolist() if name[:2] != "u_"]
        return [name for name in np.compress(seen, COORDINATES).tolist() if name not in unused]

    @cached_property
    def under_bound(self) -> pd.Series:
        """For the rows of the summary that are clearly under every bound, the likely cause."""
        if not self.bounds:
            return pd.Series(dtype=object)
        summary = self.summary.copy()
        if ZIV_ZAKAI in self.bounds:
            curve = f"rcrb_bearing{suffixes(self.bounds)[ZIV_ZAKAI]}"
            summary.loc[self.ziv_zakai_faults.index, curve] = np.nan
        studies = self.sources.values() or [self.study]
        is_gaussian = not self.simulator and all(s["amplitudes"] == "gaussian" for s in studies)
        lowest_crb = LowestCrb(self._cells, self.geometries, self.snr_reference, is_gaussian)
        return causes_under_the_bound(
            summary, self.trials, self.swept_axes, self.judged, self.study, self.bounds, lowest_crb
        )

    def _nears_a_pole(self, on_line: bool) -> bool:
        if self.trials.empty:
            return False
        truth = all_targets(self.trials)
        angles = np.abs(coordinates(self.geometries[0], truth)[:, BEARING if on_line else 0])
        span = self.study.get("region", {}).get("elevation", ())
        if not on_line and all(isinstance(end, int | float) for end in span):
            angles = np.r_[angles, span]  # a few trials may miss what the region allows
        margin = _POLE_DEGREES if self.draws_targets else 1
        return bool(angles.max() > 90 - margin or (not on_line and angles.min() < margin))

    def _swept_parameters(self) -> pd.DataFrame:
        """A column `param_<name>` for each swept parameter: numbers, or else text."""
        swept = [entry["swept"] for entry in self.estimators.values()]
        frame = pd.DataFrame(swept, index=list(self.estimators))
        for name in frame.select_dtypes(exclude="number"):
            frame[name] = frame[name].map(str, na_action="ignore")
        return frame.add_prefix("param_")

    @property
    def swept_axes(self) -> list[str]:
        """The names of the `axes` that take more than one value."""
        return [axis for axis in self.axes if self.summary[axis].nunique() > 1]

    @property
    def naming_axes(self) -> list[str]:
        """The axes that tell the sweep points apart; with one point, the SNR or else the count."""
        return self.swept_axes or ["snr_db" if "snr_db" in self.axes else "n_targets"]

    @property
    def _bound_is_correlated(self) -> bool:
        return "correlation" in self.axes and self.bound in CORRELATED_BOUNDS

    @property
    def notes(self) -> list[str]:
        """What a reader must know before trusting the numbers."""
        notes, trials = list(self._given_notes), self.trials
        planned = sum(cell["trials"] for cell in self._cells)
        if len(trials) < planned and not self.sources:
            notes.append(
                f"The study is unfinished: {len(trials):,} of {planned:,} fits are stored. "
                "Run it again to complete it."
            )
        if failures := self.summary["failures"].sum():
            notes.append(f"{failures:,} fits failed. They score no hits and are not in the RMSE.")
        unwatched = trials[trials["unwatched"].fillna("") != ""]
        for reason, labels in unwatched.groupby("unwatched")["estimator"].unique().items():
            notes.append(
                f"{reason} Fits of {in_words(labels)} that may be stale are made again next time. "
                "No parameter should name a file that the code writes."
            )
        if len(cpus := trials["cpu"].dropna().unique()) > 1:
            notes.append(
                f"Trials ran on different CPUs ({'; '.join(sorted(cpus))}). Times are not pooled "
                "across them: each is from the CPU named in the summary's cpu column."
            )
        if foreign := sorted(set(trials["language"].dropna()) - {"Python"}):
            notes.append(f"Some estimators ran in {foreign[0]}, so times also compare languages.")
        if trials["versions"].nunique() > 1:
            notes.append("Trials ran with different package versions; each row records its own.")
        notes += self._recording_notes() if self.is_recorded else self._simulation_notes()
        axes = self.swept_axes
        notes += result_cautions(self.summary, axes, self.under_bound, self.study["detect_targets"])
        timed = trials[trials["status"] == "ok"]
        notes += timing_notes(timed, ["radar", "estimator", *axes])
        notes.append(threads_note(timed))
        return list(dict.fromkeys(filter(None, notes)))

    def _recording_notes(self) -> list[str]:
        notes, trials = [], self.trials.assign(labels=self._labels)
        scored = np.isin(PARAMETERS, self.judged)
        for geometry, rows in trials.groupby("geometry"):
            notes += convention_notes(self.geometries[geometry], rows, self.hit_tolerances)
            notes += scene_notes(self.geometries[geometry], rows, self.tolerances * scored)
        return (
            notes
            + label_notes(trials, self.geometries, self.swept_axes)
            + source_notes(trials, True)
        )

    def _simulation_notes(self) -> list[str]:
        notes, trials = [], self.trials
        if self.simulator:
            notes.append(
                f"The data come from your simulator, {self.simulator}. The bound shown is that of "
                "the ideal model at the same SNR, and not a bound for these data."
            )
        if any(axis in IMPERFECTIONS for axis in self.axes):
            notes.append(
                "The data come from an imperfect radar, correlated targets or noise that is not "
                "white and Gaussian. Estimators assume the nominal radar, and the bound shown is "
                f"the ideal one{' for that correlation' if self._bound_is_correlated else ''}."
            )
        crowded = any(
            cell["n_targets"] >= self.geometries[cell["geometry"]].distinct_channels
            for cell in self._cells
        )
        for study in self.sources.values() or [self.study]:
            notes += bound_notes(self.bounds, study, self.summary, crowded)
        axes = self.swept_axes
        notes += ziv_zakai_notes(self.summary, axes, self.ziv_zakai_faults)
        notes += few_scenes_notes(self.summary, trials, axes, self.judged, self.bounds)
        for bound, suffix in suffixes(self.bounds).items():
            missing = [note for note in trials[f"crb_note{suffix}"].dropna().unique() if note][:3]
            notes += [f"“{bound}”: {note}" if self.bounds[1:] else note for note in missing]
        for geometry, rows in trials.groupby("geometry"):
            notes += scene_notes(self.geometries[geometry], rows, self.tolerances)
            if self.bound == "paper" and not ignores_correlation(self.bound, self.summary):
                notes += known_powers_notes(self.geometries[geometry], rows)
        return notes + source_notes(trials, False)

    @property
    def worst_gap(self) -> pd.Series:
        """For each row of the summary, the largest CRB gap among the `judged` coordinates."""
        return self.summary[[f"gap_{name}" for name in self.judged]].max(axis=1)

    def overview(self) -> pd.DataFrame:
        """The summary's main columns, with the worst of the CRB gaps."""
        frame = self.summary[["radar", "estimator", *self.naming_axes]].copy()
        if self.bounds:
            frame["worst_gap"] = self.worst_gap
        others = [n for n in COORDINATES[BEARING:] if n == "bearing" or n in self.judged]
        others = [name for name in others if self.summary[f"rmse_{name}"].notna().any()]
        columns = [
            "hit_rate",
            *(f"rmse_{name}" for name in [*PARAMETERS, *others]),
            *(f"bias_{name}" for name in self.judged if self.is_recorded),
            "total_seconds",
        ]
        if self.summary["n_targets"].max() > 1:
            columns.insert(1, "resolution")
        if "weak_hit_rate" in self.summary:
            columns.append("weak_hit_rate")
        if self.study["detect_targets"]:
            columns += ["missed", "false", "gospa"]
        return frame.join(self.summary[[*columns, "failures", "skips"]])

    def _shown(self) -> pd.DataFrame:
        frame = self.overview()
        return frame.assign(estimator=frame["estimator"].map(with_variant))

    def _failure_lines(self) -> list[str]:
        kinds = failure_kinds(self.trials).groupby("estimator").head(_MOST_SHOWN_FAILURES)
        return [
            f"{row.estimator} failed in {row.fits:,} fits, first in trial {row.trial}: {row.text}"
            for row in kinds.itertuples()
        ]

    def __repr__(self) -> str:
        table = self._shown().to_string(max_rows=40, index=False, float_format="{:.3g}".format)
        return "\n".join([self.title, table, *self._failure_lines(), *self.notes])

    def _repr_html_(self) -> str:
        table = self._shown().to_html(
            max_rows=40, index=False, float_format="{:.3g}".format, na_rep="–"
        )
        lines = [*self._failure_lines(), *self.notes]
        notes = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        body = f"<h4>{html.escape(self.title)}</h4>{table}{notes}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def load_results(folder: str | Path) -> Results:
    """Open a study's results, finished or not. None of its estimators' code is needed or run.

    Parameters
    ----------
    folder
        The `out` of `run_study`, or the `--out` of `copulse compare`.
    """
    return Results(*read_study(Path(folder)), Path(folder))
