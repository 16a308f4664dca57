"""The workers of this process. Starting one takes a second or two, so they are kept."""

import atexit
import multiprocessing
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Self

from ...models.system.forking import can_fork
from ...models.system.processes import replace_environment
from ..usercode.code import Code
from ..usercode.per_run import start_new_run
from .worker import Worker, WorkerLost

# Forks are made before it is known how many are needed, and each takes about 10 ms.
_MOST_FORKED = 8

_idle: list[Worker] = []
_busy: dict[Worker, threading.Event | None] = {}
_lock = threading.Lock()


class Run(NamedTuple):
    """What a worker knows of a run: a name that no other has, and all of its users' code."""

    name: str
    codes: tuple[Code, ...]

    @classmethod
    def new(cls, codes: Iterable[Code | None]) -> Self:
        distinct = dict.fromkeys(code for code in codes if code is not None)
        return cls(uuid.uuid4().hex, tuple(distinct))


def fork_workers(jobs: int) -> None:
    """Add workers that need not import their libraries, where the system allows that.

    Call it only in a process that has run no code of the user's, and has computed nothing yet.
    """
    if can_fork():
        forked = [Worker(is_forked=True) for _ in range(min(jobs, _MOST_FORKED))]
        _idle.extend(map(_watched, forked))  # only now, as a fork must find no other thread


def _watched(worker: Worker) -> Worker:
    worker.watcher.start()
    return worker


@contextmanager
def borrowed_worker(run: Run, cancelled: threading.Event | None = None) -> Iterator[Worker]:
    """An idle worker, or a new one. One that served another run first forgets all of that."""
    while True:
        with _idle_or_new_worker(cancelled) as worker:
            if worker.run in (None, run.name) or _has_changed_run(worker, run):
                worker.run = run.name
                yield worker
                return
            worker.stop()


@contextmanager
def _idle_or_new_worker(cancelled: threading.Event | None) -> Iterator[Worker]:
    with _lock:
        if cancelled is not None and cancelled.is_set():
            raise InterruptedError
        _idle[:] = [worker for worker in _idle if worker.alive]
        _idle.sort(key=lambda worker: worker.has_started.is_set())
        worker = _idle.pop() if _idle else _watched(Worker())
        _busy[worker] = cancelled
    try:
        yield worker
    except BaseException:
        worker.stop()
        raise
    finally:
        with _lock:
            del _busy[worker]
            _idle.append(worker)


def _has_changed_run(worker: Worker, run: Run) -> bool:
    try:
        return worker.call(_change_run, run, worker.environment())
    except WorkerLost:
        return False


def _change_run(run: Run, environment: dict[str, str]) -> bool:
    """In the worker. Returns False if only a new worker will do."""
    start_new_run()
    replace_environment(environment)
    if multiprocessing.active_children():  # a user's pool would keep the old code
        return False
    try:
        for code in run.codes:
            code.load_seeded()
    except Exception:  # it may be code that a process can import only once
        return False
    return True


def cancel(cancelled: threading.Event) -> None:
    """Stop the workers borrowed with this event, and lend no more to it."""
    with _lock:
        cancelled.set()
        for worker in [worker for worker, event in _busy.items() if event is cancelled]:
            worker.stop()


def stop_idle() -> None:
    """End the kept workers and their threads, when no more fits will follow."""
    with _lock:
        idle = list(_idle)
        _idle.clear()
    for worker in idle:
        worker.stop()
        worker.watcher.join()


@atexit.register
def _stop_all() -> None:
    for worker in [*_idle, *_busy]:
        worker.stop()
