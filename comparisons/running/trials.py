"""A batch of trials, as it runs inside a worker process."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from ...models import Radar, Scene
from ..plan.bounds import trial_bound
from ..plan.hashing import seed_from
from ..plan.scenario import Scenario
from ..plan.sweeps import Point
from .environment import environment
from .fitting import Outcome, SharedObservation, timed_fit
from .preparing import Prepared
from .warming import needs_warm_up, note_warm_up

Row = dict[str, Any]
Progress = Callable[[int, int], None]  # called with the fits done and their total

_MOST_KEPT_SCENES = 4096


class Task(NamedTuple):
    cell: str
    trial: int


@dataclass(frozen=True, eq=False)
class Situation:
    """One radar at one sweep point. In a trial, all estimators there see the same observation."""

    scenario: Scenario
    radar: Radar
    point: Point


@dataclass(frozen=True)
class Batch:
    situations: dict[str, Situation]  # by cell
    entrants: dict[str, Prepared]  # by cell
    fits: list[Task]  # those of one observation are together
    time_limit: float
    bounds: Sequence[str] = ("paper",)


# A scene that never moves has the same bounds in every trial. By cell, and the bounds' names.
_fixed_scenes: dict[tuple[str, ...], tuple[Scene, Row]] = {}


def run_fits(batch: Batch) -> Iterator[Task | Row]:
    """Announce each `Task` as it starts, so that it can be stopped, and then give its row."""
    for _, fits in groupby(batch.fits, lambda fit: (batch.situations[fit.cell], fit.trial)):
        yield from _fits_of_one_observation(batch, list(fits))


def _fits_of_one_observation(batch: Batch, fits: list[Task]) -> Iterator[Task | Row]:
    situation, trial = batch.situations[fits[0].cell], fits[0].trial
    scenario, radar, point = situation.scenario, situation.radar, situation.point
    count = None if scenario.detect_targets else point["n_targets"]
    scene, bound = _scene_and_bounds(batch, fits[0])
    seed, shared = seed_from(scenario.seed, "fit", trial), None
    for fit in fits:
        entrant, prepare_seconds, refusal = batch.entrants[fit.cell]
        if refusal:
            yield make_row(fit, scene, refusal) | bound | environment()
            continue
        if shared is None:
            shared = SharedObservation(scenario.observe(radar, scene, point, trial))
        if entrant.in_matlab:
            with suppress(BaseException):  # the fit itself will report it
                entrant.create(count).interpreter()  # starting is not held to the time limit
        cold = None
        if needs_warm_up(entrant.key, radar, entrant.built_in):
            with suppress(BaseException):  # the fit itself will report it
                entrant.create(count)  # slow imports are not held to the time limit
            yield fit
            spare = SharedObservation(scenario.observe(radar, scene, point, trial))
            cold = timed_fit(entrant, spare, count, seed).fit_seconds
            del spare
        yield fit
        cuts_through = radar.to_phases(scene.targets) if trial == 0 else None
        outcome = timed_fit(entrant, shared, count, seed, cuts_through)
        note_warm_up(entrant.key, radar, cold, outcome.fit_seconds)
        if outcome.status != "ok" and not entrant.built_in:
            shared = None  # it may have been damaged, so simulate it again
        yield (
            make_row(fit, scene, outcome)
            | bound
            | environment()
            | {"prepare_seconds": prepare_seconds}
        )


def _scene_and_bounds(batch: Batch, fit: Task) -> tuple[Scene, Row]:
    if (key := (fit.cell, *batch.bounds)) in _fixed_scenes:
        return _fixed_scenes[key]
    situation = batch.situations[fit.cell]
    scenario, radar, point = situation.scenario, situation.radar, situation.point
    scene, bounds = scenario.scene(point, fit.trial), Row()
    for name in batch.bounds:
        bounds |= trial_bound(name, radar, scene, point, scenario.snr_reference)
    if scenario.targets is not None and not scenario.jitter:
        if len(_fixed_scenes) >= _MOST_KEPT_SCENES:
            _fixed_scenes.popitem()
        _fixed_scenes[key] = scene, bounds
    return scene, bounds


def make_row(fit: Task, scene: Scene, outcome: Outcome) -> Row:
    row = fit._asdict() | vars(outcome) | {"truth": scene.targets.ravel().tolist()}
    for name in ("estimates", "cosines"):
        row[name] = [] if row[name] is None else row[name].ravel().tolist()
    del row["stage_seconds"], row["coarrays_read"]
    return row
