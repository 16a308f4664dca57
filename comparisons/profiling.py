"""Timing estimators one at a time, against array size, target count or snapshots."""

import cProfile
import pstats
import tracemalloc
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..estimators.plugins.matlab.interpreter import find_program
from ..models import Radar, Scene, families, simulate
from ..models.inputs.errors import check_count, check_number, match_name
from ..models.observation import check_cube_size
from ..models.scene import MAX_TARGETS
from .analysis.statistics import growth_exponent
from .plan.entrants import Entrant, Entry
from .running.environment import environment
from .running.fitting import Outcome, SharedObservation, timed_fit
from .running.preparing import Prepared, prepared
from .running.trials import Progress
from .running.worker import WorkerLost, borrowed_worker

DEFAULT_VALUES = {
    "size": (6, 8, 11, 14),
    "targets": (1, 2, 4, 8),
    "snapshots": (25, 100, 400, 1600),
}
_SNR_DB = 20
_HOTTEST = 8


@dataclass(frozen=True)
class Profile:
    """`timings` has a row for each estimator and value; times include the coarray, if used.

    `growth` has each estimator's fitted exponent, and `hottest` its costliest functions at the
    last value that ran.
    """

    against: str
    setting: str
    timings: pd.DataFrame
    growth: pd.DataFrame
    hottest: pd.DataFrame


def profile_estimators(
    estimators: Sequence[Any],
    against: str = "size",
    values: Sequence[int] | None = None,
    *,
    radar: Radar | str = "C-Cube",
    targets: int = 2,
    snapshots: int = 100,
    repeats: int = 7,
    time_limit: float = 120.0,
    progress: Progress | None = None,
) -> Profile:
    """Profile `estimators` (given as in a study) on one thread, after a warm-up.

    Against "size", the radar is a U-Cube with that many sensors per arm and pulses.
    """
    against = match_name("axis", against, DEFAULT_VALUES)
    values = sorted({check_count(against, value) for value in values or DEFAULT_VALUES[against]})
    entrants = [entrant for item in estimators for entrant in Entry(item).entrants]
    radar = Radar.load(radar)
    fixed = {"size": radar, "targets": targets, "snapshots": snapshots}
    check_count("repeats", repeats)
    check_number("time_limit", time_limit, 1e-3)
    cases = {value: _case(fixed | {against: value}) for value in values}

    rows: list[dict[str, Any]] = []
    hottest, ready = {}, {}
    if any(entrant.in_matlab for entrant in entrants):
        find_program()
    for entrant in entrants:
        for value, case in cases.items():
            if (entrant.key, case[0]) not in ready:
                ready[entrant.key, case[0]] = prepared(entrant, case[0], seed=0)
            row = _supervised(ready[entrant.key, case[0]], case, repeats, time_limit)
            if "hottest" in row:
                hottest[entrant.label] = [
                    {"estimator": entrant.label} | hot for hot in row.pop("hottest")
                ]
            rows.append({"estimator": entrant.label, against: value} | row)
            if progress:
                progress(len(rows), len(entrants) * len(cases))
    measures = ["median_seconds", "low_seconds", "high_seconds", "peak_bytes"]
    timings = pd.DataFrame(rows)
    timings = timings.reindex(columns=list(dict.fromkeys([*timings, *measures])))
    growth = [
        (label, *growth_exponent(part[against].to_numpy(), part["median_seconds"].to_numpy()))
        for label, part in timings.dropna(subset="median_seconds").groupby("estimator", sort=False)
    ]
    described = {
        "size": radar.name,
        "targets": f"{targets} targets",
        "snapshots": f"{snapshots} snapshots",
    } | {against: "U-Cube of growing size" if against == "size" else ""}
    return Profile(
        against,
        ", ".join(
            [*filter(None, described.values()), f"total SNR {_SNR_DB} dB", f"{repeats} timed fits"]
        ),
        timings,
        pd.DataFrame(growth, columns=["estimator", "exponent", "low", "high"]),
        pd.DataFrame([hot for functions in hottest.values() for hot in functions]),
    )


def _case(settings: dict[str, Any]) -> tuple[Radar, int, int]:
    radar, targets, snapshots = settings.values()
    if not isinstance(radar, Radar):
        radar = Radar(radar, families.mirrored(families.uniform(radar)), radar)
    check_cube_size(f"a cube of {radar.name}", check_count("snapshots", snapshots) * radar.channels)
    return radar, check_count("targets", targets, 1, MAX_TARGETS), snapshots


def _supervised(
    ready: Prepared, case: tuple[Radar, int, int], repeats: int, time_limit: float
) -> dict[str, Any]:
    entrant, prepare_seconds, refusal = ready
    if refusal:
        return _note(refusal)
    try:
        with borrowed_worker(dict([entrant.code])) as worker:
            for row in worker.stream(_measure, entrant, *case, repeats):  # noqa: B007
                worker.limit(time_limit)
    except WorkerLost as loss:
        return {"note": f"failed: {loss}"}
    return row | {"prepare_seconds": prepare_seconds}


def _note(outcome: Outcome) -> dict[str, Any]:
    last_line = outcome.message.rpartition("\n")[2]
    return {"note": f"{outcome.status}: {last_line}"}


def _measure(
    entrant: Entrant, radar: Radar, targets: int, snapshots: int, repeats: int
) -> Iterator[dict[str, Any] | None]:
    """Yields None before each fit, to restart the time limit, and the measurements last."""

    def observation(seed: int) -> SharedObservation:
        return SharedObservation(
            simulate(radar, Scene.random(targets, seed), _SNR_DB, snapshots, seed)
        )

    outcomes: list[Outcome] = []
    for seed in range(repeats + 1):  # the first is the warm-up
        yield None
        shared = observation(seed)
        for way in outcomes[0].coarrays_read if outcomes else ():
            shared.build_coarray(way)  # beforehand, so that no stage of the fit is charged for it
        outcomes.append(timed_fit(entrant, shared, targets, seed))
        if (last := outcomes[-1]).status != "ok":
            yield _note(last)
            return
    stages = pd.DataFrame(
        [{"coarray": o.coarray_seconds, **(o.stage_seconds or {})} for o in outcomes[1:]]
    )
    totals = np.array([[o.fit_seconds, o.coarray_seconds] for o in outcomes[1:]]).sum(axis=1)
    stages["other"] = (totals - stages.sum(axis=1)).clip(0)
    low, median, high = np.percentile(totals, [25, 50, 75])

    row: dict[str, Any] = {
        "median_seconds": median,
        "low_seconds": low,
        "high_seconds": high,
        "note": "",
    }
    row |= {**stages.median().add_prefix("stage_"), **environment(), "language": last.language}
    if entrant.in_matlab:  # Python's tracers would measure only the bridge
        yield row
        return

    # Tracing slows the code, so memory and functions get fits of their own.
    yield None
    traced, profiled = (observation(0).observation for _ in range(2))
    first, second, profiler = entrant.create(targets), entrant.create(targets), cProfile.Profile()
    with warnings.catch_warnings(action="ignore"):
        tracemalloc.start()
        first.fit(traced)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield None
        profiler.runcall(second.fit, profiled)
    yield row | {"peak_bytes": peak, "hottest": _hottest(profiler)}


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
