"""Running an estimator's `prepare` once, in a worker, for all its fits on one radar."""

import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...estimators import Estimator
from ...estimators.hooks import ensure_prepared
from ...models import Radar
from ..config.estimators import Entrant
from ..data.sharing import Outcome, outcome_of, seeded
from ..usercode.code import LateImports, packed
from ..usercode.hashing import digest, hash_object, seed_from
from .resetting import RunCode
from .worker import WorkerLost, borrowed_worker

_NO_IMPORTS = LateImports({}, {})


class Prepared(NamedTuple):
    """The entrant with its prepared state, or else the outcome of every one of its fits."""

    entrant: Entrant
    seconds: float = 0.0
    refusal: Outcome | None = None
    imports: LateImports = _NO_IMPORTS
    state: str | None = None  # what was prepared, a space, and a hash of how it turned out


def prepare_seed(study_seed: int, radar: Radar) -> int:
    return seed_from(study_seed, "prepare", radar.key)


def prepared(
    entrant: Entrant,
    radar: Radar,
    seed: int,
    run: RunCode,
    cancelled: threading.Event | None = None,
) -> Prepared:
    if not entrant.prepares:
        return Prepared(entrant)
    try:
        with borrowed_worker(run, cancelled) as worker:
            (result,) = worker.stream(_prepare, entrant, radar, seed)
    except WorkerLost as loss:
        return Prepared(entrant, refusal=Outcome("failed", f"In prepare: {loss}"))
    entrant.code.add_late_imports(result.imports)
    # The worker's copy of the code would miss the files that are added to it later.
    return result._replace(entrant=replace(entrant, state=result.entrant.state))


def prepare_here(estimator: Estimator, radar: Radar, seed: int) -> None:
    is_unseeded = getattr(estimator, "random_state", 0) is None
    ensure_prepared(seeded(estimator, seed), radar)
    if is_unseeded:
        estimator.random_state = None  # each fit gets its own


def _prepare(entrant: Entrant, radar: Radar, seed: int) -> Iterator[Prepared]:
    try:
        with entrant.code.active():
            estimator = entrant.create(None)
            start = time.perf_counter()
            prepare_here(estimator, radar, seed)
            seconds = time.perf_counter() - start
            ready = replace(entrant, state=packed(vars(estimator)))
            state = hash_object(vars(estimator), type(estimator).__module__)
        name = f"{digest(entrant.key, radar.key, seed)} {state}"
        result = Prepared(ready, seconds, imports=entrant.code.late_imports(), state=name)
    except BaseException as error:
        result = Prepared(entrant, refusal=outcome_of(error))
    yield result
