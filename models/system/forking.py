"""A child process that is a copy of this one, and so has its libraries imported already."""

import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress


def can_fork() -> bool:
    """Other systems' libraries do not survive a fork, and nor do another thread's locks."""
    has_streams = None not in (sys.stdin, sys.stdout, sys.stderr)  # or a pipe takes their number
    return sys.platform == "linux" and threading.active_count() == 1 and has_streams


class Fork:
    """Runs `main` in a session of its own. It has the members of `Popen` that a `Child` uses.

    The child has pipes for its input and output, and of this process's other files only `kept`.
    """

    def __init__(self, main: Callable[[], None], kept: int) -> None:
        child_input, to_child = os.pipe()
        from_child, child_output = os.pipe()
        sys.stdout.flush()  # or the child would write it again
        self.pid = os.fork()
        if self.pid == 0:
            try:
                os.setsid()
                os.dup2(child_input, 0)
                os.dup2(child_output, 1)
                os.closerange(3, kept)
                os.closerange(kept + 1, os.sysconf("SC_OPEN_MAX"))
                main()
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(1)  # it must not return into the caller's code
        os.close(child_input)
        os.close(child_output)
        self.stdin = os.fdopen(to_child, "wb")
        self.stdout = os.fdopen(from_child, "rb")
        self.returncode: int | None = None
        self._reaping = threading.Lock()

    def poll(self) -> int | None:
        if self._reaping.acquire(blocking=False):
            try:
                self._reap(os.WNOHANG)
            finally:
                self._reaping.release()
        return self.returncode

    def wait(self) -> int | None:
        with self._reaping:
            self._reap(0)
        return self.returncode

    def kill(self) -> None:
        if self.poll() is None:
            with suppress(ProcessLookupError):  # another thread has just reaped it
                os.kill(self.pid, signal.SIGKILL)

    def _reap(self, options: int) -> None:
        if self.returncode is None:
            try:
                pid, status = os.waitpid(self.pid, options)
            except ChildProcessError:  # SIGCHLD is ignored, so the system has reaped it
                self.returncode = 0
                return
            if pid:
                self.returncode = os.waitstatus_to_exitcode(status)
