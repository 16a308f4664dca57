"""A batch of trials on one radar at one sweep point, as it runs inside a worker process."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...models import Radar, Scene
from ..plan.bounds import trial_bound
from ..plan.hashing import seed_from
from ..plan.scenario import Scenario
from ..plan.sweeps import Point
from .environment import environment
from .fitting import Outcome, SharedObservation, timed_fit
from .preparing import Prepared

Row = dict[str, Any]
Progress = Callable[[int, int], None]  # called with the fits done and their total


class Task(NamedTuple):
    cell: str
    trial: int


@dataclass(frozen=True)
class Batch:
    scenario: Scenario
    radar: Radar
    point: Point
    entrants: dict[str, Prepared]  # by cell
    fits: list[Task]  # in order of trial
    time_limit: float
    bounds: Sequence[str] = ("paper",)


_warmed_up: set[tuple[str, Radar]] = set()


def run_fits(batch: Batch) -> Iterator[Task | Row]:
    """Announce each `Task` as it starts, so that it can be stopped, and then give its row."""
    scenario, radar, point = batch.scenario, batch.radar, batch.point
    count = None if scenario.detect_targets else point["n_targets"]
    trial, bound = None, Row()
    for fit in batch.fits:
        if fit.trial != trial:
            trial, shared = fit.trial, None
            if not bound or scenario.targets is None or scenario.jitter:
                scene = scenario.scene(point, trial)
                for name in batch.bounds:
                    bound |= trial_bound(name, radar, scene, point, scenario.snr_reference)
        entrant, prepare_seconds, refusal = batch.entrants[fit.cell]
        if refusal:
            yield make_row(fit, scene, refusal) | bound | environment()
            continue
        if shared is None:
            shared = SharedObservation(scenario.observe(radar, scene, point, fit.trial))
        seed = seed_from(scenario.seed, "fit", fit.trial)
        if entrant.in_matlab:
            with suppress(BaseException):  # the fit itself will report it
                entrant.create(count).interpreter()  # starting is not held to the time limit
        if (entrant.key, radar) not in _warmed_up:
            _warmed_up.add((entrant.key, radar))
            with suppress(BaseException):  # the fit itself will report it
                entrant.create(count)  # slow imports are not held to the time limit
            yield fit
            spare = SharedObservation(scenario.observe(radar, scene, point, fit.trial))
            timed_fit(entrant, spare, count, seed)
            del spare
        yield fit
        cuts_through = radar.to_phases(scene.targets) if fit.trial == 0 else None
        outcome = timed_fit(entrant, shared, count, seed, cuts_through)
        if outcome.status != "ok" and not entrant.built_in:
            shared = None  # it may have been damaged, so simulate it again
        yield (
            make_row(fit, scene, outcome)
            | bound
            | environment()
            | {"prepare_seconds": prepare_seconds}
        )


def make_row(fit: Task, scene: Scene, outcome: Outcome) -> Row:
    row = fit._asdict() | vars(outcome) | {"truth": scene.targets.ravel().tolist()}
    for name in ("estimates", "cosines"):
        row[name] = [] if row[name] is None else row[name].ravel().tolist()
    del row["stage_seconds"], row["coarrays_read"]
    return row
