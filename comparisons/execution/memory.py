"""How much memory this process and its children may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _group_limits() -> Iterator[int]:
    """The limits of this process's control groups and their parents, in either version."""
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            root, name = (
                (_GROUPS / "memory", "memory.limit_in_bytes")
                if controllers
                else (_GROUPS, "memory.max")
            )
            group = Path(place.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # "max" is no limit
                    yield int((root / folder / name).read_text())


def _job_limits() -> Iterator[int]:
    with suppress(KeyError, ValueError):
        yield int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20
    with suppress(KeyError, ValueError):
        yield int(os.environ["SLURM_MEM_PER_CPU"]) * int(os.environ["SLURM_CPUS_ON_NODE"]) * 2**20


def memory_limit() -> tuple[int, str]:
    """The least of the machine's memory and any container's or job's limit, and whose it is."""
    limits = [(psutil.virtual_memory().total, "machine")]
    limits += [
        (limit, "container or job") for limit in [*_group_limits(), *_job_limits()] if limit > 0
    ]
    return min(limits)
