"""One estimator at one setting of a profile: its timed fits, memory and hottest functions."""

import cProfile
import pstats
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models import Radar, Scene, simulate
from ..config.estimators import Entrant
from ..data.sharing import Outcome, SharedObservation, timed_fit
from .machine import environment
from .preparing import Prepared
from .resetting import RunCode
from .warm_up import needs_warm_up
from .worker import WorkerLost, borrowed_worker

SNR_DB = 20
_HOTTEST = 8


class Case(NamedTuple):
    radar: Radar
    targets: int
    snapshots: int

    def observation(self, seed: int) -> SharedObservation:
        scene = Scene.random(self.targets, seed)
        return SharedObservation(simulate(self.radar, scene, SNR_DB, self.snapshots, seed))


class Subject:
    """Each measurement runs in a worker. After a failure or a skip there is only its `note`."""

    def __init__(self, ready: Prepared, case: Case, run: RunCode, time_limit: float) -> None:
        self._run = run
        self._ready, self._case, self._time_limit = ready, case, time_limit
        self.fits: list[Outcome] = []
        self.note = _note(ready.refusal) if ready.refusal else ""
        self._facts: dict[str, Any] = {}

    @property
    def seconds(self) -> np.ndarray:
        times = [[fit.fit_seconds, fit.coarray_seconds] for fit in self.fits]
        return np.array(times, float).reshape(-1, 2).sum(axis=1)

    def time_a_fit(self, seed: int) -> None:
        ways = self.fits[0].coarrays_read if self.fits else None
        if answer := self._in_a_worker(_timed, seed, ways):
            outcome, self._facts = answer
            self.fits.append(outcome)
            if outcome.status != "ok":
                self.note, self.fits = _note(outcome), []

    def trace(self) -> list[dict[str, Any]]:
        """Measure the memory, and return the hottest functions."""
        if self._ready.entrant.in_matlab or not (answer := self._in_a_worker(_traced)):
            return []  # of MATLAB code, Python's tracers would measure only the bridge
        self._facts["peak_bytes"], hottest = answer
        return hottest

    def measures(self) -> dict[str, Any]:
        if self.note:
            return {"note": self.note}
        stages = pd.DataFrame(
            [{"coarray": fit.coarray_seconds, **(fit.stage_seconds or {})} for fit in self.fits]
        )
        stages["other"] = (self.seconds - stages.sum(axis=1)).clip(0)
        low, median, high = np.percentile(self.seconds, [25, 50, 75])
        row = {"median_seconds": median, "low_seconds": low, "high_seconds": high, "note": ""}
        row |= {**stages.median().add_prefix("stage_"), **self._facts}
        return row | {"prepare_seconds": self._ready.seconds}

    def _in_a_worker(self, work: Callable[..., Iterator[Any]], *arguments: Any) -> Any:
        """What `work` yields last. It yields None before each fit, to restart the time limit."""
        if self.note:
            return None
        entrant = self._ready.entrant
        try:
            with borrowed_worker(self._run) as worker:
                for answer in worker.stream(work, entrant, self._case, *arguments):  # noqa: B007
                    worker.limit(self._time_limit)
        except WorkerLost as loss:
            self.note, self.fits = f"failed: {loss}", []
            return None
        return answer


def _note(outcome: Outcome) -> str:
    last_line = outcome.message.rpartition("\n")[2]
    return f"{outcome.status}: {last_line}"


def _timed(entrant: Entrant, case: Case, seed: int, ways: tuple[str, ...] | None) -> Iterator[Any]:
    """`ways` are the coarrays that the estimator reads, if that is known yet."""
    if needs_warm_up(entrant.key, case.radar, entrant.built_in) or ways is None:
        yield None
        ways = timed_fit(entrant, case.observation(0), case.targets, 0).coarrays_read
    yield None
    shared = case.observation(seed)
    for way in ways:
        shared.build_coarray(way)  # beforehand, so that no stage of the fit is charged for it
    outcome = timed_fit(entrant, shared, case.targets, seed)
    yield outcome, environment() | {"language": outcome.language}


def _traced(entrant: Entrant, case: Case) -> Iterator[Any]:
    """Tracing slows the code, so memory and functions get fits of their own."""
    yield None
    if needs_warm_up(entrant.key, case.radar, entrant.built_in):
        timed_fit(entrant, case.observation(0), case.targets, 0)
        yield None
    traced, profiled = (case.observation(1).observation for _ in range(2))
    profiler = cProfile.Profile()
    with entrant.code.active(), warnings.catch_warnings(action="ignore"):
        first = entrant.create(case.targets)
        tracemalloc.start()
        first.fit(traced)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield None
        second = entrant.create(case.targets)  # only now, as the first fit may change their state
        profiler.runcall(second.fit, profiled)
    yield peak, _hottest(profiler)


def _hottest(profiler: cProfile.Profile) -> list[dict[str, Any]]:
    calls = vars(pstats.Stats(profiler))["stats"]
    total = sum(own for _, _, own, _, _ in calls.values())
    return [
        {
            "function": f"{name} ({Path(file).name}:{line})" if line else name,
            "calls": count,
            "own_share": own / total,
            "with_callees": cumulative / total,
        }
        for (file, line, name), (_, count, own, cumulative, _) in sorted(
            calls.items(), key=lambda item: -item[1][2]
        )[:_HOTTEST]
    ]
