"""Timing estimators, one fit at a time, against array size, target count or snapshots."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..estimators.listing import Naming
from ..models import ArrayModel, InputError, Radar, families
from ..models.inputs.errors import check_count, check_number, match_name
from ..models.inputs.notes import Note
from ..models.inputs.sizes import check_cube_size
from ..models.interface import RadarModel, model_of
from ..models.scene import MAX_TARGETS
from .analysis.statistics import growth_exponent, median_interval
from .analysis.timing import busy_notes, thread_notes
from .config.array_models import is_array_model
from .config.estimators import EstimatorEntry
from .config.radars import one_radar
from .config.scenario import Scenario
from .config.sweeps import IDEAL
from .data.simulated.source import SimulatedSource
from .estimator_spec import EstimatorSpec
from .execution import local
from .execution.executor import Progress
from .execution.measuring import Measurement
from .execution.pool import Run
from .trial import Condition

_SNR_DB = 20  # high enough that no method is timed below its threshold
# By the estimator's label, the value, and the estimator's place, as two may share a label.
Measurements = dict[tuple[str, int, int], Measurement]

DEFAULT_VALUES = {
    "size": (6, 8, 11, 14),
    "targets": (1, 2, 4, 8),
    "snapshots": (25, 100, 400, 1600),
}


@dataclass(frozen=True)
class Profile:
    """The run times and memory of estimators, as `profile_estimators` measures them.

    Attributes
    ----------
    against
        What was varied: "size", "targets" or "snapshots".
    setting
        What was held fixed, in words.
    timings
        A row for each estimator and value. `median_seconds` includes the coarray, if used, and
        `low_seconds` and `high_seconds` are its quartiles. `stage_*` are in seconds too, `ratio`
        is the time over the fastest's, and `peak_bytes` is the memory beyond the cube.
    growth
        For each estimator, the fitted `exponent` k in time ~ value^k, with its 95% limits `low`
        and `high`.
    hottest
        Each estimator's costliest functions at the last value that ran, as shares of the fit.
    notes
        Cautions about the machine.
    namings
        For each estimator: its label, and its built-in `method`, `variant` and `title`.
    """

    against: str
    setting: str
    timings: pd.DataFrame
    growth: pd.DataFrame
    hottest: pd.DataFrame
    notes: tuple[str, ...] = ()
    namings: tuple[tuple[str, Naming], ...] = ()


def profile_estimators(
    estimators: Sequence[Any],
    against: str = "size",
    values: Sequence[int] | None = None,
    *,
    radar: Radar | ArrayModel | str = "C-Cube",
    targets: int = 2,
    snapshots: int = 100,
    repeats: int = 7,
    time_limit: float = 120.0,
    progress: Progress | None = None,
) -> Profile:
    """Time estimators on one thread, after a warm-up, as the problem grows.

    They take turns, fit by fit, so that a drift of the machine is shared. The scenes are random,
    at a total SNR of 20 dB.

    Parameters
    ----------
    estimators
        A list, as for `Study`.
    against
        What to vary: "size", "targets" or "snapshots". Against "size", the radar is a U-Cube with
        that many sensors per arm and pulses.
    values
        Its values. The defaults are sizes 6, 8, 11, 14; targets 1, 2, 4, 8; and snapshots 25, 100,
        400, 1600.
    radar, targets, snapshots
        The radar, in any form that a study takes, and the numbers of targets and snapshots. The
        one that `against` varies is not used.
    repeats
        The number of timed fits at each value. From 6, the median has 95% limits.
    time_limit
        The seconds allowed for one fit.
    progress
        Called as `progress(done, total)` after each step.
    """
    against = match_name("axis", against, DEFAULT_VALUES)
    values = sorted({check_count(against, value) for value in values or DEFAULT_VALUES[against]})
    specs = [spec for item in estimators for spec in EstimatorEntry(item).specs]
    if against == "size" and is_array_model(radar):
        raise InputError("only a U-Cube can grow in size; profile against targets or snapshots.")
    model = one_radar(radar)
    check_count("repeats", repeats)
    check_number("time_limit", time_limit, 1e-3)
    fixed: dict[str, Any] = {"size": model, "targets": targets, "snapshots": snapshots}
    conditions = {value: _condition(**fixed | {against: value}) for value in values}
    measurements = _measurements(specs, conditions, time_limit)
    steps = repeats + len(measurements)
    progress = progress or (lambda done, total: None)

    for repeat in range(1, repeats + 1):
        for key in sorted(measurements, key=lambda key: key[1]):
            measurements[key].time_a_fit(repeat)
        progress(repeat, steps)
    hottest = {}
    for done, ((label, *_), measurement) in enumerate(measurements.items(), repeats + 1):
        if functions := measurement.trace():
            hottest[label] = [{"estimator": label} | hot for hot in functions]
        progress(done, steps)

    timings = _timings(measurements, against)
    growth = [
        (label, *growth_exponent(part[against].to_numpy(), part["median_seconds"].to_numpy()))
        for label, part in timings.dropna(subset="median_seconds").groupby("estimator", sort=False)
    ]
    held = {
        "size": model.name,
        "targets": f"{targets} targets",
        "snapshots": f"{snapshots} snapshots",
    }
    held[against] = "U-Cube of growing size" if against == "size" else ""
    setting = [*filter(None, held.values()), f"total SNR {_SNR_DB} dB", f"{repeats} timed fits"]
    return Profile(
        against,
        ", ".join(setting),
        timings,
        pd.DataFrame(growth, columns=["estimator", "exponent", "low", "high"]),
        pd.DataFrame([hot for functions in hottest.values() for hot in functions]),
        _notes(measurements),
        tuple((spec.label, spec.naming) for spec in specs),
    )


def _condition(size: RadarModel | int, targets: int, snapshots: int) -> Condition:
    """Random scenes in the radar's default region. A number for `size` means a U-Cube."""
    if isinstance(size, RadarModel):
        model = size
    else:
        model = model_of(Radar(size, families.mirrored(families.uniform(size)), size))
    check_cube_size(f"a cube of {model.name}", check_count("snapshots", snapshots) * model.channels)
    count = check_count("targets", targets, 1, MAX_TARGETS)
    point = IDEAL | {"n_targets": count, "snr_db": _SNR_DB, "snapshots": snapshots}
    scenario = Scenario(model.placement, model.placement.region({}))
    return Condition(model, point, SimulatedSource(model, scenario, point, range(0)))


def _measurements(
    specs: list[EstimatorSpec], conditions: dict[int, Condition], time_limit: float
) -> Measurements:
    for spec in specs:
        spec.code.check_runnable()
    run = Run.new(spec.code for spec in specs)
    by_radar = {condition.model.key: condition for condition in conditions.values()}
    measurements = {}
    for place, spec in enumerate(specs):
        wanted = [(spec, condition) for condition in by_radar.values()]
        prepared = dict(zip(by_radar, local.prepare_locally(wanted, 1, run), strict=True))
        for value, condition in conditions.items():
            ready = prepared[condition.model.key]
            measurements[spec.label, value, place] = Measurement(ready, condition, run, time_limit)
    return measurements


def _timings(measurements: Measurements, against: str) -> pd.DataFrame:
    """The columns that were released come first, as programs may read them by place."""
    rows = []
    added = []
    for (label, value, _), own in measurements.items():
        rows.append({"estimator": label, against: value} | own.measures())
        if not own.fits:
            added.append([np.nan] * 5)
            continue
        others = [other for (_, at, _), other in measurements.items() if at == value and other.fits]
        fastest = min((other.seconds for other in others), key=np.median)
        added.append([*median_interval(own.seconds)[1:], *median_interval(own.seconds / fastest)])
    timings = pd.DataFrame(rows)
    measures = ["median_seconds", "low_seconds", "high_seconds", "peak_bytes"]
    timings = timings.reindex(columns=list(dict.fromkeys([*timings, *measures])))
    limits = ["median_seconds_low", "median_seconds_high", "ratio", "ratio_low", "ratio_high"]
    return timings.join(pd.DataFrame(added, columns=limits))


def _notes(measurements: Measurements) -> tuple[Note, ...]:
    rows = [
        (label, value, fit.trial, seconds, fit.idle_seconds, fit.other_thread_seconds)
        for (label, value, _), own in measurements.items()
        for fit, seconds in zip(own.fits, own.seconds, strict=True)
    ]
    if not rows:
        return ()
    times = ["total_seconds", "idle_seconds", "other_thread_seconds"]
    fits = pd.DataFrame(rows, columns=["estimator", "value", "trial", *times])
    fits = fits.astype(dict.fromkeys(times, float))
    return (*thread_notes(fits), *busy_notes(fits, ["estimator", "value"]))
