"""Whether stored rows of users' code and data are still current.

No key covers all that code may read. But seeds are deterministic, so a few stored trials are fitted
again, and compared with what is stored.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .analysis.failures import exception_text
from .analysis.wording import in_words
from .plan.entrants import Entrant
from .plan.plans import Cell, Missing
from .running.agreement import largest_difference, same_estimates, same_samples
from .running.run import Run
from .running.trials import Row, Task
from .usercode.late_imports import changed_import

_FEW_TRIALS = 3  # for each estimator and radar: the first, the last, and one between
# Random answers on a grid often agree by chance. So before rows are given up, this many trials are
# fitted twice, and a few that differed this many times. That costs little beside all the fits.
_MANY_FITS = 20
_FRESH = "If its code or data have changed, run with --fresh (in Python, fresh=True)."


@dataclass
class Findings:
    outdated: set[str] = field(default_factory=set)  # the keys of estimators
    messages: list[str] = field(default_factory=list)  # why they are
    cautions: list[str] = field(default_factory=list)  # about rows that are kept unconfirmed

    def add_outdated(self, cause: str, entrants: list[Entrant]) -> None:
        if entrants:
            self.outdated.update(entrant.key for entrant in entrants)
            labels = in_words(entrant.label for entrant in entrants)
            self.messages.append(f"{cause}, so all fits of {labels} are made again.")


def recheck(run: Run, cells: list[Cell], rows: pd.DataFrame) -> Findings:
    """`rows` are the stored ones that would be reused."""
    findings = Findings()
    suspects = _stored_estimators(run, cells, rows)
    if not suspects:
        return findings

    changed = defaultdict[str | None, list[_Stored]](list)
    for stored in suspects:
        changed[stored.changed_import()].append(stored)
    suspects = changed.pop(None, [])
    for path, group in changed.items():
        findings.add_outdated(f"{path} has changed", [stored.entrant for stored in group])

    _fit(run, {stored: stored.spread_trials(_FEW_TRIALS) for stored in suspects})
    on_other_data = [stored for stored in suspects if stored.saw_other_samples()]
    _fit(run.another(), {stored: list(stored.refits) for stored in on_other_data})
    if all(stored.samples_are_repeatable() for stored in on_other_data):
        findings.add_outdated("The observations have changed", [s.entrant for s in on_other_data])
    else:
        findings.cautions.append(
            "The simulator is not repeatable, so the stored fits are kept unchecked. Each worker "
            f"may simulate other data; draw only from its rng. {_FRESH}"
        )
    suspects = [s for s in suspects if s.differing() and s not in on_other_data]

    _repeat(run, suspects)
    outdated = []
    for stored in suspects:
        if caution := stored.why_unconfirmed():
            findings.cautions.append(caution)
        else:
            outdated.append(stored.entrant)
    findings.add_outdated("Stored trials now give other estimates", outdated)
    return findings


def _repeat(run: Run, suspects: list["_Stored"]) -> None:
    """With new imports, a new `prepare` and other fits before it, a method should be the same."""
    suspects = [stored for stored in suspects if stored.differing(unless_failed=True)]
    few = {stored: stored.differing(unless_failed=True)[:_FEW_TRIALS] for stored in suspects}
    many = {stored: stored.spread_trials(_MANY_FITS) + few[stored] for stored in suspects}
    _fit(run, many)
    other_run = run.another()
    _fit(other_run, many)
    for done in range(_MANY_FITS):
        # A study of a few fits has less to lose than these would cost.
        _fit(other_run, {stored: few[stored] for stored in suspects if done < len(stored.rows)})


def _fit(run: Run, trials: dict["_Stored", list[Task]]) -> None:
    """Add a new fit of each of these trials to its estimator's `refits`."""
    owners = {cell: stored for stored in trials for cell in stored.cells}
    numbers = defaultdict[str, set[int]](set)
    for fit in itertools.chain(*trials.values()):
        numbers[fit.cell].add(fit.trial)
    missing: Missing = [(owner.cells[key], numbers[key]) for key, owner in owners.items()]
    run.study.plan.check_ready(missing)
    rows: list[Row] = []
    run.fit(missing, rows.append)
    for row in rows:
        owners[row["cell"]].refits[Task(row["cell"], row["trial"])].append(row)


def _stored_estimators(run: Run, cells: list[Cell], rows: pd.DataFrame) -> list["_Stored"]:
    """Ours, on our own simulator, read nothing that their keys lack."""
    plan = run.study.plan
    cells = [cell for cell in cells if plan.has_users_data or not cell.entrant.built_in]
    by_key = defaultdict[str, list[Cell]](list)
    for cell in cells:
        by_key[cell.entrant.key].append(cell)
    keys = {plan.stored_cell(cell.key): cell.entrant.key for cell in cells}
    return [_Stored(run, by_key[key], own) for key, own in rows.groupby(rows["cell"].map(keys))]


class _Stored:
    """One estimator's stored `rows`, and the `refits` of some of their trials."""

    def __init__(self, run: Run, cells: list[Cell], rows: pd.DataFrame) -> None:
        self._plan = run.study.plan
        self.entrant = cells[0].entrant
        self.cells = {cell.key: cell for cell in cells}
        self.rows = rows.set_index(["cell", "trial"]).sort_index()
        self.refits = defaultdict[Task, list[Row]](list)

    def _place(self, fit: Task) -> tuple[str, int]:
        return self._plan.stored_cell(fit.cell), self._plan.stored_trial(fit.trial)

    def _row(self, fit: Task) -> Row:
        return self.rows.loc[self._place(fit)].to_dict()

    def changed_import(self) -> str | None:
        path = changed_import(self.rows["imports"].dropna(), self.entrant.code)
        if path is None and self._plan.code:
            return changed_import(self.rows["source_imports"].dropna(), self._plan.code)
        return path

    def spread_trials(self, least: int) -> list[Task]:
        """A stored trial at each sweep point, and `least` on each radar, from first to last."""
        places = set(self.rows.index)
        by_radar = defaultdict[str, list[list[Task]]](list)
        for key, cell in self.cells.items():
            fits = [Task(key, trial) for trial in self._plan.trials_at(cell.point)]
            if stored := [fit for fit in fits if self._place(fit) in places]:
                by_radar[cell.radar.name].append(stored)
        chosen = []
        for points in by_radar.values():
            per_point = math.ceil(least / len(points))
            shares = np.linspace(0, 1, per_point * len(points)).reshape(-1, per_point)
            for fits, own_shares in zip(points, shares, strict=True):
                chosen += [fits[round(share * (len(fits) - 1))] for share in own_shares]
        return chosen

    def saw_other_samples(self) -> bool:
        return not all(
            same_samples(self._row(fit)["samples_summary"], rows[0].get("samples_summary"))
            for fit, rows in self.refits.items()
        )

    def samples_are_repeatable(self) -> bool:
        return all(
            same_samples(rows[0].get("samples_summary"), rows[-1].get("samples_summary"))
            for rows in self.refits.values()
        )

    def differing(self, unless_failed: bool = False) -> list[Task]:
        """The trials whose first new fit is not the stored one."""
        return [
            fit
            for fit, (first, *_) in self.refits.items()
            if not same_estimates(self._row(fit), first)
            and not (unless_failed and first["status"] == "failed")
        ]

    def why_unconfirmed(self) -> str:
        """A caution, if its `differing` trials do not show that it has changed."""
        label = self.entrant.label
        if not self.differing(unless_failed=True):
            failure = exception_text(self.refits[self.differing()[0]][0]["message"])
            return (
                f"{label} now fails in a stored trial ({failure}). The fits stored under its key "
                f"are shown unchecked. {_FRESH}"
            )
        new_pairs = []
        stored_pairs = []
        for fit, rows in self.refits.items():
            worked = [row for row in rows if row["status"] != "failed"]
            new_pairs += [(worked[0], row) for row in worked[1:]]
            stored_pairs += [(self._row(fit), row) for row in worked[:1]]
        if all(same_estimates(*pair) for pair in new_pairs):
            return ""
        between_new = max(largest_difference(*pair) for pair in new_pairs)
        to_stored = max(largest_difference(*pair) for pair in stored_pairs)
        return (
            f"{label} is not repeatable, so its stored fits are kept unchecked. New fits of the "
            f"same trials have relative differences of up to {between_new:.2g} from each other, "
            f"and of up to {to_stored:.2g} from the stored ones. {_FRESH}"
        )
