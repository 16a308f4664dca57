"""Running work on this machine's cores. Each thread drives one worker process."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from ..estimator_spec import EstimatorSpec, Failure
from ..fit_result import FAILED
from ..trial import Condition, failure_of
from .batches import Batch, Deliver
from .pool import Run, borrowed_worker, cancel
from .supervising import supervise
from .worker import WorkerLost

Task = Callable[[threading.Event], None]  # it borrows its worker with this event

_POLL_SECONDS = 0.02  # by which a thread may outlast the work


def run_locally(batches: Sequence[Batch], jobs: int, deliver: Deliver) -> None:
    """`deliver` is called from several threads."""

    def run(batch: Batch, cancelled: threading.Event) -> None:
        supervise(batch.for_worker(shares_disk=True), deliver, cancelled)

    in_threads([partial(run, batch) for batch in batches], jobs, batches[0].run)


def prepare_locally(
    wanted: Sequence[tuple[EstimatorSpec, Condition]], jobs: int, run: Run
) -> list[EstimatorSpec]:
    """Each spec as `prepare` leaves it on the condition's radar, or else with its `failure`."""
    specs = [spec for spec, _ in wanted]

    def prepare(place: int, cancelled: threading.Event) -> None:
        spec, condition = wanted[place]
        try:
            with borrowed_worker(run, cancelled) as worker:
                ready = worker.call(_prepared, spec, condition.model, condition.prepare_seed)
        except WorkerLost as loss:
            ready = replace(spec, failure=Failure(FAILED, f"In prepare: {loss}"))
        spec.code.add_late_imports(ready.preparation.imports)
        # The worker's copy of the code would miss the files that are added to it later.
        specs[place] = replace(ready, code=spec.code)

    tasks = [partial(prepare, place) for place, spec in enumerate(specs) if spec.must_prepare]
    in_threads(tasks, jobs, run)
    return specs


def _prepared(spec: EstimatorSpec, *arguments: Any) -> EstimatorSpec:
    try:
        return spec.prepared(*arguments)
    except BaseException as error:
        return replace(spec, failure=failure_of(error))


def in_threads(tasks: Sequence[Task], jobs: int, run: Run) -> None:
    """A thread takes a task only once its worker has started, so none waits for a slow start."""
    waiting = deque(tasks)
    cancelled = threading.Event()

    def work() -> None:
        with borrowed_worker(run, cancelled) as worker:
            while waiting and not worker.has_started.wait(_POLL_SECONDS):
                pass
        while task := _next_of(waiting):
            task(cancelled)

    with ThreadPoolExecutor(jobs) as threads:
        try:
            for future in as_completed([threads.submit(work) for _ in tasks[:jobs]]):
                future.result()
        except BaseException:
            waiting.clear()
            cancel(cancelled)
            raise


def _next_of(waiting: deque[Task]) -> Task | None:
    with suppress(IndexError):  # another thread may take the last one at any moment
        return waiting.popleft()
    return None
