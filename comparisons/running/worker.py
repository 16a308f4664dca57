"""A child process that runs generators on request, and that can be stopped at any moment.

Estimators run here and never in the caller, whether that is a local thread or a Dask worker. A
pool's own processes would not do: a hang in compiled code can only be ended by a kill, and a
pool that loses a process cannot say which fit was to blame.
"""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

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


class WorkerLost(Exception):
    """The process ended in the middle of a request."""

    def __init__(self, passed_limit: float | None, exit_code: int) -> None:
        self.timed_out = passed_limit is not None
        super().__init__(
            f"Stopped at the time limit of {passed_limit:g} s for one fit."
            if self.timed_out
            else f"The worker process died with exit code {exit_code}."
        )


class Worker:
    def __init__(self) -> None:
        start = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
        self._process = subprocess.Popen(
            [sys.executable, "-c", start],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,  # Ctrl-C is the caller's to handle
        )
        self._limit: tuple[float, float] | None = None  # when it was set, and its seconds
        self._passed_limit: float | None = None
        self._stopped = threading.Lock()
        self.imported_code: dict[str, str] = {}
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def limit(self, seconds: float | None) -> None:
        """Kill the process after `seconds`, unless this is called again first."""
        self._limit = None if seconds is None else (time.monotonic(), seconds)

    def stream(self, generator: Callable[..., Iterable[Any]], *arguments: Any) -> Iterator[Any]:
        """What `generator(*arguments)` yields in the process. Its exception is raised here."""
        assert self._process.stdin and self._process.stdout
        try:
            _send(self._process.stdin, (Path.cwd(), sys.path, generator, arguments))
            while not isinstance(message := pickle.load(self._process.stdout), Exception):
                yield message
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.stop()
            raise WorkerLost(self._passed_limit, self._process.returncode) from None
        finally:
            self.limit(None)
        if not isinstance(message, StopIteration):
            raise message

    def stop(self) -> None:
        """End the process and any that its estimator started."""
        if not self._stopped.acquire(blocking=False):
            self._process.wait()
            return
        if sys.platform != "win32":
            # A forked child would keep the pipe open, and the caller waiting, after its parent.
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()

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
def borrowed_worker(
    imported_code: dict[str, str], cancelled: threading.Event | None = None
) -> Iterator[Worker]:
    """An idle worker, or a new one. Starting takes a second or two, so workers are kept.

    One that imported other code under the same name is replaced, as it would run the old code.
    """
    with _lock:
        if cancelled is not None and cancelled.is_set():
            raise InterruptedError
        while _idle:
            worker = _idle.pop()
            stale = imported_code | worker.imported_code != worker.imported_code | imported_code
            if worker.alive and not stale:
                break
            worker.stop()
        else:
            worker = Worker()
        worker.imported_code |= imported_code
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


def cancel(cancelled: threading.Event) -> None:
    """Stop the workers borrowed with this event, and lend no more to it."""
    with _lock:
        cancelled.set()
        for worker in [worker for worker, event in _busy.items() if event is cancelled]:
            worker.stop()


@atexit.register
def _stop_all() -> None:
    for worker in [*_idle, *_busy]:
        worker.stop()


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    """The child's side. It ends as soon as its parent does, even after kill -9."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Estimators may print or read without disturbing the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(inbox))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError):
        while True:
            folder, sys.path[:], generator, arguments = requests.get()
            try:
                os.chdir(folder)
                for message in generator(*arguments):
                    _send(outbox, message)
                _send(outbox, StopIteration())
            except Exception as error:
                _send(outbox, error)
            sys.stdout.flush()
    os._exit(1)
