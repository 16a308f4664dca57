"""What a user's score is given: one fit, with its estimates matched to the targets."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..models import Observation
from ..models.any_array.scene import POWER
from ..models.inputs.notes import noted_warnings
from .analysis.matching import MatchedTrial
from .trial import Trial


class StoredFit(NamedTuple):
    estimator: str
    matched: MatchedTrial
    true_powers: np.ndarray
    estimated_powers: np.ndarray


class Columns(dict[str, np.ndarray]):
    """It lists a direction in one form, as `steering` takes it. The others can be read by name."""

    def __init__(self, listed: dict[str, np.ndarray], others: dict[str, np.ndarray]) -> None:
        super().__init__(listed)
        self._others = others

    def __missing__(self, name: str) -> np.ndarray:
        if name not in self._others:
            raise KeyError(f"{name!r}; there are {', '.join([*self, *self._others])}")
        return self._others[name]


class TrialSamples:
    """Made on first use, and shared by the fits of one trial."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial

    @cached_property
    def observation(self) -> Observation:
        with noted_warnings():  # the fits have them already
            return self.trial.observe(self.trial.scene())

    @cached_property
    def signal(self) -> np.ndarray:
        with noted_warnings():
            return self.trial.condition.source.signal(self.trial.scene(), self.trial.number)


class ScoredTrial:
    """docs/own-scores.md describes the attributes. Each score gets its own copy of the columns."""

    def __init__(self, fit: StoredFit, samples: TrialSamples) -> None:
        self._samples = samples
        self._model = samples.trial.condition.model
        truth, found, errors, matches = fit.matched
        self._has_truth = ~np.isnan(truth).all(axis=0)
        # A target without an estimate has the match -1, and so gets this last row.
        padded = np.vstack([found, np.full(truth.shape[1], np.nan)])
        powers = np.append(fit.estimated_powers, np.nan)[matches]
        # At the alias nearest the truth, so that estimates less truth is the error.
        matched = np.where(np.isnan(errors), padded[matches], truth + errors)

        self.truth = self._columns(truth, fit.true_powers)
        self.estimates = self._columns(matched, powers)
        self.errors = self._columns(errors, powers - fit.true_powers)
        self.all_estimates = self._columns(found, fit.estimated_powers)

    def _columns(self, values: np.ndarray, powers: np.ndarray) -> Columns:
        model = self._model
        columns = dict(zip(model.names, values.T.copy(), strict=True))
        listed = {name: columns.pop(name) for name in model.estimated_names}
        is_known = model.measured | self._has_truth
        others = {name: own for name, own in columns.items() if is_known[model.names.index(name)]}
        return Columns(listed | {POWER: powers.copy()}, others)

    @property
    def radar(self) -> Any:
        return self._model.radar

    @property
    def observation(self) -> Observation:
        return self._samples.observation

    @property
    def signal(self) -> np.ndarray:
        return self._samples.signal
