"""Running an estimator's `prepare` once, in a worker, for all its fits on one radar."""

import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...estimators.hooks import ensure_prepared
from ...models import Radar
from ..plan.entrants import Entrant
from ..plan.learned import packed
from ..usercode.hashing import digest, live_code
from .fitting import Outcome, outcome_of, seeded
from .worker import WorkerLost, borrowed_worker


class Prepared(NamedTuple):
    """The entrant with its prepared state, or else the outcome of every one of its fits."""

    entrant: Entrant
    seconds: float = 0.0
    refusal: Outcome | None = None
    state: str | None = None  # what was prepared, a space, and a hash of how it turned out


def prepared(
    entrant: Entrant, radar: Radar, seed: int, cancelled: threading.Event | None = None
) -> Prepared:
    if not entrant.prepares:
        return Prepared(entrant)
    try:
        with borrowed_worker(dict([entrant.code]), cancelled) as worker:
            (result,) = worker.stream(_prepare, entrant, radar, seed)
    except WorkerLost as loss:
        return Prepared(entrant, refusal=Outcome("failed", f"In prepare: {loss}"))
    return result


def _prepare(entrant: Entrant, radar: Radar, seed: int) -> Iterator[Prepared]:
    try:
        estimator = entrant.create(None)
        unseeded = getattr(estimator, "random_state", 0) is None
        start = time.perf_counter()
        ensure_prepared(seeded(estimator, seed), radar)
        seconds = time.perf_counter() - start
        if unseeded:
            estimator.random_state = None  # each fit gets its own
        state = live_code(vars(estimator), type(estimator).__module__)
        name = f"{digest(entrant.key, radar.key, seed)} {state}"
        result = Prepared(replace(entrant, state=packed(vars(estimator))), seconds, state=name)
    except BaseException as error:
        result = Prepared(entrant, refusal=outcome_of(error))
    yield result
