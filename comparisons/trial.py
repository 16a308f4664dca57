"""A batch of trials, as it runs inside a worker process."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from ..models import Radar, Scene
from ..models.inputs.notes import noted_warnings
from .bounds.base import trial_bound
from .config.estimators import Entrant
from .config.scenario import Scenario
from .config.sweeps import Point
from .data.agreement import samples_summary
from .data.sharing import Outcome, SharedObservation, timed_fit
from .data.source import Source
from .data.user_simulator.source import OwnModel
from .execution.machine import environment
from .execution.preparing import Prepared
from .execution.resetting import RunCode
from .execution.warm_up import needs_warm_up, note_warm_up

Row = dict[str, Any]
Progress = Callable[[int, int], None]  # called with the fits done and their total

_MOST_KEPT_SCENES = 4096


class Task(NamedTuple):
    cell: str
    trial: int


class Simulating(NamedTuple):
    """A user's simulator is starting, and is held to the time limit as a fit is."""

    name: str


@dataclass(frozen=True, eq=False)
class Situation:
    """One trial on one radar at one sweep point, where all estimators see the same observation."""

    source: Source
    scenario: Scenario | None  # recordings have none: their labels are added on loading
    radar: Radar
    point: Point
    seed: int  # of the fits

    def scene(self, trial: int) -> Scene | None:
        return self.scenario.scene(self.point, trial) if self.scenario else None


@dataclass(frozen=True)
class Batch:
    situations: dict[Task, Situation]  # those of one observation are together
    entrants: dict[str, Prepared]  # by cell
    run: RunCode
    time_limit: float
    bounds: Sequence[str] = ("paper",)
    detect_targets: bool = False


# A scene that never moves has the same bounds in every trial. By cell, and the bounds' names.
_fixed_scenes: dict[tuple[str, ...], tuple[Scene, Row]] = {}


def run_fits(batch: Batch) -> Iterator[Task | Simulating | Row]:
    """Announce each `Task` as it starts, so that it can be stopped, and then give its row."""
    for _, fits in groupby(batch.situations, batch.situations.get):
        yield from _fits_of_one_observation(batch, list(fits))


def _fits_of_one_observation(batch: Batch, fits: list[Task]) -> Iterator[Task | Simulating | Row]:
    situation, trial = batch.situations[fits[0]], fits[0].trial
    radar, seed, shared = situation.radar, situation.seed, None
    count = None if batch.detect_targets else situation.point["n_targets"]
    scene, common = _scene_and_bounds(batch, fits[0])
    common = common | environment()
    for fit in fits:
        entrant, prepare_seconds, refusal, imports, state = batch.entrants[fit.cell]
        if refusal:
            yield make_row(fit, scene, refusal) | common
            continue
        is_cold = needs_warm_up(entrant.key, radar, entrant.built_in)
        if is_cold or entrant.in_matlab:
            _start(entrant, count)
        if shared is None:
            shared = yield from _observed(batch, fit, scene, common)
        cold = None
        if is_cold:
            spare = yield from _observed(batch, fit, scene, common)
            yield fit
            # With one seed in every worker, what it learns at its first call is the same in all.
            cold = timed_fit(entrant, spare, count, 0).fit_seconds
            del spare
        yield fit
        cuts_through = radar.to_phases(scene.targets) if scene and trial == 0 else None
        outcome = timed_fit(entrant, shared, count, seed, cuts_through)
        note_warm_up(entrant.key, radar, cold, outcome.fit_seconds)
        if outcome.status != "ok" and not entrant.built_in:
            shared = None  # it may have been damaged, so observe it again
        imports = imports.joined(entrant.code.late_imports())
        own = {"prepare_seconds": prepare_seconds, "prepared_state": state, "imports": imports}
        yield make_row(fit, scene, outcome) | common | own


def _start(entrant: Entrant, count: int | None) -> None:
    """Slow imports, and starting MATLAB, are not held to the time limit."""
    if entrant.in_matlab:
        entrant.create(count).interpreter()
    else:
        with suppress(BaseException):  # the fit itself will report it
            entrant.create(count)


def _observed(
    batch: Batch, fit: Task, scene: Any, row: Row
) -> Generator[Simulating, None, SharedObservation]:
    """The observation. Any warning of its source goes into `row`."""
    situation = batch.situations[fit]
    source, arguments = situation.source, (situation.radar, scene, situation.point, fit.trial)
    if source is situation.scenario:  # the built-in simulator, which has nothing to tell
        return SharedObservation(source.observe(*arguments))
    if isinstance(source, OwnModel):
        source.code.load_seeded()  # slow imports are not held to the time limit
        yield Simulating(source.name)
    with noted_warnings() as notes:
        observation = source.observe(*arguments)
    row["source_notes"] = "\n".join(" ".join(note.split()) for note in notes)
    row["samples_summary"] = samples_summary(observation)
    if isinstance(source, OwnModel):
        row["source_imports"] = source.code.late_imports()
    if batch.detect_targets:
        observation.noise_power = None
    return SharedObservation(observation)


def _scene_and_bounds(batch: Batch, fit: Task) -> tuple[Scene | None, Row]:
    if (key := (fit.cell, *batch.bounds)) in _fixed_scenes:
        return _fixed_scenes[key]
    situation = batch.situations[fit]
    if (scenario := situation.scenario) is None:
        return None, Row()
    scene, bounds = scenario.scene(situation.point, fit.trial), Row()
    for name in batch.bounds:
        bounds |= trial_bound(name, situation.radar, scene, situation.point, scenario.snr_reference)
    if scenario.targets is not None and not scenario.jitter:
        if len(_fixed_scenes) >= _MOST_KEPT_SCENES:
            _fixed_scenes.popitem()
        _fixed_scenes[key] = scene, bounds
    return scene, bounds


def make_row(fit: Task, scene: Scene | None, outcome: Outcome) -> Row:
    row: Row = fit._asdict() | vars(outcome) | {"truth": scene.targets if scene else None}
    for name in ("truth", "estimates", "cosines"):
        row[name] = [] if row[name] is None else row[name].ravel().tolist()
    row["unwatched"] = ""  # the store may fill it in
    del row["stage_seconds"], row["coarrays_read"]
    return row
