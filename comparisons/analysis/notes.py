"""Cautions about how one radar's scenes were scored."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from ...models import Radar
from .scoring import tolerance_notes

_NOTABLE_SHARE = 0.02


def too_close_note(radar: Radar) -> str:
    return (
        f"Some targets are so close that the tolerances cannot tell them apart on {radar.name}: "
        "one point given twice would hit both. Judge those by resolution, not by the hit rate."
    )


def scene_notes(radar: Radar, trials: pd.DataFrame, tolerances: np.ndarray) -> list[str]:
    notes = tolerance_notes(radar, tolerances)
    if radar.aliases(np.concatenate(list(trials["truth"])).reshape(-1, 4)):
        notes.append(
            f"Some targets are beyond the unambiguous direction, range or velocity of "
            f"{radar.name}; an estimate at their alias counts as right."
        )
    if trials["too_close"].mean() > _NOTABLE_SHARE:
        notes.append(too_close_note(radar))
    if radar.line_phase is not None and trials["cosines"].isna().any():
        notes.append(
            f"The direction was not scored on {radar.name}: these results were stored before "
            "bearings were kept. Run the study again to score it."
        )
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
