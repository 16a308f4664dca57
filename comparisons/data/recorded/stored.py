"""The truth of recordings, from their labels, and what a reader must know about it."""

import numpy as np
import pandas as pd

from ....models import Radar
from ....models.columns import BEARING, COORDINATES, COSINES, angles_of, filled_columns
from ....models.coordinates import measured
from ...analysis.statistics import FEWEST_TRIALS
from ...wording import in_words

FILE_NUMBER = "file_number"  # trials that share one are not independent
TRUE_COORDINATES = "true_coordinates"  # each target's `COORDINATES`, NaN where there is no label


def with_truth(trials: pd.DataFrame, radars: list[Radar]) -> pd.DataFrame:
    """Turn the `labels` into `truth`, as a simulated trial has it, and `TRUE_COORDINATES`."""
    places = list(zip(trials["geometry"], trials["trial"], strict=True))
    truths = {
        (geometry, trial): _truth(radars[geometry], labels)
        for (geometry, trial), labels in dict(zip(places, trials["labels"], strict=True)).items()
    }
    columns = ([truths[place][part] for place in places] for part in (0, 1))
    rows, in_full = (pd.Series(values, trials.index, object) for values in columns)
    return trials.assign(truth=rows, **{TRUE_COORDINATES: in_full})


def _truth(radar: Radar, labels: dict[str, list[float | None]]) -> tuple[np.ndarray, np.ndarray]:
    """A planar array whose labels give only the bearing is scored on that, as a line would be."""
    rows = filled_columns(
        {name: np.array(values, float) for name, values in labels.items()}, radar.line_phase
    )
    shown = np.tile(measured(radar), (len(rows), 1))
    shown[:, BEARING] |= radar.observed[0] & np.isnan(rows[:, :2]).all(axis=1)
    targets = rows[:, :4].copy()
    if radar.line_phase is not None:
        targets[:, :2] = angles_of(np.where(radar.observed_phases[:2], rows[:, COSINES], 0))
    return targets.ravel(), np.where(shown, rows, np.nan).ravel()


def labelled_names(trials: pd.DataFrame) -> list[str]:
    """The coordinates that are scored, without the cosines that only repeat the angles."""
    if trials.empty:
        return []
    known = ~np.isnan(np.concatenate(list(trials[TRUE_COORDINATES])).reshape(-1, len(COORDINATES)))
    return np.compress(known.any(axis=0)[: BEARING + 1], COORDINATES[: BEARING + 1]).tolist()


def label_notes(trials: pd.DataFrame, radars: list[Radar], axes: list[str]) -> list[str]:
    """What has no label, and what the intervals rest on."""
    if trials.empty:
        return []
    notes, names = [], labelled_names(trials)
    seen = np.any([measured(radar) for radar in radars], axis=0)[: BEARING + 1]
    if unscored := [
        name for name in np.compress(seen, COORDINATES[: BEARING + 1]) if name not in names
    ]:
        notes.append(
            f"The {in_words(unscored)} {'have' if unscored[1:] else 'has'} no label, and "
            f"{'are' if unscored[1:] else 'is'} not scored: a hit needs only the {in_words(names)}."
        )
    once = trials.drop_duplicates("trial")
    if (files := once[FILE_NUMBER].nunique()) < len(once):
        notes.append(
            f"The {len(once):,} trials come from {_files(files)}. Frames of one file are not "
            "independent, so the intervals and the verdicts rest on the number of files."
        )
    fewest = once.groupby(axes)[FILE_NUMBER].nunique().min() if axes else files
    if fewest < FEWEST_TRIALS:
        where = "some points have" if axes else "the study has"
        fix = " With against = [] all the files are pooled." if set(axes) - {"n_targets"} else ""
        notes.append(
            f"An RMSE needs {FEWEST_TRIALS} files for an interval, and {where} only "
            f"{_files(fewest)}.{fix}"
        )
    return notes


def _files(count: int) -> str:
    return "one file" if count == 1 else f"{count:,} different files"
