"""Timing estimators, one fit at a time, against array size, target count or snapshots."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ..estimators.plugins.matlab.interpreter import find_program
from ..models import Radar, families
from ..models.inputs.errors import check_count, check_number, match_name
from ..models.inputs.sizes import check_cube_size
from ..models.scene import MAX_TARGETS
from .analysis.statistics import growth_exponent, median_interval
from .analysis.timing import busy_note, threads_note
from .config.estimators import Entry
from .execution.measuring import SNR_DB, Case, Subject
from .execution.preparing import prepared
from .execution.resetting import RunCode
from .trial import Progress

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
    """

    against: str
    setting: str
    timings: pd.DataFrame
    growth: pd.DataFrame
    hottest: pd.DataFrame
    notes: tuple[str, ...] = ()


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
        The radar (also by name or file) and the numbers of targets and snapshots. The one that
        `against` varies is not used.
    repeats
        The number of timed fits at each value. From 6, the median has 95% limits.
    time_limit
        The seconds allowed for one fit.
    progress
        Called as `progress(done, total)` after each step.
    """
    against = match_name("axis", against, DEFAULT_VALUES)
    values = sorted({check_count(against, value) for value in values or DEFAULT_VALUES[against]})
    entrants = [entrant for item in estimators for entrant in Entry(item).entrants]
    radar = Radar.load(radar)
    fixed = {"size": radar, "targets": targets, "snapshots": snapshots}
    check_count("repeats", repeats)
    check_number("time_limit", time_limit, 1e-3)
    cases = {value: _case(fixed | {against: value}) for value in values}

    if any(entrant.in_matlab for entrant in entrants):
        find_program()
    run = RunCode.new(entrant.code for entrant in entrants)
    prepare_once = cache(lambda place, radar: prepared(entrants[place], radar, 0, run))
    subjects = {  # two estimators may share a label, so each has its place too
        (entrant.label, value, place): Subject(
            prepare_once(place, case.radar), case, run, time_limit
        )
        for place, entrant in enumerate(entrants)
        for value, case in cases.items()
    }
    by_value = sorted(subjects, key=lambda key: key[1])
    for repeat in range(repeats):
        for key in by_value:
            subjects[key].time_a_fit(seed=repeat + 1)
        if progress:
            progress(repeat + 1, repeats + len(subjects))
    hottest = {}
    for done, ((label, *_), subject) in enumerate(subjects.items(), 1):
        if functions := subject.trace():
            hottest[label] = [{"estimator": label} | hot for hot in functions]
        if progress:
            progress(repeats + done, repeats + len(subjects))
    timings = _timings(subjects, against)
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
            [*filter(None, described.values()), f"total SNR {SNR_DB} dB", f"{repeats} timed fits"]
        ),
        timings,
        pd.DataFrame(growth, columns=["estimator", "exponent", "low", "high"]),
        pd.DataFrame([hot for functions in hottest.values() for hot in functions]),
        _notes(subjects),
    )


def _timings(subjects: dict[tuple[str, int, int], Subject], against: str) -> pd.DataFrame:
    """The columns that were released come first, as programs may read them by place."""
    rows, added = [], []
    for (label, value, _), subject in subjects.items():
        rows.append({"estimator": label, against: value} | subject.measures())
        rivals = [s.seconds for (_, at, _), s in subjects.items() if at == value and s.fits]
        added.append([np.nan] * 5)
        if subject.fits:
            ratio = median_interval(subject.seconds / min(rivals, key=np.median))
            added[-1] = [*median_interval(subject.seconds)[1:], *ratio]
    timings = pd.DataFrame(rows)
    measures = ["median_seconds", "low_seconds", "high_seconds", "peak_bytes"]
    timings = timings.reindex(columns=list(dict.fromkeys([*timings, *measures])))
    limits = ["median_seconds_low", "median_seconds_high", "ratio", "ratio_low", "ratio_high"]
    return timings.join(pd.DataFrame(added, columns=limits))


def _notes(subjects: dict[tuple[str, int, int], Subject]) -> tuple[str, ...]:
    rows = [
        (label, value, trial, seconds, fit.idle_seconds, fit.other_thread_seconds)
        for (label, value, _), subject in subjects.items()
        for trial, (fit, seconds) in enumerate(zip(subject.fits, subject.seconds, strict=True))
    ]
    if not rows:
        return ()
    times = ["total_seconds", "idle_seconds", "other_thread_seconds"]
    fits = pd.DataFrame(rows, columns=["estimator", "value", "trial", *times])
    fits = fits.astype(dict.fromkeys(times, float))
    return tuple(filter(None, [threads_note(fits), busy_note(fits, ["estimator", "value"])]))


def _case(settings: dict[str, Any]) -> Case:
    radar, targets, snapshots = settings.values()
    if not isinstance(radar, Radar):
        radar = Radar(radar, families.mirrored(families.uniform(radar)), radar)
    check_cube_size(f"a cube of {radar.name}", check_count("snapshots", snapshots) * radar.channels)
    return Case(radar, check_count("targets", targets, 1, MAX_TARGETS), snapshots)
