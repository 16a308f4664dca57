"""Running batches on this machine's cores or on a Dask cluster, with the same numbers."""

import threading
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

from joblib import Parallel, delayed

from ...models import InputError
from ..data.sharing import Outcome
from ..trial import Batch, Row, Simulating, Task, make_row, run_fits
from ..usercode.code_version import trial_code
from .batches import with_recordings
from .worker import WorkerLost, borrowed_worker, cancel

_DEATHS_OUTSIDE_FITS = 3
_CONNECT_SECONDS = 10

Result = TypeVar("Result")


def supervise(batch: Batch, cancelled: threading.Event | None = None) -> Iterator[Row]:
    """The batch's rows. A fit that hangs, or kills its process twice, fails alone."""
    remaining, deaths = dict(batch.situations), Counter[Task | Simulating | None]()
    while remaining:
        running = None
        try:
            with borrowed_worker(batch.run, cancelled) as worker:
                for message in worker.stream(run_fits, replace(batch, situations=remaining)):
                    running = None if isinstance(message, dict) else message
                    worker.limit(batch.time_limit if running else None)
                    if not running:
                        del remaining[Task(message["cell"], message["trial"])]
                        yield message
        except WorkerLost as loss:
            if cancelled is not None and cancelled.is_set():
                return
            deaths[running] += 1
            if running and (loss.timed_out or deaths[running] > 1):
                if isinstance(running, Simulating):
                    fix = "make it quicker, or raise time_limit" if loss.timed_out else "mend it"
                    cause = str(loss).removesuffix(".").removesuffix(" for one fit")
                    raise InputError(
                        f"simulator: {running.name} did not return. {cause}; {fix}."
                    ) from None
                scene = remaining.pop(running).scene(running.trial)
                yield make_row(running, scene, Outcome("failed", str(loss)))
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
    if code != trial_code():
        raise InputError("a Dask worker has another version of copulse; install the same on all.")
    return list(supervise(batch))


def run_on_cluster(
    batches: Iterable[Batch], address: str, deliver: Callable[[Row], None], carries_cubes: bool
) -> None:
    """Recordings go out, and rows come back, through the scheduler, so no disk is shared."""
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
            threads = sum(client.nthreads().values())
            while len(pending) < (threads + 1 if carries_cubes else 16 + 3 * threads):
                if (batch := next(waiting, None)) is None:
                    return
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    sent = with_recordings(batch) if carries_cubes else batch
                    future = client.submit(_on_cluster, sent, trial_code(), pure=False)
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
