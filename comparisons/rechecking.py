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
from .data.agreement import largest_difference, same_estimates, same_samples
from .data.plan import Cell, Missing
from .execution.executor import Run
from .trial import Row, Task
from .usercode.late_imports import changed_import
from .wording import in_words

_FEW_TRIALS = 3  # for each estimator and radar: the first, the last, and one between
# Random estimates on a grid often agree by chance, so one repeat proves nothing. An estimate that
# comes nine times in ten comes 20 times in a row with a probability of 12%.
_MANY_FITS = 20
_FRESH = "If its code or data have changed, run with --fresh (in Python, fresh=True)."


@dataclass
class Findings:
    outdated: set[str] = field(default_factory=set)  # the keys of estimators
    messages: list[str] = field(default_factory=list)  # why they are
    cautions: list[str] = field(default_factory=list)  # about rows that are kept unconfirmed

    def add_outdated(self, cause: str, estimators: list["_Stored"]) -> None:
        if estimators:
            self.outdated.update(stored.entrant.key for stored in estimators)
            labels = in_words(stored.entrant.label for stored in estimators)
            self.messages.append(f"{cause}, so all fits of {labels} are made again.")


def recheck(run: Run, cells: list[Cell], rows: pd.DataFrame) -> Findings:
    """`rows` are the stored ones that would be reused. Each step passes on what it leaves open."""
    findings = Findings()
    estimators = _stored_estimators(run, cells, rows)
    estimators = _check_imports(estimators, findings)
    _fit(run, {stored: stored.spread_trials(_FEW_TRIALS) for stored in estimators})
    estimators = _check_observations(run, estimators, findings)
    _check_estimates(run, estimators, findings)
    return findings


def _check_imports(estimators: list["_Stored"], findings: Findings) -> list["_Stored"]:
    """Returns the estimators whose late imports are unchanged."""
    by_changed_file = defaultdict[str | None, list[_Stored]](list)
    for stored in estimators:
        by_changed_file[stored.changed_import()].append(stored)
    unchanged = by_changed_file.pop(None, [])
    for path, group in by_changed_file.items():
        findings.add_outdated(f"{path} has changed", group)
    return unchanged


def _check_observations(
    run: Run, estimators: list["_Stored"], findings: Findings
) -> list["_Stored"]:
    """Returns the estimators whose new fits saw the stored samples."""
    changed = [stored for stored in estimators if stored.saw_other_samples()]
    _fit(run.another(), {stored: list(stored.refits) for stored in changed})
    if all(stored.samples_are_repeatable() for stored in changed):
        findings.add_outdated("The observations have changed", changed)
    else:
        findings.cautions.append(
            "The simulator is not repeatable, so the stored fits are kept unchecked. Each worker "
            f"may simulate other data; draw only from its rng. {_FRESH}"
        )
    return [stored for stored in estimators if stored not in changed]


def _check_estimates(run: Run, estimators: list["_Stored"], findings: Findings) -> None:
    differing = [stored for stored in estimators if stored.differing()]
    _repeat(run, [stored for stored in differing if stored.differing(unless_failed=True)])
    outdated = []
    for stored in differing:
        if caution := stored.why_unconfirmed():
            findings.cautions.append(caution)
        else:
            outdated.append(stored)
    findings.add_outdated("Stored trials now give other estimates", outdated)


def _repeat(run: Run, estimators: list["_Stored"]) -> None:
    """Make the further fits that show whether each estimator is repeatable.

    The second run imports and prepares it again, and its fits come in another order.
    """
    few = {stored: stored.differing(unless_failed=True)[:_FEW_TRIALS] for stored in estimators}
    many = {stored: stored.spread_trials(_MANY_FITS) + few[stored] for stored in estimators}
    _fit(run, many)
    second_run = run.another()
    _fit(second_run, many)
    for done in range(_MANY_FITS):
        # No trial is repeated more often than the estimator has stored fits to lose.
        _fit(second_run, {stored: few[stored] for stored in estimators if done < len(stored.rows)})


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
    """Those to check: the user's estimators, and on the user's data the built-in ones too."""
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
