"""A child process that runs generators on request, and that can be stopped at any moment.

Estimators run here and never in the caller, whether that is a local thread or a Dask worker. A
pool's own processes would not do: a hang in compiled code can only be ended by a kill, and a
pool that loses a process cannot say which fit was to blame.
"""

import atexit
import os
import pdb
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ...models import InputError
from ...models.system.processes import Child
from .resetting import RunCode, change_run

_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "BLIS_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)


# glibc would hand every cube back to the system, and fault its pages in again for the next trial.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**28), "MALLOC_TRIM_THRESHOLD_": str(2**29)}


_READY = b"copulse worker ready\n"
_START = """
import gc, sys, traceback
sys.path[:] = {path!r}
gc.disable()  # importing makes many objects, and little garbage
try:
    from {module} import serve
except BaseException:
    traceback.print_exc(file=sys.stdout)
    sys.exit(1)
gc.freeze()
gc.enable()
serve()
"""


def _import_path() -> list[str]:
    """Python ignores any entry that is not a string, such as a Path."""
    return [str(entry) for entry in sys.path if isinstance(entry, str)]


class WorkerLost(Exception):
    """The process ended in the middle of a request."""

    def __init__(self, passed_limit: float | None, exit_code: int) -> None:
        self.timed_out = passed_limit is not None
        super().__init__(
            f"Stopped at the time limit of {passed_limit:g} s for one fit."
            if self.timed_out
            else f"The worker process died with exit code {exit_code}."
        )


class Worker(Child):
    def __init__(self) -> None:
        start = _START.format(path=_import_path(), module=__name__)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        super().__init__([sys.executable, "-c", start], self.environment(), **pipes)
        self._limit: tuple[float, float] | None = None  # when it was set, and its seconds
        self._passed_limit: float | None = None
        self._ready = False
        self.run: str | None = None  # the one that it last served
        self.watcher = threading.Thread(target=self._watch, daemon=True)
        self.watcher.start()

    @staticmethod
    def environment() -> dict[str, str]:
        return _KEEP_MEMORY | dict(os.environ) | _ONE_THREAD

    def _await_start(self) -> None:
        """Pass on whatever start-up code printed, which is the error if the process failed."""
        assert self.process.stdout
        printed = b""
        while not self._ready and (line := self.process.stdout.readline()):
            printed += line.removesuffix(_READY)
            self._ready = line.endswith(_READY)
        text = printed.decode(errors="replace").strip()
        if not self._ready and self.process.wait() > 0:
            cause = (
                text.rpartition("\n")[2]
                or f"exit code {self.process.returncode}, after any text above"
            )
            raise InputError(
                f"a worker process could not start ({cause}); check that {sys.executable} can "
                "import copulse."
            )
        if text:
            print(text, file=sys.stderr)

    def limit(self, seconds: float | None) -> None:
        """Kill the process after `seconds`, unless this is called again first."""
        self._limit = None if seconds is None else (time.monotonic(), seconds)

    def stream(self, generator: Callable[..., Iterable[Any]], *arguments: Any) -> Iterator[Any]:
        """What `generator(*arguments)` yields in the process. Its exception is raised here."""
        assert self.process.stdin and self.process.stdout
        self._await_start()
        try:
            _send(self.process.stdin, (Path.cwd(), _import_path(), generator, arguments))
            while not isinstance(message := pickle.load(self.process.stdout), Exception):
                yield message
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.stop()
            raise WorkerLost(self._passed_limit, self.process.returncode) from None
        finally:
            self.limit(None)
        if not isinstance(message, StopIteration):
            raise message

    def _watch(self) -> None:
        while self.alive:
            time.sleep(0.05)
            if (limit := self._limit) and time.monotonic() > sum(limit):
                self._passed_limit = limit[1]
                break
        self.stop()


_idle: list[Worker] = []
_busy: dict[Worker, threading.Event | None] = {}
_lock = threading.Lock()


@contextmanager
def borrowed_worker(run: RunCode, cancelled: threading.Event | None = None) -> Iterator[Worker]:
    """An idle worker, or a new one. Starting takes a second or two, so workers are kept.

    One that last served another `run` first forgets all that it loaded then.
    """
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
        while _idle:
            worker = _idle.pop()
            if worker.alive:
                break
            worker.stop()
        else:
            worker = Worker()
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


def _has_changed_run(worker: Worker, run: RunCode) -> bool:
    try:
        (is_usable,) = worker.stream(change_run, run, worker.environment())
    except WorkerLost:
        return False
    return is_usable


def cancel(cancelled: threading.Event) -> None:
    """Stop the workers borrowed with this event, and lend no more to it."""
    with _lock:
        cancelled.set()
        for worker in [worker for worker, event in _busy.items() if event is cancelled]:
            worker.stop()


def stop_idle() -> None:
    """End the kept workers and their threads, when no more fits will follow."""
    with _lock:
        idle, _idle[:] = list(_idle), []
    for worker in idle:
        worker.stop()
        worker.watcher.join()


@atexit.register
def _stop_all() -> None:
    for worker in [*_idle, *_busy]:
        worker.stop()


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _refuse_breakpoint(*_: Any, **__: Any) -> None:
    raise RuntimeError("a debugger has no terminal in a study; `copulse replay` stops here.")


def serve() -> None:
    """The child's side. It ends as soon as its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Estimators may print or read without disturbing the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    outbox.write(_READY)
    outbox.flush()
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(inbox))
        except Exception as error:
            if not isinstance(error, EOFError):
                traceback.print_exc()
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    pdb.set_trace = _refuse_breakpoint  # which breakpoint() calls
    with suppress(BrokenPipeError):
        while True:
            folder, path, generator, arguments = requests.get()
            sys.path[:] = path
            try:
                os.chdir(folder)
                for message in generator(*arguments):
                    _send(outbox, message)
                _send(outbox, StopIteration())
            except Exception as error:
                _send(outbox, error)
            sys.stdout.flush()
    os._exit(1)
