"""A program that ends a process, and all that it started, once its own input closes.

Only the process's parent can write to that input, so it closes however the parent ends. Windows
has no process groups to kill, and no shell that could wait so.
"""

import shutil
import signal
import sys
from contextlib import suppress

import psutil


def end_tree(root: psutil.Process) -> None:
    with suppress(psutil.Error):
        family = [root, *root.children(recursive=True)]
        for process in family:
            with suppress(psutil.Error):
                process.kill()


def _guard(pid: int, scratch: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(psutil.Error):
        guarded = psutil.Process(pid)  # now, so that a later owner of the number is safe
        sys.stdin.buffer.read()
        end_tree(guarded)
        guarded.wait(5)  # Windows removes no file that is still open
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    _guard(int(sys.argv[1]), sys.argv[2])
