"""One estimator at one setting of a profile: its timed fits, memory and hottest functions."""

import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.sharing import ObservationView
from ..estimator_spec import EstimatorSpec, Failure
from ..fit_result import FAILED, OK, FitResult
from ..trial import Condition, Trial, run_trial
from .batches import Announcer
from .machine import environment
from .pool import Run, borrowed_worker
from .warm_up import needs_warm_up
from .worker import WorkerLost, send

_HOTTEST = 8  # functions; they fit on a screen, and usually hold most of the time


class Measurement:
    """Each step runs in a worker. After a failure or a skip there is only its `note`."""

    def __init__(self, spec: EstimatorSpec, condition: Condition, run: Run, limit: float) -> None:
        self.fits: list[FitResult] = []
        self.note = ""
        self._spec = spec
        self._condition = condition
        self._run = run
        self._time_limit = limit
        self._stages: list[dict[str, float]] = []
        self._ways: set[str] | None = None  # the coarrays that it reads, once that is known
        self._peak_bytes: int | None = None
        if spec.failure:
            self._give_up(spec.failure)

    @property
    def seconds(self) -> np.ndarray:
        times = [[fit.fit_seconds, fit.coarray_seconds] for fit in self.fits]
        return np.array(times, float).reshape(-1, 2).sum(axis=1)

    def time_a_fit(self, number: int) -> None:
        if answer := self._in_a_worker(_timed, number, self._ways):
            result, stages, self._ways = answer
            self.fits.append(result)
            self._stages.append({"coarray": result.coarray_seconds} | stages)
            if result.status != OK:
                self._give_up(Failure(result.status, result.message))

    def trace(self) -> list[dict[str, Any]]:
        """Measure the memory, and return the hottest functions."""
        if not self._spec.code.is_python:  # the tracers would see only the bridge to it
            return []
        self._peak_bytes, hottest = self._in_a_worker(_traced, 1) or (None, [])
        return hottest

    def measures(self) -> dict[str, Any]:
        if self.note:
            return {"note": self.note}
        stages = pd.DataFrame(self._stages)
        stages["other"] = (self.seconds - stages.sum(axis=1)).clip(0)
        low, median, high = np.percentile(self.seconds, [25, 50, 75])
        row = {"median_seconds": median, "low_seconds": low, "high_seconds": high, "note": ""}
        row |= stages.median().add_prefix("stage_").to_dict()
        for name in ("cpu", "threads", "versions", "language"):
            row[name] = getattr(self.fits[-1], name)
        if self._peak_bytes is not None:
            row["peak_bytes"] = self._peak_bytes
        return row | {"prepare_seconds": self._spec.preparation.seconds}

    def _give_up(self, failure: Failure) -> None:
        last_line = failure.message.rpartition("\n")[2]
        self.note = f"{failure.status}: {last_line}"
        self.fits = []

    def _in_a_worker(self, function: Callable[..., Any], number: int, *more: Any) -> Any:
        """What the function returns for the trial of this number; None if it cannot be run."""
        if self.note:
            return None
        try:
            with borrowed_worker(self._run) as worker:
                return worker.call(
                    function,
                    Trial(self._condition, number),
                    self._spec,
                    *more,
                    on_message=lambda started: worker.limit(started and self._time_limit),
                )
        except WorkerLost as loss:
            self._give_up(Failure(FAILED, str(loss)))
            return None


class _StageTimer(Announcer):
    """It builds the coarrays in `ways` before a fit, so that no stage is charged for them."""

    def __init__(self, ways: set[str]) -> None:
        super().__init__(send)
        self.ways = ways
        self.stages: dict[str, float] = {}

    @contextmanager
    def fitting(self, spec: Any, estimator: Any, observation: ObservationView) -> Iterator[None]:
        with super().fitting(spec, estimator, observation):
            for way in self.ways:
                observation.shared.build_coarray(way)
            yield
        self.ways = observation.ways_read
        self.stages = getattr(estimator, "stage_seconds_", {})


class _Tracer(Announcer):
    def __init__(self, start: Callable[[], object], stop: Callable[[], object]) -> None:
        super().__init__(send)
        self._start = start
        self._stop = stop

    @contextmanager
    def fitting(self, *arguments: Any) -> Iterator[None]:  # type: ignore[override]
        with super().fitting(*arguments):
            self._start()
            try:
                yield
            finally:
                self._stop()


def _is_cold(trial: Trial, spec: EstimatorSpec) -> bool:
    return needs_warm_up(spec.key, trial.condition.model.key, spec.code.is_built_in)


def _timed(trial: Trial, spec: EstimatorSpec, ways: set[str] | None) -> tuple[Any, ...]:
    timer = _StageTimer(ways or set())
    if _is_cold(trial, spec) or ways is None:
        run_trial(trial, [spec], timer)
    (result,) = run_trial(trial, [spec], timer)
    return replace(result, **environment()), timer.stages, timer.ways


def _traced(trial: Trial, spec: EstimatorSpec) -> tuple[int, list[dict[str, Any]]]:
    """Tracing slows the code, so memory and functions get fits of their own."""
    if _is_cold(trial, spec):
        run_trial(trial, [spec], Announcer(send))
    peaks = [0]

    def stop_tracing() -> None:
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()

    run_trial(trial, [spec], _Tracer(tracemalloc.start, stop_tracing))
    import cProfile  # here, as it imports `profile`, which a user's profile.py would replace

    profiler = cProfile.Profile()
    run_trial(trial, [spec], _Tracer(profiler.enable, profiler.disable))
    return peaks[-1], _hottest(profiler)


def _hottest(profiler: Any) -> list[dict[str, Any]]:
    profiler.create_stats()
    calls = profiler.stats
    total = sum(own for _, _, own, _, _ in calls.values())
    by_own_time = sorted(calls.items(), key=lambda item: -item[1][2])
    return [
        {
            "function": f"{name} ({Path(file).name}:{line})" if line else name,
            "calls": count,
            "own_share": own / total,
            "with_callees": cumulative / total,
        }
        for (file, line, name), (_, count, own, cumulative, _) in by_own_time[:_HOTTEST]
    ]
