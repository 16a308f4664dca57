"""One estimator's timed fit of an observation that others share."""

import json
import time
import traceback
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ...estimators import Estimator
from ...estimators.plugins.faults import CannotStart, ForeignError
from ...estimators.plugins.matlab.estimator import MatlabEstimator
from ...estimators.spectra import spectrum_cuts, spectrum_map
from ...models import Coarray, NotApplicable, Observation
from ...models.columns import cosines_of
from ..config.estimators import Entrant
from ..usercode.seeding import seed_globals

_MAX_MESSAGE = 6000


@dataclass
class Outcome:
    status: Literal["ok", "failed", "skipped"]
    message: str = ""
    warning: str = ""
    estimates: np.ndarray | None = None
    cosines: np.ndarray | None = None
    spectra: str | None = None
    spectrum_map: str | None = None
    language: str | None = None
    fit_seconds: float | None = None
    coarray_seconds: float | None = None
    idle_seconds: float | None = None  # how much of the fit's wall time was not CPU time
    stage_seconds: dict[str, float] | None = None
    other_thread_seconds: float | None = None  # the CPU time of threads other than its own
    coarrays_read: tuple[str, ...] = ()


def _checksum(array: np.ndarray) -> tuple[int, bytes]:
    words = array.reshape(-1).view(np.uint64)
    return int(words.sum()), words[::97].tobytes()


class SharedObservation:
    """Lends an observation to estimators in turn, building each coarray at most once."""

    def __init__(self, observation: Observation) -> None:
        self.observation = observation
        self.coarrays: dict[str, tuple[Coarray, float]] = {}  # by way of building, with its seconds
        self._checksums = [(observation.samples, _checksum(observation.samples))]

    def build_coarray(self, way: str) -> None:
        if way not in self.coarrays:
            start = time.perf_counter()
            coarray = self.observation._coarray_built(way)
            self.coarrays[way] = coarray, time.perf_counter() - start
            self._checksums.append((coarray.tensor, _checksum(coarray.tensor)))

    @property
    def intact(self) -> bool:
        """The arrays are read-only, but compiled code and `setflags` can get round that."""
        return all(_checksum(array) == checksum for array, checksum in self._checksums)


class _Loan(Observation):
    """One estimator's own view, which notes whether the coarray was used and what it cost."""

    def __init__(self, shared: SharedObservation) -> None:
        vars(self).update(vars(shared.observation), samples=shared.observation.samples.view())
        vars(self).pop("detection", None)  # it is charged to each fit that needs it
        self._shared, self.waited, self.ways_read = shared, 0.0, set[str]()

    def _coarray_built(self, way: str) -> Coarray:
        if self.noise_power is None:
            with suppress(NotApplicable):
                self._shared.observation.detection = self.detection
        start = time.perf_counter()
        self._shared.build_coarray(way)
        self.waited += time.perf_counter() - start
        self.ways_read.add(way)
        built = self._shared.coarrays[way][0]
        return replace(built, tensor=built.tensor.view())


def seeded(estimator: Estimator, seed: int) -> Estimator:
    """Make a randomised method repeatable, whatever ran in this process before it."""
    seed %= 2**32
    seed_globals(seed)
    if getattr(estimator, "random_state", 0) is None:
        estimator.random_state = seed
    if isinstance(estimator, MatlabEstimator):
        estimator.seed_ = seed
    return estimator


def timed_fit(
    entrant: Entrant,
    shared: SharedObservation,
    n_targets: int | None,
    seed: int,
    cuts_through: np.ndarray | None = None,
) -> Outcome:
    """Whatever the estimator does wrong becomes the outcome, never an exception.

    If it has a spectrum, that is cut through the phases `cuts_through`, outside the fit's time.
    """
    loan = _Loan(shared)
    try:
        with entrant.code.active(), warnings.catch_warnings(record=True, action="always") as caught:
            estimator = seeded(entrant.create(n_targets), seed)
            thread_start = time.thread_time()
            cpu_start = time.process_time()
            start = time.perf_counter()
            estimator.fit(loan)
            elapsed = time.perf_counter() - start
            computed = time.process_time() - cpu_start
            in_own_thread = time.thread_time() - thread_start
            seconds, ways = elapsed - loan.waited, tuple(loan.ways_read)
            cuts, mapped = [], None
            if cuts_through is not None and (cuts := spectrum_cuts(estimator, loan, cuts_through)):
                mapped = spectrum_map(estimator, loan, cuts_through)
        estimates, cosines = _estimates(estimator, loan, n_targets)
    except CannotStart:
        raise
    except BaseException as error:
        return outcome_of(error)
    if not entrant.built_in and not shared.intact:
        return Outcome("failed", "The estimator wrote into the shared data; work on a .copy().")
    return Outcome(
        "ok",
        warning=str(caught[0].message)[:_MAX_MESSAGE] if caught else "",
        estimates=estimates,
        cosines=cosines,
        spectra=json.dumps(cuts) if cuts else None,
        spectrum_map=json.dumps(mapped) if mapped else None,
        fit_seconds=getattr(estimator, "seconds_", seconds) if entrant.in_matlab else seconds,
        language=getattr(estimator, "language_", None) if entrant.in_matlab else "Python",
        coarray_seconds=sum(shared.coarrays[way][1] for way in ways),
        idle_seconds=None if entrant.in_matlab else elapsed - computed,
        other_thread_seconds=max(computed - in_own_thread, 0),
        coarrays_read=ways,
        stage_seconds=getattr(estimator, "stage_seconds_", {}),
    )


def _estimates(
    estimator: Any, observation: Observation, n_targets: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Targets and cosines, which `Estimator.fit` has checked unless a class replaced it."""
    rows = np.array(estimator.targets_, dtype=float)
    if rows.shape[1:] != (4,) or len(rows) > (n_targets or len(rows)):
        raise ValueError(f"targets_ has shape {rows.shape}; it must be ({n_targets or 'Q'}, 4).")
    if not np.isfinite(rows[:, observation.radar.observed]).all():
        raise ValueError("targets_ holds NaN or infinity where the radar can observe a value.")
    cosines = getattr(estimator, "direction_cosines_", ())
    return rows, cosines_of(rows) if np.shape(cosines) != (len(rows), 2) else np.array(
        cosines, float
    )


def outcome_of(error: BaseException) -> Outcome:
    if isinstance(error, NotApplicable):
        return Outcome("skipped", str(error) or "No reason was given.")
    return Outcome("failed", str(error) if isinstance(error, ForeignError) else _traceback(error))


def _traceback(error: BaseException) -> str:
    """The traceback from the estimator down, without the harness's own frame."""
    below = error.__traceback__.tb_next if error.__traceback__ else None
    return "".join(traceback.format_exception(type(error), error, below))[-_MAX_MESSAGE:].strip()
