"""Cautions about how scenes were scored, and what their bounds leave out."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from ...models import Radar
from ...models.bounds import CORRELATED_BOUNDS
from ...models.coordinates import is_ambiguous
from ..config.sweeps import listed
from ..wording import NUMBER, in_words
from .scoring import tolerance_notes

_NOTABLE_SHARE = 0.02
_FEW_SNAPSHOTS = 5
_MOST_SOURCE_NOTES = 5
_NEEDS_CHANNELS = " That bound exists only at the points with fewer targets than channels."


def too_close_note(radar: Radar) -> str:
    return (
        f"Some targets are so close that the tolerances cannot tell them apart on {radar.name}: "
        "one point given twice would hit both. Judge those by resolution, not by the hit rate."
    )


def all_targets(trials: pd.DataFrame) -> np.ndarray:
    return np.concatenate(list(trials["truth"])).reshape(-1, 4)


def scene_notes(radar: Radar, trials: pd.DataFrame, tolerances: np.ndarray) -> list[str]:
    notes = tolerance_notes(radar, tolerances)
    if radar.aliases(all_targets(trials)):
        notes.append(
            f"Some targets are beyond the unambiguous direction, range or velocity of "
            f"{radar.name}; an estimate at their alias counts as right."
        )
    elif is_ambiguous(radar, all_targets(trials)):
        notes.append(
            f"{radar.name} is ambiguous: other directions give it the same samples as these "
            "targets do. Its estimates are scored at the alias nearest the truth."
        )
    if trials["too_close"].mean() > _NOTABLE_SHARE:
        notes.append(too_close_note(radar))
    if radar.line_phase is not None and trials["cosines"].isna().any():
        notes.append(
            f"The direction was not scored on {radar.name}: these results were stored before "
            "bearings were kept. Run the study again to score it."
        )
    return notes


def source_notes(trials: pd.DataFrame, of_files: bool) -> list[str]:
    """The warnings of a user's simulator, or of reading the files."""
    if (given := trials[trials["source_notes"].fillna("") != ""]).empty:
        return []
    lines = given.assign(note=given["source_notes"].str.split("\n")).explode("note")
    if not of_files:  # a simulator's warning may have other numbers in each trial
        lines = lines[~lines["note"].str.replace(NUMBER, "", regex=True).duplicated().to_numpy()]
    notes = []
    for note, rows in itertools.islice(lines.groupby("note", sort=False), _MOST_SOURCE_NOTES):
        where = f"Reading {in_words(rows['file'].unique())}" if of_files else "Simulating"
        notes.append(f"{where}: {note}")
    if (more := lines["note"].nunique() - len(notes)) > 0:
        notes.append(f"{more} more such warnings are in the column source_notes of trials.parquet.")
    return notes


def known_powers_notes(radar: Radar, trials: pd.DataFrame) -> list[str]:
    """The paper's bound is too low for targets within a cell; the first trial stands for all."""
    for truth in trials.loc[trials["trial"] == trials["trial"].min(), "truth"]:
        cells = radar.to_phases(np.reshape(truth, (-1, 4))) / radar.rayleigh_cells
        if np.any(pdist(cells[:, radar.observed_phases], "chebyshev") < 1):
            return [
                "The “paper” bound takes the powers as known, so for targets this close it can be "
                'far below what any estimator reaches. Set bound = "uncorrelated".'
            ]
    return []


def ignores_correlation(bound: str, summary: pd.DataFrame) -> bool:
    if bound in CORRELATED_BOUNDS or "correlation" not in summary:
        return False
    return bool(np.any((summary["correlation"] > 0) & (summary["n_targets"] > 1)))


def bound_notes(
    bounds: list[str], study: dict[str, Any], summary: pd.DataFrame, crowded: bool
) -> list[str]:
    """Where the bounds are not those of the study's own targets.

    `crowded` says that some scene has as many targets as its radar has channels.
    """
    notes, limit = [], _NEEDS_CHANNELS if crowded else ""
    if blind := [f"“{bound}”" for bound in bounds if ignores_correlation(bound, summary)]:
        subject = f"{' and '.join(blind)} {'bounds ignore' if blind[1:] else 'bound ignores'}"
        fix = 'Set bound = "stochastic"'
        if bounds[0] in CORRELATED_BOUNDS:
            fix = f"Judge by “{bounds[0]}”"
        notes.append(f"The {subject} the targets' correlation. {fix}, which allows for it.{limit}")
    fewest = min(min(listed(part.get("snapshots", study["snapshots"]))) for part in _sweeps(study))
    if study["amplitudes"] == "gaussian" and fewest == 1 and "simulator" not in study:
        notes.append(
            "With one snapshot, Gaussian amplitudes sometimes fade deeply, and those trials rule "
            'the RMSE. Most papers mean amplitudes = "steady".'
        )
    if study["amplitudes"] != "gaussian" and "deterministic" not in bounds:
        notes.append(
            f"The “{bounds[0]}” bound is for Gaussian amplitudes, and these are "
            f'{study["amplitudes"]}. With few snapshots, add "deterministic" to bound.{limit}'
        )
    if "deterministic" in bounds and fewest < _FEW_SNAPSHOTS and summary["n_targets"].max() > 1:
        notes.append(
            "The “deterministic” bound takes the amplitudes' covariance at its mean. In so few "
            "snapshots they correlate by chance, so targets within a cell or two of each other "
            "have a higher bound than the one drawn."
        )
    return notes


def _sweeps(study: dict[str, Any]) -> list[dict[str, Any]]:
    return study.get("sweeps") or [{}]
