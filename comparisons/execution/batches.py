"""The order of a study's fits, and their division into batches.

All radars and sweep points advance together, trial by trial. If the machine slows down, it does so
for all of them alike, and a run that is stopped has something at every point.
"""

from collections.abc import Iterator
from dataclasses import replace

from ...models import Radar
from ..data.plan import Cell, Missing
from ..data.recorded.source import Carried, Recorded
from ..study import Study
from ..trial import Batch, Situation, Task
from ..usercode.hashing import seed_from
from .preparing import Prepared
from .resetting import RunCode
from .warm_up import WARM_RADARS

_BATCH_SAMPLES = 2**21  # about a second of work
_MAX_BATCH_OBSERVATIONS = 100
_LONGEST_STAY = 8  # trials on one radar before the next


def batches(
    study: Study,
    missing: Missing,
    ready: dict[tuple[str, Radar], Prepared],
    run: RunCode,
) -> Iterator[Batch]:
    plan = study.plan
    most = max(1, min(_MAX_BATCH_OBSERVATIONS, study.trials // 8))  # so that workers end together
    empty = Batch({}, {}, run, study.time_limit, study.bounds, study.detect_targets)
    batch, observations, samples = replace(empty, situations={}, entrants={}), 0, 0
    for cells, trial in _observations(study.trials, missing):
        _, radar, _, point, scenario = cells[0]
        size = radar.channels * plan.snapshots(point, trial)
        if observations and (observations == most or samples + size > _BATCH_SAMPLES):
            yield batch
            batch, observations, samples = replace(empty, situations={}, entrants={}), 0, 0
        observations, samples = observations + 1, samples + size
        seed = fit_seed(study, trial)
        situation = Situation(plan.source(cells[0], trial), scenario, radar, point, seed)
        for cell in cells:
            batch.situations[Task(cell.key, trial)] = situation
            batch.entrants[cell.key] = ready[cell.entrant.key, cell.radar]
    if observations:
        yield batch


def fit_seed(study: Study, trial: int) -> int:
    return seed_from(study.seed, "fit", study.plan.stored_trial(trial))


def with_recordings(batch: Batch) -> Batch:
    """The batch with its recordings read into it."""
    carried = {
        situation: replace(situation, source=Carried.of(situation.source))
        for situation in dict.fromkeys(batch.situations.values())
        if isinstance(situation.source, Recorded)
    }
    situations = {fit: carried.get(own, own) for fit, own in batch.situations.items()}
    return replace(batch, situations=situations)


def _observations(trials: int, missing: Missing) -> Iterator[tuple[list[Cell], int]]:
    """Each observation that is needed, in order: the cells that lack a fit of it, and its trial."""
    by_radar: dict[Radar, dict[int, dict[object, list[Cell]]]] = {}
    for cell, lacking in missing:
        point = tuple(cell.point.items())
        for trial in lacking:
            points = by_radar.setdefault(cell.radar, {}).setdefault(trial, {})
            points.setdefault(point, []).append(cell)
    for stay in _stays(trials, len(by_radar)):
        for by_trial in by_radar.values():
            for trial in stay:
                for cells in by_trial.pop(trial, {}).values():
                    yield cells, trial


def _stays(trials: int, radars: int) -> Iterator[range]:
    """The trials to run on one radar before going on to the next.

    Past `WARM_RADARS`, each return to a radar costs a warm-up, so a few trials share it.
    """
    length = 1 if radars <= WARM_RADARS else max(1, min(_LONGEST_STAY, trials // 10))
    yield range(1)
    for start in range(1, trials, length):
        yield range(start, min(start + length, trials))
