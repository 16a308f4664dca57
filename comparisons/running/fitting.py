"""One estimator's timed fit of an observation that others share."""

import random
import time
import traceback
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ...estimators import Estimator
from ...models import Coarray, NotApplicable, Observation
from ..plan.entrants import Entrant

_MAX_MESSAGE = 6000


@dataclass
class Outcome:
    status: Literal["ok", "failed", "skipped"]
    message: str = ""
    warning: str = ""
    estimates: np.ndarray | None = None
    fit_seconds: float | None = None
    coarray_seconds: float | None = None
    stage_seconds: dict[str, float] | None = None


def _checksum(array: np.ndarray) -> tuple[int, bytes]:
    words = array.reshape(-1).view(np.uint64)
    return int(words.sum()), words[::97].tobytes()


class SharedObservation:
    """Lends an observation to estimators in turn, building its coarray at most once."""

    def __init__(self, observation: Observation) -> None:
        self.observation = observation
        self.coarray: Coarray | None = None
        self.coarray_seconds = 0.0
        self._checksums = [(observation.samples, _checksum(observation.samples))]

    def share(self, coarray: Coarray, seconds: float) -> None:
        self.coarray, self.coarray_seconds = coarray, seconds
        self._checksums.append((coarray.tensor, _checksum(coarray.tensor)))

    def build_coarray(self) -> None:
        _ = _Loan(self).coarray

    @property
    def intact(self) -> bool:
        """The arrays are read-only, but compiled code and `setflags` can get round that."""
        return all(_checksum(array) == checksum for array, checksum in self._checksums)


class _Loan(Observation):
    """One estimator's own view, which notes whether the coarray was used and what it cost."""

    def __init__(self, shared: SharedObservation) -> None:
        vars(self).update(vars(shared.observation), samples=shared.observation.samples.view())
        self._shared, self.waited = shared, 0.0

    @cached_property
    def coarray(self) -> Coarray:
        if self._shared.coarray is None:
            if self.noise_power is None:
                _ = self.model_order  # detection is charged to each fit, not to the coarray
            start = time.perf_counter()
            coarray = self._build_coarray()
            self._shared.share(coarray, time.perf_counter() - start)
            self.waited = time.perf_counter() - start
        built = self._shared.coarray
        assert built is not None
        return Coarray(built.radar, built.tensor.view(), built.lags, built.noise_power)


def _seeded(estimator: Estimator, seed: int) -> Estimator:
    """Make a randomised method repeatable, whatever ran in this process before it."""
    seed %= 2**32
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    if getattr(estimator, "random_state", 0) is None:
        estimator.random_state = seed
    return estimator


def timed_fit(
    entrant: Entrant, shared: SharedObservation, n_targets: int | None, seed: int
) -> Outcome:
    """Whatever the estimator does wrong becomes the outcome, never an exception."""
    loan = _Loan(shared)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            estimator = _seeded(entrant.create(n_targets), seed)
            start = time.perf_counter()
            estimator.fit(loan)
            seconds = time.perf_counter() - start
        estimates = _estimates(estimator, loan, n_targets)
    except NotApplicable as reason:
        return Outcome("skipped", str(reason) or "No reason was given.")
    except BaseException as error:
        return Outcome("failed", _traceback(error))
    if not shared.intact:
        return Outcome("failed", "The estimator wrote into the shared data; work on a .copy().")
    return Outcome(
        "ok",
        warning=str(caught[0].message)[:_MAX_MESSAGE] if caught else "",
        estimates=estimates,
        fit_seconds=seconds - loan.waited,
        coarray_seconds=shared.coarray_seconds if "coarray" in vars(loan) else 0.0,
        stage_seconds=getattr(estimator, "stage_seconds_", {}),
    )


def _estimates(estimator: Any, observation: Observation, n_targets: int | None) -> np.ndarray:
    """`Estimator.fit` has checked these already, unless the user's class replaced it."""
    rows = np.array(estimator.targets_, dtype=float)
    if rows.shape[1:] != (4,) or n_targets not in (None, len(rows)):
        raise ValueError(f"targets_ has shape {rows.shape}; it must be ({n_targets or 'Q'}, 4).")
    if not np.isfinite(rows[:, observation.radar.observed]).all():
        raise ValueError("targets_ holds NaN or infinity where the radar can observe a value.")
    return rows


def _traceback(error: BaseException) -> str:
    """The traceback from the estimator down, without the harness's own frame."""
    below = error.__traceback__.tb_next if error.__traceback__ else None
    return "".join(traceback.format_exception(type(error), error, below))[-_MAX_MESSAGE:].strip()
