"""The order of a study's fits, and their division into batches.

All radars and sweep points advance together, trial by trial. If the machine slows down, it does so
for all of them alike, and a run that is stopped has something at every point.
"""

from collections.abc import Iterator

from ...models import Radar
from ..plan.study import Cell, Study
from .preparing import Prepared
from .trials import Batch, Situation, Task
from .warming import WARM_RADARS

Missing = list[tuple[Cell, set[int]]]  # the trials that each cell lacks

_BATCH_SAMPLES = 2**21  # about a second of work
_MAX_BATCH_OBSERVATIONS = 100
_LONGEST_STAY = 8  # trials on one radar before the next


def batches(
    study: Study, missing: Missing, ready: dict[tuple[str, Radar], Prepared]
) -> Iterator[Batch]:
    most = max(1, min(_MAX_BATCH_OBSERVATIONS, study.trials // 8))  # so that workers end together
    batch, observations, samples = Batch({}, {}, [], study.time_limit, study.bounds), 0, 0
    for situation, cells, trial in _observations(study, missing):
        size = situation.radar.channels * situation.point["snapshots"]
        if observations and (observations == most or samples + size > _BATCH_SAMPLES):
            yield batch
            batch, observations, samples = Batch({}, {}, [], study.time_limit, study.bounds), 0, 0
        observations, samples = observations + 1, samples + size
        for cell in cells:
            batch.situations[cell.key] = situation
            batch.entrants[cell.key] = ready[cell.entrant.key, cell.radar]
            batch.fits.append(Task(cell.key, trial))
    if observations:
        yield batch


def _observations(study: Study, missing: Missing) -> Iterator[tuple[Situation, list[Cell], int]]:
    """Each observation to simulate, in order, with the cells that need a fit of it."""
    by_radar: dict[Radar, dict[object, tuple[Situation, Missing]]] = {}
    for cell, trials in missing:
        if trials:
            points, situation = (
                by_radar.setdefault(cell.radar, {}),
                Situation(cell.scenario, cell.radar, cell.point),
            )
            points.setdefault(tuple(cell.point.items()), (situation, []))[1].append((cell, trials))
    for stay in _stays(study.trials, len(by_radar)):
        for points in by_radar.values():
            for trial in stay:
                for situation, group in points.values():
                    if cells := [cell for cell, trials in group if trial in trials]:
                        yield situation, cells, trial


def _stays(trials: int, radars: int) -> Iterator[range]:
    """The trials to run on one radar before going on to the next.

    Past `WARM_RADARS`, each return to a radar costs a warm-up, so a few trials share it.
    """
    length = 1 if radars <= WARM_RADARS else max(1, min(_LONGEST_STAY, trials // 10))
    yield range(1)
    for start in range(1, trials, length):
        yield range(start, min(start + length, trials))
