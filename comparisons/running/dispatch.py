"""Running batches on this machine's cores or on a Dask cluster, with the same numbers."""

import itertools
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

from joblib import Parallel, delayed

from ...models import InputError
from ..plan.own_code import installed_code
from .fitting import Outcome
from .trials import Batch, Row, Task, make_row, run_fits
from .worker import WorkerLost, borrowed_worker, cancel

_DEATHS_OUTSIDE_FITS = 3
_CONNECT_SECONDS = 10

Result = TypeVar("Result")


def supervise(batch: Batch, cancelled: threading.Event | None = None) -> Iterator[Row]:
    """The batch's rows. A fit that hangs, or kills its process twice, fails alone."""
    imported = dict(prepared.entrant.code for prepared in batch.entrants.values())
    remaining, deaths = dict.fromkeys(batch.fits), Counter[Task | None]()
    while remaining:
        running = None
        try:
            with borrowed_worker(imported, cancelled) as worker:
                for message in worker.stream(run_fits, replace(batch, fits=list(remaining))):
                    running = message if isinstance(message, Task) else None
                    worker.limit(batch.time_limit if running else None)
                    if not running:
                        del remaining[Task(message["cell"], message["trial"])]
                        yield message
        except WorkerLost as loss:
            if cancelled is not None and cancelled.is_set():
                return
            deaths[running] += 1
            if running and (loss.timed_out or deaths[running] > 1):
                outcome = Outcome("failed", str(loss))
                del remaining[running]
                situation = batch.situations[running.cell]
                scene = situation.scenario.scene(situation.point, running.trial)
                yield make_row(running, scene, outcome)
            elif deaths[None] > _DEATHS_OUTSIDE_FITS:
                raise InputError(
                    f"{loss} It keeps dying outside any estimator, as it would if memory ran out; "
                    "try fewer --jobs."
                ) from None


def in_threads(work: Iterable[Callable[[threading.Event], Result]], jobs: int) -> list[Result]:
    """Each joblib thread drives one worker process, which it borrows with the event given."""
    cancelled = threading.Event()
    try:
        parallel = Parallel(jobs, backend="threading", batch_size=1)
        return list(parallel(delayed(part)(cancelled) for part in work))
    except BaseException:
        cancel(cancelled)
        raise


def run_locally(batches: Iterable[Batch], jobs: int, deliver: Callable[[Row], None]) -> None:
    """`deliver` is called from several threads."""

    def run(batch: Batch, cancelled: threading.Event) -> None:
        for row in supervise(batch, cancelled):
            deliver(row)

    in_threads((partial(run, batch) for batch in batches), jobs)


def _on_cluster(batch: Batch, code: str) -> list[Row]:
    if code != installed_code():
        raise InputError("a Dask worker has another version of copulse; install the same on all.")
    return list(supervise(batch))


def run_on_cluster(batches: Iterable[Batch], address: str, deliver: Callable[[Row], None]) -> None:
    """Rows come back through the scheduler, so no disk is shared."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with pip install ".[dask]".') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {address}; check the address, such as "
            "tcp://127.0.0.1:8786, and that `dask scheduler` is running."
        ) from None

    with client:
        waiting, pending, completed = iter(batches), set[object](), as_completed(loop=client.loop)

        def top_up() -> None:
            # The window follows the cluster, whose workers may still be in a queue.
            room = 16 + 3 * sum(client.nthreads().values()) - len(pending)
            for batch in itertools.islice(waiting, max(room, 0)):
                future = client.submit(_on_cluster, batch, installed_code(), pure=False)
                pending.add(future)
                completed.add(future)

        try:
            top_up()
            for future in completed:
                for row in future.result():
                    deliver(row)
                pending.remove(future)
                top_up()
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.filename:
                raise  # the local disk, not the cluster
            raise InputError(
                f"the cluster at {address} could not finish ({error!r:.200}). What arrived is "
                "stored; run the same command again to carry on."
            ) from None
