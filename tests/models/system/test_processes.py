import subprocess
import sys

import psutil
import pytest

# The branch for Windows, taken here: a parent starts a child, which starts one of its own.
PARENT = """
import os, subprocess, sys, types
from copulse.models.system import processes
processes.sys = types.SimpleNamespace(platform="win32")
command = ["sh", "-c", "sleep 100 & echo $$ $!; wait"]
child = processes.Child(command, dict(os.environ), stdout=subprocess.PIPE)
print(child.process.stdout.readline().decode().strip(), flush=True)
sys.stdin.readline()
child.stop()
"""


@pytest.mark.parametrize("is_killed", [False, True])
def test_without_process_groups_a_child_still_ends_with_its_parent(is_killed):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PARENT], **pipes) as parent:
        numbers = parent.stdout.readline().split()
        family = [psutil.Process(int(number)) for number in numbers]
        if is_killed:
            parent.kill()
    _, left = psutil.wait_procs(family, 10)
    assert [process for process in left if process.status() != psutil.STATUS_ZOMBIE] == []
