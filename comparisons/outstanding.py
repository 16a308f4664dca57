"""Which fits a folder still lacks."""

from collections.abc import Callable

import pandas as pd

from ..models.system.watched import Watched
from .data.plan import Cell, Missing
from .storage.store import FOR_RECHECKING, Store
from .study import Study
from .trial import Row


def stored_rows(store: Store) -> pd.DataFrame:
    """Those that may be reused."""
    names = ["cell", "trial", "status", "estimates", "cosines", "unwatched", *FOR_RECHECKING]
    rows = store.read().select(names).to_pandas()
    return rows[(rows["status"] != "failed") & (rows["unwatched"].fillna("") == "")]


def missing_fits(study: Study, cells: list[Cell], rows: pd.DataFrame) -> Missing:
    plan, done, missing = study.plan, rows.groupby("cell")["trial"].agg(set).to_dict(), []
    for cell in {cell.key: cell for cell in cells}.values():
        stored, wanted = done.get(plan.stored_cell(cell.key), ()), plan.trials_at(cell.point)
        missing.append((cell, {n for n in wanted if plan.stored_trial(n) not in stored}))
    return missing


def watching_files(study: Study, cells: list[Cell]) -> Callable[[list[Row]], None]:
    """A review for the store: it marks the rows that came after one of their files changed."""
    files, changed = study.watched_files(), dict[str, Watched]()
    owners = {study.plan.stored_cell(cell.key): cell.entrant.key for cell in cells}

    def review(rows: list[Row]) -> None:
        for owner in {owners[row["cell"]] for row in rows} - changed.keys():
            if file := next((file for file in files[owner] if file.has_changed()), None):
                changed[owner] = file
        for row in rows:
            if file := changed.get(owners[row["cell"]]):
                row["unwatched"] = f"{file.path} changed while the study ran."

    return review
