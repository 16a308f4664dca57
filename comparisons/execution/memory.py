"""How much memory a study needs, and how much this process and its children may use."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from ...models import InputError
from ...models.inputs.errors import format_bytes
from ...models.inputs.sizes import SAMPLE_BYTES, check_cube_size
from ..study import Study

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# Rough upper estimates, so that a study that cannot fit is refused before it starts.
_WORKER_BYTES = 250 * 2**20  # Python with its libraries
_CUBES_PER_WORKER = 6  # the observation, and the copies that simulating and fitting make
_ROW_BYTES = 2500  # a fit with its scores, once loaded
_TARGET_BYTES = 250  # what each target adds to that


def check_memory(study: Study, workers: int) -> None:
    """`workers` is the number on this machine."""
    samples, radar = max((own.source.most_samples(), own.model.name) for own in study.conditions)
    if not study.entrants:
        samples = 0
    check_cube_size(f"one observation of {radar}", samples)
    cube_bytes = SAMPLE_BYTES * samples
    per_worker = _WORKER_BYTES + _CUBES_PER_WORKER * cube_bytes
    jobs = f"each of {workers} jobs"
    if workers and (more := max(spec.code.interpreter_bytes(cube_bytes) for spec in study.specs)):
        per_worker += more
        jobs += ", with its interpreter"
    rows = len(study.specs) * sum(
        (_ROW_BYTES + _TARGET_BYTES * source.most_targets()) * len(source.numbers)
        for source in (condition.source for condition in study.conditions)
    )
    memory, holder = _memory_limit()
    needed = rows + workers * per_worker
    if needed > memory:
        raise InputError(
            f"the study needs about {format_bytes(needed)} of memory ({format_bytes(rows)} for "
            f"its rows and {format_bytes(per_worker)} for {jobs}), and this "
            f"{holder} has {format_bytes(memory)}; use fewer trials, snapshots or --jobs."
        )


def _group_limits() -> Iterator[int]:
    """The limits of this process's control groups and their parents, in either version."""
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            root = _GROUPS / "memory" if controllers else _GROUPS
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            group = Path(place.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # "max" is no limit
                    yield int((root / folder / name).read_text())


def _job_limits() -> Iterator[int]:
    with suppress(KeyError, ValueError):
        yield int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20
    with suppress(KeyError, ValueError):
        yield int(os.environ["SLURM_MEM_PER_CPU"]) * int(os.environ["SLURM_CPUS_ON_NODE"]) * 2**20


def _memory_limit() -> tuple[int, str]:
    """The least of the machine's memory and any container's or job's limit, and whose it is."""
    limits = [(psutil.virtual_memory().total, "machine")]
    limits += [
        (limit, "container or job") for limit in [*_group_limits(), *_job_limits()] if limit > 0
    ]
    return min(limits)
