"""The fits that failed, were skipped or warned."""

import pandas as pd

from ...comparisons import Results
from ..drawing.page import Section
from ..drawing.tables import Table


def problems(results: Results) -> pd.DataFrame:
    """For each radar and estimator, how many fits failed, were skipped or warned, and the first."""
    trials = results.trials
    kinds = trials["status"].where(trials["status"] != "ok", "warned")
    texts = trials["message"].where(trials["status"] != "ok", trials["warning"])
    marked = trials[["radar", "estimator"]].assign(kind=kinds, text=texts)[texts != ""]
    groups = marked.groupby(["kind", "radar", "estimator"], sort=False)["text"]
    return groups.agg(fits="size", text="first").reset_index().sort_values("kind", kind="stable")


def problem_section(found: pd.DataFrame) -> Section:
    heading = "Failures, skips and warnings"
    if found.empty:
        return Section(heading, ["No fit failed, was skipped or gave a warning."])
    frame = found.assign(text=found["text"].map(lambda text: text.rpartition("\n")[2]))
    frame = frame.rename(columns={"kind": "outcome", "text": "first message"}).rename(
        columns=str.capitalize
    )
    failed = found[found["kind"] == "failed"].drop_duplicates("estimator")
    return Section(
        heading,
        tables=[
            Table("problems", "Fits that did not simply succeed.", frame, folded=len(frame) > 24)
        ],
        listings=[(f"First failure of {row.estimator}", row.text) for row in failed.itertuples()],
    )
