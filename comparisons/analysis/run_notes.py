"""Notes on how a study's fits were made: which failed, and on which machines they ran."""

import pandas as pd

from ...models.inputs.notes import Note
from ..fit_result import FAILED
from ..wording import in_words


def run_notes(trials: pd.DataFrame) -> list[Note]:
    notes = []
    if failures := trials["status"].eq(FAILED).sum():
        text = f"{failures:,} fits failed. They score no hits and are not in the RMSE."
        notes.append(Note("failures", text))
    unwatched = trials[trials["unwatched"].fillna("") != ""]
    for reason, labels in unwatched.groupby("unwatched")["estimator"].unique().items():
        text = (
            f"{reason} Fits of {in_words(labels)} that may be stale are made again next time. "
            "No parameter should name a file that the code writes."
        )
        notes.append(Note("file-changed-during-run", text))
    cpus = sorted(trials["cpu"].dropna().unique())
    if len(cpus) > 1:
        text = (
            f"Trials ran on different CPUs ({'; '.join(cpus)}). Times are not pooled across them: "
            "each is from the CPU named in the summary's cpu column."
        )
        notes.append(Note("different-cpus", text))
    if others := sorted(set(trials["language"].dropna().unique()) - {"Python"}):
        text = f"Some estimators ran in {others[0]}, so times also compare languages."
        notes.append(Note("different-languages", text))
    if trials["versions"].nunique() > 1:
        text = "Trials ran with different package versions; each row records its own."
        notes.append(Note("different-versions", text))
    return notes
