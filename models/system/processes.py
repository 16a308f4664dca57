"""Child processes that cannot outlive this one, and scratch space that goes with them."""

import atexit
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import psutil

from .forking import Fork
from .guard import end_tree

_SCRATCH = "COPULSE_SCRATCH"
# A shell waits on a pipe that only this process can write to. However this process ends, the pipe
# closes, and the shell kills the child's group: even a child that hangs in compiled code.
_GUARD = '(read _; rm -rf "$COPULSE_SCRATCH"; kill -9 0) </dev/fd/{0} >/dev/null 2>&1 & exec "$@"'
_WINDOWS_GUARD = [sys.executable, "-P", str(Path(__file__).with_name("guard.py"))]


@cache
def scratch_folder() -> Path:
    """A private folder that is removed when this process ends, by its parent if need be."""
    if given := os.environ.get(_SCRATCH):
        return Path(tempfile.mkdtemp(dir=given))
    folder = tempfile.mkdtemp(prefix="copulse-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def replace_environment(environment: dict[str, str]) -> None:
    """In a `Child`, take on these variables in place of those that it started with."""
    own = {_SCRATCH: os.environ[_SCRATCH]}
    os.environ.clear()
    os.environ.update(environment | own)


def _guarded(command: list[str], watched: int) -> list[str]:
    return ["/bin/sh", "-c", _GUARD.format(watched), "sh", *command]


def _run_guarded(main: Callable[[], None], env: dict[str, str], watched: int) -> None:
    os.environ.update(env)
    subprocess.run(_guarded(["true"], watched), pass_fds=[watched], stdin=subprocess.DEVNULL)
    main()


class Child:
    """A process in a group of its own, so that Ctrl-C is the caller's to handle.

    It runs a command with `Popen`'s options; or a function in a `Fork`, if `can_fork()`.
    """

    def __init__(
        self, command: list[str] | Callable[[], None], env: dict[str, str], **options: Any
    ) -> None:
        self.process: Any
        self.scratch = Path(tempfile.mkdtemp(prefix="copulse-", dir=os.environ.get(_SCRATCH)))
        self._guard: subprocess.Popen[bytes] | None = None
        self._lifeline: int | None = None
        self._stopping = threading.Lock()
        self.stopped = threading.Event()
        env = env | {_SCRATCH: str(self.scratch)}
        if sys.platform == "win32":
            self.process = subprocess.Popen(command, env=env, **options)
            watch = [*_WINDOWS_GUARD, str(self.process.pid), str(self.scratch)]
            self._guard = subprocess.Popen(
                watch, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            return
        watched, self._lifeline = os.pipe()
        try:
            if callable(command):
                self.process = Fork(partial(_run_guarded, command, env, watched), watched)
            else:
                options |= {"env": env, "pass_fds": [watched], "start_new_session": True}
                self.process = subprocess.Popen(_guarded(command, watched), **options)
        finally:
            os.close(watched)

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def stop(self) -> None:
        """End the process and any that it started."""
        if not self._stopping.acquire(blocking=False):
            self.process.wait()
            return
        if sys.platform != "win32" and self._lifeline is not None:
            # A forked child would keep the pipes open, and the caller waiting, after its parent.
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
            os.close(self._lifeline)
        if self._guard:
            with suppress(psutil.Error):
                if self.alive:
                    end_tree(psutil.Process(self.process.pid))
            self._guard.kill()
            self._guard.communicate()
        self.process.kill()
        self.process.wait()
        if self.process.stdin:
            with suppress(OSError):
                self.process.stdin.close()
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.stopped.set()
