"""Whether stored rows of users' code and data are still current.

No key covers all that code may read. But seeds are deterministic, so a few stored trials are fitted
again, and compared with what is stored.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .analysis.failures import exception_text
from .analysis.wording import in_words
from .plan.plans import Cell, Missing
from .plan.study import Study
from .running.agreement import largest_difference, same_estimates, same_samples
from .running.run import Run
from .running.trials import Row, Task
from .usercode.late_imports import changed_import

_LEAST_TRIALS = 3  # for each estimator and radar: the first, the last, and one between
_FRESH = "If its code or data have changed, run with --fresh (in Python, fresh=True)."


@dataclass
class Findings:
    outdated: set[str] = field(default_factory=set)  # the keys of estimators
    messages: list[str] = field(default_factory=list)  # why they are
    cautions: list[str] = field(default_factory=list)  # about rows that are kept unconfirmed

    def add_outdated(self, cause: str, labels: dict[str, str]) -> None:
        """`labels` are by the estimators' keys."""
        self.outdated.update(labels)
        self.messages.append(f"{cause}, so all fits of {in_words(labels.values())} are made again.")


def recheck(run: Run, cells: list[Cell], rows: pd.DataFrame) -> Findings:
    """`rows` are the stored ones that would be reused."""
    plan = run.study.plan
    findings = Findings()
    cells = [cell for cell in cells if plan.has_users_data or not cell.entrant.built_in]
    rows = rows[rows["cell"].isin({plan.stored_cell(cell.key) for cell in cells})]
    if rows.empty:
        return findings
    _check_late_imports(run.study, cells, rows, findings)
    current = [cell for cell in cells if cell.entrant.key not in findings.outdated]
    chosen = _chosen_trials(run.study, current, rows)
    plan.check_ready(chosen)
    stored = _stored_fits(run.study, chosen, rows)
    again = _fitted(run, chosen)

    labels = {cell.entrant.key: cell.entrant.label for cell in cells}
    fits: dict[str, list[Task]] = {}  # by the estimator's key
    for cell, trials in chosen:
        fits.setdefault(cell.entrant.key, []).extend(Task(cell.key, trial) for trial in trials)

    def differing(is_same: Callable[[Row, Row], bool]) -> list[str]:
        keys = [key for key in fits if key not in findings.outdated]
        return [key for key in keys if not all(is_same(stored[f], again[f]) for f in fits[key])]

    if on_other_data := differing(_same_observation):
        findings.add_outdated(
            "The observations have changed", {k: labels[k] for k in on_other_data}
        )
    suspects = differing(same_estimates)
    # With new imports, a new `prepare` and other fits before it, a repeatable method is the same.
    their_trials = [(cell, trials) for cell, trials in chosen if cell.entrant.key in suspects]
    third = _fitted(run.another(), their_trials, twice=True)
    for key in suspects:
        _judge(key, labels[key], [(stored[f], again[f], third[f]) for f in fits[key]], findings)
    return findings


def _same_observation(stored: Row, again: Row) -> bool:
    return same_samples(stored["samples_summary"], again.get("samples_summary"))


def _judge(key: str, label: str, fits: list[tuple[Row, Row, Row]], findings: Findings) -> None:
    """Each of `fits` is a trial as it is stored, and as it was fitted twice more."""
    worked = [rows for rows in fits if all(row["status"] != "failed" for row in rows)]
    if not all(same_estimates(again, third) for _, again, third in worked):
        between_new = max(largest_difference(again, third) for _, again, third in worked)
        to_stored = max(largest_difference(stored, again) for stored, again, _ in worked)
        findings.cautions.append(
            f"{label} is not repeatable, so its stored fits are kept unchecked. New fits of the "
            f"same trials differ by up to {100 * between_new:.2g}% from each other, and by up to "
            f"{100 * to_stored:.2g}% from the stored ones. {_FRESH}"
        )
    elif not all(same_estimates(stored, again) for stored, again, _ in worked):
        findings.add_outdated("Stored trials now give other estimates", {key: label})
    else:
        failure = next(row for rows in fits for row in rows if row["status"] == "failed")
        findings.cautions.append(
            f"{label} now fails in a stored trial ({exception_text(failure['message'])}), so its "
            f"stored fits are kept unchecked. {_FRESH}"
        )


def _check_late_imports(
    study: Study, cells: list[Cell], rows: pd.DataFrame, findings: Findings
) -> None:
    plan = study.plan
    keys = {plan.stored_cell(cell.key): cell.entrant.key for cell in cells}
    entrants = {cell.entrant.key: cell.entrant for cell in cells}
    changed: dict[str, dict[str, str]] = {}  # by file: the estimators' labels, by their keys
    for key, own in rows.groupby(rows["cell"].map(keys)):
        path = changed_import(own["imports"].dropna(), entrants[key].code)
        if path is None and plan.code:
            path = changed_import(own["source_imports"].dropna(), plan.code)
        if path is not None:
            changed.setdefault(path, {})[key] = entrants[key].label
    for path, labels in changed.items():
        findings.add_outdated(f"{path} has changed", labels)


def _chosen_trials(study: Study, cells: list[Cell], rows: pd.DataFrame) -> Missing:
    """A trial at each sweep point, and `_LEAST_TRIALS` in all, spread over the stored ones."""
    plan = study.plan
    done = rows.groupby("cell")["trial"].agg(set).to_dict()
    groups: dict[object, dict[str, tuple[Cell, list[int]]]] = {}
    for cell in cells:
        stored = done.get(plan.stored_cell(cell.key), ())
        trials = [n for n in plan.trials_at(cell.point) if plan.stored_trial(n) in stored]
        if trials:
            groups.setdefault((cell.entrant.key, cell.radar), {})[cell.key] = cell, trials
    chosen = []
    for group in groups.values():
        per_cell = math.ceil(_LEAST_TRIALS / len(group))
        shares = np.linspace(0, 1, per_cell * len(group)).reshape(-1, per_cell)
        for (cell, trials), own in zip(group.values(), shares, strict=True):
            chosen.append((cell, {trials[round(share * (len(trials) - 1))] for share in own}))
    return chosen


def _stored_fits(study: Study, chosen: Missing, rows: pd.DataFrame) -> dict[Task, Row]:
    plan = study.plan
    fits = [Task(cell.key, trial) for cell, trials in chosen for trial in trials]
    places = [(plan.stored_cell(fit.cell), plan.stored_trial(fit.trial)) for fit in fits]
    found = rows.set_index(["cell", "trial"]).loc[places].to_dict("records")
    return dict(zip(fits, found, strict=True))


def _fitted(run: Run, chosen: Missing, twice: bool = False) -> dict[Task, Row]:
    rows: list[Row] = []
    run.fit(chosen, rows.append, twice)
    return {Task(row["cell"], row["trial"]): row for row in rows}
