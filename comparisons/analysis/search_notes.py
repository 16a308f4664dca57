"""Notes on a study's search sector: who does not keep to it, and targets that lie outside it."""

import numpy as np
import pandas as pd

from ...models.inputs.notes import Note
from ...models.interface import RadarModel
from ..config.search import IGNORES_SECTOR, search_of
from ..fit_result import OK
from ..wording import on_radars
from .matching import all_targets
from .scored import ScoredStudy


def search_notes(scored: ScoredStudy) -> list[Note]:
    """A user's estimator is judged by its estimates, as nothing else shows where it looked."""
    if not any(map(search_of, scored.cells)):
        return []
    unlimited: dict[str, None] = {}
    has_targets_outside = []
    for row, trials in scored.trials_by_row():
        cell = scored.cells[row]
        search = search_of(cell)
        fits = trials[trials["status"] == OK]
        if not search or fits.empty:
            continue
        model = scored.models[cell["geometry"]]
        if cell[IGNORES_SECTOR] or not model.are_searched(_estimates(model, fits), search).all():
            unlimited[scored.titles[cell["estimator"]]] = None
        if not model.are_searched(model.values(all_targets(model, trials)), search).all():
            has_targets_outside.append(row)

    notes = []
    if unlimited:
        text = (
            f"The search sector does not limit {', '.join(unlimited)}. Such a method can make "
            "larger errors than one that keeps to the sector, so the comparison is not like for "
            "like."
        )
        notes.append(Note("search-ignored", text))
    if has_targets_outside:
        where = on_radars(
            scored.summary.loc[has_targets_outside], scored.summary, scored.swept_axes
        )
        text = (
            f"Some targets lie outside the search sector {where}, so a method that keeps to it "
            "cannot find them. Widen search, or move the targets."
        )
        notes.append(Note("targets-outside-search", text))
    return notes


def _estimates(model: RadarModel, fits: pd.DataFrame) -> np.ndarray:
    rows = np.concatenate([[], *fits["estimates"]]).reshape(-1, len(model.columns))
    return model.values(rows, np.concatenate([[], *fits["cosines"]]))
